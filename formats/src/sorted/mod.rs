//! Sorted runs: the records of one keyspace in key order, each key at most once.
//!
//! The records lie in blocks, or in a table's settled run mostly in [column groups](crate::columns).
//! Both are found through a tree of index pages, each written after all that it points to. So a run of any size is written and read with a few pages in memory.

mod check;
mod cursor;
mod directory;
mod footer;
mod index;
mod leaves;
mod lookup;
mod output;
mod reader;
mod slices;
mod writer;

pub use check::{check, check_sums};
pub use cursor::BlockCursor;
pub use directory::{Directory, HashedKey, Lead, Search};
pub use footer::{Contents, Footer};
pub use index::Place;
pub use leaves::Leaves;
pub use lookup::{Found, Lookups};
pub use output::RunOptions;
pub use reader::{Kept, SortedRun};
pub use writer::RunWriter;

use crate::frame::{Magic, UNSALTED};

const MAGIC: Magic = *b"notree:s";

/// Sorted runs are not salted, so that they can move from one store to another as they are.
pub const SALT: u64 = UNSALTED;
