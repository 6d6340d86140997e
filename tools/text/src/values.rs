//! How values are spelled as text. What [`write()`] prints, [`read`] reads back as the same value
//! (bytes, JSON and lists apart), and `read` refuses whatever it could take only by changing it.

use std::io::Write;

use notree::{Column, Type, Value};

use crate::json;
use crate::messages::excerpt;
use crate::number::{self, Number, read_non_finite};
use crate::time::Time;

pub fn is_numeric(value_type: Type) -> bool {
    matches!(value_type, Type::Integer | Type::Float | Type::Decimal { .. })
}

pub fn is_temporal(value_type: Type) -> bool {
    matches!(value_type, Type::Date | Type::Timestamp | Type::LocalTimestamp)
}

/// `text` as a value of this type.
pub fn read(text: &str, value_type: Type) -> Option<Value<'_>> {
    match value_type {
        Type::Text => Some(Value::Text(text)),
        Type::Bytes => Some(Value::Bytes(text.as_bytes())),
        Type::Boolean => read_boolean(text).map(Value::Boolean),
        Type::Integer => Number::read(text)?.to_integer().map(Value::Integer),
        Type::Float => match Number::read(text) {
            Some(number) => number.to_float().map(Value::Float),
            None => read_non_finite(text).map(Value::Float),
        },
        Type::Decimal { scale } => Number::read(text)?.to_decimal(scale).map(Value::Decimal),
        Type::Json => Some(Value::Json(text)),
        _ => Time::read(text)?.to_type(value_type),
    }
}

pub fn read_boolean(text: &str) -> Option<bool> {
    let is_true = text.eq_ignore_ascii_case("true");
    (is_true || text.eq_ignore_ascii_case("false")).then_some(is_true)
}

/// Appends the bytes that pairs of hexadecimal digits stand for.
pub fn read_hex(digits: &[u8], output: &mut Vec<u8>) -> Option<()> {
    let (pairs, []) = digits.as_chunks() else { return None };
    let digit = |byte: u8| char::from(byte).to_digit(16);
    for &[high, low] in pairs {
        output.push((digit(high)? * 16 + digit(low)?) as u8);
    }
    Some(())
}

/// The message for text that [`read`] refused.
pub fn describe_mismatch(text: &str, column: &Column) -> String {
    let (name, value_type) = (column.name(), column.value_type());
    let example = match value_type {
        Type::Date => "; write it as 2024-12-31",
        Type::Timestamp => "; write it as 2024-12-31T23:59:00Z",
        Type::LocalTimestamp => "; write it as 2024-12-31 23:59:00",
        _ => "",
    };
    format!("the {value_type} column {name:?} cannot hold {}{example}", excerpt(text))
}

/// Appends the shortest exact spelling of `value`. Null is nothing, bytes are `\x` and hex, and a
/// list is JSON.
#[inline]
pub fn write(value: Value<'_>, output: &mut Vec<u8>) {
    match value {
        Value::Null => {}
        Value::Integer(integer) => output.extend(itoa::Buffer::new().format(integer).as_bytes()),
        Value::Float(float) => number::write_float(float, output),
        Value::Text(text) | Value::Json(text) => output.extend(text.as_bytes()),
        Value::List(list) => {
            output.push(b'[');
            for (index, element) in list.iter().enumerate() {
                output.extend((index > 0).then_some(b','));
                write_json(element, output);
            }
            output.push(b']');
        }
        _ => write!(output, "{value}").expect("a vector takes any bytes"),
    }
}

/// What [`write()`] appends.
pub fn to_string(value: Value<'_>) -> String {
    let mut text = Vec::new();
    write(value, &mut text);
    String::from_utf8(text).expect("every spelling is UTF-8")
}

/// Appends `value` as JSON. What that has no type for becomes a string.
pub fn write_json(value: Value<'_>, output: &mut Vec<u8>) {
    match value {
        Value::Null => output.extend(b"null"),
        Value::Text(text) => json::write_string(text, output),
        Value::Boolean(_) | Value::Integer(_) | Value::Decimal(_) | Value::List(_) => {
            write(value, output)
        }
        Value::Json(text) => json::write_stored(text, output),
        Value::Float(float) if float.is_finite() => write(value, output),
        _ => {
            // The backslash that starts bytes is all that any of these spellings must escape.
            output.extend(if let Value::Bytes(_) = value { &b"\"\\"[..] } else { b"\"" });
            write(value, output);
            output.push(b'"');
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_float_is_read_back_from_its_spelling() {
        let mut random = fastrand::Rng::with_seed(3);
        let edges = [0.0, -0.0, 5e-324, f64::MAX, f64::NEG_INFINITY, 1e16, 1e-7, 100.0];
        let floats = (0..50_000).map(|_| f64::from_bits(random.u64(..))).chain(edges);
        for float in floats.filter(|float| !float.is_nan()) {
            let text = to_string(float.into());
            assert_eq!(text.parse::<f64>().unwrap().to_bits(), float.to_bits());
            assert_eq!(read(&text, Type::Float), Some(float.into()), "{text}");
        }
    }

    #[test]
    fn times_have_their_known_distance_from_1970() {
        let cases = [
            ("1970-01-01T00:00:00Z", 0, 0),
            ("1969-12-31T23:59:59.5Z", -1, 500_000_000),
            ("2013-01-01T10:00:00Z", 1_357_034_400, 0),
            ("+290000-12-30T23:00:00Z", 9_089_380_393_200, 0),
            ("-009999-01-01T00:00:00Z", -377_705_116_800, 0),
            ("1000-01-01T00:00:00Z", -30_610_224_000, 0),
            ("9999-12-31T23:59:59.999999999Z", 253_402_300_799, 999_999_999),
        ];
        for (text, seconds, nanoseconds) in cases {
            let value = Value::from(notree::Timestamp::new(seconds, nanoseconds));
            assert_eq!(
                (read(text, Type::Timestamp), to_string(value).as_str()),
                (Some(value), text)
            );
        }
    }
}
