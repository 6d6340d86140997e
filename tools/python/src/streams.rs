//! Arrow's C stream interface, in the capsules that Python's libraries pass it in.

use std::ffi::CStr;
use std::sync::Arc;

use arrow_array::ffi::FFI_ArrowSchema;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use arrow_schema::Schema;
use notree::TableLoader;
use notree::arrow::Batches;
use notree_files::internal::without_panics;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::calls::SignalCheck;
use crate::errors::{Failure, Result};

const NAME: &CStr = c"arrow_array_stream";
const SCHEMA_NAME: &CStr = c"arrow_schema";

/// A batch may hold a whole table, so it is loaded in slices with a look for Ctrl-C between them.
const SLICE_ROWS: usize = 1 << 16;

#[expect(unsafe_code, reason = "the interface is a pointer to a C struct")]
pub fn import(data: &Bound<'_, PyAny>) -> Result<RecordBatchStreamReader> {
    let capsule =
        data.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>().map_err(PyErr::from)?;
    let stream = capsule.pointer_checked(Some(NAME))?;
    // SAFETY: by the interface, a capsule of this name points to a valid stream, which its consumer
    // may move out. The capsule is alive, and `from_raw` leaves it a stream that is marked as
    // released.
    let stream = unsafe { FFI_ArrowArrayStream::from_raw(stream.as_ptr().cast()) };
    let reader = without_panics(|| Ok(RecordBatchStreamReader::try_new(stream)?));
    reader.map_err(|cause| {
        Failure::input(format!("cannot read the schema of the Arrow data: {cause}"))
    })
}

#[expect(unsafe_code, reason = "the interface is a pointer to a C struct")]
pub fn import_schema(schema: &Bound<'_, PyAny>) -> Result<Schema> {
    let capsule =
        schema.call_method0("__arrow_c_schema__")?.cast_into::<PyCapsule>().map_err(PyErr::from)?;
    let pointer = capsule.pointer_checked(Some(SCHEMA_NAME))?;
    // SAFETY: by the interface, a capsule of this name points to a valid schema, and the capsule
    // outlives the reference.
    let schema = unsafe { pointer.cast::<FFI_ArrowSchema>().as_ref() };
    without_panics(|| Ok(Schema::try_from(schema)?))
        .map_err(|cause| Failure::input(format!("cannot read the Arrow schema: {cause}")))
}

/// All batches of Arrow data. If it has none, an empty one stands for its columns.
pub fn read_whole(data: &Bound<'_, PyAny>) -> Result<Vec<RecordBatch>> {
    let mut stream = import(data)?;
    data.py().detach(|| {
        let (signals, mut batches, mut rows_before) = (SignalCheck::new(), Vec::new(), 0);
        while let Some(batch) = next_batch(&mut stream, rows_before + 1)? {
            signals.check()?;
            rows_before += batch.num_rows();
            batches.push(batch);
        }
        if batches.is_empty() {
            batches.push(RecordBatch::new_empty(stream.schema()));
        }
        Ok(batches)
    })
}

/// Nothing has validated the arrays. The loader checks each value that it reads.
pub fn load(mut stream: RecordBatchStreamReader, loader: &mut TableLoader) -> Result<()> {
    // Columns are added even if there is no row.
    loader.insert_batch(&RecordBatch::new_empty(stream.schema()))?;
    let (signals, mut rows_before) = (SignalCheck::new(), 0);
    while let Some(batch) = next_batch(&mut stream, rows_before + 1)? {
        rows_before += batch.num_rows();
        for first in (0..batch.num_rows()).step_by(SLICE_ROWS) {
            signals.check()?;
            loader.insert_batch(&batch.slice(first, SLICE_ROWS.min(batch.num_rows() - first)))?;
        }
    }
    Ok(())
}

fn next_batch(
    stream: &mut RecordBatchStreamReader,
    first_row: usize,
) -> Result<Option<RecordBatch>> {
    without_panics(|| Ok(stream.next().transpose()?)).map_err(|cause| {
        Failure::input(format!(
            "cannot read the Arrow batch that begins with row {first_row}: {cause}"
        ))
    })
}

pub fn export<'py>(
    py: Python<'py>,
    batches: Batches,
    names: &[String],
) -> PyResult<Bound<'py, PyCapsule>> {
    let unnamed = batches.schema();
    let fields = unnamed
        .fields()
        .iter()
        .zip(names)
        .map(|(field, name)| field.as_ref().clone().with_name(name));
    let schema = Arc::new(Schema::new(Vec::from_iter(fields)));
    let named = schema.clone();
    let batches =
        batches.map(move |batch| RecordBatch::try_new(named.clone(), batch?.columns().to_vec()));
    capsule(py, RecordBatchIterator::new(batches, schema))
}

pub fn capsule(
    py: Python<'_>,
    batches: impl RecordBatchReader + Send + 'static,
) -> PyResult<Bound<'_, PyCapsule>> {
    PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(batches)), NAME)
}
