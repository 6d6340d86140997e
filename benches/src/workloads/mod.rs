//! The records that engines are given.
//!
//! Invariant: a workload is a function of its size alone, so every engine gets the same bytes.

pub mod ticks;

/// A source of keys and values, one batch at a time.
pub trait Batches {
    /// Lends the records of the next batch, which is never empty.
    fn next_batch(&mut self) -> Option<impl ExactSizeIterator<Item = (&[u8], &[u8])>>;
}
