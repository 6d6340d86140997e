//! Builds the Arrow array of one column.

use std::collections::HashMap;
use std::mem::take;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::builder::*;
use arrow_array::{ArrayRef, ArrowPrimitiveType, ListArray};
use arrow_buffer::OffsetBuffer;
use arrow_schema::extension::{EXTENSION_TYPE_METADATA_KEY, EXTENSION_TYPE_NAME_KEY};
use arrow_schema::{DataType, Field, FieldRef, TimeUnit};
use notree_formats::columns::{Data, Vector, number};

use super::json::{JSON_EXTENSION, is_json, quoted};
use super::time::to_ticks;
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
    Integer(Int64Builder),
    Float(Float64Builder),
    Decimal(Decimal128Builder),
    Text(StringBuilder),
    Bytes(BinaryBuilder),
    Date(Date32Builder),
    Microseconds(TimestampMicrosecondBuilder),
    Nanoseconds(TimestampNanosecondBuilder),
    List { field: FieldRef, elements: Box<Self>, lengths: Vec<usize>, nulls: NullBufferBuilder },
}

impl ColumnBuilder {
    /// A builder, and the field that its arrays belong to.
    pub(super) fn new(name: &str, value_type: Type, needs: TimeNeeds) -> (Self, Field) {
        let zone = (value_type == Type::Timestamp).then_some("UTC");
        let mut builder = match value_type {
            Type::Boolean => Self::Boolean(BooleanBuilder::new()),
            Type::Integer => Self::Integer(Int64Builder::new()),
            Type::Float => Self::Float(Float64Builder::new()),
            Type::Decimal { scale } => {
                let data_type = DataType::Decimal128(Decimal::MAX_DIGITS, scale as i8);
                Self::Decimal(Decimal128Builder::new().with_data_type(data_type))
            }
            Type::Bytes => Self::Bytes(BinaryBuilder::new()),
            Type::Date => Self::Date(Date32Builder::new()),
            Type::Timestamp | Type::LocalTimestamp if !needs.is_fine => {
                Self::Microseconds(TimestampMicrosecondBuilder::new().with_timezone_opt(zone))
            }
            Type::Timestamp | Type::LocalTimestamp if !needs.is_far => {
                Self::Nanoseconds(TimestampNanosecondBuilder::new().with_timezone_opt(zone))
            }
            Type::List(element) => {
                let (elements, field) = Self::new("item", element.get(), needs);
                let (lengths, nulls) = (Vec::new(), NullBufferBuilder::new(0));
                Self::List { field: field.into(), elements: elements.into(), lengths, nulls }
            }
            _ => Self::Text(StringBuilder::new()),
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
            (Self::Integer(array), Data::Narrow(all)) => {
                append(array, vector, &all[rows.clone()], rows, |one| one)
            }
            (Self::Float(array), Data::Narrow(all)) => {
                append(array, vector, &all[rows.clone()], rows, number::to_float)
            }
            (Self::Decimal(array), Data::Narrow(all)) => {
                append(array, vector, &all[rows.clone()], rows, i128::from)
            }
            (Self::Date(array), Data::Narrow(all)) => {
                append(array, vector, &all[rows.clone()], rows, |one| one as i32)
            }
            (Self::Nanoseconds(array), Data::Narrow(all)) => {
                append(array, vector, &all[rows.clone()], rows, |one| one)
            }
            (Self::Microseconds(array), Data::Narrow(all)) => {
                let is_whole =
                    |row: usize| all[row] % NANOSECONDS_PER_MICROSECOND == 0 || vector.is_null(row);
                let are_whole = rows.clone().all(is_whole);
                append(array, vector, &all[rows.clone()], rows, |one| {
                    one / NANOSECONDS_PER_MICROSECOND
                });
                return are_whole.then_some(bytes);
            }
            (Self::Text(array), _) if vector.value_type() == Type::Text => {
                let bytes_before = array.values_slice().len();
                vector.for_each_text(rows, |text| array.append_option(text));
                bytes += array.values_slice().len() - bytes_before;
            }
            (builder, _) => return rows.map(|row| builder.push(vector.get(row))).sum(),
        }
        Some(bytes)
    }

    /// The same for one value.
    #[inline]
    fn push(&mut self, value: Value<'_>) -> Option<usize> {
        let mut bytes = SLOT_BYTES;
        match (self, value) {
            (builder, Value::Null) => builder.push_null(),
            (Self::Boolean(array), Value::Boolean(boolean)) => array.append_value(boolean),
            (Self::Integer(array), Value::Integer(integer)) => array.append_value(integer),
            (Self::Float(array), Value::Float(float)) => array.append_value(float),
            (Self::Decimal(array), Value::Decimal(decimal)) => array.append_value(decimal.units()),
            (Self::Date(array), Value::Date(date)) => array.append_value(date.days()),
            (Self::Text(array), Value::Json(text)) if !is_json(text) => {
                let string = quoted(text);
                bytes += string.len();
                array.append_value(string);
            }
            (Self::Text(array), Value::Text(text) | Value::Json(text)) => {
                bytes += text.len();
                array.append_value(text);
            }
            (Self::Text(array), time) => array.append_value(time.to_string()),
            (Self::Bytes(array), Value::Bytes(contents)) => {
                bytes += contents.len();
                array.append_value(contents);
            }
            (Self::Microseconds(array), Value::Timestamp(time) | Value::LocalTimestamp(time)) => {
                array.append_value(to_ticks(time, TimeUnit::Microsecond)?);
            }
            (Self::Nanoseconds(array), Value::Timestamp(time) | Value::LocalTimestamp(time)) => {
                array.append_value(to_ticks(time, TimeUnit::Nanosecond)?);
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
            Self::Integer(array) => array.append_null(),
            Self::Float(array) => array.append_null(),
            Self::Decimal(array) => array.append_null(),
            Self::Text(array) => array.append_null(),
            Self::Bytes(array) => array.append_null(),
            Self::Date(array) => array.append_null(),
            Self::Microseconds(array) => array.append_null(),
            Self::Nanoseconds(array) => array.append_null(),
            Self::List { lengths, nulls, .. } => {
                lengths.push(0);
                nulls.append_null();
            }
        }
    }

    /// Gives the array, and starts the next.
    pub(super) fn finish(&mut self) -> ArrayRef {
        let array: &mut dyn ArrayBuilder = match self {
            Self::Boolean(array) => array,
            Self::Integer(array) => array,
            Self::Float(array) => array,
            Self::Decimal(array) => array,
            Self::Text(array) => array,
            Self::Bytes(array) => array,
            Self::Date(array) => array,
            Self::Microseconds(array) => array,
            Self::Nanoseconds(array) => array,
            Self::List { field, elements, lengths, nulls } => {
                let offsets = OffsetBuffer::from_lengths(take(lengths));
                let lists =
                    ListArray::new(field.clone(), offsets, elements.finish(), nulls.finish());
                return Arc::new(lists);
            }
        };
        array.finish()
    }
}

/// Appends the numbers of some rows of a vector.
#[inline(always)]
fn append<T: ArrowPrimitiveType>(
    array: &mut PrimitiveBuilder<T>,
    vector: &Vector,
    numbers: &[i64],
    rows: Range<usize>,
    convert: impl Fn(i64) -> T::Native,
) {
    let values = Vec::from_iter(numbers.iter().map(|&number| convert(number)));
    match vector.nulls() {
        None => array.append_slice(&values),
        Some(nulls) => {
            array.append_values(&values, &Vec::from_iter(rows.map(|row| !nulls.has(row))))
        }
    }
}
