//! Arrow's C stream interface, in the capsules that Python's libraries pass it in.

use std::ffi::CStr;
use std::sync::Arc;

use arrow_array::ffi::FFI_ArrowSchema;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use arrow_schema::Schema;
use notree::TableLoader;
use notree::arrow::Batches;
use notree_files::internal::{declare, without_panics};
use notree_files::{Observer, Phase};
use notree_text::names::listed;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::c_stream::{self, Stream};
use crate::calls::SignalCheck;
use crate::errors::{Failure, Result};
use crate::watcher::Watcher;

pub type Reader = Box<dyn RecordBatchReader + Send>;

const NAME: &CStr = c"arrow_array_stream";
const SCHEMA_NAME: &CStr = c"arrow_schema";

/// A batch may hold a whole table, so it is loaded in slices with a look for Ctrl-C between them.
const SLICE_ROWS: usize = 1 << 16;

#[expect(unsafe_code, reason = "the interface is a pointer to a C struct")]
pub fn import(data: &Bound<'_, PyAny>) -> Result<Stream> {
    let capsule =
        data.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>().map_err(PyErr::from)?;
    let stream = capsule.pointer_checked(Some(NAME))?;
    // SAFETY: by the interface, a capsule of this name points to a valid stream, which its consumer
    // may move out. The capsule is alive, and `from_raw` leaves it a stream that is marked as
    // released.
    let stream = unsafe { FFI_ArrowArrayStream::from_raw(stream.as_ptr().cast()) };
    Stream::new(stream)
}

pub fn import_schema(schema: &Bound<'_, PyAny>) -> Result<Schema> {
    let capsule =
        schema.call_method0("__arrow_c_schema__")?.cast_into::<PyCapsule>().map_err(PyErr::from)?;
    schema_in(&capsule)
}

/// Refuses a request for other fields than a stream has. Other types are for its reader to cast.
#[pyfunction]
#[expect(unsafe_code, reason = "the interface is a pointer to a C struct")]
pub fn check_requested(
    stream: &Bound<'_, PyCapsule>,
    requested: &Bound<'_, PyCapsule>,
) -> Result<()> {
    let pointer = stream.pointer_checked(Some(NAME))?;
    // SAFETY: a capsule of this name points to a valid stream, which no reader has been given yet.
    let actual = c_stream::schema_of(unsafe { pointer.cast().as_mut() })?;
    let names =
        |schema: &Schema| Vec::from_iter(schema.fields().iter().map(|field| field.name().clone()));
    let (actual, requested) = (names(&actual), names(&schema_in(requested)?));
    if actual == requested {
        return Ok(());
    }
    let (actual, requested) = (listed(&actual), listed(&requested));
    Err(Failure::input(format!(
        "the requested schema has the columns ({requested}), but the rows have ({actual}); \
         select the columns in a query"
    )))
}

#[expect(unsafe_code, reason = "the interface is a pointer to a C struct")]
fn schema_in(capsule: &Bound<'_, PyCapsule>) -> Result<Schema> {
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
        let (signals, mut batches) = (SignalCheck::new(), Vec::new());
        while let Some(batch) = stream.next_batch()? {
            signals.check()?;
            batches.push(batch);
        }
        if batches.is_empty() {
            batches.push(RecordBatch::new_empty(stream.schema()));
        }
        Ok(batches)
    })
}

/// Nothing has validated the arrays. The loader checks each value that it reads.
pub fn load(mut stream: Stream, loader: &mut TableLoader, watcher: &Watcher) -> Result<()> {
    // Columns are added even if there is no row.
    loader.insert_batch(&RecordBatch::new_empty(stream.schema()))?;
    watcher.phase_began(Phase::Loading, None);
    let mut rows = 0;
    while let Some(batch) = stream.next_batch()? {
        for first in (0..batch.num_rows()).step_by(SLICE_ROWS) {
            watcher.check()?;
            let slice = batch.slice(first, SLICE_ROWS.min(batch.num_rows() - first));
            loader.insert_batch(&slice)?;
            rows += slice.num_rows() as u64;
            watcher.rows_read(rows);
        }
    }
    Ok(())
}

/// All of a table, with its key and its rules in the schema's metadata.
pub fn export_table<'py>(
    py: Python<'py>,
    batches: Batches,
    table: &notree::Schema,
) -> PyResult<Bound<'py, PyCapsule>> {
    let schema = declare(table, &batches.schema());
    capsule(py, with_schema(batches, schema))
}

/// The same batches, with other names for their columns.
pub fn renamed(batches: Batches, names: &[String]) -> impl RecordBatchReader + use<> {
    let unnamed = batches.schema();
    let fields = unnamed
        .fields()
        .iter()
        .zip(names)
        .map(|(field, name)| field.as_ref().clone().with_name(name));
    with_schema(batches, Schema::new(Vec::from_iter(fields)))
}

fn with_schema(batches: Batches, schema: Schema) -> impl RecordBatchReader {
    let schema = Arc::new(schema);
    let named = schema.clone();
    let batches =
        batches.map(move |batch| RecordBatch::try_new(named.clone(), batch?.columns().to_vec()));
    RecordBatchIterator::new(batches, schema)
}

pub fn capsule(
    py: Python<'_>,
    batches: impl RecordBatchReader + Send + 'static,
) -> PyResult<Bound<'_, PyCapsule>> {
    PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(batches)), NAME)
}
