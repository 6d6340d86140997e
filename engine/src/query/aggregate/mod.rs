//! Groups rows and computes their aggregates, on any number of threads and within the memory budget.
//!
//! Each thread has a [table] of groups, which is emptied into an external sort whenever it is
//! full. At the end the tables are joined, or if any has spilled, the sort brings the parts of each
//! group together. Every state is exact, so neither the order of the rows nor the way in
//! which they were shared out shows in a result.

mod accumulator;
mod groups;
mod index;
mod keys;
mod partial;
mod spill;
mod states;
mod table;

pub(super) use self::partial::{Aggregation, Partial, Room};
