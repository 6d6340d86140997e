//! Sorted runs: the records of one keyspace in key order, each key at most once.
//!
//! Blocks are found through a tree of index pages, each written after the last block or page that
//! it points to. So a run of any size is written and read with a few pages in memory.

mod check;
mod cursor;
mod footer;
mod output;
mod reader;
mod writer;

pub use check::{check, check_sums};
pub use cursor::BlockCursor;
pub use footer::{Contents, Footer};
pub use reader::SortedRun;
pub use writer::{RunOptions, RunWriter};

use crate::block::Block;
use crate::error::Malformed;
use crate::frame::Magic;
use crate::record::Value;

const MAGIC: Magic = *b"notree:s";

/// Sorted runs are not salted, so that they can move from one store to another as they are.
pub const SALT: u64 = 0;

/// Where a frame is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
struct Place {
    offset: u64,
    len: u32,
}

impl Place {
    const ENCODED_BYTES: usize = 12;

    fn end(self) -> u64 {
        self.offset.saturating_add(self.len.into())
    }

    fn encode(self) -> [u8; 12] {
        let mut bytes = [0; 12];
        bytes[..8].copy_from_slice(&self.offset.to_le_bytes());
        bytes[8..].copy_from_slice(&self.len.to_le_bytes());
        bytes
    }

    fn decode([offset @ .., a, b, c, d]: [u8; 12]) -> Self {
        Self { offset: u64::from_le_bytes(offset), len: u32::from_le_bytes([a, b, c, d]) }
    }

    /// The place that an entry of an index page points to.
    fn in_page(page: &Block, entry: usize) -> Result<Self, Malformed> {
        match page.value(entry) {
            Value::Inline(bytes) => bytes.first_chunk().copied().map(Self::decode),
            _ => None,
        }
        .ok_or(Malformed("an index entry is malformed"))
    }
}

/// False if the block of an index entry certainly does not hold `key`.
fn may_hold(page: &Block, entry: usize, key: &[u8]) -> bool {
    let Value::Inline(bytes) = page.value(entry) else { return true };
    crate::filter::may_hold(bytes.get(Place::ENCODED_BYTES..).unwrap_or_default(), key)
}
