//! The threads that merge the [shares](super::submerge) of a deep scan into their queues.
//!
//! With a thread for each core beside the reader, the two on one core would keep all others waiting.
//! So there is one *helper* fewer, and the reader fills a queue itself when it finds that empty.
//!
//! A share that changes threads leaves its blocks in the cache of another core, and is then merged at half
//! the speed. So a thread takes another's share only when it has nothing else to do.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::thread::{self, ThreadId};

use notree_formats::block::Block;
use notree_formats::key::Direction;
use notree_formats::{LargeValue, Result, Value};
use notree_merge::merge::Merger;

use crate::store::base::{Base, Condvar, Mutex, MutexGuard, Rank, Task};
use crate::store::order::LevelSource;
use crate::store::runs::{HasLargeValues, Large};

pub(super) const CHUNK_BYTES: usize = 64 << 10;

/// Merged records. The offset of a large value counts into the list of those.
#[derive(Debug, Default)]
pub(super) struct Chunk {
    pub block: Block,
    pub large: Vec<Large>,
}

/// Dropping it stops the helpers, and waits for them.
#[derive(Debug)]
pub(super) struct Crew {
    board: Arc<Board>,
    helpers: Vec<Task<()>>,
}

/// What the reader and the helpers have in common.
#[derive(Debug)]
struct Board {
    direction: Direction,
    queue_chunks: usize,
    state: Mutex<State>,
    /// Signalled when a share may have become free to fill, or the scan has ended.
    has_work: Condvar,
    /// Signalled when a queue has gained a chunk, or its share has ended.
    has_filled: Condvar,
}

#[derive(Debug)]
struct State {
    shares: Vec<Share>,
    /// Chunks go round, since fresh memory is slow to touch.
    spares: Vec<Chunk>,
    is_abandoned: bool,
}

#[derive(Debug)]
struct Share {
    /// None while a chunk is being filled from it, and once it has ended.
    merger: Option<Box<Merger<LevelSource>>>,
    /// The thread that filled the last chunk.
    keeper: Option<ThreadId>,
    queue: VecDeque<Chunk>,
    /// What comes after the queue, once that is known. A panic must not pass for the end of the records.
    ending: Option<thread::Result<Result<()>>>,
}

impl Crew {
    pub fn start(
        base: &Base,
        mergers: impl Iterator<Item = Merger<LevelSource>>,
        direction: Direction,
        queue_chunks: usize,
        helpers: usize,
    ) -> crate::Result<Self> {
        let share = |merger| Share {
            merger: Some(Box::new(merger)),
            keeper: None,
            queue: VecDeque::new(),
            ending: None,
        };
        let state =
            State { shares: mergers.map(share).collect(), spares: Vec::new(), is_abandoned: false };
        let board = Board {
            direction,
            queue_chunks,
            state: Mutex::new(Rank::ScanShares, state),
            has_work: Condvar::default(),
            has_filled: Condvar::default(),
        };
        let mut crew = Self { board: Arc::new(board), helpers: Vec::new() };
        for _ in 0..helpers {
            let board = crew.board.clone();
            crew.helpers.push(base.spawn(move || board.help())?);
        }
        Ok(crew)
    }

    /// The next records of a share. An error comes after the records before it.
    pub fn next_chunk(&self, share: usize) -> Result<Option<Chunk>> {
        let (board, mut state) = (&*self.board, self.board.state.lock());
        loop {
            let Share { queue, ending, .. } = &mut state.shares[share];
            if let Some(chunk) = queue.pop_front() {
                board.has_work.notify_one();
                return Ok(Some(chunk));
            }
            if let Some(ending) = ending {
                let ending = std::mem::replace(ending, Ok(Ok(())));
                return ending.unwrap_or_else(|panic| resume_unwind(panic)).map(|()| None);
            }
            let is_free = state.shares[share].merger.is_some();
            let own = || state.neediest(board.queue_chunks, Share::is_kept_by_this_thread);
            match is_free.then_some(share).or_else(own) {
                Some(share) => state = board.fill(state, share),
                None => board.has_filled.wait(&mut state),
            }
        }
    }

    pub fn give_back(&self, chunk: Chunk) {
        self.board.state.lock().spares.push(chunk);
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.board.state.lock().is_abandoned = true;
        self.board.has_work.notify_all();
    }
}

impl Board {
    fn help(&self) {
        let mut state = self.state.lock();
        while !state.is_abandoned {
            let own = state.neediest(self.queue_chunks, Share::is_kept_by_this_thread);
            match own.or_else(|| state.neediest(self.queue_chunks, |_| true)) {
                Some(share) => state = self.fill(state, share),
                None => self.has_work.wait(&mut state),
            }
        }
    }

    /// Adds a chunk to the queue of a share that is free, and does without the lock meanwhile.
    fn fill<'a>(&'a self, mut state: MutexGuard<'a, State>, share: usize) -> MutexGuard<'a, State> {
        let mut merger = state.shares[share].merger.take().expect("the share is free");
        let mut chunk = state.spares.pop().unwrap_or_default();
        drop(state);

        let has_more = catch_unwind(AssertUnwindSafe(|| chunk.fill(&mut merger, self.direction)));
        let filled = (has_more.is_ok() && chunk.block.count() > 0).then_some(chunk);
        let ending = match has_more {
            Ok(Ok(true)) => None,
            ended => Some(ended.map(|outcome| outcome.map(drop))),
        };
        let merger = ending.is_none().then_some(merger);

        let mut state = self.state.lock();
        let share = &mut state.shares[share];
        (share.merger, share.ending) = (merger, ending);
        share.keeper = Some(thread::current().id());
        share.queue.extend(filled);
        self.has_filled.notify_one();
        state
    }
}

impl State {
    /// Of the eligible shares that are free and have room, the one with the shortest queue.
    fn neediest(&self, queue_chunks: usize, is_eligible: impl Fn(&Share) -> bool) -> Option<usize> {
        let open = self.shares.iter().enumerate().filter(|(_, share)| {
            share.merger.is_some() && share.queue.len() < queue_chunks && is_eligible(share)
        });
        open.min_by_key(|(_, share)| share.queue.len()).map(|(number, _)| number)
    }
}

impl Share {
    fn is_kept_by_this_thread(&self) -> bool {
        self.keeper == Some(thread::current().id())
    }
}

impl Chunk {
    /// Tells whether the merge may have more. Even after an error, it holds the records up to there.
    fn fill(&mut self, merger: &mut Merger<LevelSource>, direction: Direction) -> Result<bool> {
        let has_more = self.take_records(merger);
        if direction == Direction::Backward {
            self.block.reverse();
        }
        has_more
    }

    fn take_records(&mut self, merger: &mut Merger<LevelSource>) -> Result<bool> {
        let Self { block, large } = self;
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
}
