//! A row as a record: the key columns in the key, the others in the value, and none in both.
//!
//! The value starts with the number of columns that it holds. So columns can be appended to a
//! schema without rewriting a row: missing columns read as null, and unknown ones are ignored.

use super::ordered::{decode_key_part, encode_key_part};
use super::reader::{OUT_OF_RANGE, Reader, put_bytes, put_signed, put_unsigned, put_wide, utf8};
use super::{Column, Date, Decimal, Malformed, Row, Schema, Timestamp, Type, Value};

/// Values that do not suit a schema.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Unfit(String);

/// Encodes rows into buffers that it reuses.
#[derive(Debug, Default)]
pub struct Encoder {
    key: Vec<u8>,
    value: Vec<u8>,
}

impl Encoder {
    /// The key made of `values`, one for each key column.
    ///
    /// # Errors
    ///
    /// If the schema has no key, or the values are too few, too many, null or of the wrong type.
    pub fn key(&mut self, schema: &Schema, values: &[Value<'_>]) -> Result<&[u8], Unfit> {
        if schema.key().is_empty() {
            return Err(Unfit("rows are kept in arrival order and have no key".to_owned()));
        }
        check_count("key", schema.key().len(), values.len())?;
        self.fill_key(schema, values.iter().copied())?;
        Ok(&self.key)
    }

    /// The key and the value of a row. `arrival` is its key if the schema names none.
    ///
    /// # Errors
    ///
    /// If the values are too few, too many or of the wrong type, or one in the key is null.
    pub fn row(
        &mut self,
        schema: &Schema,
        values: &[Value<'_>],
        arrival: u64,
    ) -> Result<(&[u8], &[u8]), Unfit> {
        check_count("row", schema.columns().len(), values.len())?;
        self.fill_key(schema, schema.key().iter().map(|&position| values[position]))?;
        if schema.key().is_empty() {
            self.key.extend(arrival.to_be_bytes());
        }

        let rest = schema.rest();
        let stored = rest.iter().rposition(|&at| !values[at].is_null()).map_or(0, |last| last + 1);
        self.value.clear();
        put_unsigned(&mut self.value, stored as u64);
        let nulls_start = self.value.len();
        self.value.resize(nulls_start + stored.div_ceil(8), 0);
        for (index, &position) in rest[..stored].iter().enumerate() {
            let output = &mut self.value;
            match fit(values[position], &schema.columns()[position])? {
                Value::Null => output[nulls_start + index / 8] |= 1 << (index % 8),
                Value::Boolean(boolean) => output.push(boolean.into()),
                Value::Integer(integer) => put_signed(output, integer),
                Value::Float(float) => output.extend(float.to_le_bytes()),
                Value::Decimal(decimal) => put_wide(output, decimal.units()),
                Value::Text(text) => put_bytes(output, text.as_bytes()),
                Value::Bytes(bytes) => put_bytes(output, bytes),
                Value::Date(date) => put_signed(output, date.days().into()),
                Value::Timestamp(time) | Value::LocalTimestamp(time) => {
                    put_signed(output, time.seconds());
                    put_unsigned(output, time.nanoseconds().into());
                }
            }
        }
        Ok((&self.key, &self.value))
    }

    fn fill_key<'a>(
        &mut self,
        schema: &Schema,
        values: impl Iterator<Item = Value<'a>>,
    ) -> Result<(), Unfit> {
        self.key.clear();
        for (index, (&position, value)) in schema.key().iter().zip(values).enumerate() {
            let column = &schema.columns()[position];
            if value.is_null() {
                return Err(Unfit(format!("the key column {:?} cannot be null", column.name())));
            }
            encode_key_part(fit(value, column)?, index + 1 == schema.key().len(), &mut self.key);
        }
        Ok(())
    }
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

    /// Decodes one record.
    ///
    /// # Errors
    ///
    /// If the bytes are not a row of this schema.
    pub fn decode(&mut self, schema: &Schema, key: &[u8], value: &[u8]) -> Result<&Row, Malformed> {
        let columns = schema.columns();
        self.row.reset(columns.len());

        let mut reader = Reader(key);
        if schema.key().is_empty() {
            reader.take(size_of::<u64>())?;
        }
        for (index, &position) in schema.key().iter().enumerate() {
            let (value_type, is_last) =
                (columns[position].value_type(), index + 1 == schema.key().len());
            let part = decode_key_part(value_type, is_last, &mut reader, &mut self.scratch)?;
            self.row.set(position, part);
        }
        reader.finish()?;

        let mut reader = Reader(value);
        let stored = reader.length()?;
        let nulls = reader.take(stored.div_ceil(8))?;
        for (index, &position) in schema.rest().iter().enumerate().take(stored) {
            if nulls[index / 8] & (1 << (index % 8)) == 0 {
                self.row.set(position, read(columns[position].value_type(), &mut reader)?);
            }
        }
        if stored <= schema.rest().len() {
            reader.finish()?;
        }
        Ok(&self.row)
    }
}

#[inline]
fn read<'a>(value_type: Type, reader: &mut Reader<'a>) -> Result<Value<'a>, Malformed> {
    Ok(match value_type {
        Type::Boolean => Value::Boolean(reader.boolean()?),
        Type::Integer => Value::Integer(reader.signed()?),
        Type::Float => Value::Float(f64::from_le_bytes(reader.array()?)),
        Type::Decimal { scale } => {
            Value::Decimal(Decimal::new(reader.wide()?, scale).ok_or(OUT_OF_RANGE)?)
        }
        Type::Text => Value::Text(utf8(reader.bytes()?)?),
        Type::Bytes => Value::Bytes(reader.bytes()?),
        Type::Date => {
            let days = reader.signed()?.try_into().ok();
            Value::Date(days.and_then(Date::from_days).ok_or(OUT_OF_RANGE)?)
        }
        Type::Timestamp => Value::Timestamp(read_timestamp(reader)?),
        Type::LocalTimestamp => Value::LocalTimestamp(read_timestamp(reader)?),
    })
}

fn read_timestamp(reader: &mut Reader<'_>) -> Result<Timestamp, Malformed> {
    let seconds = reader.signed()?;
    let nanoseconds = reader.unsigned()?.try_into().map_err(|_| OUT_OF_RANGE)?;
    Timestamp::new(seconds, nanoseconds).ok_or(OUT_OF_RANGE)
}
