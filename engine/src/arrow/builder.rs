//! Builds the Arrow array of one column.

use std::collections::HashMap;
use std::mem::take;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::builder::{BinaryBuilder, BooleanBuilder, NullBufferBuilder};
use arrow_array::types::*;
use arrow_array::{ArrayRef, ListArray};
use arrow_buffer::OffsetBuffer;
use arrow_schema::extension::{EXTENSION_TYPE_METADATA_KEY, EXTENSION_TYPE_NAME_KEY};
use arrow_schema::{DataType, Field, FieldRef, TimeUnit};
use notree_formats::columns::{Data, Vector, is_in_microseconds, number};

use super::buffers::{Numbers, Texts};
use super::json::{JSON_EXTENSION, is_json, quoted};
use super::time::to_ticks;
use super::views::TextViews;
use crate::query::TimeNeeds;
use crate::{Decimal, Type, Value};

/// The most that a value takes in an array beside its text, bytes or elements.
const SLOT_BYTES: usize = 16;

const NANOSECONDS_PER_MICROSECOND: i64 = 1000;

/// About what a row of a vector takes in an array.
pub(super) fn bytes_per_row(vector: &Vector) -> usize {
    let strings = match vector.data() {
        Data::Strings(strings) => strings,
        Data::Coded { dictionary, .. } => dictionary,
        Data::Narrow(_) | Data::Wide(_) => return SLOT_BYTES,
    };
    SLOT_BYTES + strings.bytes().len() / strings.count().max(1)
}

pub(super) enum ColumnBuilder {
    Boolean(BooleanBuilder),
    Integer(Numbers<Int64Type>),
    Float(Numbers<Float64Type>),
    Decimal(Numbers<Decimal128Type>),
    Text(Texts),
    /// Only for a column of text, and so only extended by whole vectors.
    TextViews(TextViews),
    Bytes(BinaryBuilder),
    Date(Numbers<Date32Type>),
    Microseconds(Numbers<TimestampMicrosecondType>),
    Nanoseconds(Numbers<TimestampNanosecondType>),
    List {
        field: FieldRef,
        elements: Box<Self>,
        lengths: Vec<usize>,
        nulls: NullBufferBuilder,
    },
}

impl ColumnBuilder {
    /// A builder, and the field that its arrays belong to.
    pub(super) fn new(name: &str, value_type: Type, needs: TimeNeeds) -> (Self, Field) {
        let zone = (value_type == Type::Timestamp).then(|| "UTC".into());
        let mut builder = match value_type {
            Type::Boolean => Self::Boolean(BooleanBuilder::new()),
            Type::Integer => Self::Integer(Numbers::new(DataType::Int64)),
            Type::Float => Self::Float(Numbers::new(DataType::Float64)),
            Type::Decimal { scale } => {
                let data_type = DataType::Decimal128(Decimal::MAX_DIGITS, scale as i8);
                Self::Decimal(Numbers::new(data_type))
            }
            Type::Bytes => Self::Bytes(BinaryBuilder::new()),
            Type::Date => Self::Date(Numbers::new(DataType::Date32)),
            Type::Timestamp | Type::LocalTimestamp if !needs.is_fine => {
                Self::Microseconds(Numbers::new(DataType::Timestamp(TimeUnit::Microsecond, zone)))
            }
            Type::Timestamp | Type::LocalTimestamp if !needs.is_far => {
                Self::Nanoseconds(Numbers::new(DataType::Timestamp(TimeUnit::Nanosecond, zone)))
            }
            Type::List(element) => {
                let (elements, field) = Self::new("item", element.get(), needs);
                let (lengths, nulls) = (Vec::new(), NullBufferBuilder::new(0));
                Self::List { field: field.into(), elements: elements.into(), lengths, nulls }
            }
            _ => Self::Text(Texts::new()),
        };
        let mut field = Field::new(name, builder.finish().data_type().clone(), true);
        if value_type == Type::Json {
            let entries =
                [(EXTENSION_TYPE_NAME_KEY, JSON_EXTENSION), (EXTENSION_TYPE_METADATA_KEY, "")];
            let entries = entries.map(|(key, value)| (key.to_owned(), value.to_owned()));
            field = field.with_metadata(HashMap::from(entries));
        }
        (builder, field)
    }

    /// Appends some rows of a vector of the column's type, and tells about how many bytes that took.
    /// `None` for a timestamp that the unit cannot hold.
    pub(super) fn extend(&mut self, vector: &Vector, rows: Range<usize>) -> Option<usize> {
        let mut bytes = SLOT_BYTES * rows.len();
        match (self, vector.data()) {
            (Self::Integer(array), Data::Narrow(all)) => array.extend(vector, all, rows, |one| one),
            (Self::Float(array), Data::Narrow(all)) => {
                array.extend(vector, all, rows, number::to_float)
            }
            (Self::Decimal(array), Data::Narrow(all)) => {
                array.extend(vector, all, rows, i128::from)
            }
            (Self::Date(array), Data::Narrow(all)) => {
                array.extend(vector, all, rows, |one| one as i32)
            }
            (Self::Nanoseconds(array), Data::Narrow(all)) => {
                array.extend(vector, all, rows, |one| one)
            }
            (Self::Microseconds(array), Data::Narrow(all)) => {
                let are_whole = is_in_microseconds(vector, rows.clone());
                array.extend(vector, all, rows, |one| one / NANOSECONDS_PER_MICROSECOND);
                return are_whole.then_some(bytes);
            }
            (Self::Text(array), _) if vector.value_type() == Type::Text => {
                bytes += array.extend(vector, rows);
            }
            (Self::TextViews(array), _) => bytes += array.extend(vector, rows),
            (builder, _) => return rows.map(|row| builder.push(vector.get(row))).sum(),
        }
        Some(bytes)
    }

    /// The same for one value.
    #[inline]
    pub(super) fn push(&mut self, value: Value<'_>) -> Option<usize> {
        let mut bytes = SLOT_BYTES;
        match (self, value) {
            (builder, Value::Null) => builder.push_null(),
            (Self::Boolean(array), Value::Boolean(boolean)) => array.append_value(boolean),
            (Self::Integer(array), Value::Integer(integer)) => array.push(integer),
            (Self::Float(array), Value::Float(float)) => array.push(float),
            (Self::Decimal(array), Value::Decimal(decimal)) => array.push(decimal.units()),
            (Self::Date(array), Value::Date(date)) => array.push(date.days()),
            (Self::Text(array), Value::Json(text)) if !is_json(text) => {
                let string = quoted(text);
                bytes += string.len();
                array.push(&string);
            }
            (Self::Text(array), Value::Text(text) | Value::Json(text)) => {
                bytes += text.len();
                array.push(text);
            }
            (Self::Text(array), time) => array.push(&time.to_string()),
            (Self::Bytes(array), Value::Bytes(contents)) => {
                bytes += contents.len();
                array.append_value(contents);
            }
            (Self::Microseconds(array), Value::Timestamp(time) | Value::LocalTimestamp(time)) => {
                array.push(to_ticks(time, TimeUnit::Microsecond)?);
            }
            (Self::Nanoseconds(array), Value::Timestamp(time) | Value::LocalTimestamp(time)) => {
                array.push(to_ticks(time, TimeUnit::Nanosecond)?);
            }
            (Self::List { elements, lengths, nulls, .. }, Value::List(list)) => {
                let mut length = 0;
                for element in list.iter() {
                    bytes += elements.push(element)?;
                    length += 1;
                }
                lengths.push(length);
                nulls.append_non_null();
            }
            _ => unreachable!("rows are decoded by the types that the builders were made for"),
        }
        Some(bytes)
    }

    fn push_null(&mut self) {
        match self {
            Self::Boolean(array) => array.append_null(),
            Self::Integer(array) => array.push_null(),
            Self::Float(array) => array.push_null(),
            Self::Decimal(array) => array.push_null(),
            Self::Text(array) => array.push_null(),
            Self::TextViews(_) => unreachable!("it is given no single values"),
            Self::Bytes(array) => array.append_null(),
            Self::Date(array) => array.push_null(),
            Self::Microseconds(array) => array.push_null(),
            Self::Nanoseconds(array) => array.push_null(),
            Self::List { lengths, nulls, .. } => {
                lengths.push(0);
                nulls.append_null();
            }
        }
    }

    /// Gives the array, and starts the next.
    pub(super) fn finish(&mut self) -> ArrayRef {
        match self {
            Self::Boolean(array) => Arc::new(array.finish()),
            Self::Integer(array) => array.finish(),
            Self::Float(array) => array.finish(),
            Self::Decimal(array) => array.finish(),
            Self::Text(array) => array.finish(),
            Self::TextViews(array) => array.finish(),
            Self::Bytes(array) => Arc::new(array.finish()),
            Self::Date(array) => array.finish(),
            Self::Microseconds(array) => array.finish(),
            Self::Nanoseconds(array) => array.finish(),
            Self::List { field, elements, lengths, nulls } => {
                let offsets = OffsetBuffer::from_lengths(take(lengths));
                let lists =
                    ListArray::new(field.clone(), offsets, elements.finish(), nulls.finish());
                Arc::new(lists)
            }
        }
    }
}
