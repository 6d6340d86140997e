//! What raw and sorted runs both store about a record and its keyspace.

use std::sync::Arc;

use crate::error::{Malformed, require};
use crate::limits::{MAX_INLINE_BYTES, MAX_VALUE_BYTES};
use crate::wire::{Reader, put_bytes, put_varint};

/// When a record was written. Of two records with one key, the greater age is the newer and wins.
pub type Age = u64;

/// What a record says about its key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Value<'a> {
    /// The key has this value.
    Inline(&'a [u8]),
    /// The key has a value that lies elsewhere, in pieces.
    Large(LargeValue),
    /// A tombstone: the key has no value.
    Removed,
}

/// Where the pieces of a large value are: in the file of its record, or in a value file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LargeValue {
    /// The offset of the first piece, and above it the number of its file. They share a word to keep
    /// every [`Value`] small.
    place: u64,
    /// The length of the whole value.
    pub len: u32,
    /// What it takes of its file. That is not recorded, and so 0, where a sorted run holds the pieces.
    pub stored_bytes: u32,
}

impl LargeValue {
    pub(crate) const ENCODED_BYTES: usize = 16;
    const OFFSET_BITS: u32 = 40;
    pub(crate) const MAX_OFFSET: u64 = (1 << Self::OFFSET_BITS) - 1;

    /// A value in the file of its record. Numbers that are too large give one that cannot be read.
    pub fn new(offset: u64, len: u64, stored_bytes: u64) -> Self {
        let [len, stored_bytes] = [len, stored_bytes].map(|n| n.try_into().unwrap_or(u32::MAX));
        Self { place: offset.min(Self::MAX_OFFSET), len, stored_bytes }
    }

    /// The file offset of the first piece. The others follow it directly.
    pub fn offset(self) -> u64 {
        self.place & Self::MAX_OFFSET
    }

    /// Which of its run's [value files](crate::sorted::References) holds it, unless the run itself does.
    pub fn file(self) -> Option<usize> {
        ((self.place >> Self::OFFSET_BITS) as usize).checked_sub(1)
    }

    pub(crate) fn in_file(self, index: usize) -> Self {
        let number = (index as u64 + 1).checked_mul(1 << Self::OFFSET_BITS);
        Self { place: number.expect("no run has 2²⁴ value files") | self.offset(), ..self }
    }

    pub(crate) fn encode(self) -> [u8; Self::ENCODED_BYTES] {
        let sizes = u64::from(self.stored_bytes) << 32 | u64::from(self.len);
        (u128::from(sizes) << 64 | u128::from(self.place)).to_le_bytes()
    }

    pub(crate) fn decode(bytes: [u8; Self::ENCODED_BYTES]) -> Self {
        let all = u128::from_le_bytes(bytes);
        Self { place: all as u64, len: (all >> 64) as u32, stored_bytes: (all >> 96) as u32 }
    }

    pub(crate) fn check(self) -> Result<(), Malformed> {
        let lengths = MAX_INLINE_BYTES + 1..=MAX_VALUE_BYTES;
        require(lengths.contains(&(self.len as usize)), "a large value has an impossible length")
    }
}

/// Describes a keyspace. Every run repeats the labels of the keyspaces in it, so that a store can
/// be rebuilt without its manifest.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Label {
    /// Identifies the keyspace within its store, and is never used again.
    pub id: u64,
    /// What users call it.
    pub name: Arc<str>,
    /// A table's schema. Empty for a keyspace of plain bytes.
    pub metadata: Arc<[u8]>,
}

impl Label {
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        put_varint(out, self.id);
        put_bytes(out, self.name.as_bytes());
        put_bytes(out, &self.metadata);
    }

    pub(crate) fn decode(reader: &mut Reader) -> Result<Self, Malformed> {
        let id = reader.number()?;
        let name = str::from_utf8(reader.bytes()?).map_err(|_| Malformed("a name is not UTF-8"))?;
        Ok(Self { id, name: name.into(), metadata: reader.bytes()?.into() })
    }
}
