//! The queues into which the [shares](super::submerge) of a deep scan are merged, and the threads that do it.
//!
//! The reader needs a core too, and how much of it depends on the caller. So no share is bound to a
//! thread: *helpers* fill the queues on the other cores, and the reader fills one that it finds empty.
//!
//! A share that changes threads leaves its blocks in the cache of another core, and is then merged at half
//! the speed. So a helper takes over a share only when the queues of its own are full.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::thread::{self, ThreadId};

use notree_formats::block::Block;
use notree_formats::key::Direction;
use notree_formats::{LargeValue, Result, Value};
use notree_merge::merge::Merger;

use crate::store::base::{Base, Condvar, Mutex, MutexGuard, Rank, Task, panic_error};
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
pub(super) struct ShareQueues {
    shared: Arc<Shared>,
    helpers: Vec<Task<()>>,
}

/// What the reader and the helpers have in common.
#[derive(Debug)]
struct Shared {
    direction: Direction,
    state: Mutex<State>,
    /// Helpers wait on this for a share that is open, or for the end.
    has_work: Condvar,
    /// The reader waits on this while a helper fills the queue that it needs.
    has_filled: Condvar,
}

#[derive(Debug)]
struct State {
    shares: Vec<Share>,
    queue_chunks: usize,
    /// Chunks go round, since fresh memory is slow to touch.
    spares: Vec<Chunk>,
    is_abandoned: bool,
}

#[derive(Debug)]
struct Share {
    queue: VecDeque<Chunk>,
    rest: Rest,
    /// The thread that filled the last chunk.
    last_thread: Option<ThreadId>,
}

/// What comes after a share's queue.
#[derive(Debug)]
enum Rest {
    Unmerged(Box<Merger<LevelSource>>),
    /// Some thread has the merger.
    BeingMerged,
    /// An error is told once, since no stream goes on after one.
    End(Result<()>),
    Panic(String),
}

impl ShareQueues {
    pub fn start(
        base: &Base,
        mergers: impl Iterator<Item = Merger<LevelSource>>,
        direction: Direction,
        queue_chunks: usize,
        helpers: usize,
    ) -> crate::Result<Self> {
        let shares = mergers.map(Share::new).collect();
        let state = State { shares, queue_chunks, spares: Vec::new(), is_abandoned: false };
        let shared = Shared {
            direction,
            state: Mutex::new(Rank::ScanShares, state),
            has_work: Condvar::default(),
            has_filled: Condvar::default(),
        };
        let mut queues = Self { shared: Arc::new(shared), helpers: Vec::new() };
        for _ in 0..helpers {
            let shared = queues.shared.clone();
            queues.helpers.push(base.spawn(move || shared.help())?);
        }
        Ok(queues)
    }

    /// The next records of a share. An error or a panic comes after the records before it.
    pub fn next_chunk(&self, wanted: usize) -> Result<Option<Chunk>> {
        let (shared, mut state) = (&*self.shared, self.shared.state.lock());
        loop {
            if let Some(chunk) = state.shares[wanted].queue.pop_front() {
                shared.has_work.notify_one();
                return Ok(Some(chunk));
            }
            match &mut state.shares[wanted].rest {
                Rest::Unmerged(_) => state = shared.fill(state, wanted),
                Rest::BeingMerged => match state.shortest_open_queue(Share::is_of_this_thread) {
                    Some(own) => {
                        state = shared.fill(state, own);
                        shared.has_work.notify_one();
                    }
                    None => shared.has_filled.wait(&mut state),
                },
                Rest::End(outcome) => return std::mem::replace(outcome, Ok(())).map(|()| None),
                Rest::Panic(message) => resume_unwind(Box::new(message.clone())),
            }
        }
    }

    pub fn give_back(&self, chunk: Chunk) {
        self.shared.state.lock().spares.push(chunk);
    }
}

impl Drop for ShareQueues {
    fn drop(&mut self) {
        self.shared.state.lock().is_abandoned = true;
        self.shared.has_work.notify_all();
    }
}

impl Shared {
    fn help(&self) {
        let mut state = self.state.lock();
        while !state.is_abandoned && !state.has_ended() {
            let own = state.shortest_open_queue(Share::is_of_this_thread);
            match own.or_else(|| state.shortest_open_queue(|_| true)) {
                Some(number) => state = self.fill(state, number),
                None => self.has_work.wait(&mut state),
            }
        }
    }

    /// Adds a chunk to the queue of a share that is open, and does without the lock meanwhile.
    fn fill<'a>(
        &'a self,
        mut state: MutexGuard<'a, State>,
        number: usize,
    ) -> MutexGuard<'a, State> {
        let taken = std::mem::replace(&mut state.shares[number].rest, Rest::BeingMerged);
        let Rest::Unmerged(merger) = taken else { unreachable!("the share is open") };
        let spare = state.spares.pop().unwrap_or_default();
        drop(state);

        let merged = catch_unwind(AssertUnwindSafe(|| merge_into(spare, merger, self.direction)));
        let (chunk, rest) =
            merged.unwrap_or_else(|panic| (None, Rest::Panic(panic_error(panic).to_string())));

        let mut state = self.state.lock();
        let share = &mut state.shares[number];
        share.queue.extend(chunk);
        (share.rest, share.last_thread) = (rest, Some(thread::current().id()));
        self.has_filled.notify_one();
        if state.has_ended() {
            self.has_work.notify_all();
        }
        state
    }
}

impl State {
    /// A share is *open* if no thread is merging it, it has more, and its queue has room.
    fn shortest_open_queue(&self, is_eligible: impl Fn(&Share) -> bool) -> Option<usize> {
        let is_open = |share: &Share| {
            matches!(share.rest, Rest::Unmerged(_)) && share.queue.len() < self.queue_chunks
        };
        (self.shares.iter().enumerate())
            .filter(|(_, share)| is_open(share) && is_eligible(share))
            .min_by_key(|(_, share)| share.queue.len())
            .map(|(number, _)| number)
    }

    fn has_ended(&self) -> bool {
        !self.shares.iter().any(|share| matches!(share.rest, Rest::Unmerged(_) | Rest::BeingMerged))
    }
}

impl Share {
    fn new(merger: Merger<LevelSource>) -> Self {
        Self { queue: VecDeque::new(), rest: Rest::Unmerged(Box::new(merger)), last_thread: None }
    }

    fn is_of_this_thread(&self) -> bool {
        self.last_thread == Some(thread::current().id())
    }
}

/// Gives the next records, if there are any, and what comes after them.
fn merge_into(
    mut chunk: Chunk,
    mut merger: Box<Merger<LevelSource>>,
    direction: Direction,
) -> (Option<Chunk>, Rest) {
    let rest = match chunk.fill(&mut merger) {
        Ok(true) => Rest::Unmerged(merger),
        Ok(false) => Rest::End(Ok(())),
        Err(error) => Rest::End(Err(error)),
    };
    if direction == Direction::Backward {
        chunk.block.reverse();
    }
    ((chunk.block.count() > 0).then_some(chunk), rest)
}

impl Chunk {
    /// Tells whether the merge may have more.
    fn fill(&mut self, merger: &mut Merger<LevelSource>) -> Result<bool> {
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
