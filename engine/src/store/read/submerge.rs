//! Spreads a deep scan over the cores by its inputs: each of a few threads merges some of the levels,
//! and the reader merges what those give.
//!
//! [`ReadAhead`](super::read_ahead::ReadAhead) opens every level once for each thread, for which a
//! deep scan has no memory, and needs long queues. Here each level is open once and queues are short, but
//! every record passes through a second merge.

use std::ops::Range;
use std::panic::resume_unwind;

use crossbeam_channel::{Receiver, Sender};
use notree_formats::block::Block;
use notree_formats::key::Direction;
use notree_formats::{Age, LargeValue, Result, Value};
use notree_merge::merge::{Merger, Source};
use notree_merge::plan;

use crate::store::base::{Base, Config, Task};
use crate::store::order::{LevelSource, ReadBudget};
use crate::store::runs::{HasLargeValues, Large};
use crate::store::version::Level;

const CHUNK_BYTES: usize = 64 << 10;

/// What a chunk may hold with its ages, and with the room that its lists have to spare.
const CHUNK_MEMORY_BYTES: usize = 3 * CHUNK_BYTES;

/// Shorter queues leave cores idle, and longer ones would not stay in the processor's cache.
const MAX_QUEUE_CHUNKS: usize = 32;

/// Beside its queue, each thread fills one chunk and the reader has another.
const CHUNKS_IN_HAND: usize = 2;

/// With fewer, a thread would take too little of the work off the reader.
const LEAST_LEVELS_PER_THREAD: usize = 8;

/// How a scan's levels are shared out.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sharing {
    pub threads: usize,
    queue_chunks: usize,
}

impl Sharing {
    /// For a scan of so many levels, unless those are too few. The queues take what the levels leave of
    /// a job's memory.
    pub fn of(levels: usize, longest_key: u64, config: &Config) -> Option<Self> {
        let merging_bytes = ReadBudget::new(levels, longest_key, 0).total_bytes;
        let chunks = config.job_bytes().saturating_sub(merging_bytes) / CHUNK_MEMORY_BYTES;
        let affordable = (chunks / (2 * CHUNKS_IN_HAND)).max(2);
        let threads = config.workers().min(levels / LEAST_LEVELS_PER_THREAD).min(affordable);
        let queue_chunks = chunks.checked_div(threads)?.saturating_sub(CHUNKS_IN_HAND);
        (threads > 1)
            .then_some(Self { threads, queue_chunks: queue_chunks.clamp(1, MAX_QUEUE_CHUNKS) })
    }

    /// Whether it gives every core about the same work.
    pub fn is_even(self, levels: &[Level], config: &Config) -> bool {
        let sizes = levels.iter().map(|level| plan::bytes(level));
        self.threads == config.workers()
            && sizes.clone().max() <= Some(sizes.sum::<u64>() / self.threads as u64)
    }

    pub fn memory_bytes(self) -> usize {
        self.threads * (self.queue_chunks + CHUNKS_IN_HAND) * CHUNK_MEMORY_BYTES
    }
}

/// Merged records. The offset of a large value counts into the list of those.
#[derive(Debug, Default)]
struct Chunk {
    block: Block,
    large: Vec<Large>,
}

/// The reader's end of one thread's merge.
#[derive(Debug)]
pub(super) struct Submerge {
    /// The task ends when nobody listens, so this is dropped before it.
    chunks: Receiver<Result<Chunk>>,
    /// Chunks go round, since fresh memory is slow to touch.
    spare: Sender<Chunk>,
    large: Vec<Large>,
    task: Option<Task<()>>,
}

impl Submerge {
    pub fn start(
        base: &Base,
        merger: Merger<LevelSource>,
        direction: Direction,
        sharing: Sharing,
    ) -> crate::Result<Self> {
        let (queue, chunks) = crossbeam_channel::bounded(sharing.queue_chunks);
        let (spare, spares) = crossbeam_channel::unbounded();
        let task = base.spawn(move || run(merger, direction, &queue, &spares))?;
        Ok(Self { chunks, spare, large: Vec::new(), task: Some(task) })
    }
}

impl Source for Submerge {
    fn next_block(&mut self, block: &mut Block) -> Result<Option<(Range<usize>, Age)>> {
        let Ok(chunk) = self.chunks.recv() else {
            // A thread that has panicked must not pass for the end of its records.
            if let Some(Err(panic)) = self.task.take().map(Task::join) {
                resume_unwind(Box::new(panic.to_string()));
            }
            return Ok(None);
        };
        let mut chunk = chunk?;
        std::mem::swap(block, &mut chunk.block);
        std::mem::swap(&mut self.large, &mut chunk.large);
        let _ = self.spare.send(chunk);
        Ok(Some((0..block.count(), 0)))
    }
}

impl HasLargeValues for Submerge {
    fn locate(&self, value: LargeValue) -> Result<Large> {
        Ok(self.large[value.offset() as usize].clone())
    }
}

/// Fills the queue until the merge ends or nobody listens. An error comes after the records before it.
fn run(
    mut merger: Merger<LevelSource>,
    direction: Direction,
    queue: &Sender<Result<Chunk>>,
    spares: &Receiver<Chunk>,
) {
    loop {
        let mut chunk = spares.try_recv().unwrap_or_default();
        let has_more = fill(&mut chunk, &mut merger);
        if direction == Direction::Backward {
            chunk.block.reverse();
        }
        let is_heard = chunk.block.count() == 0 || queue.send(Ok(chunk)).is_ok();
        match has_more {
            Ok(true) if is_heard => {}
            Ok(_) => return,
            Err(error) => return drop(queue.send(Err(error))),
        }
    }
}

/// Tells whether the merge may have more.
fn fill(Chunk { block, large }: &mut Chunk, merger: &mut Merger<LevelSource>) -> Result<bool> {
    block.clear();
    large.clear();
    while block.used_bytes() < CHUNK_BYTES {
        if !merger.advance()? {
            return Ok(false);
        }
        let mut value = merger.value();
        if let Value::Large(stored) = value {
            value = Value::Large(LargeValue::new(large.len() as u64, stored.len.into(), 0));
            large.push(merger.source().locate(stored)?);
        }
        block.push(merger.key(), value, merger.age());
    }
    Ok(true)
}
