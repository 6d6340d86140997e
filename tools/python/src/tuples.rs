//! The rows of a result as Python's tuples. They are read from Arrow batches, so it does not matter
//! which engine has made those.

use std::sync::{Arc, Mutex};

use arrow_array::{RecordBatch, RecordBatchReader};
use notree::Interrupt;
use notree::arrow::BatchRows;
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};

use crate::dicts::object_in_column;
use crate::errors::Result;
use crate::interrupts::interruptible_by;

#[pyclass(module = "notree._native")]
pub struct Tuples {
    /// Shared with the thread that waits for a batch, which outlives its call after Ctrl-C.
    batches: Arc<Mutex<dyn RecordBatchReader + Send>>,
    /// Ends the work towards a batch.
    interrupt: Interrupt,
    names: Vec<Py<PyString>>,
    /// The rows that have been read, and not yet taken.
    pending: RecordBatch,
}

impl Tuples {
    pub fn new(
        py: Python<'_>,
        batches: impl RecordBatchReader + Send + 'static,
        interrupt: Interrupt,
    ) -> Self {
        let schema = batches.schema();
        let names = schema.fields().iter().map(|field| PyString::new(py, field.name()).unbind());
        let (names, pending) = (names.collect(), RecordBatch::new_empty(schema));
        Self { batches: Arc::new(Mutex::new(batches)), interrupt, names, pending }
    }

    fn next_batch(&self, py: Python<'_>) -> Result<Option<RecordBatch>> {
        let batches = self.batches.clone();
        let read = move |_: &_| Ok(batches.lock().expect("nothing is read after a panic").next());
        Ok(interruptible_by(py, &self.interrupt, read)?.transpose()?)
    }
}

#[pymethods]
impl Tuples {
    fn names(&self) -> &[Py<PyString>] {
        &self.names
    }

    /// Up to so many of the next rows. It gives none only at the end.
    fn take<'py>(&mut self, py: Python<'py>, most: usize) -> Result<Vec<Bound<'py, PyTuple>>> {
        while self.pending.num_rows() == 0 {
            match self.next_batch(py)? {
                Some(batch) => self.pending = batch,
                None => return Ok(Vec::new()),
            }
        }
        let count = most.min(self.pending.num_rows());
        let mut rows = BatchRows::new(&self.pending)?;
        let tuple = |index| {
            let values = self.names.iter().zip(rows.get(index)?.iter());
            let objects = values.map(|(name, value)| object_in_column(py, name, value));
            Ok(PyTuple::new(py, objects.collect::<Result<Vec<_>>>()?)?)
        };
        let tuples = (0..count).map(tuple).collect::<Result<_>>()?;
        drop(rows);
        self.pending = self.pending.slice(count, self.pending.num_rows() - count);
        Ok(tuples)
    }
}
