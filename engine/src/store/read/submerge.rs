//! Spreads a deep scan over the cores by its inputs: the levels are dealt into a few *shares*, each is
//! merged into a queue of chunks, and the reader merges what those give.
//!
//! [`ReadAhead`](super::read_ahead::ReadAhead) opens every level once for each thread, for which a
//! deep scan has no memory, and needs long queues. Here each level is open once and queues are short, but
//! every record passes through a second merge.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;

use notree_formats::block::Block;
use notree_formats::key::Direction;
use notree_formats::{Age, LargeValue, Result};
use notree_merge::merge::{Merger, Source};
use notree_merge::plan;

use super::share_queues::{CHUNK_BYTES, ShareQueues};
use crate::store::base::{Base, Config};
use crate::store::order::{LevelSource, ReadBudget};
use crate::store::runs::{HasLargeValues, Large};
use crate::store::version::Level;

/// What a chunk may hold with its ages, and with the room that its lists have to spare.
const CHUNK_MEMORY_BYTES: usize = 3 * CHUNK_BYTES;

/// Shorter queues leave cores idle, and longer ones would not stay in the processor's cache.
const MAX_QUEUE_CHUNKS: usize = 32;

/// Beside a share's queue, one chunk is being filled and the reader has another.
const CHUNKS_IN_HAND: usize = 2;

/// With fewer, a thread would take too little of the work off the reader.
const LEAST_LEVELS_PER_THREAD: usize = 8;

/// With only one, shares would have to change hands all the time for the work to come out even.
const SHARES_PER_THREAD: usize = 2;

/// How a scan's levels are shared out.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sharing {
    /// How many cores the levels and the memory suffice for.
    threads: usize,
    shares: usize,
    queue_chunks: usize,
}

impl Sharing {
    /// For a scan of these levels, unless they are too few. The queues take what the levels leave of
    /// a job's memory.
    pub fn of(levels: &[Level], longest_key: u64, config: &Config) -> Option<Self> {
        let budget = ReadBudget::new(levels.len(), longest_key, 0).with_groups_of(levels, config);
        let chunks = config.job_bytes().saturating_sub(budget.total_bytes) / CHUNK_MEMORY_BYTES;
        let affordable = (chunks / (2 * CHUNKS_IN_HAND)).max(2);
        let threads = config.workers().min(levels.len() / LEAST_LEVELS_PER_THREAD).min(affordable);
        let shares = affordable.min(SHARES_PER_THREAD * threads);
        let queue_chunks = chunks.checked_div(shares)?.saturating_sub(CHUNKS_IN_HAND);
        let queue_chunks = queue_chunks.clamp(1, MAX_QUEUE_CHUNKS);
        (threads > 1).then_some(Self { threads, shares, queue_chunks })
    }

    /// Whether it gives every core about the same work.
    pub fn is_even(self, levels: &[Level], config: &Config) -> bool {
        let sizes = levels.iter().map(|level| plan::bytes(level));
        self.threads == config.workers()
            && sizes.clone().max() <= Some(sizes.sum::<u64>() / self.threads as u64)
    }

    pub fn memory_bytes(self) -> usize {
        self.shares * (self.queue_chunks + CHUNKS_IN_HAND) * CHUNK_MEMORY_BYTES
    }

    /// Starts to merge the levels, and gives the reader's end of each share.
    pub fn start(
        self,
        base: &Base,
        levels: Vec<Level>,
        direction: Direction,
        open: impl Fn(Vec<Level>) -> Merger<LevelSource>,
    ) -> crate::Result<impl Iterator<Item = Submerge>> {
        let mergers = self.deal(levels).map(open);
        // The reader keeps a core.
        let helpers = self.threads.min(base.config.workers() - 1);
        let queues = ShareQueues::start(base, mergers, direction, self.queue_chunks, helpers)?;
        let queues = Arc::new(queues);
        let end_of = move |share| Submerge { queues: queues.clone(), share, large: Vec::new() };
        Ok((0..self.shares).map(end_of))
    }

    /// Deals levels out, largest first, each to the share that has the least so far.
    fn deal(self, mut levels: Vec<Level>) -> impl Iterator<Item = Vec<Level>> {
        levels.sort_by_cached_key(|level| Reverse(plan::bytes(level)));
        let mut shares = vec![(0, Vec::new()); self.shares];
        for level in levels {
            let (bytes, share) =
                shares.iter_mut().min_by_key(|(bytes, _)| *bytes).expect("there is one");
            *bytes += plan::bytes(&level);
            share.push(level);
        }
        shares.into_iter().map(|(_, share)| share)
    }
}

/// The reader's end of one share.
#[derive(Debug)]
pub(super) struct Submerge {
    queues: Arc<ShareQueues>,
    share: usize,
    large: Vec<Large>,
}

impl Source for Submerge {
    fn next_block(&mut self, block: &mut Block) -> Result<Option<(Range<usize>, Age)>> {
        let Some(mut chunk) = self.queues.next_chunk(self.share)? else { return Ok(None) };
        std::mem::swap(block, &mut chunk.block);
        std::mem::swap(&mut self.large, &mut chunk.large);
        self.queues.give_back(chunk);
        Ok(Some((0..block.count(), 0)))
    }
}

impl HasLargeValues for Submerge {
    fn locate(&self, value: LargeValue) -> Result<Large> {
        Ok(self.large[value.offset() as usize].clone())
    }
}
