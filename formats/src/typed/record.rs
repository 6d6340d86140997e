//! A row as a record: the key columns in the key, the others in the value, and none in both.
//!
//! The value starts with the number of slots that it holds. So slots can be appended to a schema
//! without rewriting a row: missing ones read as null, and unknown ones are ignored.

use super::ordered::{decode_key_part, encode_key_part};
use super::slot::Holds;
use super::{Column, Row, Schema, Type, Value, cell};
use crate::error::Malformed;
use crate::limits::{MAX_RULED_ROW_BYTES, MAX_VALUE_BYTES};
use crate::wire::{Reader, put_varint};

/// Values that do not suit a schema.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Unfit(pub(crate) String);

/// Encodes rows into buffers that it reuses.
#[derive(Debug, Default)]
pub struct Encoder {
    key: Vec<u8>,
    value: Vec<u8>,
}

/// What a key is encoded for.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Find,
    Store,
}

impl Encoder {
    /// The key made of `values`, one for each key column.
    ///
    /// Bytes that are not UTF-8 may stand for text, so that a row which release 1 stored under such
    /// a key can be removed.
    ///
    /// # Errors
    ///
    /// If the schema has no key, or the values are too few, too many, null or of the wrong type.
    pub fn key(&mut self, schema: &Schema, values: &[Value<'_>]) -> Result<&[u8], Unfit> {
        self.key_prefix(schema, values)?;
        check_count("key", schema.key().len(), values.len())?;
        Ok(&self.key)
    }

    /// What the keys start with whose leading columns have these values.
    ///
    /// # Errors
    ///
    /// If the schema has no key, or the values are too many, null or of the wrong type.
    pub fn key_prefix(&mut self, schema: &Schema, values: &[Value<'_>]) -> Result<&[u8], Unfit> {
        if schema.key().is_empty() {
            return Err(Unfit("rows are kept in arrival order and have no key".to_owned()));
        }
        check_count("key", schema.key().len(), values.len().max(schema.key().len()))?;
        self.fill_key(schema, values.iter(), Purpose::Find)?;
        Ok(&self.key)
    }

    /// The key and the value of a row. `arrival` is its key if the schema names none.
    ///
    /// # Errors
    ///
    /// If the values are too few, too many or of the wrong type, or one in the key or the version
    /// is null.
    pub fn row(
        &mut self,
        schema: &Schema,
        values: &[Value<'_>],
        arrival: u64,
    ) -> Result<(&[u8], &[u8]), Unfit> {
        check_count("row", schema.columns().len(), values.len())?;
        self.fill_key(
            schema,
            schema.key().iter().map(|&position| &values[position]),
            Purpose::Store,
        )?;
        if schema.key().is_empty() {
            self.key.extend(arrival.to_be_bytes());
        }

        self.value.clear();
        if schema.roles().is_empty() {
            write_row(schema, values, &mut self.value)?;
        } else {
            write_ruled_row(schema, values, &mut self.value)?;
        }
        Ok((&self.key, &self.value))
    }

    fn fill_key<'a>(
        &mut self,
        schema: &Schema,
        values: impl Iterator<Item = &'a Value<'a>>,
        purpose: Purpose,
    ) -> Result<(), Unfit> {
        self.key.clear();
        for (index, (&position, value)) in schema.key().iter().zip(values).enumerate() {
            let column = &schema.columns()[position];
            let is_last = index + 1 == schema.key().len();
            match (value, column.value_type()) {
                (Value::Null, _) => {
                    return Err(Unfit(format!(
                        "the key column {:?} cannot be null",
                        column.name()
                    )));
                }
                (&Value::Integer(integer), Type::Integer) => {
                    encode_key_part(integer.into(), is_last, &mut self.key)
                }
                (&Value::Text(text), Type::Text) => {
                    encode_key_part(text.into(), is_last, &mut self.key)
                }
                (&Value::Bytes(bytes), Type::Text)
                    if purpose == Purpose::Find && str::from_utf8(bytes).is_err() =>
                {
                    encode_key_part(bytes.into(), is_last, &mut self.key)
                }
                (&value, _) => encode_key_part(fit(value, column)?, is_last, &mut self.key),
            }
        }
        Ok(())
    }
}

/// Appends the columns outside the key, each in its current slot.
#[inline(always)]
pub(crate) fn write_row(
    schema: &Schema,
    values: &[Value<'_>],
    output: &mut Vec<u8>,
) -> Result<(), Unfit> {
    let slots = schema.slots();
    let has_value = |holds| matches!(holds, Holds::Current(at) if !values[at].is_null());
    let stored = slots.iter().rposition(|slot| has_value(slot.holds)).map_or(0, |last| last + 1);
    let nulls_start = begin_row(stored, output);
    for (index, slot) in slots[..stored].iter().enumerate() {
        let Holds::Current(position) = slot.holds else {
            output[nulls_start + index / 8] |= 1 << (index % 8);
            continue;
        };
        // The commonest values are matched where they lie, since copying one stalls.
        match (&values[position], slot.value_type) {
            (Value::Null, _) => output[nulls_start + index / 8] |= 1 << (index % 8),
            (&Value::Integer(integer), Type::Integer) => cell::write(integer.into(), output),
            (&Value::Text(text), Type::Text) => cell::write(text.into(), output),
            (&value, _) => cell::write(fit(value, &schema.columns()[position])?, output),
        }
    }
    Ok(())
}

/// Appends the start of a row of so many slots, none of which is null yet, and tells where its nulls are.
#[inline(always)]
pub(crate) fn begin_row(slots: usize, output: &mut Vec<u8>) -> usize {
    put_varint(output, slots as u64);
    let nulls_start = output.len();
    // It is mostly a byte or two, for which `resize` would call `memset`.
    for _ in 0..slots.div_ceil(8) {
        output.push(0);
    }
    nulls_start
}

/// Writes a row with what the rules ask of it. A deleted one keeps only its version.
fn write_ruled_row(
    schema: &Schema,
    values: &[Value<'_>],
    output: &mut Vec<u8>,
) -> Result<(), Unfit> {
    let roles = schema.roles();
    write_row(schema, values, output)?;
    if let Some(position) = roles.version.filter(|&at| values[at].ordinal().is_none()) {
        let name = schema.columns()[position].name();
        let what = if values[position].is_null() { "null" } else { "NaN" };
        return Err(Unfit(format!("the version column {name:?} cannot be {what}")));
    }
    if roles.deleted.is_some_and(|position| values[position] == Value::Boolean(true)) {
        output.clear();
        write_only(schema, values, [roles.version, roles.deleted], output)?;
    }
    check_row_size(schema, output)
}

/// Checks a whole row against the limit that its table's rules set, if it has any.
///
/// # Errors
///
/// If it is too large.
#[inline]
pub fn check_row_size(schema: &Schema, row: &[u8]) -> Result<(), Unfit> {
    let roles = schema.roles();
    if roles.is_empty() { Ok(()) } else { check_change_size(schema, row, roles.combines()) }
}

/// Checks a row that is to be folded. If it `adds_up` with others, each of which may bring another
/// column, even all of those together must make a value that can be stored.
///
/// # Errors
///
/// If it is too large.
#[inline]
pub fn check_change_size(schema: &Schema, row: &[u8], adds_up: bool) -> Result<(), Unfit> {
    let (size, sharers) = (row.len(), if adds_up { schema.columns().len() } else { 1 });
    if size <= MAX_RULED_ROW_BYTES && size * sharers <= MAX_VALUE_BYTES / 2 {
        return Ok(());
    }
    let limit = MAX_RULED_ROW_BYTES.min(MAX_VALUE_BYTES / 2 / sharers);
    Err(Unfit(format!(
        "a row of {size} bytes is over the limit of {limit} for one that is combined with others"
    )))
}

/// Appends a row in which all but some columns are null.
pub(crate) fn write_only(
    schema: &Schema,
    values: &[Value<'_>],
    kept: [Option<usize>; 2],
    output: &mut Vec<u8>,
) -> Result<(), Unfit> {
    let mut few = vec![Value::Null; values.len()];
    kept.into_iter().flatten().for_each(|position| few[position] = values[position]);
    write_row(schema, &few, output)
}

fn check_count(what: &str, expected: usize, given: usize) -> Result<(), Unfit> {
    if expected == given {
        return Ok(());
    }
    Err(Unfit(format!("a {what} takes {expected} values, not {given}")))
}

#[inline]
fn fit<'a>(value: Value<'a>, column: &Column) -> Result<Value<'a>, Unfit> {
    value.to_type(column.value_type()).ok_or_else(|| {
        let (name, value_type) = (column.name(), column.value_type());
        Unfit(format!("the {value_type} column {name:?} cannot hold {value:?}"))
    })
}

/// Decodes records into a row that it reuses.
#[derive(Debug, Default)]
pub struct Decoder {
    row: Row,
    scratch: Vec<u8>,
}

impl Decoder {
    /// The row that the last successful [`Self::decode`] produced.
    pub fn row(&self) -> &Row {
        &self.row
    }

    /// The same, for good.
    pub fn into_row(self) -> Row {
        self.row
    }

    /// Decodes one record.
    ///
    /// # Errors
    ///
    /// If the bytes are not a row of this schema.
    pub fn decode(&mut self, schema: &Schema, key: &[u8], value: &[u8]) -> Result<&Row, Malformed> {
        let Self { row, scratch } = self;
        row.reset(schema.columns().len());
        visit(schema, key, value, scratch, |position, value| row.set(position, value))?;
        Ok(row)
    }
}

/// Passes each value of a record that is not null to `take`, with its column's position.
///
/// # Errors
///
/// If the bytes are not a row of this schema.
#[inline]
pub fn visit(
    schema: &Schema,
    key: &[u8],
    value: &[u8],
    scratch: &mut Vec<u8>,
    mut take: impl FnMut(usize, Value<'_>),
) -> Result<(), Malformed> {
    visit_key(schema, key, scratch, &mut take)?;
    visit_row(schema, value, take)
}

#[inline(always)]
pub(crate) fn visit_key(
    schema: &Schema,
    key: &[u8],
    scratch: &mut Vec<u8>,
    mut take: impl FnMut(usize, Value<'_>),
) -> Result<(), Malformed> {
    let mut reader = Reader::new(key);
    if schema.key().is_empty() {
        reader.array::<8>()?;
    }
    for (index, &position) in schema.key().iter().enumerate() {
        let is_last = index + 1 == schema.key().len();
        let value_type = schema.columns()[position].value_type();
        take(position, decode_key_part(value_type, is_last, &mut reader, scratch)?);
    }
    reader.finish()
}

#[inline(always)]
pub(crate) fn visit_row<'a>(
    schema: &Schema,
    row: &'a [u8],
    mut take: impl FnMut(usize, Value<'a>),
) -> Result<(), Malformed> {
    let mut reader = Reader::new(row);
    let stored = reader.varint()?;
    let nulls = reader.take(stored.div_ceil(8))?;
    for (index, slot) in schema.slots().iter().enumerate().take(stored as usize) {
        if nulls[index / 8] & (1 << (index % 8)) != 0 {
            continue;
        }
        if let Holds::Current(position) = slot.holds {
            take(position, cell::read(slot.value_type, &mut reader)?);
        } else if let Some((position, value)) = read_outdated(schema, index, &mut reader)? {
            take(position, value);
        }
    }
    if stored <= schema.slots().len() as u64 { reader.finish() } else { Ok(()) }
}

/// Reads the slot of a column that has been widened or dropped.
#[inline(never)]
fn read_outdated<'a>(
    schema: &Schema,
    index: usize,
    reader: &mut Reader<'a>,
) -> Result<Option<(usize, Value<'a>)>, Malformed> {
    let slot = schema.slots()[index];
    let Some(position) = slot.position() else {
        return cell::read(slot.value_type.with_text_as_bytes(), reader).map(|_| None);
    };
    let value = cell::read(slot.value_type, reader)?;
    Ok(widen(schema, index, position, value).map(|value| (position, value)))
}

/// A value out of a former slot, as one of its column's type. Where there is no direct way, it takes
/// each type that the column has had since.
pub(crate) fn widen<'a>(
    schema: &Schema,
    slot: usize,
    position: usize,
    value: Value<'a>,
) -> Option<Value<'a>> {
    value.widened(schema.columns()[position].value_type()).or_else(|| {
        let mut later =
            schema.slots()[slot + 1..].iter().filter(|slot| slot.position() == Some(position));
        later.try_fold(value, |value, slot| value.widened(slot.value_type))
    })
}

/// One column of a row. It is null if the row is malformed.
#[inline]
pub(crate) fn column_of<'a>(schema: &Schema, row: &'a [u8], position: usize) -> Value<'a> {
    let find = || {
        let mut reader = Reader::new(row);
        let stored = reader.varint()?;
        let nulls = reader.take(stored.div_ceil(8))?;
        for (index, slot) in schema.slots().iter().enumerate().take(stored as usize) {
            let is_null = nulls[index / 8] & (1 << (index % 8)) != 0;
            let value =
                if is_null { Value::Null } else { cell::read(slot.value_type, &mut reader)? };
            match slot.holds {
                Holds::Current(held) if held == position => return Ok(value),
                Holds::Former(held) if held == position && !is_null => {
                    return Ok(widen(schema, index, position, value).unwrap_or(Value::Null));
                }
                _ => {}
            }
        }
        Ok::<_, Malformed>(Value::Null)
    };
    find().unwrap_or(Value::Null)
}
