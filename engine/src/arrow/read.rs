//! Reads the values of an Arrow array. Its type is looked at once, and gives a closure for its rows.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayAccessor, ArrowPrimitiveType, new_empty_array};
use arrow_schema::{DataType, Field, TimeUnit};

use super::checked::Fault::{NotJson, OutOfRange};
use super::checked::{Checked, Lend, Push, Strings};
use super::floats::{widen_half, widen_single};
use super::json::{JSON_EXTENSION, is_json};
use super::lists::Lists;
use super::lookup::Lookup;
use super::nested;
use super::pandas::{Frequency, interval_brackets, spell_interval};
use super::time::{from_ticks, ticks_per_second};
use crate::{Date, Decimal, Error, ListBuf, Result, Row, Type, Value};

const MILLISECONDS_PER_DAY: i64 = 86_400_000;

pub(super) struct ColumnReader<'a> {
    pub(super) value_type: Type,
    pub(super) access: Access<'a>,
}

/// How a column gives its values.
pub(super) enum Access<'a> {
    /// They lie in the array as they are needed, or are small.
    Lent(Lend<'a>),
    /// They have to be spelled out or put together.
    Made(Push<'a>),
}

impl Access<'_> {
    /// Appends the value at an index to a row.
    #[inline]
    pub(super) fn push(&self, index: usize, row: &mut Row) -> Checked {
        match self {
            Self::Lent(lend) => {
                let mut value = Value::Null;
                lend(index, &mut value).map(|()| row.push(value))
            }
            Self::Made(push) => push(index, row),
        }
    }

    /// Passes `take` the value at an index. If that has to be made, it is made in `scratch`.
    #[inline]
    pub(super) fn with_value(
        &self,
        index: usize,
        scratch: &mut Row,
        take: impl FnOnce(Value<'_>),
    ) -> Checked {
        let mut value = Value::Null;
        match self {
            Self::Lent(lend) => lend(index, &mut value).map(|()| take(value)),
            Self::Made(push) => {
                scratch.clear();
                push(index, scratch).map(|()| take(scratch.get(0)))
            }
        }
    }
}

/// The type of the column that holds a field's values.
///
/// # Errors
///
/// [`Error::InvalidArgument`] for intervals and unions.
pub fn column_type(field: &Field) -> Result<Type> {
    ColumnReader::new(field, &new_empty_array(field.data_type())).map(|values| values.value_type)
}

impl<'a> ColumnReader<'a> {
    pub(super) fn new(field: &Field, array: &'a dyn Array) -> Result<Self> {
        let values = Self::of_valid(field, array).ok_or_else(|| {
            let (name, data_type) = (field.name(), field.data_type());
            Error::invalid(format!("the column {name:?} is of the unsupported type {data_type}"))
        })?;
        // Nulls among the values of a dictionary or of runs are found when they are looked up.
        let Some(nulls) = array.nulls().filter(|nulls| nulls.null_count() > 0) else {
            return Ok(values);
        };
        Ok(values.through(|index| Ok(nulls.is_valid(index).then_some(index))))
    }

    fn lending(value_type: Type, value: impl Fn(usize) -> Checked<Value<'a>> + 'a) -> Self {
        let lend = move |index, place: &mut _| value(index).map(|value| *place = value);
        Self { value_type, access: Access::Lent(Box::new(lend)) }
    }

    fn making(value_type: Type, push: impl Fn(usize, &mut Row) -> Checked + 'a) -> Self {
        Self { value_type, access: Access::Made(Box::new(push)) }
    }

    /// Reads at the index that `lead` gives for each. Where it gives none, the value is null.
    fn through(self, lead: impl Fn(usize) -> Checked<Option<usize>> + 'a) -> Self {
        let access = match self.access {
            Access::Lent(lend) => Access::Lent(Box::new(move |index, place| {
                *place = Value::Null;
                lead(index)?.map_or(Ok(()), |index| lend(index, place))
            })),
            Access::Made(push) => Access::Made(Box::new(move |index, row| match lead(index)? {
                Some(index) => push(index, row),
                None => put(row, Value::Null),
            })),
        };
        Self { access, ..self }
    }

    fn into_push(self) -> Push<'a> {
        Box::new(move |index, row| self.access.push(index, row))
    }

    /// A reader for the indexes that are not null.
    fn of_valid(field: &Field, array: &'a dyn Array) -> Option<Self> {
        let extension = field.extension_type_name();
        let text = if extension == Some(JSON_EXTENSION) { Type::Json } else { Type::Text };
        Some(match array.data_type() {
            DataType::Null => Self::lending(Type::Text, |_| Ok(Value::Null)),
            DataType::Boolean => plain(Type::Boolean, array.as_boolean()),
            DataType::Int8 if extension == Some("arrow.bool8") => {
                converted::<Int8Type>(Type::Boolean, array, |byte| Some(Value::Boolean(byte != 0)))
            }
            DataType::Int64 if let Some(frequency) = Frequency::of(field) => {
                let start = move |period| frequency.start(period);
                converted::<Int64Type>(frequency.value_type(), array, start)
            }
            DataType::Int8 => integers::<Int8Type>(array),
            DataType::Int16 => integers::<Int16Type>(array),
            DataType::Int32 => integers::<Int32Type>(array),
            DataType::Int64 => integers::<Int64Type>(array),
            DataType::UInt8 => integers::<UInt8Type>(array),
            DataType::UInt16 => integers::<UInt16Type>(array),
            DataType::UInt32 => integers::<UInt32Type>(array),
            DataType::UInt64 => decimals::<UInt64Type>(array, 0),
            DataType::Float16 => floats::<Float16Type>(array, widen_half),
            DataType::Float32 => floats::<Float32Type>(array, widen_single),
            DataType::Float64 => floats::<Float64Type>(array, |double| double),
            &DataType::Decimal32(_, scale @ 0..) => decimals::<Decimal32Type>(array, scale as u8),
            &DataType::Decimal64(_, scale @ 0..) => decimals::<Decimal64Type>(array, scale as u8),
            &DataType::Decimal128(_, scale @ 0..) => decimals::<Decimal128Type>(array, scale as u8),
            DataType::Decimal32(..) => spelled_decimals::<Decimal32Type>(array),
            DataType::Decimal64(..) => spelled_decimals::<Decimal64Type>(array),
            DataType::Decimal128(..) => spelled_decimals::<Decimal128Type>(array),
            DataType::Decimal256(..) => spelled_decimals::<Decimal256Type>(array),
            DataType::Utf8 => texts(text, array.as_string::<i32>()),
            DataType::LargeUtf8 => texts(text, array.as_string::<i64>()),
            DataType::Utf8View => texts(text, array.as_string_view()),
            DataType::Binary => bytes(array.as_binary::<i32>()),
            DataType::LargeBinary => bytes(array.as_binary::<i64>()),
            DataType::BinaryView => bytes(array.as_binary_view()),
            DataType::FixedSizeBinary(16) if extension == Some("arrow.uuid") => uuids(array),
            DataType::FixedSizeBinary(_) => plain(Type::Bytes, array.as_fixed_size_binary()),
            DataType::Date32 => converted::<Date32Type>(Type::Date, array, date),
            DataType::Date64 => converted::<Date64Type>(Type::Date, array, |time| {
                let days = i32::try_from(time / MILLISECONDS_PER_DAY).ok();
                date(days.filter(|_| time % MILLISECONDS_PER_DAY == 0)?)
            }),
            DataType::Timestamp(unit, zone) => timestamps(array, *unit, zone.is_some()),
            DataType::Time32(unit) | DataType::Time64(unit) => times_of_day(array, *unit),
            DataType::Duration(unit) => {
                let ticks = ticks(array);
                let scale = ticks_per_second(*unit).ilog10() as u8;
                Self::lending(Type::Decimal { scale }, move |index| {
                    Ok(Decimal::new(ticks(index).into(), scale).ok_or(OutOfRange)?.into())
                })
            }
            _ => return Self::of_compound(field, array),
        })
    }

    fn of_compound(field: &Field, array: &'a dyn Array) -> Option<Self> {
        if let Some(Lookup { values, position }) = Lookup::of(array) {
            let values = Self::new(field, values).ok()?;
            return Some(values.through(move |index| position(index).map(Some)));
        }
        if let Some(Lists { field, elements, range }) = Lists::of(array)
            && let Self { value_type, access } = Self::new(field, elements).ok()?
            && let Some(list_type) = Type::list_of(value_type)
        {
            return Some(Self::making(list_type, move |index, row| {
                let mut elements = Row::default();
                range(index)?.try_for_each(|element| access.push(element, &mut elements))?;
                let list = ListBuf::new(value_type, elements.iter()).ok_or(OutOfRange)?;
                put(row, Value::from(&list))
            }));
        }
        if let Some(intervals) = Self::of_intervals(field, array) {
            return Some(intervals);
        }
        let write =
            nested::writer(array, |field, inner| Some(Self::new(field, inner).ok()?.into_push()))?;
        Some(Self::making(Type::Json, move |index, row| {
            let mut json = String::new();
            write(index, &mut json)?;
            put(row, Value::Json(&json))
        }))
    }

    fn of_intervals(field: &Field, array: &'a dyn Array) -> Option<Self> {
        let (brackets, pairs) = (interval_brackets(field)?, array.as_struct_opt()?);
        let end = |name| {
            let (position, field) = pairs.fields().find(name)?;
            Some(Self::new(field, pairs.column(position)).ok()?.access)
        };
        let (left, right) = (end("left")?, end("right")?);
        Some(Self::making(Type::Text, move |index, row| {
            let mut ends = Row::default();
            left.push(index, &mut ends)?;
            right.push(index, &mut ends)?;
            put(row, Value::Text(&spell_interval(brackets, [ends.get(0), ends.get(1)])))
        }))
    }
}

#[inline(always)]
fn put(row: &mut Row, value: Value<'_>) -> Checked {
    row.push(value);
    Ok(())
}

fn plain<'a>(
    value_type: Type,
    array: impl ArrayAccessor<Item: Into<Value<'a>>> + 'a,
) -> ColumnReader<'a> {
    ColumnReader::lending(value_type, move |index| Ok(array.value(index).into()))
}

fn bytes(array: &impl Strings) -> ColumnReader<'_> {
    ColumnReader::lending(Type::Bytes, |index| array.bytes(index).map(Value::Bytes))
}

fn texts(value_type: Type, array: &impl Strings) -> ColumnReader<'_> {
    match value_type {
        Type::Json => ColumnReader::lending(value_type, |index| match array.text(index)? {
            text if is_json(text) => Ok(Value::Json(text)),
            _ => Err(NotJson),
        }),
        _ => ColumnReader::lending(value_type, |index| array.text(index).map(Value::Text)),
    }
}

fn converted<'a, T: ArrowPrimitiveType>(
    value_type: Type,
    array: &'a dyn Array,
    convert: impl Fn(T::Native) -> Option<Value<'static>> + 'a,
) -> ColumnReader<'a> {
    let numbers = array.as_primitive::<T>().values();
    ColumnReader::lending(value_type, move |index| convert(numbers[index]).ok_or(OutOfRange))
}

fn integers<T: ArrowPrimitiveType<Native: Into<i64>>>(array: &dyn Array) -> ColumnReader<'_> {
    converted::<T>(Type::Integer, array, |number| Some(Value::Integer(number.into())))
}

fn floats<'a, T: ArrowPrimitiveType>(
    array: &'a dyn Array,
    widen: impl Fn(T::Native) -> f64 + 'a,
) -> ColumnReader<'a> {
    converted::<T>(Type::Float, array, move |number| Some(Value::Float(widen(number))))
}

fn decimals<T: ArrowPrimitiveType<Native: Into<i128>>>(
    array: &dyn Array,
    scale: u8,
) -> ColumnReader<'_> {
    let convert = move |units: T::Native| Decimal::new(units.into(), scale).map(Value::Decimal);
    converted::<T>(Type::Decimal { scale }, array, convert)
}

/// Decimals that are very wide or have a negative scale. They are text if 38 digits are too few.
fn spelled_decimals<T: DecimalType>(array: &dyn Array) -> ColumnReader<'_> {
    let array = array.as_primitive::<T>();
    let digits = i16::from(array.precision()) - i16::from(array.scale().min(0));
    // Arrow spells no more digits than the type declares.
    let spelled = |index| match T::is_valid_decimal_precision(array.value(index), array.precision())
    {
        true => Ok(array.value_as_string(index)),
        false => Err(OutOfRange),
    };
    if digits > Decimal::MAX_DIGITS.into() {
        return ColumnReader::making(Type::Text, move |index, row| {
            put(row, Value::Text(&spelled(index)?))
        });
    }
    let scale = array.scale().max(0) as u8;
    ColumnReader::making(Type::Decimal { scale }, move |index, row| {
        let decimal = Decimal::parse(&spelled(index)?).and_then(|decimal| decimal.rescale(scale));
        put(row, decimal.ok_or(OutOfRange)?.into())
    })
}

fn uuids(array: &dyn Array) -> ColumnReader<'_> {
    let array = array.as_fixed_size_binary();
    ColumnReader::making(Type::Text, |index, row| {
        let bytes = array.value(index).try_into().map_err(|_| OutOfRange)?;
        let mut text = format!("{:032x}", u128::from_be_bytes(bytes));
        [20, 16, 12, 8].into_iter().for_each(|at| text.insert(at, '-'));
        put(row, Value::Text(&text))
    })
}

fn date(days: i32) -> Option<Value<'static>> {
    Date::from_days(days).map(Value::Date)
}

fn timestamps(array: &dyn Array, unit: TimeUnit, is_instant: bool) -> ColumnReader<'_> {
    let ticks = ticks(array);
    let value_type = if is_instant { Type::Timestamp } else { Type::LocalTimestamp };
    ColumnReader::lending(value_type, move |index| {
        let time = from_ticks(ticks(index), unit).ok_or(OutOfRange)?;
        Ok(if is_instant { Value::Timestamp(time) } else { Value::LocalTimestamp(time) })
    })
}

fn times_of_day(array: &dyn Array, unit: TimeUnit) -> ColumnReader<'_> {
    let ticks = ticks(array);
    ColumnReader::making(Type::Text, move |index, row| {
        let time = from_ticks(ticks(index), unit).ok_or(OutOfRange)?;
        let text = Value::LocalTimestamp(time).to_string();
        let midnight = (text == "1970-01-02 00:00:00").then_some("24:00:00");
        put(row, Value::Text(text.strip_prefix("1970-01-01 ").or(midnight).ok_or(OutOfRange)?))
    })
}

/// The integers in an array of times or durations, whatever their unit.
fn ticks(array: &dyn Array) -> Box<dyn Fn(usize) -> i64> {
    let data = array.to_data();
    match array.data_type() {
        DataType::Time32(_) => Box::new(move |index| data.buffer::<i32>(0)[index].into()),
        _ => Box::new(move |index| data.buffer::<i64>(0)[index]),
    }
}
