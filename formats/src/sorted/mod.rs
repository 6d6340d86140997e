//! Sorted runs: the records of one keyspace in key order, each key at most once.
//!
//! The records lie in blocks, or in a table's settled run mostly in [column groups](crate::columns).
//! Both are found through a tree of index pages, each written after all that it points to. So a run of any size is written and read with a few pages in memory.

mod check;
mod contents;
mod cursor;
mod directory;
mod footer;
mod index;
mod leaves;
mod lookup;
mod output;
mod reader;
mod references;
mod slices;
mod writer;

pub use check::{check, check_sums};
pub use contents::Contents;
pub use cursor::BlockCursor;
pub use directory::{Directory, HashedKey, Lead, Search};
pub use footer::Footer;
pub use index::Place;
pub use leaves::Leaves;
pub use lookup::{Found, Lookups};
pub use output::RunOptions;
pub use reader::{DICTIONARY_OFFSET, Kept, SortedRun};
pub use references::{References, UsedFile, ValueFile};
pub use writer::RunWriter;

use crate::frame::{Magic, UNSALTED};

const MAGIC: Magic = *b"notree:s";

/// The salt of every sorted run.
pub const SALT: u64 = UNSALTED;
