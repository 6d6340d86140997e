//! Borrowed values. [`Value::compare`] is the one order that keys, views and scans all follow.

use std::cmp::Ordering;

use super::{Date, Decimal, ElementType, Timestamp, Type};

/// One cell. Text and bytes are borrowed, so values cost no allocation.
///
/// `==` compares as Rust does, variant by variant. Filters follow [`Value::compare`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// No value.
    Null,
    /// A value of [`Type::Boolean`].
    Boolean(bool),
    /// A value of [`Type::Integer`].
    Integer(i64),
    /// A value of [`Type::Float`].
    Float(f64),
    /// A value of [`Type::Decimal`].
    Decimal(Decimal),
    /// A value of [`Type::Text`].
    Text(&'a str),
    /// A value of [`Type::Bytes`].
    Bytes(&'a [u8]),
    /// A value of [`Type::Date`].
    Date(Date),
    /// A value of [`Type::Timestamp`].
    Timestamp(Timestamp),
    /// A value of [`Type::LocalTimestamp`].
    LocalTimestamp(Timestamp),
    /// A value of [`Type::Json`].
    Json(&'a str),
    /// A value of [`Type::List`].
    List(List<'a>),
}

/// A list, borrowed from a row or from a [`ListBuf`](super::ListBuf).
#[derive(Clone, Copy, PartialEq)]
pub struct List<'a> {
    pub(super) element: ElementType,
    pub(super) bytes: &'a [u8],
}

impl Value<'_> {
    /// Whether this is [`Value::Null`].
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// The value's own type. Null has none.
    pub fn value_type(&self) -> Option<Type> {
        Some(match self {
            Self::Null => return None,
            Self::Boolean(_) => Type::Boolean,
            Self::Integer(_) => Type::Integer,
            Self::Float(_) => Type::Float,
            Self::Decimal(decimal) => Type::Decimal { scale: decimal.scale() },
            Self::Text(_) => Type::Text,
            Self::Bytes(_) => Type::Bytes,
            Self::Date(_) => Type::Date,
            Self::Timestamp(_) => Type::Timestamp,
            Self::LocalTimestamp(_) => Type::LocalTimestamp,
            Self::Json(_) => Type::Json,
            Self::List(list) => Type::List(list.element),
        })
    }

    /// The value as a column of type `target` stores it, or `None` if it cannot do so exactly.
    /// Integers go into float and decimal columns, and decimals change their scale or, if they are
    /// whole, go into integer columns.
    #[inline]
    pub fn to_type(self, target: Type) -> Option<Self> {
        match (self, target) {
            (Self::Null, _) => Some(self),
            (Self::Integer(integer), Type::Float) => {
                let float = integer as f64;
                (float as i128 == integer.into()).then_some(Self::Float(float))
            }
            (Self::Integer(integer), Type::Decimal { scale }) => {
                Decimal::from(integer).rescale(scale).map(Self::Decimal)
            }
            (Self::Decimal(decimal), Type::Decimal { scale }) => {
                decimal.rescale(scale).map(Self::Decimal)
            }
            (Self::Decimal(decimal), Type::Integer) => {
                decimal.rescale(0)?.units().try_into().ok().map(Self::Integer)
            }
            _ => (self.value_type() == Some(target)).then_some(self),
        }
    }

    /// Orders two values. `None` if either is null or a list, or their types cannot be compared.
    ///
    /// -0.0 equals 0.0. NaN equals itself and is greater than every other number. Integers and
    /// decimals compare exactly with each other, and as their nearest float with a float. Text
    /// and bytes compare byte by byte.
    #[inline]
    pub fn compare(&self, other: &Value<'_>) -> Option<Ordering> {
        Some(match (*self, *other) {
            (Self::Integer(left), Value::Integer(right)) => left.cmp(&right),
            (Self::Text(left), Value::Text(right)) | (Self::Json(left), Value::Json(right)) => {
                left.cmp(right)
            }
            (Self::Boolean(left), Value::Boolean(right)) => left.cmp(&right),
            (Self::Bytes(left), Value::Bytes(right)) => left.cmp(right),
            (Self::Date(left), Value::Date(right)) => left.cmp(&right),
            (Self::Timestamp(left), Value::Timestamp(right))
            | (Self::LocalTimestamp(left), Value::LocalTimestamp(right)) => left.cmp(&right),
            (Self::Decimal(left), Value::Decimal(right)) => left.cmp(&right),
            (Self::Decimal(left), Value::Integer(right)) => left.cmp(&right.into()),
            (Self::Integer(left), Value::Decimal(right)) => Decimal::from(left).cmp(&right),
            _ => canonical(self.to_f64()?).total_cmp(&canonical(other.to_f64()?)),
        })
    }

    /// The value in a column that has been widened to `target`, if that holds it exactly.
    pub(crate) fn widened(self, target: Type) -> Option<Self> {
        match (self, target) {
            (Self::Date(date), Type::Timestamp) => Some(Self::Timestamp(date.midnight())),
            (Self::Date(date), Type::LocalTimestamp) => Some(Self::LocalTimestamp(date.midnight())),
            (Self::Text(text) | Self::Json(text), Type::Bytes) => {
                Some(Self::Bytes(text.as_bytes()))
            }
            (Self::Json(text), Type::Text) => Some(Self::Text(text)),
            _ => self.to_type(target),
        }
    }

    /// A number that orders the values of one numeric or temporal type. For dates and times it is
    /// the nanoseconds since 1970. Null and NaN have none.
    #[inline]
    pub(crate) fn ordinal(self) -> Option<i128> {
        match self {
            Self::Integer(integer) => Some(integer.into()),
            Self::Decimal(decimal) => Some(decimal.units()),
            Self::Float(float) if !float.is_nan() => {
                let magnitude = i128::from(float.abs().to_bits());
                Some(if float < 0.0 { -magnitude } else { magnitude })
            }
            Self::Date(date) => Some(date.midnight().total_nanoseconds()),
            Self::Timestamp(time) | Self::LocalTimestamp(time) => Some(time.total_nanoseconds()),
            _ => None,
        }
    }

    fn to_f64(self) -> Option<f64> {
        match self {
            Self::Float(float) => Some(float),
            Self::Integer(integer) => Some(integer as f64),
            Self::Decimal(decimal) => Some(decimal.to_f64()),
            _ => None,
        }
    }
}

/// The one NaN that stands for all. `f64::NAN` does not promise its bits.
pub(crate) const CANONICAL_NAN: f64 = f64::from_bits(0x7ff8 << 48);

/// The one float that stands for all that compare equal to `float`.
pub(super) fn canonical(float: f64) -> f64 {
    // Adding zero turns -0.0 into 0.0 and changes nothing else.
    if float.is_nan() { CANONICAL_NAN } else { float + 0.0 }
}

macro_rules! value_from {
    ($($source:ty => $variant:ident),* $(,)?) => {$(
        impl<'a> From<$source> for Value<'a> {
            fn from(source: $source) -> Self {
                Self::$variant(source.into())
            }
        }
    )*};
}

value_from! {
    bool => Boolean,
    i32 => Integer,
    u32 => Integer,
    i64 => Integer,
    f64 => Float,
    Decimal => Decimal,
    &'a str => Text,
    &'a [u8] => Bytes,
    Date => Date,
    Timestamp => Timestamp,
    List<'a> => List,
}

impl<'a> From<&'a String> for Value<'a> {
    fn from(text: &'a String) -> Self {
        Self::Text(text)
    }
}

impl<'a, T: Into<Value<'a>>> From<Option<T>> for Value<'a> {
    fn from(option: Option<T>) -> Self {
        option.map_or(Self::Null, Into::into)
    }
}
