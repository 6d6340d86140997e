//! A table at one moment, for the libraries that push columns, filters and limits into its scans.

use std::sync::Mutex;

use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use arrow_schema::{DataType, SchemaRef};
use notree::arrow::Batches;
use notree::internal::batches_with_views;
use notree::{Column, Query, Type};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyTuple};

use crate::calls::abandonable;
use crate::errors::Result;
use crate::interrupts::interruptible;
use crate::table::Table;
use crate::{conditions, streams};

/// Larger batches take fresh memory, and leave the reader's other threads waiting for the first.
const BATCH_ROWS: usize = 1 << 15;

#[pyclass(frozen, module = "notree._native")]
pub struct Snapshot {
    table: notree::Table,
    query: Query,
    exported: SchemaRef,
}

#[pymethods]
impl Snapshot {
    #[new]
    fn new(py: Python<'_>, table: &Table) -> Result<Self> {
        let (shared, store) = (table.0.clone(), table.0.store.clone());
        let take = move |table: &notree::Table| {
            let query = store.snapshot().query(table);
            let exported = query.clone().limit(0).batches()?.schema();
            Ok(Self { table: table.clone(), query, exported })
        };
        abandonable(py, move || shared.call(take))
    }

    fn name(&self) -> &str {
        self.table.name()
    }

    /// The kind of each column's values, as far as Arrow's values compare like the stored ones.
    fn kinds(&self) -> Vec<(&str, &'static str)> {
        let columns = self.table.schema().columns().iter().zip(self.exported.fields());
        columns.map(|(column, field)| (column.name(), kind(column, field.data_type()))).collect()
    }

    #[pyo3(signature = (columns, condition, offset, limit, batch_rows = None))]
    fn scan(
        &self,
        columns: Vec<String>,
        condition: &Bound<'_, PyTuple>,
        offset: u64,
        limit: Option<u64>,
        batch_rows: Option<usize>,
    ) -> Result<SnapshotScan> {
        let filter = conditions::filter(condition, self.table.schema())?;
        let query = self.query.clone().filter(filter).select(columns);
        let query = query.offset(offset).limit(limit.unwrap_or(u64::MAX));
        Ok(SnapshotScan { query, batch_rows: batch_rows.unwrap_or(BATCH_ROWS) })
    }
}

fn kind(column: &Column, exported: &DataType) -> &'static str {
    match (column.value_type(), exported) {
        (Type::Boolean, _) => "boolean",
        (Type::Integer, _) => "integer",
        (Type::Float, _) => "float",
        (Type::Decimal { .. }, _) => "decimal",
        (Type::Text, _) => "text",
        (Type::Bytes, _) => "bytes",
        (Type::Date, _) => "date",
        (Type::Timestamp, DataType::Timestamp(..)) => "timestamp",
        (Type::LocalTimestamp, DataType::Timestamp(..)) => "local timestamp",
        _ => "other",
    }
}

/// Some rows and columns of a snapshot. It is run each time that it is read.
#[pyclass(frozen, module = "notree._native")]
pub struct SnapshotScan {
    query: Query,
    batch_rows: usize,
}

#[pymethods]
impl SnapshotScan {
    fn count(&self, py: Python<'_>) -> Result<u64> {
        let query = self.query.clone();
        interruptible(py, move |interrupt| Ok(query.interrupt(interrupt).count()?))
    }

    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> Result<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        let batches = py.detach(|| self.query.batches())?;
        Ok(streams::capsule(py, batches.max_rows(self.batch_rows))?)
    }

    /// For Polars, which holds text as views, and would hold the GIL while it waits for a stream.
    fn __iter__(&self, py: Python<'_>) -> Result<SnapshotBatches> {
        let batches = py.detach(|| batches_with_views(&self.query))?;
        Ok(SnapshotBatches(Mutex::new(batches.max_rows(self.batch_rows))))
    }
}

#[pyclass(frozen, module = "notree._native")]
pub struct SnapshotBatches(Mutex<Batches>);

#[pymethods]
impl SnapshotBatches {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__(&self, py: Python<'_>) -> Result<Option<ArrowBatch>> {
        let batch = py.detach(|| self.0.lock().expect("nothing is read after a panic").next());
        Ok(batch.transpose()?.map(ArrowBatch))
    }
}

#[pyclass(frozen, module = "notree._native")]
pub struct ArrowBatch(RecordBatch);

#[pymethods]
impl ArrowBatch {
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        streams::capsule(py, RecordBatchIterator::new([Ok(self.0.clone())], self.0.schema()))
    }
}
