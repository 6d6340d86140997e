//! Collects records for a block.

use super::layout::{INLINE, LARGE, MAX_RECORDS, REMOVED};
use crate::record::{Age, Value};
use crate::wire::{put_varint, put_varints};

/// The memory that a record takes in a decoded block, beside its key and value.
const SLOT_BYTES: usize = 16;

/// When a block is full. Records also count for the memory that they take when decoded, so that a
/// block of tiny ones is not many times its size then.
#[derive(Debug, Clone, Copy)]
pub struct BlockSize {
    bytes: usize,
    records: usize,
}

impl BlockSize {
    /// For so many bytes of keys and values. A block of a few times as many records can still be read.
    pub fn new(bytes: usize) -> Self {
        Self { bytes, records: (bytes / SLOT_BYTES).min(MAX_RECORDS as usize / 4) }
    }

    /// So many times the bytes, in no more records.
    pub(crate) fn widened(self, factor: usize) -> Self {
        Self { bytes: factor * self.bytes, ..self }
    }

    pub(crate) fn half(self) -> Self {
        Self { bytes: self.bytes / 2, records: self.records / 2 }
    }

    #[inline]
    pub(crate) fn is_reached_by(self, bytes: usize, records: usize) -> bool {
        bytes >= self.bytes || records >= self.records
    }
}

/// Appends a value as a block holds it, and gives its tag.
#[inline(always)]
pub(super) fn put_value(out: &mut Vec<u8>, value: Value) -> u32 {
    match value {
        Value::Inline(bytes) => {
            out.extend_from_slice(bytes);
            bytes.len() as u32 + INLINE
        }
        Value::Large(large) => {
            out.extend(large.encode());
            LARGE
        }
        Value::Removed => REMOVED,
    }
}

/// Collects records, which must come in ascending key order and within the size limits.
#[derive(Debug, Default)]
pub struct BlockBuilder {
    /// Each record's key length, value tag and age.
    pub(super) columns: Vec<[u64; 3]>,
    pub(super) keys: Vec<u8>,
    pub(super) values: Vec<u8>,
}

impl BlockBuilder {
    /// Adds a record.
    #[inline(always)]
    pub fn push(&mut self, key: &[u8], value: Value, age: Age) {
        let tag = put_value(&mut self.values, value);
        self.keys.extend_from_slice(key);
        self.columns.push([key.len() as u64, tag.into(), age]);
    }

    /// The number of records so far.
    #[inline]
    pub fn count(&self) -> usize {
        self.columns.len()
    }

    /// Whether the records fill a block of this size.
    #[inline]
    pub fn fills(&self, size: BlockSize) -> bool {
        size.is_reached_by(self.keys.len() + self.values.len(), self.count())
    }

    /// The keys so far.
    pub(crate) fn keys(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        let mut rest = &self.keys[..];
        self.columns
            .iter()
            .map(move |&[len, ..]| rest.split_off(..len as usize).expect("each key was added"))
    }

    /// The key that was added last. The builder must not be empty.
    pub(crate) fn last_key(&self) -> &[u8] {
        let [len, ..] = self.columns[self.count() - 1];
        &self.keys[self.keys.len() - len as usize..]
    }

    /// Appends the encoded block to `out` and starts anew. The builder must not be empty.
    pub(crate) fn drain_into(&mut self, out: &mut Vec<u8>) {
        put_varint(out, self.count() as u64);
        let first = self.columns[0];
        let differences = self.columns.iter().fold([0; 3], |so_far, record| {
            std::array::from_fn(|column| so_far[column] | (record[column] ^ first[column]))
        });
        for (column, difference) in differences.into_iter().enumerate() {
            let varies = difference != 0;
            out.push(varies.into());
            let stored = if varies { &self.columns[..] } else { &self.columns[..1] };
            put_varints(out, stored.iter().map(|record| record[column]));
        }
        out.extend_from_slice(&self.keys);
        out.extend_from_slice(&self.values);
        self.clear();
    }

    pub(super) fn clear(&mut self) {
        self.columns.clear();
        self.keys.clear();
        self.values.clear();
    }
}
