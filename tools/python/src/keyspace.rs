//! Keyspaces of bytes, and their scans.

use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::sync::Mutex;

use pyo3::prelude::*;

use crate::calls::abandonable;
use crate::errors::{Failure, Result};

/// A scan hands over its records in chunks, which grow to this size.
const MAX_CHUNK_BYTES: usize = 1 << 20;

type Record = (Vec<u8>, Vec<u8>);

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
    /// The rest of the scan, and the size of its next chunk. It is away while a chunk is read.
    rest: Mutex<Option<(notree::Scan, usize)>>,
    reverse: bool,
}

impl Scan {
    fn new(scan: notree::Scan, reverse: bool) -> Self {
        Self { rest: Mutex::new(Some((scan, 4096))), reverse }
    }
}

#[pymethods]
impl Scan {
    /// Empty at the end.
    fn next_chunk(&self, py: Python<'_>) -> Result<Vec<Record>> {
        let rest = || self.rest.lock().expect("nothing panics under it");
        let (mut scan, chunk_bytes) = rest()
            .take()
            .ok_or_else(|| Failure::input("the scan has failed or been interrupted"))?;
        let reverse = self.reverse;
        let (scan, records) = abandonable(py, move || {
            let (mut records, mut bytes) = (Vec::new(), 0);
            while bytes < chunk_bytes
                && let Some(record) = if reverse { scan.next_back() } else { scan.next() }
            {
                let (key, value) = record?;
                bytes += size_of::<Record>() + key.len() + value.len();
                records.push((key, value));
            }
            Ok((scan, records))
        })?;
        *rest() = Some((scan, (4 * chunk_bytes).min(MAX_CHUNK_BYTES)));
        Ok(records)
    }
}
