//! Counters, and their scans.

use std::sync::Mutex;

use pyo3::prelude::*;

use crate::calls::abandonable;
use crate::errors::{Failure, Result};
use crate::keyspace::bounds;

/// A scan hands over so many counters at a time.
const CHUNK_LENGTH: usize = 1024;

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
        CounterScan(Mutex::new(Some(py.detach(|| self.0.range(bounds(start, stop))))))
    }

    fn prefix(&self, py: Python<'_>, prefix: &[u8]) -> CounterScan {
        CounterScan(Mutex::new(Some(py.detach(|| self.0.prefix(prefix)))))
    }

    fn count(&self, py: Python<'_>) -> Result<u64> {
        let query = self.0.table().query();
        abandonable(py, move || query.count())
    }
}

/// The rest of a scan. It is away while a chunk is read.
#[pyclass(frozen, module = "notree._native")]
pub struct CounterScan(Mutex<Option<notree::CounterScan>>);

#[pymethods]
impl CounterScan {
    /// Empty at the end.
    fn next_chunk(&self, py: Python<'_>) -> Result<Vec<(Vec<u8>, i64)>> {
        let rest = || self.0.lock().expect("nothing panics under it");
        let mut scan = rest()
            .take()
            .ok_or_else(|| Failure::input("the scan has failed or been interrupted"))?;
        let (scan, chunk) = abandonable(py, move || {
            let chunk = scan.by_ref().take(CHUNK_LENGTH).collect::<notree::Result<_>>()?;
            Ok((scan, chunk))
        })?;
        *rest() = Some(scan);
        Ok(chunk)
    }
}
