//! The operations in a raw run's frames.

use crate::error::{Malformed, require};
use crate::key::{Cut, KeyRange};
use crate::limits::{MAX_INLINE_BYTES, MAX_KEY_BYTES};
use crate::record::{LargeValue, Value};
use crate::vector::prefetch;
use crate::wire::{Reader, put_varint};

pub(super) const INSERT: u64 = 0;
pub(super) const INSERT_LARGE: u64 = 1;
pub(super) const REMOVE: u64 = 2;
pub(super) const REMOVE_RANGE: u64 = 3;
pub(super) const REMOVE_FROM: u64 = 4;
const KEYSPACE: u64 = 5;
const CODE_BITS: u32 = 3;

/// Each operation is found by the lengths in the one before, which would wait for memory one at a time.
const PREFETCH_DISTANCE_BYTES: usize = 2 << 10;
const PREFETCH_DISTANCE_OPERATIONS: usize = 12;

/// One operation of a batch.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Operation<'a> {
    /// The keyspace that it changes.
    pub keyspace: u64,
    /// The file offset of its key, which the value follows directly. Later is newer.
    pub offset: u64,
    /// What it does.
    pub change: Change<'a>,
}

/// What an operation does.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Change<'a> {
    /// Sets or removes one key.
    Key(&'a [u8], Value<'a>),
    /// Removes a range of keys.
    Range(KeyRange),
}

#[inline]
pub(super) fn put_operation(out: &mut Vec<u8>, code: u64, key: &[u8], value: &[u8]) {
    put_varint(out, (value.len() as u64) << CODE_BITS | code);
    put_varint(out, key.len() as u64);
    out.extend_from_slice(key);
    out.extend_from_slice(value);
}

pub(super) fn put_keyspace(out: &mut Vec<u8>, keyspace: u64) {
    put_varint(out, keyspace << CODE_BITS | KEYSPACE);
}

/// Reads the reference at the start of `bytes`, which lie at `offset` in their file.
///
/// A batch does not know where it will be written, so it stores the distance from the first piece
/// to the reference. A damaged distance gives an offset at which no piece will be found.
pub fn large_value_at(bytes: &[u8], offset: u64) -> LargeValue {
    let words = bytes.as_chunks().0;
    let [distance, len] = [words[0], words[1]].map(u64::from_le_bytes);
    LargeValue::new(offset.saturating_sub(distance), len, distance)
}

/// Visits the operations in a frame's payload, which lies at `offset` in its file.
#[inline]
pub fn for_each_operation<'a>(
    payload: &'a [u8],
    offset: u64,
    mut visit: impl FnMut(Operation<'a>),
) -> Result<(), Malformed> {
    let end = offset + payload.len() as u64;
    let mut reader = Reader::new(payload);
    let mut current = None;
    while reader.remaining() > 0 {
        let (before, head) = (reader.remaining(), reader.varint()?);
        let (code, argument) = (head & ((1 << CODE_BITS) - 1), head >> CODE_BITS);
        if code == KEYSPACE {
            current = Some(argument);
            continue;
        }
        let keyspace = current.ok_or(Malformed("an operation names no keyspace"))?;
        let key_len = reader.varint()?;
        let offset = end - reader.remaining() as u64;
        let (key, value) = (reader.take(key_len)?, reader.take(argument)?);
        prefetch(reader.rest(), distance_ahead(before - reader.remaining()));
        let key_fits = key.len() <= MAX_KEY_BYTES;
        let change = match code {
            INSERT if key_fits && value.len() <= MAX_INLINE_BYTES => {
                Change::Key(key, Value::Inline(value))
            }
            INSERT_LARGE if key_fits && value.len() == LargeValue::ENCODED_BYTES => {
                Change::Key(key, Value::Large(large_value_at(value, offset + key_len)))
            }
            REMOVE if key_fits && value.is_empty() => Change::Key(key, Value::Removed),
            REMOVE_RANGE => range(key, Cut::before(value))?,
            REMOVE_FROM if value.is_empty() => range(key, Cut::End)?,
            _ => return Err(Malformed("an operation is malformed")),
        };
        visit(Operation { keyspace, offset, change });
    }
    Ok(())
}

/// Where to prefetch after an operation of this length. Of a long one only the start is read, so the
/// aim is at where one starts if the next few are as long.
#[inline(always)]
fn distance_ahead(operation_bytes: usize) -> usize {
    PREFETCH_DISTANCE_BYTES.max(PREFETCH_DISTANCE_OPERATIONS * operation_bytes)
}

#[cold]
fn range(start: &[u8], end: Cut) -> Result<Change<'static>, Malformed> {
    let range = Cut::before(start)..end;
    require(!range.is_empty(), "a removed range is empty")?;
    Ok(Change::Range(range))
}
