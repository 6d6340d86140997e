//! Reads record batches through Arrow's C stream interface.
//!
//! Arrow's own reader does not do for data frames: it refuses Polars' columns of nulls, and takes a
//! row that is null as a whole for whatever lies under it.
#![expect(unsafe_code, reason = "the interface is a pointer to a C struct")]

use std::ffi::{CStr, c_int, c_void};
use std::sync::Arc;

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi_and_data_type};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{Array, RecordBatch, RecordBatchOptions, StructArray};
use arrow_schema::{ArrowError, DataType, Schema, SchemaRef};
use notree_files::internal::without_panics;
use pyo3::exceptions::PyKeyboardInterrupt;

use crate::errors::{Failure, Result};

/// A stream whose arrays nobody has validated.
pub struct Stream {
    raw: FFI_ArrowArrayStream,
    schema: SchemaRef,
    rows_before: usize,
}

impl Stream {
    pub fn new(mut raw: FFI_ArrowArrayStream) -> Result<Self> {
        Ok(Self { schema: Arc::new(schema_of(&mut raw)?), raw, rows_before: 0 })
    }

    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    pub fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        let first_row = self.rows_before + 1;
        let failed = |cause| {
            failure(&format!("cannot read the Arrow batch that begins with row {first_row}"), cause)
        };
        let Some(rows) = without_panics(|| Ok(self.next_rows()?)).map_err(failed)? else {
            return Ok(None);
        };
        if let Some(index) = rows.nulls().and_then(|nulls| nulls.iter().position(|valid| !valid)) {
            let refusal = Failure::input("it is null as a whole, which no row of a table can be");
            return Err(refusal.in_row(first_row + index));
        }
        self.rows_before += rows.len();
        let options = RecordBatchOptions::new().with_row_count(Some(rows.len()));
        let batch =
            || Ok(RecordBatch::try_new_with_options(self.schema(), rows.into_parts().1, &options)?);
        without_panics(batch).map(Some).map_err(failed)
    }

    fn next_rows(&mut self) -> std::result::Result<Option<StructArray>, ArrowError> {
        let get_next = self.raw.get_next().ok_or_else(released)?;
        let mut array = FFI_ArrowArray::empty();
        // SAFETY: the stream has not been released, and the array is ours to be filled.
        let code = unsafe { get_next(&raw mut self.raw, &raw mut array) };
        check(&mut self.raw, code)?;
        if array.is_released() {
            return Ok(None);
        }
        let row_type = DataType::Struct(self.schema.fields().clone());
        // SAFETY: by the interface, the array is valid and of the stream's type. It is ours alone.
        let data = unsafe {
            drop_buffers_of_nulls((&raw mut array).cast(), &row_type);
            from_ffi_and_data_type(array, row_type)?
        };
        Ok(Some(data.into()))
    }
}

/// The schema of a stream, which stays as it is.
pub fn schema_of(raw: &mut FFI_ArrowArrayStream) -> Result<Schema> {
    let schema = without_panics(|| {
        let get_schema = raw.release().and(raw.get_schema()).ok_or_else(released)?;
        let mut schema = FFI_ArrowSchema::empty();
        // SAFETY: the stream has not been released, and the schema is ours to be filled.
        let code = unsafe { get_schema(&raw mut *raw, &raw mut schema) };
        check(raw, code)?;
        Ok(Schema::try_from(&schema)?)
    });
    schema.map_err(|cause| failure("cannot read the schema of the Arrow data", cause))
}

fn released() -> ArrowError {
    ArrowError::CDataInterface("the stream has been read already".to_owned())
}

/// Turns the code that a callback has just returned into the producer's message.
fn check(raw: &mut FFI_ArrowArrayStream, code: c_int) -> std::result::Result<(), ArrowError> {
    if code == 0 {
        return Ok(());
    }
    // SAFETY: this may be called after a failure. It gives null, or a string that lasts until the
    // next call on the stream.
    let message = raw.get_last_error().and_then(|get_last_error| unsafe {
        let text = get_last_error(&raw mut *raw);
        (!text.is_null()).then(|| CStr::from_ptr(text).to_string_lossy().into_owned())
    });
    Err(ArrowError::CDataInterface(message.unwrap_or_else(|| format!("error code {code}"))))
}

/// The interface passes only text, so that is all there is of a Ctrl-C that came to a producer
/// which is written in Python.
fn failure(context: &str, cause: notree_files::Error) -> Failure {
    let message = cause.to_string();
    let last_line = message.trim_end().rsplit(['\n', ' ']).next();
    if message.contains("Python exception") && last_line == Some("KeyboardInterrupt") {
        return PyKeyboardInterrupt::new_err(()).into();
    }
    Failure::input(message).context(context)
}

/// The start of the interface's `ArrowArray`, whose fields Arrow's type keeps to itself.
#[repr(C)]
struct RawArray {
    length: i64,
    null_count: i64,
    offset: i64,
    n_buffers: i64,
    n_children: i64,
    buffers: *mut *const c_void,
    children: *mut *mut RawArray,
    dictionary: *mut RawArray,
}

/// Polars gives an array of the null type a buffer that it must not have, and never looks at it.
///
/// # Safety
///
/// The array must be null, or valid and of this type. Nobody else may be using it.
unsafe fn drop_buffers_of_nulls(array: *mut RawArray, data_type: &DataType) {
    // SAFETY: as the caller has promised.
    let Some(array) = (unsafe { array.as_mut() }) else { return };
    let inner = match data_type {
        DataType::Null => return array.n_buffers = 0,
        DataType::Dictionary(_, values) => {
            // SAFETY: the dictionary of a valid array is valid, and belongs to it.
            return unsafe { drop_buffers_of_nulls(array.dictionary, values) };
        }
        DataType::Struct(fields) => &fields[..],
        DataType::List(field)
        | DataType::LargeList(field)
        | DataType::FixedSizeList(field, _)
        | DataType::Map(field, _) => std::slice::from_ref(field),
        _ => return,
    };
    for (index, field) in inner.iter().enumerate().take(array.n_children.max(0) as usize) {
        // SAFETY: a valid array has so many children, which are valid and belong to it.
        unsafe { drop_buffers_of_nulls(*array.children.add(index), field.data_type()) };
    }
}
