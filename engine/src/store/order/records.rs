//! Writes the records of a sort, folding those of one key where the keyspace has a rule.

use notree_formats::fold::{Fold, Rule};
use notree_formats::limits::MAX_VALUE_BYTES;
use notree_formats::sorted::RunWriter;
use notree_formats::{Age, LargeValue, Value};

use crate::Result;
use crate::store::base::check_size;

/// Takes the pieces of a large value.
pub type Take<'a> = &'a mut dyn FnMut(&[u8]) -> notree_formats::Result<()>;

/// Writes sorted records. `pieces` finds the pieces of their large values. With a rule, a key may
/// come several times, oldest first.
#[inline]
pub fn write_records<'a>(
    records: impl Iterator<Item = (&'a [u8], Value<'a>)>,
    rule: Option<&Rule>,
    writer: &mut RunWriter,
    pieces: impl Fn(LargeValue, Take) -> notree_formats::Result<()>,
) -> Result<()> {
    if let Some(rule) = rule {
        return write_folded_records(records, rule, writer, pieces);
    }
    for (key, value) in records {
        write_record(key, value, writer, &pieces)?;
    }
    Ok(())
}

#[inline(always)]
fn write_record(
    key: &[u8],
    value: Value<'_>,
    writer: &mut RunWriter,
    pieces: impl Fn(LargeValue, Take) -> notree_formats::Result<()>,
) -> notree_formats::Result<()> {
    match value {
        Value::Large(large) => writer.push_large(key, large.len, 0, |take| pieces(large, take)),
        _ => writer.push(key, value, 0),
    }
}

#[inline(never)]
fn write_folded_records<'a>(
    records: impl Iterator<Item = (&'a [u8], Value<'a>)>,
    rule: &Rule,
    writer: &mut RunWriter,
    pieces: impl Fn(LargeValue, Take) -> notree_formats::Result<()>,
) -> Result<()> {
    let (mut records, mut fold, mut whole) = (records.peekable(), Fold::default(), Vec::new());
    while let Some((key, value)) = records.next() {
        // Neighbours nearly always differ in their last byte, which spares a call.
        let is_last =
            records.peek().is_none_or(|(next, _)| next.last() != key.last() || *next != key);
        if is_last && fold.is_empty() {
            write_record(key, value, writer, &pieces)?;
            continue;
        }
        match value {
            Value::Inline(bytes) => fold.push(rule, key, Some(bytes)),
            Value::Removed => fold.push(rule, key, None),
            Value::Large(large) => {
                whole.clear();
                pieces(large, &mut |piece| {
                    whole.extend_from_slice(piece);
                    Ok(())
                })?;
                fold.push(rule, key, Some(&whole));
            }
        }
        if is_last {
            write_folded(key, fold.value(), 0, writer)?;
            fold.clear();
        }
    }
    Ok(())
}

/// Writes what some changes have come to, which is `None` for a tombstone.
pub fn write_folded(
    key: &[u8],
    value: Option<&[u8]>,
    age: Age,
    writer: &mut RunWriter,
) -> Result<()> {
    let Some(value) = value else { return Ok(writer.push(key, Value::Removed, age)?) };
    check_size("combined row", value.len(), MAX_VALUE_BYTES)?;
    Ok(writer.push_bytes(key, value, age)?)
}
