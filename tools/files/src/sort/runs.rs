//! Gathers blocks of records into runs, and sorts each on a thread while the next is gathered.
//!
//! The first runs stay in memory, as far as there is room. Runs are listed in the order of the
//! input.

use std::collections::VecDeque;
use std::mem::take;
use std::path::Path;
use std::thread::{self, Scope, ScopedJoinHandle};

use crossbeam_channel::{Receiver, Sender, unbounded};

use super::frames::{Run, Spill, append_frame};
use super::order::Order;
use super::plan::Plan;
use super::radix::ENTRY_BYTES;
use super::record::Block;
use crate::error::{Context, Result};

const WRITE_BYTES: usize = 256 << 10;

/// The buffers of blocks that have been sorted. Fresh memory costs more to get than to fill.
pub struct Spares(Sender<Vec<u8>>, Receiver<Vec<u8>>);

impl Spares {
    pub fn new() -> Self {
        let (sender, receiver) = unbounded();
        Self(sender, receiver)
    }

    pub fn block(&self) -> Block {
        Block { bytes: self.1.try_recv().unwrap_or_default(), records: 0 }
    }

    fn put(&self, mut block: Block) {
        block.bytes.clear();
        self.0.send(block.bytes).expect("the receiver is here");
    }
}

/// Makes runs of the blocks that `fill` passes on.
pub fn make_runs<T>(
    plan: &Plan,
    folder: &Path,
    spares: &Spares,
    fill: impl FnOnce(&mut dyn FnMut(Block) -> Result<()>) -> Result<T>,
) -> Result<(Vec<Run>, T)> {
    thread::scope(|scope| {
        let sorter = |_| Sorter { order: Order::default(), spill: Spill::new(folder.to_owned()) };
        let mut gatherer = Gatherer {
            scope,
            plan,
            spares,
            blocks: Vec::new(),
            gathered_bytes: 0,
            room_bytes: plan.held_bytes,
            idle: (0..plan.sorters).map(sorter).collect(),
            busy: VecDeque::new(),
            runs: Vec::new(),
        };
        let outcome = fill(&mut |block| gatherer.add(block))?;
        gatherer.start_sorting()?;
        gatherer.wait_until_busy(0)?;
        Ok((gatherer.runs, outcome))
    })
}

struct Gatherer<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    plan: &'env Plan,
    spares: &'env Spares,
    blocks: Vec<Block>,
    gathered_bytes: usize,
    /// What is left for runs that stay in memory.
    room_bytes: usize,
    idle: Vec<Sorter>,
    busy: VecDeque<ScopedJoinHandle<'scope, Result<(Run, Sorter)>>>,
    runs: Vec<Run>,
}

impl Gatherer<'_, '_> {
    fn add(&mut self, mut block: Block) -> Result<()> {
        if block.records == 0 {
            return Ok(());
        }
        // The slack lets the next chunk fit, which is much like this one.
        let length = block.bytes.len();
        if block.bytes.capacity() > length + length / 8 {
            block.bytes.shrink_to(length + length / 16);
        }
        self.gathered_bytes +=
            size_of::<Block>() + block.bytes.capacity() + block.records * ENTRY_BYTES;
        self.blocks.push(block);
        if self.gathered_bytes >= self.plan.run_bytes { self.start_sorting() } else { Ok(()) }
    }

    fn start_sorting(&mut self) -> Result<()> {
        if self.blocks.is_empty() {
            return Ok(());
        }
        self.wait_until_busy(self.plan.sorters - 1)?;
        let mut sorter = self.idle.pop().expect("one has just ended");
        let (blocks, size_bytes) = (take(&mut self.blocks), take(&mut self.gathered_bytes));
        let is_held = size_bytes <= self.room_bytes;
        if is_held {
            self.room_bytes -= size_bytes;
        }
        // Only huge rows make a run so large. It is sorted alone, and its memory is given up.
        let is_oversized = size_bytes > self.plan.run_bytes / 2 * 3;
        let (plan, spares) = (self.plan, self.spares);
        let sort = move || {
            let run = sorter.sort(&blocks, plan, is_held)?;
            if !is_oversized {
                blocks.into_iter().for_each(|block| spares.put(block));
            }
            Ok((run, sorter))
        };
        let thread = thread::Builder::new().name("notree-sort".into());
        let thread = thread.spawn_scoped(self.scope, sort);
        self.busy.push_back(thread.context("cannot start a thread; see --threads")?);
        if is_oversized { self.wait_until_busy(0) } else { Ok(()) }
    }

    fn wait_until_busy(&mut self, sorters: usize) -> Result<()> {
        let surplus = self.busy.len().saturating_sub(sorters);
        for thread in self.busy.drain(..surplus) {
            let (run, sorter) =
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            self.runs.push(run);
            self.idle.push(sorter);
        }
        Ok(())
    }
}

/// Each has a file of its own, since writes to one file wait for each other.
struct Sorter {
    order: Order,
    spill: Spill,
}

impl Sorter {
    fn sort(&mut self, blocks: &[Block], plan: &Plan, is_held: bool) -> Result<Run> {
        let buffers = Vec::from_iter(blocks.iter().map(|block| &block.bytes[..]));
        let count = blocks.iter().map(|block| block.records).sum();
        let mut records = self.order.sort(&buffers, count, plan.keep);
        let (mut frames, mut largest_frame_bytes) = (Vec::new(), 0);
        if is_held {
            let records_bytes = buffers.iter().map(|buffer| buffer.len()).sum::<usize>();
            frames.reserve_exact(records_bytes + records_bytes / 64);
        }
        while let frame_bytes @ 1.. = append_frame(&mut records, plan, &mut frames) {
            largest_frame_bytes = largest_frame_bytes.max(frame_bytes);
            if !is_held && frames.len() >= WRITE_BYTES.min(plan.run_bytes / 16) {
                self.spill.write(&frames)?;
                frames.clear();
            }
        }
        if is_held {
            return Ok(Run::in_memory(frames, largest_frame_bytes));
        }
        self.spill.write(&frames)?;
        Ok(self.spill.finish_run(largest_frame_bytes))
    }
}
