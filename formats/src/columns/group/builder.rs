//! Takes the records of a table apart into columns, and encodes them as a group.

use bytes::Bytes;

use super::head::Head;
use crate::codec::Codec;
use crate::columns::Vector;
use crate::columns::chunk::ChunkWriter;
use crate::error::{Malformed, require};
use crate::frame::{HEADER_BYTES, Kind};
use crate::limits::{MAX_GROUP_ROWS, MAX_UNPACKED_BYTES};
use crate::record::Age;
use crate::typed::ordered::decode_key_part;
use crate::typed::{Schema, Type, cell};
use crate::wire::Reader;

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
    /// The parts of the key, and then the slots.
    columns: Vec<Vector>,
    writers: Vec<ChunkWriter>,
    rows: usize,
    age: Age,
    record_bytes: usize,
    /// The bytes of records that are expected to fill the stored size, by the last group.
    full_record_bytes: usize,
    /// The bytes of records at which the columns' sizes are looked at again.
    checked_record_bytes: usize,
    scratch: Vec<u8>,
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
            rows: 0,
            age: 0,
            record_bytes: 0,
            full_record_bytes: 3 * stored_bytes,
            checked_record_bytes: MAX_STRING_BYTES,
            scratch: Vec::new(),
        }
    }

    /// The number of records so far.
    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Adds a record. False, and nothing is added, if it is no plain row of the table, or its age is
    /// not that of the others.
    #[inline]
    pub fn push(&mut self, key: &[u8], value: &[u8], age: Age) -> bool {
        if self.rows > 0 && age != self.age {
            return false;
        }
        if self.push_key(key).and_then(|()| self.push_row(value)).is_err() {
            self.columns.iter_mut().for_each(|column| column.truncate(self.rows));
            return false;
        }
        (self.rows, self.age) = (self.rows + 1, age);
        self.record_bytes += key.len() + value.len();
        true
    }

    /// Whether the group has to end here.
    #[inline]
    pub fn is_full(&mut self) -> bool {
        let memory_bytes = self.record_bytes + self.rows * self.columns.len() * CELL_BYTES;
        self.rows >= self.limits.rows
            || (self.rows >= self.limits.least_rows && self.record_bytes >= self.full_record_bytes)
            || memory_bytes >= self.limits.memory_bytes
            || (self.record_bytes >= self.checked_record_bytes && self.has_full_column())
    }

    /// Whether the keys are integers in a row, so that a filter could turn none away.
    pub(crate) fn has_no_gaps(&self) -> bool {
        let [key] = &self.columns[..self.key_parts] else { return false };
        key.value_type() == Type::Integer
            && key.number(self.rows - 1) - key.number(0) == self.rows as i128 - 1
    }

    /// Forgets the records.
    pub fn clear(&mut self) {
        self.columns.iter_mut().for_each(|column| column.truncate(0));
        (self.rows, self.record_bytes, self.checked_record_bytes) = (0, 0, MAX_STRING_BYTES);
    }

    /// The frames of the group, its head first. There must be a record. It fails rather than give
    /// what a reader would refuse.
    pub fn encode(&mut self, zstd_level: u8) -> Result<Vec<(Kind, Codec, Bytes)>, Malformed> {
        let (rows, age, key_parts) = (self.rows, self.age, self.key_parts);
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
        let shrinks_by = self.record_bytes as f64 / head.chunk_bytes().max(1) as f64;
        self.full_record_bytes = (self.limits.stored_bytes as f64 * shrinks_by.max(1.0)) as usize;
        Ok(frames)
    }

    #[cold]
    fn has_full_column(&mut self) -> bool {
        let largest = self.columns.iter().map(Vector::memory_bytes).max().unwrap_or(0);
        self.checked_record_bytes = self.record_bytes + MAX_STRING_BYTES.saturating_sub(largest);
        largest >= MAX_STRING_BYTES
    }

    #[inline(always)]
    fn push_key(&mut self, key: &[u8]) -> Result<(), Malformed> {
        let mut reader = Reader::new(key);
        for (index, column) in self.columns[..self.key_parts].iter_mut().enumerate() {
            let is_last = index + 1 == self.key_parts;
            match column.value_type() {
                Type::Integer => {
                    column.push_narrow(i64::from_be_bytes(reader.array()?) ^ i64::MIN);
                }
                other => {
                    column.push(decode_key_part(other, is_last, &mut reader, &mut self.scratch)?)
                }
            }
        }
        reader.finish()
    }

    /// A change with a header starts as a row of no slots does, and so has bytes left over.
    #[inline(always)]
    fn push_row(&mut self, row: &[u8]) -> Result<(), Malformed> {
        let (slots, mut reader) = (&mut self.columns[self.key_parts..], Reader::new(row));
        let stored = reader.varint()?;
        require(stored <= slots.len() as u64, "a row has slots that its table lacks")?;
        let nulls = reader.take(stored.div_ceil(8))?;
        let (stored, absent) = slots.split_at_mut(stored as usize);
        absent.iter_mut().for_each(Vector::push_null);
        for (index, slot) in stored.iter_mut().enumerate() {
            // Naming the commonest types lets their reading and their storing be compiled as one.
            match slot.value_type() {
                _ if nulls[index / 8] >> (index % 8) & 1 == 1 => slot.push_null(),
                Type::Integer => slot.push_narrow(reader.zigzag()?),
                Type::Date => slot.push(cell::read(Type::Date, &mut reader)?),
                Type::Decimal { scale } => {
                    slot.push(cell::read(Type::Decimal { scale }, &mut reader)?)
                }
                Type::Text => {
                    let (len, rest) = (reader.varint()?, reader.rest());
                    let text = reader.take(len)?;
                    require(text.is_ascii() || str::from_utf8(text).is_ok(), "text is not UTF-8")?;
                    slot.push_first_of(rest, text.len());
                }
                other => slot.push(cell::read(other, &mut reader)?),
            }
        }
        reader.finish()
    }
}
