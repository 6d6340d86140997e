//! Python's objects as the values of columns. No value changes on the way in: an object that a
//! column cannot hold exactly is refused, with the column's name.

use notree::{Column, Date, Decimal, ListBuf, Row, Timestamp, Type, Value};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDate, PyDateTime, PyFloat, PyInt, PyList, PyString, PyTuple};

use crate::errors::{Failure, Result};
use crate::standard::Standard;

/// A message shows no more of an object than this.
const SHOWN_CHARACTERS: usize = 60;

/// Appends an object to a row, as a value of a column.
pub fn push(object: &Bound<'_, PyAny>, column: &Column, row: &mut Row) -> Result<()> {
    match column.value_type() {
        _ if object.is_none() => row.push(Value::Null),
        Type::Json => {
            let json = Standard::get(object.py())?.to_json.bind(object.py()).call1((object,));
            let json = json.and_then(|json| json.extract::<String>());
            row.push(Value::Json(&json.map_err(|cause| not_json(object, column, cause))?));
        }
        Type::List(element) => {
            let list = list(object, element.get())?.ok_or_else(|| refusal(object, column))?;
            row.push(Value::from(&list));
        }
        _ => row.push(of_column(object, column)?),
    }
    Ok(())
}

/// An object as a value of a column that holds neither JSON nor lists.
#[inline]
pub fn of_column<'a>(object: &'a Bound<'_, PyAny>, column: &Column) -> Result<Value<'a>> {
    let value = scalar(object)?.and_then(|value| fit(value, column.value_type()));
    value.ok_or_else(|| refusal(object, column))
}

/// An object as a value of its own type. `what` names it in an error.
pub fn untyped<'a>(object: &'a Bound<'_, PyAny>, what: &str) -> Result<Value<'a>> {
    scalar(object)?.ok_or_else(|| Failure::input(format!("{what} cannot be {}", shown(object))))
}

/// The start of an object's `repr`.
pub fn shown(object: &Bound<'_, PyAny>) -> String {
    let Ok(text) = object.repr().map(|text| text.to_string()) else {
        return format!("this {}", object.get_type());
    };
    match text.char_indices().nth(SHOWN_CHARACTERS) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text,
    }
}

#[inline]
fn fit(value: Value<'_>, target: Type) -> Option<Value<'_>> {
    match (value, target) {
        // An `int` of over 64 bits comes as a decimal.
        (Value::Decimal(whole), Type::Float) if whole.scale() == 0 => {
            let float = whole.units() as f64;
            (float as i128 == whole.units()).then_some(Value::Float(float))
        }
        _ => value.to_type(target),
    }
}

/// `None` if no column could hold the object.
#[inline]
fn scalar<'a>(object: &'a Bound<'_, PyAny>) -> PyResult<Option<Value<'a>>> {
    if object.is_exact_instance_of::<PyInt>()
        && let Ok(integer) = object.extract()
    {
        Ok(Some(Value::Integer(integer)))
    } else if let Ok(text) = object.cast::<PyString>() {
        Ok(text.to_str().ok().map(Value::Text))
    } else if let Ok(float) = object.cast::<PyFloat>() {
        Ok(Some(Value::Float(float.value())))
    } else if let Ok(bytes) = object.cast::<PyBytes>() {
        Ok(Some(Value::Bytes(bytes.as_bytes())))
    } else {
        rarer_scalar(object)
    }
}

fn rarer_scalar(object: &Bound<'_, PyAny>) -> PyResult<Option<Value<'static>>> {
    let py = object.py();
    let standard = Standard::get(py)?;
    if object.is_none() {
        Ok(Some(Value::Null))
    } else if object.is_instance_of::<PyDateTime>() {
        timestamp(object, standard)
    } else if object.is_instance_of::<PyDate>() {
        let days = object.sub(&standard.first_day)?.getattr(intern!(py, "days"))?.extract()?;
        Ok(Date::from_days(days).map(Value::Date))
    } else if object.is_instance(standard.decimal.bind(py))? {
        decimal(object)
    } else {
        Ok(other_number(object))
    }
}

/// A `bool`, a wide `int`, or one of NumPy's numbers.
fn other_number(object: &Bound<'_, PyAny>) -> Option<Value<'static>> {
    if let Ok(boolean) = object.extract() {
        Some(Value::Boolean(boolean))
    } else if let Ok(integer) = object.extract() {
        Some(Value::Integer(integer))
    } else if object.hasattr("__index__").ok()? {
        Decimal::new(object.extract().ok()?, 0).map(Value::Decimal)
    } else {
        let float: f64 = object.extract().ok()?;
        // As in a frame, a narrow float stands for the number that it prints as.
        if matches!(object.get_type().name().ok()?.to_string().as_str(), "float16" | "float32") {
            return object.str().ok()?.to_string().parse().ok().map(Value::Float);
        }
        (float.is_nan() || object.eq(float).ok()?).then_some(Value::Float(float))
    }
}

fn decimal(object: &Bound<'_, PyAny>) -> PyResult<Option<Value<'static>>> {
    // Spelling out 1E+999999999 would take a gigabyte.
    let exponent: i64 = object.call_method0("adjusted")?.extract()?;
    if exponent.unsigned_abs() > Decimal::MAX_DIGITS.into() {
        return Ok((!object.is_truthy()?).then(|| Decimal::from(0).into()));
    }
    let plain: String = object.call_method1("__format__", ("f",))?.extract()?;
    Ok(Decimal::parse(&plain).map(Value::Decimal))
}

fn timestamp(object: &Bound<'_, PyAny>, standard: &Standard) -> PyResult<Option<Value<'static>>> {
    let py = object.py();
    let mut nanoseconds = 0;
    // The subclasses of pandas: `NaT`, which is not equal to itself, and `Timestamp`.
    if !object.is_exact_instance_of::<PyDateTime>() {
        if object.ne(object)? {
            return Ok(Some(Value::Null));
        }
        if let Some(attribute) = object.getattr_opt(intern!(py, "nanosecond"))? {
            nanoseconds = attribute.extract()?;
        }
    }
    let is_local = object.call_method0(intern!(py, "utcoffset"))?.is_none();
    let since = object.sub(if is_local { &standard.local_epoch } else { &standard.epoch })?;
    let days: i64 = since.getattr(intern!(py, "days"))?.extract()?;
    let seconds: i64 = since.getattr(intern!(py, "seconds"))?.extract()?;
    let microseconds: u32 = since.getattr(intern!(py, "microseconds"))?.extract()?;
    let time = Timestamp::new(days * 86_400 + seconds, microseconds * 1000 + nanoseconds);
    Ok(time.map(if is_local { Value::LocalTimestamp } else { Value::Timestamp }))
}

fn list(object: &Bound<'_, PyAny>, element_type: Type) -> PyResult<Option<ListBuf>> {
    if !object.is_instance_of::<PyList>() && !object.is_instance_of::<PyTuple>() {
        return Ok(None);
    }
    let mut elements = Row::default();
    for element in object.try_iter()? {
        match scalar(&element?)?.and_then(|value| fit(value, element_type)) {
            Some(value) => elements.push(value),
            None => return Ok(None),
        }
    }
    Ok(ListBuf::new(element_type, elements.iter()))
}

#[cold]
fn refusal(object: &Bound<'_, PyAny>, column: &Column) -> Failure {
    let (name, value_type) = (column.name(), column.value_type());
    let hint = match value_type {
        Type::Timestamp => "; it takes a datetime with a time zone",
        Type::LocalTimestamp => "; it takes a datetime without a time zone",
        Type::Decimal { .. } if object.is_instance_of::<PyFloat>() => "; it takes a Decimal",
        _ => "",
    };
    Failure::input(format!("the {value_type} column {name:?} cannot hold {}{hint}", shown(object)))
}

#[cold]
fn not_json(object: &Bound<'_, PyAny>, column: &Column, cause: PyErr) -> Failure {
    if !cause.is_instance_of::<pyo3::exceptions::PyException>(object.py()) {
        return cause.into();
    }
    let (name, reason) = (column.name(), cause.value(object.py()));
    Failure::input(format!("the json column {name:?} cannot hold {}: {reason}", shown(object)))
}
