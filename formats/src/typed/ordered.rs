//! Encodings whose bytes sort as the values do.
//!
//! [`with_bytes`] encodes one value that stands alone, as in a view's dictionary. Within a key, text and
//! bytes are escaped and terminated wherever another column follows.

use super::cell::checked_list;
use super::value::{CANONICAL_NAN, canonical};
use super::{Date, Decimal, List, OUT_OF_RANGE, Timestamp, Type, Value, utf8};
use crate::error::Malformed;
use crate::wire::Reader;

const SIGN: u64 = 1 << 63;
/// Follows a zero byte that belongs to the value.
const ESCAPED_ZERO: u8 = 0xff;
/// Follows the zero byte that ends the value.
const END: u8 = 0;

/// Lends the bytes of `value`, which must not be null. -0.0 keeps its sign, and sorts just before
/// 0.0. The bytes of lists only tell them apart, and are in no order.
#[inline(always)]
pub fn with_bytes<T>(value: Value<'_>, take: impl FnOnce(&[u8]) -> T) -> T {
    debug_assert!(!value.is_null(), "null has no ordered encoding");
    // Numbers of every width lie at the front of one array, so that `take` is inlined only once.
    let front = |number: u128, width: usize| ((number << (128 - 8 * width)).to_be_bytes(), width);
    let (array, width) = match value {
        Value::Boolean(boolean) => front(boolean.into(), 1),
        Value::Integer(integer) => front((integer as u64 ^ SIGN).into(), 8),
        Value::Float(float) => {
            let bits = if float.is_nan() { CANONICAL_NAN } else { float }.to_bits();
            front(if bits & SIGN == 0 { bits | SIGN } else { !bits }.into(), 8)
        }
        Value::Decimal(decimal) => front((decimal.units() ^ i128::MIN) as u128, 16),
        Value::Date(date) => front(((date.days() ^ i32::MIN) as u32).into(), 4),
        Value::Timestamp(time) | Value::LocalTimestamp(time) => {
            let seconds = u128::from(time.seconds() as u64 ^ SIGN);
            front(seconds << 32 | u128::from(time.nanoseconds()), 12)
        }
        _ => ([0; 16], 0),
    };
    take(match value {
        Value::Text(text) | Value::Json(text) => text.as_bytes(),
        Value::Bytes(bytes) | Value::List(List { bytes, .. }) => bytes,
        _ => &array[..width],
    })
}

/// Reads what [`with_bytes`] lent for a value of this type.
///
/// # Errors
///
/// If the bytes are not exactly one such value.
#[inline(always)]
pub fn decode(value_type: Type, bytes: &[u8]) -> Result<Value<'_>, Malformed> {
    let mut reader = Reader::new(bytes);
    let value = read(value_type, &mut reader)?;
    reader.finish().map(|()| value)
}

/// Appends one column of a key, which must not be null. Values that compare equal get the same
/// bytes. A list sorts element by element, with nulls last.
#[inline(always)]
pub fn encode_key_part(value: Value<'_>, is_last: bool, output: &mut Vec<u8>) {
    let mut append = |bytes: &[u8]| output.extend_from_slice(bytes);
    match value {
        Value::Float(float) => with_bytes(Value::Float(canonical(float)), append),
        Value::Text(text) | Value::Json(text) if !is_last => terminate(text.as_bytes(), output),
        Value::Bytes(bytes) if !is_last => terminate(bytes, output),
        Value::List(list) => encode_list(list, output),
        _ => with_bytes(value, &mut append),
    }
}

#[inline(never)]
fn encode_list(list: List<'_>, output: &mut Vec<u8>) {
    for element in list.iter() {
        output.push(1 + u8::from(element.is_null()));
        if !element.is_null() {
            encode_key_part(element, false, output);
        }
    }
    output.push(END);
}

#[inline]
pub(crate) fn decode_key_part<'value, 'key: 'value>(
    value_type: Type,
    is_last: bool,
    reader: &mut Reader<'key>,
    scratch: &'value mut Vec<u8>,
) -> Result<Value<'value>, Malformed> {
    if is_last || !matches!(value_type, Type::Text | Type::Bytes) {
        return read(value_type, reader);
    }
    read_terminated(reader, scratch)?;
    decode(value_type, scratch)
}

/// Replaces `output` by the bytes that [`terminate`] was given.
///
/// # Errors
///
/// If it cannot have written them.
pub fn unterminate(bytes: &[u8], output: &mut Vec<u8>) -> Result<(), Malformed> {
    let mut reader = Reader::new(bytes);
    read_terminated(&mut reader, output)?;
    reader.finish()
}

#[inline]
fn read_terminated(reader: &mut Reader<'_>, output: &mut Vec<u8>) -> Result<(), Malformed> {
    output.clear();
    loop {
        let length = reader.rest().iter().take_while(|&&byte| byte != 0).count();
        output.extend_from_slice(reader.take(length as u64)?);
        match reader.array()? {
            [_, END] => return Ok(()),
            [_, ESCAPED_ZERO] => output.push(0),
            _ => return Err(Malformed("a key holds an unknown escape")),
        }
    }
}

/// Appends text or bytes as a key holds them before another column, but without their end.
pub fn escape(bytes: &[u8], output: &mut Vec<u8>) {
    for (index, piece) in bytes.split(|&byte| byte == 0).enumerate() {
        if index > 0 {
            output.extend([0, ESCAPED_ZERO]);
        }
        output.extend_from_slice(piece);
    }
}

/// The same with their end.
pub fn terminate(bytes: &[u8], output: &mut Vec<u8>) {
    escape(bytes, output);
    output.extend([0, END]);
}

/// Text, bytes and lists take all that is left.
#[inline(always)]
fn read<'a>(value_type: Type, reader: &mut Reader<'a>) -> Result<Value<'a>, Malformed> {
    Ok(match value_type {
        Type::Boolean => Value::Boolean(reader.flag()?),
        Type::Integer => Value::Integer(i64::from_be_bytes(reader.array()?) ^ i64::MIN),
        Type::Float => {
            let bits = u64::from_be_bytes(reader.array()?);
            Value::Float(f64::from_bits(if bits & SIGN == 0 { !bits } else { bits ^ SIGN }))
        }
        Type::Decimal { scale } => {
            let units = i128::from_be_bytes(reader.array()?) ^ i128::MIN;
            Value::Decimal(Decimal::new(units, scale).ok_or(OUT_OF_RANGE)?)
        }
        Type::Text => Value::Text(utf8(reader.take_rest())?),
        Type::Json => Value::Json(utf8(reader.take_rest())?),
        Type::Bytes => Value::Bytes(reader.take_rest()),
        Type::Date => {
            let days = i32::from_be_bytes(reader.array()?) ^ i32::MIN;
            Value::Date(Date::from_days(days).ok_or(OUT_OF_RANGE)?)
        }
        Type::Timestamp => Value::Timestamp(read_timestamp(reader)?),
        Type::LocalTimestamp => Value::LocalTimestamp(read_timestamp(reader)?),
        Type::List(element) => Value::List(checked_list(element, reader.take_rest())?),
    })
}

fn read_timestamp(reader: &mut Reader<'_>) -> Result<Timestamp, Malformed> {
    let seconds = i64::from_be_bytes(reader.array()?) ^ i64::MIN;
    Timestamp::new(seconds, u32::from_be_bytes(reader.array()?)).ok_or(OUT_OF_RANGE)
}
