//! Counters, and their scans.

use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::calls::abandonable;
use crate::errors::Result;
use crate::keyspace::bounds;
use crate::scans::{Chunk, Chunked};

#[pyclass(frozen, module = "notree._native")]
pub struct Counters(pub notree::Counters);

#[pymethods]
impl Counters {
    fn add(&self, py: Python<'_>, key: &[u8], amount: i64) -> Result<()> {
        Ok(py.detach(|| self.0.add(key, amount))?)
    }

    fn get(&self, py: Python<'_>, key: &[u8]) -> Result<Option<i64>> {
        Ok(py.detach(|| self.0.get(key))?)
    }

    fn remove(&self, py: Python<'_>, key: &[u8]) -> Result<()> {
        Ok(py.detach(|| self.0.remove(key))?)
    }

    fn remove_range(&self, py: Python<'_>, start: &[u8], stop: Option<&[u8]>) -> Result<()> {
        Ok(py.detach(|| self.0.remove_range(bounds(start, stop)))?)
    }

    fn range(&self, py: Python<'_>, start: &[u8], stop: Option<&[u8]>) -> CounterScan {
        CounterScan(Chunked::new(py.detach(|| self.0.range(bounds(start, stop)))))
    }

    fn prefix(&self, py: Python<'_>, prefix: &[u8]) -> CounterScan {
        CounterScan(Chunked::new(py.detach(|| self.0.prefix(prefix))))
    }

    fn count(&self, py: Python<'_>) -> Result<u64> {
        let query = self.0.table().query();
        abandonable(py, move || query.count())
    }
}

#[pyclass(frozen, module = "notree._native")]
pub struct CounterScan(Chunked<notree::CounterScan>);

#[pymethods]
impl CounterScan {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> Result<Option<(Bound<'py, PyBytes>, i64)>> {
        let step = |scan: &mut notree::CounterScan, chunk: &mut Chunk| {
            let counter = scan.next().transpose()?;
            Ok(counter.map(|(key, count)| chunk.push(&key, &count.to_ne_bytes())).is_some())
        };
        self.0.next(py, step, |key, count| {
            let count = count.try_into().expect("it was pushed as such");
            (PyBytes::new(py, key), i64::from_ne_bytes(count))
        })
    }
}
