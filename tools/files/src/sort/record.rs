//! A row while it is sorted: a header, the row as it will be written, and its key.
//!
//! A key that the row spells out, as a line of CSV does with text, is not stored again.

use std::ops::Range;

use notree::Schema;

use crate::error::{Error, Result};

/// From its lowest bit, it has the row's length, the key's length, the key's place in the row, and
/// whether a column of the key is null.
const HEADER_BYTES: usize = 8;
const KEY_LENGTH_SHIFT: u32 = 32;
const KEY_PLACE_SHIFT: u32 = 49;
const NULL_SHIFT: u32 = 63;

/// The place of a key that follows its row.
const AFTER_ROW: usize = (1 << (NULL_SHIFT - KEY_PLACE_SHIFT)) - 1;

/// With this, places among records that are worked on together fit 32 bits.
const MAX_ROW_BYTES: usize = 1 << 30;

#[derive(Clone, Copy)]
pub struct Record<'a> {
    header: u64,
    /// From the header on, to the end of its buffer.
    bytes: &'a [u8],
}

impl<'a> Record<'a> {
    #[inline(always)]
    pub fn at(records: &'a [u8], start: usize) -> Self {
        let bytes = &records[start..];
        let header = bytes.first_chunk().expect("a record starts here");
        Self { header: u64::from_le_bytes(*header), bytes }
    }

    #[inline(always)]
    pub fn row(self) -> &'a [u8] {
        &self.bytes[HEADER_BYTES..][..self.row_length()]
    }

    #[inline(always)]
    pub fn key(self) -> &'a [u8] {
        let place =
            if self.key_place() == AFTER_ROW { self.row_length() } else { self.key_place() };
        &self.bytes[HEADER_BYTES + place..][..self.key_length()]
    }

    /// Such a key is not known, and so repeats no other.
    pub fn has_null_in_key(self) -> bool {
        self.header >> NULL_SHIFT == 1
    }

    #[inline(always)]
    pub fn whole(self) -> &'a [u8] {
        let key_length = if self.key_place() == AFTER_ROW { self.key_length() } else { 0 };
        &self.bytes[..HEADER_BYTES + self.row_length() + key_length]
    }

    #[inline(always)]
    fn row_length(self) -> usize {
        self.header as u32 as usize
    }

    #[inline(always)]
    fn key_length(self) -> usize {
        (self.header >> KEY_LENGTH_SHIFT) as usize % (1 << (KEY_PLACE_SHIFT - KEY_LENGTH_SHIFT))
    }

    #[inline(always)]
    fn key_place(self) -> usize {
        (self.header >> KEY_PLACE_SHIFT) as usize & AFTER_ROW
    }
}

/// Each record of a buffer, with where it starts.
#[inline(always)]
pub fn all_in(records: &[u8]) -> impl Iterator<Item = (usize, Record<'_>)> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let start = next;
        let record = (start < records.len()).then(|| Record::at(records, start))?;
        next += record.whole().len();
        Some((start, record))
    })
}

/// The key of a record that is being made.
pub enum Key<'a> {
    /// These bytes of its row.
    InRow(Range<usize>),
    Apart {
        bytes: &'a [u8],
        has_null: bool,
    },
}

/// Records end to end, in the order of the input.
pub struct Block {
    pub bytes: Vec<u8>,
    pub records: usize,
}

impl Block {
    /// Adds a record whose row `write` appends. After an error the block is as it was.
    #[inline(always)]
    pub fn push<'k>(&mut self, write: impl FnOnce(&mut Vec<u8>) -> Result<Key<'k>>) -> Result<()> {
        let start = self.bytes.len();
        self.bytes.extend([0; HEADER_BYTES]);
        let pushed = write(&mut self.bytes).and_then(|key| self.finish(start, key));
        pushed.inspect_err(|_| self.bytes.truncate(start))
    }

    /// The same where `write` may decline the row, which gives `None`.
    #[inline(always)]
    pub fn try_push<'k>(
        &mut self,
        write: impl FnOnce(&mut Vec<u8>) -> Option<Key<'k>>,
    ) -> Option<Result<()>> {
        let start = self.bytes.len();
        self.bytes.extend([0; HEADER_BYTES]);
        let pushed = write(&mut self.bytes).map(|key| self.finish(start, key));
        if !matches!(pushed, Some(Ok(()))) {
            self.bytes.truncate(start);
        }
        pushed
    }

    #[inline(always)]
    fn finish(&mut self, start: usize, key: Key<'_>) -> Result<()> {
        let row_start = start + HEADER_BYTES;
        let row_length = self.bytes.len() - row_start;
        let (key_place, key_length, has_null) = match key {
            Key::InRow(range) if range.start < AFTER_ROW => (range.start, range.len(), false),
            Key::InRow(range) => {
                self.bytes.extend_from_within(row_start + range.start..row_start + range.end);
                (AFTER_ROW, range.len(), false)
            }
            Key::Apart { bytes, has_null } => {
                self.bytes.extend_from_slice(bytes);
                (AFTER_ROW, bytes.len(), has_null)
            }
        };
        if key_length > Schema::MAX_KEY_BYTES {
            return Err(over_limit("key", Schema::MAX_KEY_BYTES));
        }
        if row_length > MAX_ROW_BYTES {
            return Err(over_limit("row", MAX_ROW_BYTES));
        }
        let header = row_length as u64
            | (key_length as u64) << KEY_LENGTH_SHIFT
            | (key_place as u64) << KEY_PLACE_SHIFT
            | u64::from(has_null) << NULL_SHIFT;
        self.bytes[start..row_start].copy_from_slice(&header.to_le_bytes());
        self.records += 1;
        Ok(())
    }
}

#[cold]
fn over_limit(what: &str, limit_bytes: usize) -> Error {
    Error::input(format!("the {what} is over the limit of {limit_bytes} bytes"))
}

const _: () = assert!(Schema::MAX_KEY_BYTES < 1 << (KEY_PLACE_SHIFT - KEY_LENGTH_SHIFT));
