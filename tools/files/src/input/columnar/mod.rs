//! Parquet and Arrow IPC. They declare their types, so they are read only once.

mod bad_text;
mod container;
mod footer;
mod int96;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::{DataType, SchemaRef};
use notree::arrow::{BatchRows, column_type};
use notree::{Type, Value};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};

use self::bad_text::BadText;
pub use self::container::Container;
use super::header::Header;
use super::parallel::Next;
use super::rows::{Cell, Tally, Visitor, recycle};
use super::source::Source;
use crate::constraints::Constraints;
use crate::declaration::declared_text;
use crate::error::{Context, Error, ErrorKind, Result};
use crate::guard::{DecodeResult, is_about_utf8, without_panics};
use crate::guess::Guesses;
use crate::options::ReadOptions;
use crate::output;
use crate::resources::{Meter, Resources};

pub struct Columnar {
    pub container: Container,
    /// The file's columns that are loaded.
    columns: Vec<usize>,
    /// Their types. A column of nulls has none.
    pub types: Vec<Option<Type>>,
    /// What its metadata say of the table that it came from.
    pub declared_text: Option<String>,
    /// What a Parquet file is read as, where that is not the default.
    schema: Option<SchemaRef>,
}

impl Columnar {
    pub fn open(
        container: Container,
        source: &Source,
        _options: &ReadOptions,
        constraints: &Constraints,
        _resources: &Resources,
        _guesses: &mut Guesses,
    ) -> Result<(Self, Header)> {
        let mut exact = None;
        let schema = guarded(container, || {
            Ok(match container {
                Container::Parquet => {
                    let metadata =
                        ArrowReaderMetadata::load(&source.file()?, ArrowReaderOptions::new())?;
                    exact = int96::exact_schema(
                        source.file()?,
                        metadata.parquet_schema(),
                        metadata.schema(),
                    )?;
                    metadata.schema().clone()
                }
                Container::ArrowFile => footer::schema(&source.file()?)?.into(),
                Container::ArrowStream => {
                    StreamReader::try_new_buffered(source.file()?, None)?.schema()
                }
            })
        })?;
        let all = Header::new(schema.fields().iter().map(|field| field.name().as_str()))?;
        let columns = Vec::from_iter(
            (0..all.names.len()).filter(|&at| constraints.picks(&all.names[at], &all.names)),
        );
        let type_of = |&column: &usize| match schema.field(column) {
            field if *field.data_type() == DataType::Null => Ok(None),
            field => column_type(field)
                .map(Some)
                .map_err(|cause| Error::input(format!("{cause}; leave it out of --columns"))),
        };
        let types = columns.iter().map(type_of).collect::<Result<_>>()?;
        let (names, faults) =
            columns.iter().map(|&at| (all.names[at].clone(), all.faults[at])).unzip();
        let declared_text = declared_text(&schema).map(Into::into);
        Ok((
            Self { container, columns, types, declared_text, schema: exact },
            Header { names, faults },
        ))
    }

    /// Where the text is that a decoder's error is about, if that is what it is about.
    pub fn bad_text(&self, source: &Source, error: &Error) -> Option<BadText> {
        let is_from_decoder = !matches!(error.kind(), ErrorKind::Store(_));
        let is_suspect = is_from_decoder && is_about_utf8(&error.kind().to_string());
        is_suspect.then(|| bad_text::find(self.container, source, &self.columns))?
    }

    /// Gives batches of about `chunk_bytes` each, with their sizes, and moves `meter` on by the
    /// source's size in all.
    pub fn chunks(
        &self,
        source: &Source,
        meter: &Meter,
        chunk_bytes: usize,
    ) -> Result<impl FnMut() -> Next<RecordBatch> + use<>> {
        let (container, meter) = (self.container, meter.clone());
        let (mut batches, bytes_per_row) =
            guarded(container, || self.reader(source, &meter, chunk_bytes))?;
        let (mut rest, mut row_bytes) = (None::<RecordBatch>, 0);
        Ok(move || {
            let batch = match rest.take() {
                Some(batch) => batch,
                None => {
                    let Some(batch) = guarded(container, || Ok(batches.next().transpose()?))?
                    else {
                        return Ok(None);
                    };
                    meter.add_bytes((batch.num_rows() as f64 * bytes_per_row) as u64);
                    row_bytes = used_bytes(&batch) / batch.num_rows().max(1) + 1;
                    batch
                }
            };
            let rows = chunk_bytes.div_ceil(row_bytes).min(batch.num_rows());
            rest =
                Some(batch.slice(rows, batch.num_rows() - rows)).filter(|rest| rest.num_rows() > 0);
            Ok(Some((batch.slice(0, rows), rows * row_bytes)))
        })
    }

    pub fn parse(
        &self,
        batch: RecordBatch,
        names: &[String],
        visitor: &mut impl Visitor,
        tally: &mut Tally,
    ) -> Result<()> {
        parse(&batch, names, visitor, tally)
    }

    /// Also tells what a row counts for on `meter`, if the reader does not move that itself.
    fn reader(
        &self,
        source: &Source,
        meter: &Meter,
        chunk_bytes: usize,
    ) -> DecodeResult<(Box<dyn RecordBatchReader>, f64)> {
        let (file, columns) = (source.file()?, Some(self.columns.clone()));
        Ok(match self.container {
            Container::ArrowFile => {
                (Box::new(FileReader::try_new_buffered(meter.count_reads(file), columns)?), 0.0)
            }
            Container::ArrowStream => {
                (Box::new(StreamReader::try_new_buffered(meter.count_reads(file), columns)?), 0.0)
            }
            Container::Parquet => {
                let options = self
                    .schema
                    .iter()
                    .cloned()
                    .fold(ArrowReaderOptions::new(), ArrowReaderOptions::with_schema);
                let builder = ParquetRecordBatchReaderBuilder::try_new_with_options(file, options)?;
                let groups = builder.metadata().row_groups();
                let rows = groups.iter().map(|group| group.num_rows()).sum::<i64>().max(1);
                let row_bytes = groups
                    .iter()
                    .map(|group| group.total_byte_size() / group.num_rows().max(1))
                    .max();
                let batch_rows =
                    (chunk_bytes / row_bytes.unwrap_or(0).max(1) as usize).clamp(1, 2048);
                let columns =
                    ProjectionMask::roots(builder.parquet_schema(), self.columns.iter().copied());
                let reader =
                    builder.with_projection(columns).with_batch_size(batch_rows).build()?;
                (Box::new(reader), source.size_bytes as f64 / rows as f64)
            }
        })
    }
}

/// The arrays of an IPC batch share one buffer, which each would count in full.
fn used_bytes(batch: &RecordBatch) -> usize {
    let sizes = batch.columns().iter().map(|array| {
        array.to_data().get_slice_memory_size().unwrap_or_else(|_| array.get_buffer_memory_size())
    });
    sizes.sum()
}

/// A bad row is set aside as a line of JSON.
pub fn parse(
    batch: &RecordBatch,
    names: &[String],
    visitor: &mut impl Visitor,
    tally: &mut Tally,
) -> Result<()> {
    names.iter().try_for_each(|name| visitor.field(name))?;
    if visitor.batch(batch) {
        tally.lines += batch.num_rows() as u64;
        tally.rows += batch.num_rows() as u64;
        return Ok(());
    }
    let mut rows = BatchRows::new(batch)?;
    let mut spare = (Vec::<Value>::new(), Vec::<Cell>::new());
    for index in 0..batch.num_rows() {
        let row = rows.get(index)?;
        let (mut values, mut cells) = (recycle(spare.0), recycle(spare.1));
        values.extend(row.iter());
        cells.extend(values.iter().map(|value: &Value<'_>| {
            if value.is_null() { Cell::Null } else { Cell::Typed(value) }
        }));
        tally.count(visitor.row(&cells, tally.lines), |text| {
            output::write_object(&output::object_keys(names), row, text);
        });
        spare.1 = recycle(cells);
        spare.0 = recycle(values);
        tally.lines += 1;
    }
    Ok(())
}

fn guarded<T>(container: Container, decode: impl FnOnce() -> DecodeResult<T>) -> Result<T> {
    without_panics(decode).with_context(|| format!("cannot read it as {}", container.name()))
}
