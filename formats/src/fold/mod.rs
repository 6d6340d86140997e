//! How the records of one key make a row, in a table with rules.
//!
//! Each record is a *change*. Two neighbouring changes *fold* into one that has the effect of both,
//! and folding is associative. So sorts, merges and reads may fold any neighbours at any time, and
//! get the same row. Changes that are not neighbours, because an interval outside a merge lies
//! between them in age, stay apart as the [`Layers`] of one record.

mod change;
mod columns;
mod expiry;
mod float_sum;
mod layers;
mod pair;
mod rule;
mod sum;
mod writing;

pub use expiry::Time;
pub use float_sum::FloatSum;
pub use layers::{Fold, Layers, Surroundings};
pub use rule::Rule;
pub use writing::{patch, transcribe};

#[cfg(test)]
mod tests;
