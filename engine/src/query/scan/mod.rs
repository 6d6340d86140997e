//! The route that reads a table's columns from the store, on all cores and within its memory budget.
//!
//! Each thread takes a stretch of the table's sweep, and [filters](reading) its portions. What is
//! left is [folded](fold) in any order, or given [in key order](ordered).

mod assignment;
mod change;
mod fold;
mod ordered;
mod reading;
mod scanned;

pub use self::change::{remove_where, update_where};
pub(super) use self::ordered::Output;
pub(super) use self::reading::Scan;
pub(crate) use self::scanned::Scanned;
