//! The order in which locks are taken.
//!
//! A thread may wait only for a lock that comes later in [`Rank`] than all that it holds. Then no
//! threads can wait for each other in a ring. Debug builds check this each time, so a wrong order
//! fails any test that takes it, whether or not another thread happens to be in the way.

use std::cell::Cell;

/// Every lock of a store and of its views, outermost first. The structures of [`crate::index`] keep
/// their locks to themselves, and call nothing under them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rank {
    /// What a layer above has noted about a keyspace. Held while it reads the keyspace for that.
    #[cfg(feature = "arrow")]
    Note,
    /// The list of those.
    #[cfg(feature = "arrow")]
    AllNotes,
    /// The task that builds a view again.
    ViewTask,
    /// Held while a view is built.
    ViewBuild,
    /// The pointer to a view's current generation.
    ViewGeneration,
    /// The writes since that generation was built.
    ViewDelta,
    /// The rows that those writes have replaced.
    ViewReplacedRows,
    /// A sweep that threads share, held while it finds the next stretch.
    Sweep,
    /// The best values so far of a query that wants only its first rows.
    Cutoff,
    /// The groups that a query has put into scratch space, which is a store of its own.
    SpilledGroups,
    /// Held while a store is closed.
    Closing,
    /// The row numbers that one table has claimed. Held while it claims more.
    RowNumbers,
    /// The list of those.
    AllRowNumbers,
    /// Who is syncing the log, and how far it is synced.
    GroupCommit,
    /// The open run. Whoever holds it is the only writer.
    Log,
    /// The manifest on disk. Held during a checkpoint.
    Manifest,
    /// One raw run, held while it is sorted.
    RunSort,
    /// The jobs under way. No file is read or written under this.
    Schedule,
    /// What keyspaces have gained in their latest burst of writes.
    Bursts,
    /// What writers have spent and waited.
    WriteStalls,
    /// Held while a new version is made. No file is read or written under this.
    VersionEdit,
    /// The pointer to the current version.
    CurrentVersion,
    /// The bytes that merges have moved.
    MergeTraffic,
    /// The file that keeps some of the disk in reserve.
    Reserve,
    /// The pointer to an open run's index.
    OpenIndexSlot,
    /// The index itself.
    OpenIndex,
    /// What the long chains of changes in it have come to.
    OpenFolds,
    /// The queues of a deep scan. No file is read under this.
    ScanShares,
    /// The ranges of a keyspace that are known to be empty.
    Gaps,
    /// The writes that wait for one view.
    Feed,
    /// One file, held while it is synced.
    FileSync,
    /// The folder for scratch files.
    Scratch,
    /// Held while a run's file is created.
    FileCreation,
    /// The indexes of runs that are in memory as a whole.
    Directories,
    /// The files that nothing refers to any more.
    Unreferenced,
    /// The leased memory.
    Memory,
    /// The idle threads.
    Pool,
    /// The count that waiters watch.
    Progress,
}

thread_local! {
    /// A bit for each rank that this thread holds.
    static HELD: Cell<u64> = const { Cell::new(0) };
}

/// Says that this thread holds a lock of some rank, until it is dropped.
#[derive(Debug)]
pub struct Held {
    #[cfg(debug_assertions)]
    bit: u64,
}

impl Held {
    /// For a lock that the thread is about to wait for.
    #[inline]
    #[track_caller]
    pub fn in_order(rank: Rank) -> Self {
        debug_assert!(
            HELD.get() >> rank as u32 == 0,
            "the lock {rank:?} is taken out of rank: this thread holds number {} of the list",
            HELD.get().ilog2() + 1
        );
        Self::without_waiting(rank)
    }

    /// For a lock that was only tried, which is harmless in any order.
    #[inline]
    #[cfg_attr(not(debug_assertions), expect(unused_variables))]
    pub fn without_waiting(rank: Rank) -> Self {
        Self {
            #[cfg(debug_assertions)]
            bit: {
                let before = HELD.replace(HELD.get() | 1 << rank as u32);
                HELD.get() & !before
            },
        }
    }
}

#[cfg(debug_assertions)]
impl Drop for Held {
    fn drop(&mut self) {
        HELD.set(HELD.get() & !self.bit);
    }
}
