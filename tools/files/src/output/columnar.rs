//! Writes record batches as Parquet or as an Arrow file.

use std::io::{self, BufWriter, Write};

use arrow_array::RecordBatch;
use arrow_ipc::writer::FileWriter;
use arrow_schema::{ArrowError, Schema, SchemaRef};
use notree::Type;
use notree::arrow::Batches;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::basic::{Compression, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::metadata::{KeyValue, SortingColumn};
use parquet::file::properties::WriterProperties;

use super::column_orders::TypeOrdered;
use super::file::CANNOT_WRITE;
use crate::declaration::has_own_type;
use crate::error::{Context, Error, Result};

/// What the source of a file's batches passes each of them to.
pub type TakeBatch<'a> = &'a mut dyn FnMut(&RecordBatch) -> Result<()>;

/// `sorted_by` are the columns that the rows are in the order of. A row group is held in memory
/// until it ends, which it does before it takes `group_bytes`.
pub fn write_parquet(
    schema: SchemaRef,
    batches: impl FnOnce(TakeBatch<'_>) -> Result<()>,
    sorted_by: &[usize],
    group_bytes: usize,
    output: impl Write + Send,
) -> Result<()> {
    let sorting = |&column: &usize| SortingColumn {
        column_idx: column as i32,
        descending: false,
        nulls_first: false,
    };
    let properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(ZstdLevel::default()))
        .set_sorting_columns(
            (!sorted_by.is_empty()).then(|| sorted_by.iter().map(sorting).collect()),
        );
    // Older releases of Polars panic at an extension type in the copy of the Arrow schema. The file
    // needs no such copy, since Parquet has a type for JSON and a place for the metadata.
    let has_extension = schema.fields().iter().any(|field| field.extension_type_name().is_some());
    let entries =
        schema.metadata().iter().map(|(key, value)| KeyValue::new(key.clone(), value.clone()));
    let properties = properties.set_key_value_metadata(Some(entries.collect()));
    let options = ArrowWriterOptions::new()
        .with_properties(properties.build())
        .with_skip_arrow_metadata(has_extension);
    let failed = |cause| match cause {
        ParquetError::External(cause) if cause.is::<io::Error>() => {
            unboxed::<io::Error>(cause).context(CANNOT_WRITE)
        }
        cause => Error::codec(cause),
    };
    let mut output = TypeOrdered::new(output, schema.fields().len());
    let mut writer =
        ArrowWriter::try_new_with_options(&mut output, schema, options).map_err(failed)?;
    batches(&mut |batch| {
        writer.write(batch).map_err(failed)?;
        if writer.memory_size() >= group_bytes { writer.flush().map_err(failed) } else { Ok(()) }
    })?;
    // Unlike `into_inner`, this keeps the cause of a last write that fails.
    writer.finish().map_err(failed)?;
    drop(writer);
    output.finish().context(CANNOT_WRITE)
}

pub fn write_arrow(
    schema: &Schema,
    batches: impl FnOnce(TakeBatch<'_>) -> Result<()>,
    output: impl Write,
) -> Result<()> {
    let mut writer = FileWriter::try_new(BufWriter::new(output), schema).map_err(plain)?;
    batches(&mut |batch| writer.write(batch).map_err(plain))?;
    writer.into_inner().map_err(plain)?.flush().context(CANNOT_WRITE)
}

/// A query as the source of a file's batches.
pub fn all_batches(mut batches: Batches) -> impl FnOnce(TakeBatch<'_>) -> Result<()> {
    move |take| batches.try_for_each(|batch| take(&batch.map_err(plain)?))
}

/// Where the key's leading columns are written, as long as Parquet orders them as the key does.
/// It does not for NaN, for times that have become text, or for text that had to be quoted to be
/// JSON.
pub fn sorted_by(table: &notree::Schema, written: &Schema) -> Vec<usize> {
    let place = |part: &usize| {
        let column = &table.columns()[*part];
        let is_ordered = !matches!(column.value_type(), Type::Float | Type::Json)
            && has_own_type(table, written, column.name());
        written.index_of(column.name()).ok().filter(|_| is_ordered)
    };
    table.key().iter().map_while(place).collect()
}

/// Unwraps the causes that callers tell apart, such as a closed pipe.
fn plain(cause: ArrowError) -> Error {
    match cause {
        ArrowError::IoError(_, cause) => Error::from(cause).context(CANNOT_WRITE),
        ArrowError::ExternalError(cause) => unboxed::<notree::Error>(cause),
        cause => Error::codec(cause),
    }
}

fn unboxed<E: std::error::Error + Into<Error> + 'static>(
    cause: Box<dyn std::error::Error + Send + Sync>,
) -> Error {
    cause.downcast::<E>().map_or_else(|other| Error::codec(&*other), |cause| (*cause).into())
}
