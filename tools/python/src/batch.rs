//! Writes to keyspaces, tables and counters that count together.

use pyo3::prelude::*;

use crate::calls::uninterrupted;
use crate::changes::Changes;
use crate::counters::Counters;
use crate::errors::{Failure, Result};
use crate::keys::Keys;
use crate::keyspace::{Keyspace, bounds};
use crate::table::Table;

#[pyclass(module = "notree._native")]
pub struct Batch(Option<notree::Batch>);

impl Batch {
    pub fn new(batch: notree::Batch) -> Self {
        Self(Some(batch))
    }

    fn open(&mut self) -> Result<&mut notree::Batch> {
        self.0.as_mut().ok_or_else(|| Failure::input("the batch has been committed"))
    }
}

#[pymethods]
impl Batch {
    fn insert(&mut self, keyspace: &Keyspace, key: &[u8], value: &[u8]) -> Result<()> {
        self.open().map(|batch| batch.insert(&keyspace.0, key, value))
    }

    fn remove(&mut self, keyspace: &Keyspace, key: &[u8]) -> Result<()> {
        self.open().map(|batch| batch.remove(&keyspace.0, key))
    }

    fn remove_range(
        &mut self,
        keyspace: &Keyspace,
        start: &[u8],
        stop: Option<&[u8]>,
    ) -> Result<()> {
        self.open().map(|batch| batch.remove_range(&keyspace.0, bounds(start, stop)))
    }

    fn upsert(&mut self, table: &Table, data: &Bound<'_, PyAny>) -> Result<()> {
        let (batch, handle) = (self.open()?, table.0.handle());
        let changes = Changes::read(&handle.table, data)?;
        Ok(data.py().detach(|| changes.upsert(&handle.table, batch))?)
    }

    fn remove_rows(&mut self, table: &Table, keys: &Bound<'_, PyAny>) -> Result<()> {
        let (batch, handle) = (self.open()?, table.0.handle());
        let doomed = Keys::read(&handle.table, keys)?;
        Ok(keys.py().detach(|| doomed.remove(&handle.table, batch))?)
    }

    fn add(&mut self, counters: &Counters, key: &[u8], amount: i64) -> Result<()> {
        self.open().map(|batch| batch.add(&counters.0, key, amount))
    }

    fn commit(&mut self, py: Python<'_>) -> Result<()> {
        self.open()?;
        let batch = self.0.take();
        uninterrupted(py, || batch.map_or(Ok(()), notree::Batch::commit))
    }
}
