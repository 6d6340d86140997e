//! Collects the records of a table until they fill a group, and encodes that.

use bytes::Bytes;

use super::head::Head;
use crate::codec::Codec;
use crate::columns::chunk::ChunkWriter;
use crate::columns::disassembly::{split_keys, split_values, starts_as_row};
use crate::columns::{Strings, Vector};
use crate::error::Malformed;
use crate::frame::{HEADER_BYTES, Kind};
use crate::limits::{MAX_GROUP_ROWS, MAX_UNPACKED_BYTES};
use crate::record::Age;
use crate::typed::{Schema, Type};

/// What a value takes in memory beside its bytes.
const CELL_BYTES: usize = 8;

/// The strings of one chunk stay so far below what a frame may unpack to that one more record, their
/// offsets and their nulls fit too.
const MAX_STRING_BYTES: usize = MAX_UNPACKED_BYTES / 4 * 3;

/// When a group is full.
#[derive(Debug, Clone, Copy)]
pub struct GroupLimits {
    /// Fewer rows than this are not worth the head and the frames of a group.
    pub least_rows: usize,
    /// The most rows.
    pub rows: usize,
    /// The most that its values take before they are encoded.
    pub memory_bytes: usize,
    /// About how much it should take in its file, since a lookup reads all of that.
    pub stored_bytes: usize,
    /// The same for each of its columns. Damage costs a whole group, and one of few columns has no
    /// need to be as large as one of many.
    pub stored_bytes_per_column: usize,
}

/// Collects records, which must come in ascending key order.
#[derive(Debug)]
pub struct GroupBuilder {
    limits: GroupLimits,
    key_parts: usize,
    keys: Strings,
    values: Strings,
    age: Age,
    /// The parts of the key, and then the slots, of the records that have been taken apart.
    columns: Vec<Vector>,
    /// How many those are. `None` once one has turned out to be no plain row.
    split_rows: Option<usize>,
    writers: Vec<ChunkWriter>,
    /// The bytes of records that are expected to fill the stored size, by the last group.
    full_record_bytes: usize,
    /// The bytes of records at which the columns' sizes are looked at again.
    checked_record_bytes: usize,
}

impl GroupBuilder {
    /// A builder for the records of a table.
    pub fn new(schema: &Schema, limits: GroupLimits) -> Self {
        let mut types =
            Vec::from_iter(schema.key().iter().map(|&at| schema.columns()[at].value_type()));
        // An arrival number has the bytes of an integer, though not of the same one.
        types.extend(types.is_empty().then_some(Type::Integer));
        let key_parts = types.len();
        types.extend(schema.slots().iter().map(|slot| slot.value_type));
        let stored_bytes = limits.stored_bytes.min(types.len() * limits.stored_bytes_per_column);
        Self {
            limits: GroupLimits { rows: limits.rows.min(MAX_GROUP_ROWS), stored_bytes, ..limits },
            key_parts,
            writers: types.iter().map(|_| ChunkWriter::default()).collect(),
            columns: types.into_iter().map(Vector::new).collect(),
            split_rows: Some(0),
            keys: Strings::default(),
            values: Strings::default(),
            age: 0,
            full_record_bytes: 3 * stored_bytes,
            checked_record_bytes: MAX_STRING_BYTES,
        }
    }

    /// The number of records so far.
    #[inline]
    pub fn rows(&self) -> usize {
        self.keys.count()
    }

    /// Fewer rows than this are not worth a group.
    pub(crate) fn least_rows(&self) -> usize {
        self.limits.least_rows
    }

    /// The keys of the records.
    pub(crate) fn keys(&self) -> &Strings {
        &self.keys
    }

    /// The records as they came, each with its age.
    pub(crate) fn records(&self) -> impl Iterator<Item = (&[u8], &[u8], Age)> {
        self.keys.iter().zip(self.values.iter()).map(|(key, value)| (key, value, self.age))
    }

    /// Adds a record. False, and nothing is added, if it does not start as a plain row of the table, or
    /// its age is not that of the others.
    #[inline]
    pub fn push(&mut self, key: &[u8], value: &[u8], age: Age) -> bool {
        let is_of_age = self.rows() == 0 || age == self.age;
        if !is_of_age || !starts_as_row(value, self.columns.len() - self.key_parts) {
            return false;
        }
        self.keys.push(key);
        self.values.push(value);
        self.age = age;
        true
    }

    /// Whether the group has to end here.
    #[inline]
    pub fn is_full(&mut self) -> bool {
        let (rows, record_bytes) = (self.rows(), self.record_bytes());
        rows >= self.limits.rows
            || (rows >= self.limits.least_rows && record_bytes >= self.full_record_bytes)
            || record_bytes + rows * self.columns.len() * CELL_BYTES >= self.limits.memory_bytes
            || (record_bytes >= self.checked_record_bytes && self.has_full_column())
    }

    /// Takes the records apart, and tells whether all are plain rows, as they must be to be encoded.
    /// Those of release 1 may have text that is not UTF-8.
    pub fn take_apart(&mut self) -> bool {
        self.split() && self.columns.iter().all(|column| column.check_strings().is_ok())
    }

    /// Whether the keys that have been taken apart are integers in a row, so that a filter could turn
    /// none away.
    pub(crate) fn has_no_gaps(&self) -> bool {
        let [key] = &self.columns[..self.key_parts] else { return false };
        key.value_type() == Type::Integer
            && key.number(self.rows() - 1) - key.number(0) == self.rows() as i128 - 1
    }

    /// Forgets the records.
    pub fn clear(&mut self) {
        self.keys.truncate(0);
        self.values.truncate(0);
        self.columns.iter_mut().for_each(|column| column.truncate(0));
        (self.split_rows, self.checked_record_bytes) = (Some(0), MAX_STRING_BYTES);
    }

    /// The frames of the group, its head first. There must be a record, and all must have been
    /// [taken apart](Self::take_apart). It fails rather than give what a reader would refuse.
    pub fn encode(&mut self, zstd_level: u8) -> Result<Vec<(Kind, Codec, Bytes)>, Malformed> {
        let (rows, age, key_parts) = (self.rows(), self.age, self.key_parts);
        assert_eq!(self.split_rows, Some(rows), "the records have been taken apart");
        let mut head = Head { rows, age, key_parts, columns: Vec::new() };
        let mut frames = Vec::new();
        for (column, writer) in self.columns.iter().zip(&mut self.writers) {
            let (summary, stored) = writer.write(column, zstd_level)?;
            let start = head.chunk_bytes();
            let len = stored.as_ref().map_or(0, |(_, payload)| HEADER_BYTES + payload.len());
            head.columns.push((summary, start..start + len));
            frames.extend(stored.map(|(codec, payload)| (Kind::Chunk, codec, payload)));
        }
        let payload = Bytes::from(head.encode());
        Head::decode(&payload)?;
        frames.insert(0, (Kind::Group, Codec::Plain, payload));
        let shrinks_by = self.record_bytes() as f64 / head.chunk_bytes().max(1) as f64;
        self.full_record_bytes = (self.limits.stored_bytes as f64 * shrinks_by.max(1.0)) as usize;
        Ok(frames)
    }

    #[inline]
    fn record_bytes(&self) -> usize {
        self.keys.bytes().len() + self.values.bytes().len()
    }

    #[cold]
    fn has_full_column(&mut self) -> bool {
        if !self.split() {
            return true;
        }
        let largest = self.columns.iter().map(Vector::memory_bytes).max().unwrap_or(0);
        self.checked_record_bytes = self.record_bytes() + MAX_STRING_BYTES.saturating_sub(largest);
        largest >= MAX_STRING_BYTES
    }

    /// Adds the records to the columns that are not in them yet. False if one cannot be.
    fn split(&mut self) -> bool {
        let (end, (parts, slots)) = (self.rows(), self.columns.split_at_mut(self.key_parts));
        self.split_rows = self.split_rows.and_then(|first| {
            split_keys(&self.keys, first..end, parts).ok()?;
            split_values(&self.values, first..end, slots).ok().map(|()| end)
        });
        self.split_rows.is_some()
    }
}
