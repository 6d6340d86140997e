//! Reads a cell as a value of its column's type, and refuses one that it could take only by
//! changing it. Under `--type`, a cell may lose its spelling: `007` is 7, and a float is rounded.

use anyhow::anyhow;
use notree::{ListBuf, Row, Type, Value};
use serde::{Deserialize, Serialize};

use super::flags::Flags;
use super::json;
use super::rows::Cell;
use crate::spelling::{self, Mark, Number, Order, Time};

/// How the cells of one column are read.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Reading {
    #[serde(with = "crate::portable")]
    pub value_type: Type,
    pub mark: Mark,
    pub order: Order,
    pub is_forced: bool,
}

pub enum Taken<'a> {
    Value(Value<'a>),
    /// A null that was spelled `NA` or the like.
    Marker,
    /// A value that had to be built, and is the last of [`Scratch::built`].
    Built,
}

#[derive(Default)]
pub struct Scratch {
    pub built: Row,
    plain: String,
    bytes: Vec<u8>,
}

impl Reading {
    pub fn new(value_type: Type) -> Self {
        Self { value_type, mark: Mark::Point, order: Order::DayFirst, is_forced: false }
    }

    /// Puts the cell's value into `place` if it is of the commonest kinds, and tells whether it was.
    /// Returning the value would have it copied in wider pieces than it was written in, which stalls.
    #[inline(always)]
    pub fn read_at_once<'a>(&self, cell: &Cell<'a>, flags: &Flags, place: &mut Value<'a>) -> bool {
        match (cell, &self.value_type) {
            (Cell::Null, _) => *place = Value::Null,
            (Cell::Spelled(text) | Cell::String(text), _) if flags.is_null(text) => {
                *place = Value::Null
            }
            (Cell::Spelled(text) | Cell::String(text) | Cell::Number(text), Type::Text) => {
                *place = Value::Text(text)
            }
            (Cell::Spelled(text) | Cell::Number(text), Type::Integer)
                if let Some(integer) = spelling::short_integer(text) =>
            {
                *place = Value::Integer(integer)
            }
            (Cell::Typed(value), _) if value.value_type() == Some(self.value_type) => {
                *place = **value
            }
            _ => return false,
        }
        true
    }

    pub fn read<'a>(
        self,
        cell: Cell<'a>,
        flags: &Flags,
        scratch: &mut Scratch,
    ) -> Option<Taken<'a>> {
        let mut value = Value::Null;
        if self.read_at_once(&cell, flags, &mut value) {
            return Some(Taken::Value(value));
        }
        let Scratch { built, plain, bytes } = scratch;
        bytes.clear();
        let mut build = |value: Value<'_>| {
            built.push(value);
            Some(Taken::Built)
        };
        match (cell, self.value_type) {
            (Cell::Boolean(true), _) => {
                self.read(Cell::Typed(&Value::Boolean(true)), flags, scratch)
            }
            (Cell::Boolean(false), _) => {
                self.read(Cell::Typed(&Value::Boolean(false)), flags, scratch)
            }
            (Cell::Typed(value), _) if let Some(value) = value.to_type(self.value_type) => {
                Some(Taken::Value(value))
            }
            (Cell::Typed(Value::Text(text)), _) => self.read(Cell::Spelled(text), flags, scratch),
            (Cell::Typed(Value::Bytes(contents)), Type::Text) => {
                str::from_utf8(contents).ok().map(|text| Taken::Value(text.into()))
            }
            (Cell::Typed(&value), Type::Json) => {
                spelling::write_json(value, bytes).ok()?;
                build(Value::Json(str::from_utf8(bytes).ok()?))
            }
            // Other conversions are those of the value's spelling.
            (Cell::Typed(&value), _) => {
                spelling::write(value, bytes).ok()?;
                let (text, plain) =
                    (str::from_utf8(bytes).ok()?, Self { mark: Mark::Point, ..self });
                let mut inner = Scratch::default();
                build(plain.read(Cell::Spelled(text), &Flags::default(), &mut inner)?.value(&inner))
            }
            (Cell::String(text), Type::Json) => {
                serde_json::to_writer(&mut *bytes, text).ok()?;
                build(Value::Json(str::from_utf8(bytes).ok()?))
            }
            (Cell::Nested(text) | Cell::Number(text), Type::Json | Type::Text) => {
                spelling::json::compact(text, bytes).ok()?;
                let text = str::from_utf8(bytes).ok()?;
                build(if self.value_type == Type::Json {
                    Value::Json(text)
                } else {
                    Value::Text(text)
                })
            }
            (Cell::Spelled(text) | Cell::String(text), Type::Bytes) => {
                let is_hex = text
                    .strip_prefix("\\x")
                    .and_then(|digits| spelling::read_hex(digits.as_bytes(), bytes))
                    .is_some();
                build(Value::Bytes(if is_hex { bytes } else { text.as_bytes() }))
            }
            (Cell::Spelled(text) | Cell::String(text), _) if text.trim_ascii().is_empty() => {
                Some(Taken::Value(Value::Null))
            }
            (Cell::Spelled(text), Type::Json)
                if spelling::json::check_and_compact(text, bytes).is_ok() =>
            {
                build(Value::Json(str::from_utf8(bytes).ok()?))
            }
            (Cell::Spelled(text) | Cell::Nested(text), Type::List(element))
                if !flags.is_marker(text) =>
            {
                build((&self.read_list(text, element.get(), flags)?).into())
            }
            (Cell::Number(text), _) => self.read_number(Number::read(text)?).map(Taken::Value),
            (Cell::Spelled(text) | Cell::String(text), _) => {
                let text = text.trim_ascii();
                let value = self.read_scalar(text, flags, plain).map(Taken::Value);
                value.or_else(|| flags.is_marker(text).then_some(Taken::Marker))
            }
            _ => None,
        }
    }

    fn read_list(self, json: &str, element_type: Type, flags: &Flags) -> Option<ListBuf> {
        let reading = Self { value_type: element_type, ..self };
        let (mut elements, mut scratch) = (Row::default(), Scratch::default());
        json::elements(json, |cell| {
            elements.push(reading.read(cell, flags, &mut scratch)?.value(&scratch));
            scratch.built.clear();
            Some(())
        })?;
        ListBuf::new(element_type, elements.iter())
    }

    fn read_scalar(self, text: &str, flags: &Flags, plain: &mut String) -> Option<Value<'static>> {
        match self.value_type {
            Type::Boolean => {
                let is_among = |words: [&str; 4]| {
                    self.is_forced && words.iter().any(|word| word.eq_ignore_ascii_case(text))
                };
                let word = (is_among(["1", "t", "y", "yes"]).then_some(true))
                    .or(is_among(["0", "f", "n", "no"]).then_some(false));
                spelling::read_boolean(text).or(word).map(Value::Boolean)
            }
            Type::Float if let Some(float) = spelling::read_non_finite(text) => Some(float.into()),
            Type::Integer | Type::Float | Type::Decimal { .. } => {
                let negative;
                let text = match self.is_forced.then(|| without_padding(text)) {
                    None => text,
                    Some((false, digits)) => digits,
                    Some((true, digits)) => {
                        negative = format!("-{digits}");
                        &negative
                    }
                };
                self.read_number(self.mark.read(text, plain)?.0)
            }
            _ => match (read_time(text, self.order, flags)?, self.value_type) {
                (Time::Date(date), Type::LocalTimestamp) => {
                    Some(Value::LocalTimestamp(date.midnight()))
                }
                (Time::Date(date), Type::Timestamp) if self.is_forced => {
                    Some(date.midnight().into())
                }
                (Time::Local(time), Type::Timestamp) if self.is_forced => Some(time.into()),
                (time, _) => time.to_type(self.value_type),
            },
        }
    }

    fn read_number(self, number: Number<'_>) -> Option<Value<'static>> {
        match self.value_type {
            Type::Integer => (number.to_integer().map(Value::Integer)).or_else(|| {
                Value::from(
                    number
                        .to_decimal(0)
                        .filter(|_| self.is_forced || !number.looks_like_a_code())?,
                )
                .to_type(Type::Integer)
            }),
            Type::Float if self.is_forced => number.nearest_float().map(Value::Float),
            Type::Float => number.to_float().map(Value::Float),
            Type::Decimal { scale } => number.to_decimal(scale).map(Value::Decimal),
            _ => None,
        }
    }

    /// The error for a cell that [`read`](Self::read) refused.
    #[cold]
    pub fn unfit(self, cell: Cell<'_>, column: &str) -> anyhow::Error {
        let value_type = self.value_type;
        let text = match cell {
            Cell::Nested(json)
                if let Err(cause) = spelling::json::compact(json, &mut Vec::new()) =>
            {
                return cause.context(format!("in {column:?}"));
            }
            Cell::Spelled(text) | Cell::String(text) | Cell::Number(text) | Cell::Nested(text) => {
                text.to_owned()
            }
            Cell::Boolean(boolean) => boolean.to_string(),
            Cell::Typed(value) => value.to_string(),
            Cell::Null => String::new(),
        };
        let hint = match value_type {
            Type::Date | Type::Timestamp | Type::LocalTimestamp => "--date-format, --null",
            Type::Integer | Type::Float | Type::Decimal { .. } => "--decimal-mark, --null",
            _ => "--null",
        };
        let text = spelling::excerpt(&text);
        anyhow!("the {value_type} column {column:?} cannot hold {text}; see {hint} and --rejects")
    }
}

impl<'a> Taken<'a> {
    fn value(self, scratch: &'a Scratch) -> Value<'a> {
        match self {
            Self::Value(value) => value,
            Self::Marker => Value::Null,
            Self::Built => scratch.built.get(scratch.built.len() - 1),
        }
    }
}

/// `--date-format` takes the place of the local spellings.
#[inline]
pub fn read_time(text: &str, order: Order, flags: &Flags) -> Option<Time> {
    match &flags.date_format {
        Some(format) => Time::read_as(text, format).or_else(|| Time::read(text)),
        None => Time::read(text).or_else(|| Time::read_local(text, order)),
    }
}

/// Whether a number is negative, and its digits without the zeros that make it look like an identifier.
pub fn without_padding(text: &str) -> (bool, &str) {
    let (is_negative, mut digits) = match text.trim_ascii().as_bytes() {
        [sign @ (b'+' | b'-'), b'0'..=b'9' | b'.' | b',', ..] => {
            (*sign == b'-', &text.trim_ascii()[1..])
        }
        _ => (false, text.trim_ascii()),
    };
    while let [b'0', b'0'..=b'9', ..] = digits.as_bytes() {
        digits = &digits[1..];
    }
    (is_negative, digits)
}
