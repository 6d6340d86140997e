//! Writes the records of a sort, folding those of one key where the keyspace has a rule.

use notree_formats::fold::{Fold, Rule};
use notree_formats::limits::MAX_VALUE_BYTES;
use notree_formats::pieces::Take;
use notree_formats::{Age, LargeValue, Value};

use super::output::Output;
use crate::Result;
use crate::store::base::check_size;

/// Writes sorted records. `pieces` finds the pieces of their large values. With a rule, a key may
/// come several times, oldest first.
#[inline]
pub fn write_records<'a>(
    records: impl Iterator<Item = (&'a [u8], Value<'a>)>,
    rule: Option<&Rule>,
    output: &mut Output,
    pieces: impl Fn(LargeValue, Take) -> notree_formats::Result<()>,
) -> Result<()> {
    if let Some(rule) = rule {
        return write_folded_records(records, rule, output, pieces);
    }
    for (key, value) in records {
        write_record(key, value, output, &pieces)?;
    }
    Ok(())
}

#[inline(always)]
fn write_record(
    key: &[u8],
    value: Value<'_>,
    output: &mut Output,
    pieces: impl Fn(LargeValue, Take) -> notree_formats::Result<()>,
) -> Result<()> {
    match value {
        Value::Large(large) => output.push_large(key, large, 0, |take| pieces(large, take)),
        _ => Ok(output.writer.push(key, value, 0)?),
    }
}

#[inline(never)]
fn write_folded_records<'a>(
    records: impl Iterator<Item = (&'a [u8], Value<'a>)>,
    rule: &Rule,
    output: &mut Output,
    pieces: impl Fn(LargeValue, Take) -> notree_formats::Result<()>,
) -> Result<()> {
    let (mut records, mut fold, mut whole) = (records.peekable(), Fold::default(), Vec::new());
    while let Some((key, value)) = records.next() {
        // Neighbours nearly always differ in their last byte, which spares a call.
        let is_last =
            records.peek().is_none_or(|(next, _)| next.last() != key.last() || *next != key);
        if is_last && fold.is_empty() {
            write_record(key, value, output, &pieces)?;
            continue;
        }
        match value {
            Value::Inline(bytes) => fold.push(rule, key, Some(bytes)),
            Value::Removed => fold.push(rule, key, None),
            Value::Large(large) => {
                whole.clear();
                pieces(large, &mut |piece| piece.append_to(&mut whole))?;
                fold.push(rule, key, Some(&whole));
            }
        }
        if is_last {
            write_folded(key, fold.value(), 0, output)?;
            fold.clear();
        }
    }
    Ok(())
}

/// Writes what some changes have come to, which is `None` for a tombstone.
pub fn write_folded(key: &[u8], value: Option<&[u8]>, age: Age, output: &mut Output) -> Result<()> {
    let Some(value) = value else { return Ok(output.writer.push(key, Value::Removed, age)?) };
    check_size("combined row", value.len(), MAX_VALUE_BYTES)?;
    output.push_bytes(key, value, age)
}
