//! Rows as Python's dicts.

use notree::{Row, Schema, Timestamp, Value};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyOverflowError;
use pyo3::prelude::*;
use pyo3::types::{PyDelta, PyDict, PyList, PyString};

use crate::errors::{Failure, Result};
use crate::standard::Standard;

const SECONDS_PER_DAY: i64 = 86_400;

/// Makes the dicts for the rows of one schema.
pub struct DictMaker {
    /// Interned, so that a literal in the caller's program finds its entry by identity.
    names: Vec<Py<PyString>>,
    /// A row of nulls. Copying it is quicker than growing a dict.
    nulls: Py<PyDict>,
}

impl DictMaker {
    pub fn new(py: Python<'_>, schema: &Schema) -> PyResult<Self> {
        let names = schema.columns().iter().map(|column| PyString::intern(py, column.name()));
        let names = Vec::from_iter(names.map(Bound::unbind));
        let nulls = PyDict::new(py);
        names.iter().try_for_each(|name| nulls.set_item(name, py.None()))?;
        Ok(Self { names, nulls: nulls.unbind() })
    }

    pub fn dict<'py>(&self, py: Python<'py>, row: &Row) -> Result<Bound<'py, PyDict>> {
        let dict = self.nulls.bind(py).copy()?;
        for (name, value) in self.names.iter().zip(row.iter()) {
            if !value.is_null() {
                dict.set_item(name, object_in_column(py, name, value)?)?;
            }
        }
        Ok(dict)
    }
}

/// The object for a value. An error names its column.
#[inline]
pub fn object_in_column<'py>(
    py: Python<'py>,
    name: &Py<PyString>,
    value: Value<'_>,
) -> Result<Bound<'py, PyAny>> {
    object(py, value).map_err(|cause| beyond(py, name, value, cause))
}

fn object<'py>(py: Python<'py>, value: Value<'_>) -> PyResult<Bound<'py, PyAny>> {
    let standard = || Standard::get(py);
    match value {
        Value::Null => Ok(py.None().into_bound(py)),
        Value::Boolean(boolean) => boolean.into_bound_py_any(py),
        Value::Integer(integer) => integer.into_bound_py_any(py),
        Value::Float(float) => float.into_bound_py_any(py),
        Value::Text(text) => text.into_bound_py_any(py),
        Value::Bytes(bytes) => bytes.into_bound_py_any(py),
        Value::Decimal(decimal) => {
            let text = format!("{}E-{}", decimal.units(), decimal.scale());
            standard()?.decimal.bind(py).call1((text,))
        }
        Value::Date(date) => after(standard()?.first_day.bind(py), date.midnight()),
        Value::Timestamp(time) => after(standard()?.epoch.bind(py), time),
        Value::LocalTimestamp(time) => after(standard()?.local_epoch.bind(py), time),
        Value::Json(text) if notree_text::json::is_valid(text) => {
            standard()?.from_json.bind(py).call1((text,))
        }
        Value::List(list) => {
            let elements = list.iter().map(|element| object(py, element));
            Ok(PyList::new(py, elements.collect::<PyResult<Vec<_>>>()?)?.into_any())
        }
        // Above all text in a JSON column that is not JSON, which Arrow gets as a string too.
        other => notree_text::values::to_string(other).into_bound_py_any(py),
    }
}

/// Python's times end at the microsecond.
fn after<'py>(epoch: &Bound<'py, PyAny>, time: Timestamp) -> PyResult<Bound<'py, PyAny>> {
    let days = time.seconds().div_euclid(SECONDS_PER_DAY) as i32;
    let seconds = time.seconds().rem_euclid(SECONDS_PER_DAY) as i32;
    let microseconds = (time.nanoseconds() / 1000) as i32;
    epoch.add(PyDelta::new(epoch.py(), days, seconds, microseconds, true)?)
}

#[cold]
fn beyond(py: Python<'_>, name: &Py<PyString>, value: Value<'_>, cause: PyErr) -> Failure {
    if !cause.is_instance_of::<PyOverflowError>(py) {
        return cause.into();
    }
    let (name, value) = (name.to_string(), notree_text::values::to_string(value));
    Failure::input(format!(
        "the column {name:?} holds {value}, which is outside Python's years; read it as Arrow data"
    ))
}
