//! The types of columns and of a list's elements, and the bytes that stand for them.

use std::fmt;

use super::Decimal;

/// What a column holds. Any column outside the key may also hold null.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Type {
    /// False or true.
    Boolean,
    /// A signed 64-bit integer.
    Integer,
    /// A 64-bit IEEE 754 number.
    Float,
    /// An exact number of up to 38 digits.
    Decimal {
        /// How many of the digits follow the point.
        scale: u8,
    },
    /// UTF-8 text.
    Text,
    /// Any bytes.
    Bytes,
    /// A calendar day.
    Date,
    /// An instant, in UTC.
    Timestamp,
    /// A date and time in no stated zone.
    LocalTimestamp,
    /// The text of one JSON value, which the library keeps as it is and does not parse. Other text
    /// leaves for Arrow as a JSON string. It cannot be part of a key or a list.
    Json,
    /// Any number of values of one other type. It cannot be part of a key.
    List(ElementType),
}

impl Type {
    pub(super) const DECIMAL_TAG: u8 = 4;
    pub(super) const JSON_TAG: u8 = 10;
    pub(super) const LIST_TAG: u8 = 11;

    /// The type of lists of `element`, or `None` if that is JSON or a list itself.
    pub fn list_of(element: Self) -> Option<Self> {
        ElementType::new(element).map(Self::List)
    }

    /// The type that is stored in the same bytes, and does not ask text to be UTF-8.
    pub(crate) fn with_text_as_bytes(self) -> Self {
        match self {
            Self::Text | Self::Json => Self::Bytes,
            Self::List(element) => {
                Self::list_of(element.get().with_text_as_bytes()).expect("bytes can be listed")
            }
            other => other,
        }
    }

    /// The byte that stands for the type in a table's definition.
    pub(super) fn tag(self) -> u8 {
        match self {
            Self::Boolean => 1,
            Self::Integer => 2,
            Self::Float => 3,
            Self::Decimal { .. } => Self::DECIMAL_TAG,
            Self::Text => 5,
            Self::Bytes => 6,
            Self::Date => 7,
            Self::Timestamp => 8,
            Self::LocalTimestamp => 9,
            Self::Json => Self::JSON_TAG,
            Self::List(_) => Self::LIST_TAG,
        }
    }

    /// The type with this tag, unless that is JSON, a list or unknown.
    pub(super) fn scalar(tag: u8, scale: u8) -> Option<Self> {
        use Type::*;
        [Boolean, Integer, Float, Decimal { scale }, Text, Bytes, Date, Timestamp, LocalTimestamp]
            .into_iter()
            .find(|scalar| scalar.tag() == tag)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Boolean => "boolean",
            Self::Integer => "integer",
            Self::Float => "float",
            Self::Decimal { scale } => {
                return write!(formatter, "decimal({},{scale})", Decimal::MAX_DIGITS);
            }
            Self::Text => "text",
            Self::Bytes => "bytes",
            Self::Date => "date",
            Self::Timestamp => "timestamp",
            Self::LocalTimestamp => "local timestamp",
            Self::Json => "json",
            Self::List(element) => return write!(formatter, "list of {}", element.get()),
        })
    }
}

/// The type of a list's elements: any type but JSON or a list. [`Type::list_of`] makes one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ElementType {
    tag: u8,
    scale: u8,
}

impl ElementType {
    pub(super) fn new(scalar: Type) -> Option<Self> {
        let scale = if let Type::Decimal { scale } = scalar { scale } else { 0 };
        Type::scalar(scalar.tag(), scale).map(|_| Self { tag: scalar.tag(), scale })
    }

    /// The same as a column's type.
    pub fn get(self) -> Type {
        Type::scalar(self.tag, self.scale).expect("it was made from a scalar type")
    }
}

impl fmt::Debug for ElementType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(formatter)
    }
}
