//! One value as a row or a list stores it: short, and with its own end, but in no useful order.

use std::iter::repeat;

use super::{Date, Decimal, ElementType, List, OUT_OF_RANGE, Timestamp, Type, Value, utf8};
use crate::error::Malformed;
use crate::wire::{Reader, put_bytes, put_varint, put_wide, put_zigzag};

/// Appends values, each after a flag that is 0 for null.
pub fn write_all<'a>(values: impl IntoIterator<Item = Value<'a>>, output: &mut Vec<u8>) {
    for value in values {
        output.push((!value.is_null()).into());
        write(value, output);
    }
}

/// Reads what [`write_all`] wrote. Each value takes the next of `types`, and either may end first.
pub fn read_all(
    types: impl IntoIterator<Item = Type>,
    bytes: &[u8],
) -> impl Iterator<Item = Result<Value<'_>, Malformed>> {
    let mut reader = Reader::new(bytes);
    let read_next = move |value_type| {
        let next = |reader: &mut _| match Reader::flag(reader)? {
            true => read(value_type, reader),
            false => Ok(Value::Null),
        };
        (reader.remaining() > 0).then(|| next(&mut reader))
    };
    types.into_iter().map_while(read_next)
}

/// Null takes no bytes.
#[inline(always)]
pub(crate) fn write(value: Value<'_>, output: &mut Vec<u8>) {
    match value {
        Value::Null => {}
        Value::Boolean(boolean) => output.push(boolean.into()),
        Value::Integer(integer) => put_zigzag(output, integer),
        Value::Float(float) => output.extend(float.to_le_bytes()),
        Value::Decimal(decimal) => put_wide(output, decimal.units()),
        Value::Text(text) | Value::Json(text) => put_bytes(output, text.as_bytes()),
        Value::Bytes(bytes) => put_bytes(output, bytes),
        Value::Date(date) => put_zigzag(output, date.days().into()),
        Value::Timestamp(time) | Value::LocalTimestamp(time) => {
            put_zigzag(output, time.seconds());
            put_varint(output, time.nanoseconds().into());
        }
        Value::List(list) => put_bytes(output, list.bytes),
    }
}

#[inline(always)]
pub(crate) fn read<'a>(value_type: Type, reader: &mut Reader<'a>) -> Result<Value<'a>, Malformed> {
    Ok(match value_type {
        Type::Boolean => Value::Boolean(reader.flag()?),
        Type::Integer => Value::Integer(reader.zigzag()?),
        Type::Float => Value::Float(f64::from_le_bytes(reader.array()?)),
        Type::Decimal { scale } => {
            Value::Decimal(Decimal::new(reader.wide()?, scale).ok_or(OUT_OF_RANGE)?)
        }
        Type::Text => Value::Text(utf8(reader.bytes()?)?),
        Type::Json => Value::Json(utf8(reader.bytes()?)?),
        Type::Bytes => Value::Bytes(reader.bytes()?),
        Type::Date => {
            let days = reader.zigzag()?.try_into().ok();
            Value::Date(days.and_then(Date::from_days).ok_or(OUT_OF_RANGE)?)
        }
        Type::Timestamp => Value::Timestamp(read_timestamp(reader)?),
        Type::LocalTimestamp => Value::LocalTimestamp(read_timestamp(reader)?),
        Type::List(element) => Value::List(checked_list(element, reader.bytes()?)?),
    })
}

/// The list that `bytes` hold, once each of its elements has been read.
#[inline(never)]
pub(super) fn checked_list(element: ElementType, bytes: &[u8]) -> Result<List<'_>, Malformed> {
    read_all(repeat(element.get()), bytes).try_for_each(|element| element.map(drop))?;
    Ok(List { element, bytes })
}

fn read_timestamp(reader: &mut Reader<'_>) -> Result<Timestamp, Malformed> {
    let seconds = reader.zigzag()?;
    let nanoseconds = reader.varint()?.try_into().map_err(|_| OUT_OF_RANGE)?;
    Timestamp::new(seconds, nanoseconds).ok_or(OUT_OF_RANGE)
}
