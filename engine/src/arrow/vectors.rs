//! Reads whole arrays as vectors, which are encoded several times as quickly as single rows.
//!
//! It takes only what is plainly right. At anything else it gives up, and the rows are then read one
//! by one, which converts the value or says what is wrong with it.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrowPrimitiveType, GenericStringArray, OffsetSizeTrait, RecordBatch};
use arrow_schema::{DataType, Field, TimeUnit};
use notree_formats::columns::{Bitmap, Data, Strings, Vector, number};

use super::read::ColumnReader;
use crate::{Column, Date, Row, RowBuffer, Type};

/// The strings of one array are copied up to this size.
const MAX_STRING_BYTES: usize = 16 << 20;

/// Adds the rows of a batch, and tells whether it has. If not, the buffer is as it was. `sources` has,
/// for each column of the buffer's schema, the index of its array if there is one.
pub fn push_batch(
    buffer: &mut RowBuffer<'_>,
    batch: &RecordBatch,
    sources: &[Option<usize>],
) -> bool {
    let read = |(column, source): (&Column, &Option<usize>)| match *source {
        Some(index) => {
            vector(batch.schema_ref().field(index), batch.column(index), column.value_type())
                .map(Some)
        }
        None => Some(None),
    };
    let columns: Option<Vec<_>> = buffer.schema().columns().iter().zip(sources).map(read).collect();
    columns.is_some_and(|columns| buffer.push_vectors(&columns, batch.num_rows()))
}

fn vector(field: &Field, array: &dyn Array, value_type: Type) -> Option<Vector> {
    let reader =
        ColumnReader::new(field, array).ok().filter(|reader| reader.value_type == value_type)?;
    let data = match array.data_type() {
        DataType::Int32 => numbers::<Int32Type>(array, |number| Some(number.into())),
        DataType::Int64 if value_type == Type::Integer => numbers::<Int64Type>(array, Some),
        DataType::Float64 => numbers::<Float64Type>(array, |float| Some(number::of_float(float))),
        DataType::Decimal64(_, 0..) => numbers::<Decimal64Type>(array, Some),
        DataType::Decimal128(_, 0..) => {
            numbers::<Decimal128Type>(array, |units| units.try_into().ok())
        }
        DataType::Date32 => {
            numbers::<Date32Type>(array, |days| Date::from_days(days).map(|_| days.into()))
        }
        DataType::Timestamp(TimeUnit::Microsecond, _) => {
            numbers::<TimestampMicrosecondType>(array, |ticks| ticks.checked_mul(1000))
        }
        DataType::Timestamp(TimeUnit::Nanosecond, _) => {
            numbers::<TimestampNanosecondType>(array, Some)
        }
        DataType::Utf8 if value_type == Type::Text => ascii(array.as_string::<i32>()),
        DataType::LargeUtf8 if value_type == Type::Text => ascii(array.as_string::<i64>()),
        _ => None,
    };
    let Some(data) = data else { return value_by_value(&reader, array.len()) };
    let nulls =
        array.nulls().map(|nulls| nulls.iter().map(|is_valid| !is_valid).collect::<Bitmap>());
    Some(Vector::from_parts(value_type, nulls, data))
}

#[inline]
fn numbers<T: ArrowPrimitiveType>(
    array: &dyn Array,
    convert: impl Fn(T::Native) -> Option<i64>,
) -> Option<Data> {
    let mut all_fit = true;
    let numbers = array.as_primitive::<T>().values().iter().map(|&native| {
        let number = convert(native);
        all_fit &= number.is_some();
        number.unwrap_or(0)
    });
    Some(Data::Narrow(numbers.collect())).filter(|_| all_fit)
}

fn ascii<O: OffsetSizeTrait>(array: &GenericStringArray<O>) -> Option<Data> {
    let offsets = array.value_offsets();
    let (first, last) = (offsets.first()?.as_usize(), offsets.last()?.as_usize());
    let bytes =
        array.value_data().get(first..last).filter(|bytes| bytes.len() <= MAX_STRING_BYTES)?;
    let are_in_order = offsets.array_windows().filter(|[offset, next]| offset > next).count() == 0;
    let offsets = offsets.iter().map(|offset| offset.as_usize().wrapping_sub(first) as u32);
    (are_in_order && bytes.is_ascii())
        .then(|| Data::Strings(Strings::from_parts(bytes.into(), offsets.collect())))
}

fn value_by_value(reader: &ColumnReader<'_>, rows: usize) -> Option<Vector> {
    let (mut vector, mut one) = (Vector::new(reader.value_type), Row::default());
    for index in 0..rows {
        reader.access.with_value(index, &mut one, |value| vector.push(value)).ok()?;
        if vector.memory_bytes() > MAX_STRING_BYTES {
            return None;
        }
    }
    Some(vector)
}
