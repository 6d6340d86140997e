//! What a sort keeps, and how it shares out its memory.
//!
//! While the input is read, parsing has a quarter of the budget and runs have five eighths. While
//! they are merged, the runs that stayed in memory have at most half, and an eighth each goes to
//! the frames that are being read, the ranges that are being merged and a row group of Parquet.

use super::radix::ENTRY_BYTES;
use crate::input::Workers;

/// A larger run is slower to sort, since it outgrows the processor's caches.
const MAX_RUN_BYTES: usize = 32 << 20;
const MIN_RUN_BYTES: usize = 1 << 20;

/// The most that a value takes in a record batch beside its text, bytes or elements.
const SLOT_BYTES: usize = 16;
const MAX_BATCH_BYTES: usize = 4 << 20;

/// Which of the rows with one key a [`Sort`](crate::Sort) writes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Keep {
    /// All, in the order of the input.
    #[default]
    All,
    /// The first.
    First,
    /// The last, as in a load.
    Last,
}

/// Sizes count each record with its `overhead_bytes`.
#[derive(Clone, Copy)]
pub struct Plan {
    pub keep: Keep,
    /// The most that working on a record takes beside its bytes.
    pub overhead_bytes: usize,
    /// How many runs are sorted at a time, while one more is gathered.
    pub sorters: usize,
    pub run_bytes: usize,
    /// For sorted runs that need not go to scratch space.
    pub held_bytes: usize,
    pub frame_bytes: usize,
    /// For a frame of each run of a merge.
    pub reading_bytes: usize,
    pub mergers: Workers,
    pub max_range_bytes: usize,
    /// The size of a range that becomes a record batch, which has a fixed cost for each column.
    pub batch_bytes: usize,
    pub row_group_bytes: usize,
}

impl Plan {
    /// `batch_columns` is zero unless the rows are written as record batches.
    pub fn new(keep: Keep, batch_columns: usize, budget_bytes: usize, threads: usize) -> Self {
        let runs_bytes = budget_bytes / 8 * 5;
        let sorters = threads.min((runs_bytes / MIN_RUN_BYTES).saturating_sub(2)).max(1);
        let run_bytes = (runs_bytes / (sorters + 2)).min(MAX_RUN_BYTES);
        let mergers = Workers::new(budget_bytes, threads);
        Self {
            keep,
            overhead_bytes: ENTRY_BYTES + batch_columns * SLOT_BYTES,
            sorters,
            run_bytes,
            held_bytes: (runs_bytes - (sorters + 1) * run_bytes).min(budget_bytes / 2),
            frame_bytes: (budget_bytes / 1024).min(32 << 10),
            reading_bytes: budget_bytes / 8,
            mergers,
            // Each thread has up to four, and what they become is about as large again.
            max_range_bytes: (budget_bytes / 8 / 2 / 4 / threads.max(1)).max(mergers.chunk_bytes),
            batch_bytes: if batch_columns > 0 {
                (budget_bytes / 64).min(MAX_BATCH_BYTES)
            } else {
                0
            },
            row_group_bytes: budget_bytes / 8,
        }
    }

    /// The threads for so many runs, which take ranges of about their `chunk_bytes`. Cutting a
    /// range takes a search of every run, and that must stay cheap beside merging it.
    pub fn mergers_of(&self, runs: usize) -> Workers {
        let mut mergers = self.mergers;
        mergers.chunk_bytes = (runs * self.frame_bytes / 2)
            .max(self.batch_bytes)
            .max(mergers.chunk_bytes)
            .min(self.max_range_bytes);
        mergers
    }
}
