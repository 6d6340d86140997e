//! Reads a cell as a value of its column's type, and refuses one that it could take only by
//! changing it. Under `--type`, a cell may lose its spelling: `007` is 7, and a float is rounded.

use notree::{ListBuf, Row, Type, Value};
use notree_text::{DateOrder, Number, Time, excerpt, json, read_non_finite, short_integer, values};
use serde::{Deserialize, Serialize};

use crate::date_format::{DateFormat, likeliest_for};
use crate::decimal_mark::DecimalMark;
use crate::error::Error;
use crate::input::{Cell, json_elements};
use crate::options::ReadOptions;

/// How the cells of one column are read.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct CellReader {
    #[serde(with = "crate::portable")]
    pub value_type: Type,
    #[serde(with = "crate::portable::DecimalMarkNames")]
    pub mark: DecimalMark,
    pub order: DateOrder,
    pub is_forced: bool,
    /// Its place among [`ReadOptions::column_date_formats`].
    pub date_format: Option<usize>,
    /// Whether the type is that of a table's column.
    pub is_stored: bool,
}

/// What a cell was read as.
pub enum CellValue<'a> {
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

impl CellReader {
    pub fn new(value_type: Type) -> Self {
        Self {
            value_type,
            mark: DecimalMark::Point,
            order: DateOrder::DayFirst,
            is_forced: false,
            date_format: None,
            is_stored: false,
        }
    }

    /// Puts the cell's value into `place` if it is of the commonest kinds, and tells whether it
    /// was. Returning the value would have it copied in wider pieces than it was written in, which
    /// stalls.
    #[inline(always)]
    pub fn read_fast<'a>(
        &self,
        cell: &Cell<'a>,
        options: &ReadOptions,
        place: &mut Value<'a>,
    ) -> bool {
        match (cell, &self.value_type) {
            (Cell::Null, _) => *place = Value::Null,
            (Cell::Spelled(text) | Cell::String(text), _) if options.is_null(text) => {
                *place = Value::Null
            }
            (Cell::Spelled(text) | Cell::String(text) | Cell::Number(text), Type::Text) => {
                *place = Value::Text(text)
            }
            (Cell::Spelled(text) | Cell::Number(text), Type::Integer)
                if let Some(integer) = short_integer(text) =>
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
        options: &ReadOptions,
        scratch: &mut Scratch,
    ) -> Option<CellValue<'a>> {
        let mut value = Value::Null;
        if self.read_fast(&cell, options, &mut value) {
            return Some(CellValue::Value(value));
        }
        let Scratch { built, plain, bytes } = scratch;
        bytes.clear();
        let mut build = |value: Value<'_>| {
            built.push(value);
            Some(CellValue::Built)
        };
        match (cell, self.value_type) {
            (Cell::Boolean(true), _) => {
                self.read(Cell::Typed(&Value::Boolean(true)), options, scratch)
            }
            (Cell::Boolean(false), _) => {
                self.read(Cell::Typed(&Value::Boolean(false)), options, scratch)
            }
            (Cell::Typed(value), _) if let Some(value) = value.to_type(self.value_type) => {
                Some(CellValue::Value(value))
            }
            (Cell::Typed(Value::Text(text)), _) => self.read(Cell::Spelled(text), options, scratch),
            (Cell::Typed(Value::Bytes(contents)), Type::Text) => {
                str::from_utf8(contents).ok().map(|text| CellValue::Value(text.into()))
            }
            (Cell::Typed(&value), Type::Json) => {
                values::write_json(value, bytes);
                build(Value::Json(str::from_utf8(bytes).ok()?))
            }
            // Other conversions are those of the value's spelling.
            (Cell::Typed(&value), _) => {
                values::write(value, bytes);
                let (text, plain) =
                    (str::from_utf8(bytes).ok()?, Self { mark: DecimalMark::Point, ..self });
                let mut inner = Scratch::default();
                let defaults = ReadOptions::default();
                let options =
                    if values::is_temporal(self.value_type) { options } else { &defaults };
                build(plain.read(Cell::Spelled(text), options, &mut inner)?.value(&inner))
            }
            (Cell::String(text), Type::Json) => {
                json::write_string(text, bytes);
                build(Value::Json(str::from_utf8(bytes).ok()?))
            }
            (Cell::Nested(text) | Cell::Number(text), Type::Json | Type::Text) => {
                json::compact(text, bytes).ok()?;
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
                    .and_then(|digits| values::read_hex(digits.as_bytes(), bytes))
                    .is_some();
                build(Value::Bytes(if is_hex { bytes } else { text.as_bytes() }))
            }
            (Cell::Spelled(text) | Cell::String(text), _) if text.trim_ascii().is_empty() => {
                Some(CellValue::Value(Value::Null))
            }
            (Cell::Spelled(text), Type::Json)
                if json::is_valid(text) && json::compact(text, bytes).is_ok() =>
            {
                build(Value::Json(str::from_utf8(bytes).ok()?))
            }
            (Cell::Spelled(text) | Cell::Nested(text), Type::List(element))
                if !options.is_marker(text) =>
            {
                build((&self.read_list(text, element.get(), options)?).into())
            }
            (
                Cell::Number(text),
                Type::Boolean | Type::Date | Type::Timestamp | Type::LocalTimestamp,
            ) => self.read_scalar(text, options, plain).map(CellValue::Value),
            (Cell::Number(text), _) => self.read_number(Number::read(text)?).map(CellValue::Value),
            (Cell::Spelled(text) | Cell::String(text), _) => {
                let text = text.trim_ascii();
                let value = self.read_scalar(text, options, plain).map(CellValue::Value);
                value.or_else(|| options.is_marker(text).then_some(CellValue::Marker))
            }
            _ => None,
        }
    }

    fn read_list(self, json: &str, element_type: Type, options: &ReadOptions) -> Option<ListBuf> {
        let reading = Self { value_type: element_type, ..self };
        let (mut elements, mut scratch) = (Row::default(), Scratch::default());
        json_elements(json, |cell| {
            elements.push(reading.read(cell, options, &mut scratch)?.value(&scratch));
            scratch.built.clear();
            Some(())
        })?;
        ListBuf::new(element_type, elements.iter())
    }

    fn read_scalar(
        self,
        text: &str,
        options: &ReadOptions,
        plain: &mut String,
    ) -> Option<Value<'static>> {
        match self.value_type {
            Type::Boolean => {
                let is_among = |words: [&str; 4]| {
                    self.is_forced && words.iter().any(|word| word.eq_ignore_ascii_case(text))
                };
                let word = (is_among(["1", "t", "y", "yes"]).then_some(true))
                    .or(is_among(["0", "f", "n", "no"]).then_some(false));
                values::read_boolean(text).or(word).map(Value::Boolean)
            }
            Type::Float if let Some(float) = read_non_finite(text) => Some(float.into()),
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
            _ => match (self.time(text, options)?, self.value_type) {
                (Time::Date(date), Type::LocalTimestamp) => {
                    Some(Value::LocalTimestamp(date.midnight()))
                }
                (Time::Date(date), Type::Timestamp) if self.is_forced => {
                    Some(date.midnight().into())
                }
                (Time::Local(time), Type::Timestamp) if self.is_forced => Some(time.into()),
                // A count of seconds names no zone that could be lost.
                (Time::Utc(time), Type::LocalTimestamp)
                    if self.is_forced && Number::read(text).is_some() =>
                {
                    Some(Value::LocalTimestamp(time))
                }
                (time, _) => time.to_type(self.value_type),
            },
        }
    }

    fn time(self, text: &str, options: &ReadOptions) -> Option<Time> {
        match self.date_format {
            Some(place) => {
                options.column_date_formats[place].1.read(text).or_else(|| Time::read(text))
            }
            None => read_time(text, self.order, options.date_format.as_ref()),
        }
    }

    fn read_number(self, number: Number<'_>) -> Option<Value<'static>> {
        match self.value_type {
            Type::Integer if let Some(integer) = number.to_integer() => Some(integer.into()),
            Type::Integer if self.is_forced || !number.looks_like_a_code() => {
                Value::from(number.to_decimal(0)?).to_type(Type::Integer)
            }
            Type::Float if self.is_forced => number.nearest_float().map(Value::Float),
            Type::Float => {
                let is_exact = number.fits_float() || number.is_printed_float();
                number.nearest_float().filter(|_| is_exact).map(Value::Float)
            }
            Type::Decimal { scale } => number.to_decimal(scale).map(Value::Decimal),
            _ => None,
        }
    }

    /// The error for a cell that [`read`](Self::read) refused.
    #[cold]
    pub fn mismatch(self, cell: Cell<'_>, column: &str) -> Error {
        let value_type = self.value_type;
        let text = match cell {
            Cell::Nested(json) if let Err(cause) = json::compact(json, &mut Vec::new()) => {
                return Error::input(format!("in {column:?}: {cause}"));
            }
            Cell::Spelled(text) | Cell::String(text) | Cell::Number(text) | Cell::Nested(text) => {
                text.to_owned()
            }
            Cell::Boolean(boolean) => boolean.to_string(),
            Cell::Typed(value) => value.to_string(),
            Cell::Null => String::new(),
        };
        let flags = match value_type {
            Type::Date | Type::Timestamp | Type::LocalTimestamp => match likeliest_for(&text) {
                Some(format) => format!("--date-format {column}={format}, --null"),
                None => "--date-format, --null".to_owned(),
            },
            Type::Integer | Type::Float | Type::Decimal { .. } => {
                "--decimal-mark, --null".to_owned()
            }
            _ => "--null".to_owned(),
        };
        let text = excerpt(&text);
        let or_alter =
            if self.is_stored { ", or change the column with `notree alter`" } else { "" };
        Error::input(format!(
            "the {value_type} column {column:?} cannot hold {text}; see {flags} and --rejects{or_alter}"
        ))
    }
}

impl<'a> CellValue<'a> {
    fn value(self, scratch: &'a Scratch) -> Value<'a> {
        match self {
            Self::Value(value) => value,
            Self::Marker => Value::Null,
            Self::Built => scratch.built.get(scratch.built.len() - 1),
        }
    }
}

/// A format takes the place of the local spellings, unless it is one of only digits.
#[inline]
pub fn read_time(text: &str, order: DateOrder, format: Option<&DateFormat>) -> Option<Time> {
    let time = format.and_then(|format| format.read(text)).or_else(|| Time::read(text));
    let takes_local = || format.is_none_or(DateFormat::is_only_digits);
    time.or_else(|| takes_local().then(|| Time::read_local(text, order))?)
}

/// Whether a number is negative, and its digits without the zeros that make it look like an
/// identifier.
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
