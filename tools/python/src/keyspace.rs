//! Keyspaces of bytes, and their scans.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use notree::Cursor;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::calls::abandonable;
use crate::errors::Result;
use crate::scans::{Chunk, Chunked};

type Record<'py> = (pyo3::Bound<'py, PyBytes>, pyo3::Bound<'py, PyBytes>);

pub fn bounds<'a>(start: &'a [u8], stop: Option<&'a [u8]>) -> (Bound<&'a [u8]>, Bound<&'a [u8]>) {
    (Included(start), stop.map_or(Unbounded, Excluded))
}

#[pyclass(frozen, module = "notree._native")]
pub struct Keyspace(pub notree::Keyspace);

#[pymethods]
impl Keyspace {
    fn get(&self, py: Python<'_>, key: &[u8]) -> Result<Option<Vec<u8>>> {
        Ok(py.detach(|| self.0.get(key))?)
    }

    fn get_many(&self, py: Python<'_>, keys: Vec<PyBackedBytes>) -> Result<Vec<Option<Vec<u8>>>> {
        Ok(py.detach(|| self.0.get_many(&keys))?)
    }

    fn insert(&self, py: Python<'_>, key: &[u8], value: &[u8]) -> Result<()> {
        Ok(py.detach(|| self.0.insert(key, value))?)
    }

    fn remove(&self, py: Python<'_>, key: &[u8]) -> Result<()> {
        Ok(py.detach(|| self.0.remove(key))?)
    }

    fn remove_range(&self, py: Python<'_>, start: &[u8], stop: Option<&[u8]>) -> Result<()> {
        Ok(py.detach(|| self.0.remove_range(bounds(start, stop)))?)
    }

    fn range(&self, py: Python<'_>, start: &[u8], stop: Option<&[u8]>, reverse: bool) -> Scan {
        Scan::new(py.detach(|| self.0.range(bounds(start, stop))), reverse)
    }

    fn prefix(&self, py: Python<'_>, prefix: &[u8], reverse: bool) -> Scan {
        Scan::new(py.detach(|| self.0.prefix(prefix)), reverse)
    }

    fn count(&self, py: Python<'_>) -> Result<u64> {
        let keyspace = self.0.clone();
        abandonable(py, move || {
            // The scan comes first, since it is what fails if the keyspace is gone.
            let (mut cursor, stats) = (keyspace.iter().cursor(), keyspace.stats());
            let mut count = 0;
            while cursor.next()?.is_some() {
                if stats.records_are_exact {
                    return Ok(stats.records);
                }
                count += 1;
            }
            Ok(count)
        })
    }
}

#[pyclass(frozen, module = "notree._native")]
pub struct Scan {
    records: Chunked<Cursor>,
    reverse: bool,
}

impl Scan {
    fn new(scan: notree::Scan, reverse: bool) -> Self {
        Self { records: Chunked::new(scan.cursor()), reverse }
    }
}

#[pymethods]
impl Scan {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> Result<Option<Record<'py>>> {
        let step = |cursor: &mut Cursor, chunk: &mut Chunk| {
            let record = if self.reverse { cursor.next_back() } else { cursor.next() }?;
            Ok(record.map(|(key, value)| chunk.push(key, value)).is_some())
        };
        self.records.next(py, step, |key, value| (PyBytes::new(py, key), PyBytes::new(py, value)))
    }
}
