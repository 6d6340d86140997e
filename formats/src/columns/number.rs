//! Every value of a fixed size is one *number*, and numbers sort as their values do. So booleans,
//! integers, floats, decimals, dates and times share their encodings, bounds and filters.

use std::ops::RangeInclusive;

use crate::typed::{CANONICAL_NAN, Date, Decimal, Timestamp, Type, Value};

const SECOND: i64 = 1_000_000_000;

/// So many NaNs have a sign. Their numbers wrap around, to follow those of the others.
const NEGATIVE_NANS: i64 = (1 << 52) - 1;

/// The numbers of all NaNs, which follow that of infinity.
pub const NANS: RangeInclusive<i64> = of_float(f64::INFINITY) + 1..=i64::MAX;

/// Whether the values of a type are numbers. All others are strings of bytes.
#[inline]
pub fn is_number(value_type: Type) -> bool {
    key_width(value_type).is_some()
}

/// A value's number, unless it is null or a string.
#[inline(always)]
pub fn of(value: Value<'_>) -> Option<i128> {
    Some(match value {
        Value::Boolean(boolean) => boolean.into(),
        Value::Integer(integer) => integer.into(),
        Value::Float(float) => of_float(float).into(),
        Value::Decimal(decimal) => decimal.units(),
        Value::Date(date) => date.days().into(),
        Value::Timestamp(time) | Value::LocalTimestamp(time) => time.total_nanoseconds(),
        _ => return None,
    })
}

/// The value of a type that has this number, if there is one.
#[inline(always)]
pub fn to_value(value_type: Type, number: i128) -> Option<Value<'static>> {
    Some(match value_type {
        Type::Boolean if matches!(number, 0 | 1) => Value::Boolean(number == 1),
        Type::Integer => Value::Integer(number.try_into().ok()?),
        Type::Float => Value::Float(to_float(number.try_into().ok()?)),
        Type::Decimal { scale } => Value::Decimal(Decimal::new(number, scale)?),
        Type::Date => Value::Date(Date::from_days(number.try_into().ok()?)?),
        Type::Timestamp => Value::Timestamp(to_timestamp(number)?),
        Type::LocalTimestamp => Value::LocalTimestamp(to_timestamp(number)?),
        _ => return None,
    })
}

/// Each bit pattern has a number of its own. That of -0.0 is just before that of 0.0.
#[inline(always)]
pub const fn of_float(float: f64) -> i64 {
    flip_negative(float.to_bits() as i64).wrapping_sub(NEGATIVE_NANS)
}

/// The inverse of [`of_float`].
#[inline(always)]
pub const fn to_float(number: i64) -> f64 {
    f64::from_bits(flip_negative(number.wrapping_add(NEGATIVE_NANS)) as u64)
}

/// The one number that stands for all floats that compare equal to that of `number`.
#[inline(always)]
pub fn canonical_float(number: i64) -> i64 {
    match number {
        _ if number >= *NANS.start() => of_float(CANONICAL_NAN),
        _ if number == of_float(-0.0) => of_float(0.0),
        _ => number,
    }
}

/// The least number whose [ordered](crate::typed::ordered) bytes are not less than `cut`, which is
/// empty or of the type's width. All NaNs go with the one that has such bytes.
pub fn at_cut(value_type: Type, cut: &[u8]) -> i128 {
    let Some(width) = key_width(value_type).filter(|_| !cut.is_empty()) else { return i128::MIN };
    let bits = padded_bits(cut, width);
    let signed = |bits: u128, width: usize| {
        ((bits << (128 - 8 * width)) as i128 ^ i128::MIN) >> (128 - 8 * width)
    };
    match value_type {
        Type::Boolean => bits as i128,
        Type::Float => {
            let number = signed(bits, width) - i128::from(NEGATIVE_NANS);
            match number > of_float(CANONICAL_NAN).into() {
                true => i128::MAX,
                false => number.min((*NANS.start()).into()),
            }
        }
        Type::Timestamp | Type::LocalTimestamp => {
            signed(bits >> 32, 8) * i128::from(SECOND) + i128::from(bits as u32).min(SECOND.into())
        }
        _ => signed(bits, width),
    }
}

/// How many bytes a value takes in a key, if that is fixed.
#[inline(always)]
pub(super) fn key_width(value_type: Type) -> Option<usize> {
    match value_type {
        Type::Boolean => Some(1),
        Type::Date => Some(4),
        Type::Integer | Type::Float => Some(8),
        Type::Timestamp | Type::LocalTimestamp => Some(12),
        Type::Decimal { .. } => Some(16),
        _ => None,
    }
}

/// Those bytes as one big-endian integer.
#[inline(always)]
pub(super) fn key_bits(value_type: Type, number: i128) -> u128 {
    let flipped = |number: i64| u128::from((number ^ i64::MIN) as u64);
    match value_type {
        Type::Date => ((number as i32 ^ i32::MIN) as u32).into(),
        Type::Integer => flipped(number as i64),
        Type::Float => flipped((number as i64).wrapping_add(NEGATIVE_NANS)),
        Type::Timestamp | Type::LocalTimestamp => {
            let (seconds, nanoseconds) = split_time(number);
            flipped(seconds as i64) << 32 | u128::from(nanoseconds)
        }
        Type::Decimal { .. } => (number ^ i128::MIN) as u128,
        _ => number as u128,
    }
}

/// The first `width` bytes as a big-endian integer, with zeros for those that are missing.
#[inline]
pub fn padded_bits(bytes: &[u8], width: usize) -> u128 {
    let (mut padded, len) = ([0; 16], bytes.len().min(width));
    padded[16 - width..][..len].copy_from_slice(&bytes[..len]);
    u128::from_be_bytes(padded)
}

#[inline(always)]
const fn flip_negative(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

#[inline]
fn to_timestamp(number: i128) -> Option<Timestamp> {
    let (seconds, nanoseconds) = split_time(number);
    Timestamp::new(seconds.try_into().ok()?, nanoseconds)
}

/// Most times fit in 64 bits, which divide many times as quickly.
#[inline(always)]
fn split_time(number: i128) -> (i128, u32) {
    match i64::try_from(number) {
        Ok(narrow) => (narrow.div_euclid(SECOND).into(), narrow.rem_euclid(SECOND) as u32),
        Err(_) => (number.div_euclid(SECOND.into()), number.rem_euclid(SECOND.into()) as u32),
    }
}
