//! The objects of Python's standard library that values are converted with, looked up once.

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyDict;

pub struct Standard {
    /// The class `Decimal`.
    pub decimal: Py<PyAny>,
    /// 1970-01-01 as a date, as an instant, and as a time in no zone.
    pub first_day: Py<PyAny>,
    pub epoch: Py<PyAny>,
    pub local_epoch: Py<PyAny>,
    /// Spells an object as a JSON column keeps it: without spaces or needless escapes.
    pub to_json: Py<PyAny>,
    pub from_json: Py<PyAny>,
}

impl Standard {
    pub fn get(py: Python<'_>) -> PyResult<&'static Self> {
        static STANDARD: PyOnceLock<Standard> = PyOnceLock::new();
        STANDARD.get_or_try_init(py, || Self::import(py))
    }

    fn import(py: Python<'_>) -> PyResult<Self> {
        let (times, json) = (py.import("datetime")?, py.import("json")?);
        let utc = times.getattr("UTC")?;
        let spelling = PyDict::new(py);
        spelling.set_item("ensure_ascii", false)?;
        spelling.set_item("allow_nan", false)?;
        spelling.set_item("separators", (",", ":"))?;
        let encoder = json.call_method("JSONEncoder", (), Some(&spelling))?;
        Ok(Self {
            decimal: py.import("decimal")?.getattr("Decimal")?.unbind(),
            first_day: times.call_method1("date", (1970, 1, 1))?.unbind(),
            epoch: times.call_method1("datetime", (1970, 1, 1, 0, 0, 0, 0, utc))?.unbind(),
            local_epoch: times.call_method1("datetime", (1970, 1, 1))?.unbind(),
            to_json: encoder.getattr("encode")?.unbind(),
            from_json: json.getattr("loads")?.unbind(),
        })
    }
}
