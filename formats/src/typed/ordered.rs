//! Encodings whose bytes sort as the values do.
//!
//! [`encode`] writes one value that stands alone, as in a view's dictionary. Within a key, text and
//! bytes are escaped and terminated wherever another column follows.

use super::reader::{CUT_SHORT, OUT_OF_RANGE, Reader, utf8};
use super::value::{CANONICAL_NAN, canonical};
use super::{Date, Decimal, Malformed, Timestamp, Type, Value};

const SIGN: u64 = 1 << 63;
/// Follows a zero byte that belongs to the value.
const ESCAPED_ZERO: u8 = 0xff;
/// Follows the zero byte that ends the value.
const END: u8 = 0;

/// Appends `value`, which must not be null. -0.0 keeps its sign, and sorts just before 0.0.
#[inline]
pub fn encode(value: Value<'_>, output: &mut Vec<u8>) {
    match value {
        Value::Null => debug_assert!(false, "null has no ordered encoding"),
        Value::Boolean(boolean) => output.push(boolean.into()),
        Value::Integer(integer) => output.extend((integer ^ i64::MIN).to_be_bytes()),
        Value::Float(float) => {
            let bits = if float.is_nan() { CANONICAL_NAN } else { float }.to_bits();
            output.extend(if bits & SIGN == 0 { bits | SIGN } else { !bits }.to_be_bytes());
        }
        Value::Decimal(decimal) => output.extend((decimal.units() ^ i128::MIN).to_be_bytes()),
        Value::Text(text) => output.extend_from_slice(text.as_bytes()),
        Value::Bytes(bytes) => output.extend_from_slice(bytes),
        Value::Date(date) => output.extend((date.days() ^ i32::MIN).to_be_bytes()),
        Value::Timestamp(time) | Value::LocalTimestamp(time) => {
            output.extend((time.seconds() ^ i64::MIN).to_be_bytes());
            output.extend(time.nanoseconds().to_be_bytes());
        }
    }
}

/// Reads what [`encode`] wrote for a value of this type.
///
/// # Errors
///
/// If the bytes are not exactly one such value.
#[inline]
pub fn decode(value_type: Type, bytes: &[u8]) -> Result<Value<'_>, Malformed> {
    let mut reader = Reader(bytes);
    let value = read(value_type, &mut reader)?;
    reader.finish().map(|()| value)
}

/// Appends one column of a key. Values that compare equal get the same bytes.
#[inline]
pub(super) fn encode_key_part(value: Value<'_>, is_last: bool, output: &mut Vec<u8>) {
    match value {
        Value::Float(float) => encode(Value::Float(canonical(float)), output),
        Value::Text(text) if !is_last => escape(text.as_bytes(), output),
        Value::Bytes(bytes) if !is_last => escape(bytes, output),
        _ => encode(value, output),
    }
}

#[inline]
pub(super) fn decode_key_part<'value, 'key: 'value>(
    value_type: Type,
    is_last: bool,
    reader: &mut Reader<'key>,
    scratch: &'value mut Vec<u8>,
) -> Result<Value<'value>, Malformed> {
    if is_last || !matches!(value_type, Type::Text | Type::Bytes) {
        return read(value_type, reader);
    }
    scratch.clear();
    loop {
        let length = reader.0.iter().position(|&byte| byte == 0).ok_or(CUT_SHORT)?;
        scratch.extend_from_slice(reader.take(length)?);
        match reader.array()? {
            [_, END] => return decode(value_type, scratch),
            [_, ESCAPED_ZERO] => scratch.push(0),
            _ => return Err(Malformed("a key holds an unknown escape")),
        }
    }
}

fn escape(bytes: &[u8], output: &mut Vec<u8>) {
    for (index, piece) in bytes.split(|&byte| byte == 0).enumerate() {
        if index > 0 {
            output.extend([0, ESCAPED_ZERO]);
        }
        output.extend_from_slice(piece);
    }
    output.extend([0, END]);
}

/// Text and bytes take all that is left.
#[inline]
fn read<'a>(value_type: Type, reader: &mut Reader<'a>) -> Result<Value<'a>, Malformed> {
    Ok(match value_type {
        Type::Boolean => Value::Boolean(reader.boolean()?),
        Type::Integer => Value::Integer(i64::from_be_bytes(reader.array()?) ^ i64::MIN),
        Type::Float => {
            let bits = u64::from_be_bytes(reader.array()?);
            Value::Float(f64::from_bits(if bits & SIGN == 0 { !bits } else { bits ^ SIGN }))
        }
        Type::Decimal { scale } => {
            let units = i128::from_be_bytes(reader.array()?) ^ i128::MIN;
            Value::Decimal(Decimal::new(units, scale).ok_or(OUT_OF_RANGE)?)
        }
        Type::Text => Value::Text(utf8(std::mem::take(&mut reader.0))?),
        Type::Bytes => Value::Bytes(std::mem::take(&mut reader.0)),
        Type::Date => {
            let days = i32::from_be_bytes(reader.array()?) ^ i32::MIN;
            Value::Date(Date::from_days(days).ok_or(OUT_OF_RANGE)?)
        }
        Type::Timestamp => Value::Timestamp(read_timestamp(reader)?),
        Type::LocalTimestamp => Value::LocalTimestamp(read_timestamp(reader)?),
    })
}

fn read_timestamp(reader: &mut Reader<'_>) -> Result<Timestamp, Malformed> {
    let seconds = i64::from_be_bytes(reader.array()?) ^ i64::MIN;
    Timestamp::new(seconds, u32::from_be_bytes(reader.array()?)).ok_or(OUT_OF_RANGE)
}
