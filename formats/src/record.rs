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
    /// The key has a value that lies elsewhere in the same file.
    Large(LargeValue),
    /// A tombstone: the key has no value.
    Removed,
}

/// Where the pieces of a large value are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LargeValue {
    /// The file offset of the first piece. The others follow it directly.
    pub offset: u64,
    /// The length of the whole value.
    pub len: u64,
}

impl LargeValue {
    pub(crate) const ENCODED_BYTES: usize = 16;

    pub(crate) fn encode(self) -> [u8; Self::ENCODED_BYTES] {
        (u128::from(self.len) << 64 | u128::from(self.offset)).to_le_bytes()
    }

    pub(crate) fn decode(bytes: [u8; Self::ENCODED_BYTES]) -> Self {
        let both = u128::from_le_bytes(bytes);
        Self { offset: both as u64, len: (both >> 64) as u64 }
    }

    pub(crate) fn check(self) -> Result<(), Malformed> {
        let lengths = MAX_INLINE_BYTES as u64 + 1..=MAX_VALUE_BYTES as u64;
        require(lengths.contains(&self.len), "a large value has an impossible length")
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
