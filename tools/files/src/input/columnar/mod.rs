//! Parquet and Arrow IPC. They declare their types, so they are read only once.
//!
//! A decoder for the container gives batches within the limits of memory. Those are cut
//! into chunks, from which the threads take the columns that are loaded.

mod bad_text;
mod bytes;
mod chunks;
mod columns;
mod container;
mod decoded;
mod fields;
mod ipc;
mod limits;
mod members;
mod notes;
mod pandas;
mod parquet_file;
mod reader;
mod sizes;
mod wide_integers;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, FieldRef};
use notree::arrow::{BatchRows, column_type};
use notree::{Type, Value};

use self::bad_text::BadText;
use self::chunks::{Chunk, Cutter};
use self::columns::Columns;
pub use self::container::Container;
use self::decoded::Decoded;
use self::limits::Limits;
use self::reader::Reader;
use super::header::Header;
use super::parallel::Next;
use super::rows::{Cell, Tally, Visitor, recycle};
use super::source::Source;
use crate::constraints::Constraints;
use crate::declaration::declared_text;
use crate::error::{Error, ErrorKind, Result};
use crate::guard::{is_about_utf8, without_panics};
use crate::guess::{Guesses, check_count};
use crate::options::ReadOptions;
use crate::output;
use crate::resources::{Meter, Resources};

pub struct Columnar {
    pub container: Container,
    /// The types of the columns that are loaded. A column of nulls has none.
    pub types: Vec<Option<Type>>,
    /// What its metadata say of the table that it came from.
    pub declared_text: Option<String>,
    /// How many rows its metadata count.
    rows: u64,
    reader: Box<Reader>,
    columns: Columns,
}

impl Columnar {
    pub fn open(
        container: Container,
        source: &Source,
        options: &ReadOptions,
        constraints: &Constraints,
        resources: &Resources,
        guesses: &mut Guesses,
    ) -> Result<(Self, Header)> {
        let (file, limits) =
            (source.file()?, Limits { budget_bytes: resources.memory_bytes as u64 });
        container::check_is_supported(&file)?;
        let contents = container.guard(|| reader::describe(container, &file, limits, guesses))?;
        let (columns, header) = Columns::choose(&contents, options, constraints, guesses)?;
        let (rows, declared_text) =
            (contents.rows, declared_text(&contents.schema).map(Into::into));
        let (reader, schema) = container.guard(|| {
            let reader = Reader::new(container, &file, contents.schema, &columns.roots, limits)?;
            let schema = columns.take_from(reader.empty_batch()?, 0)?.schema();
            Ok((Box::new(reader), schema))
        })?;
        let types = schema.fields().iter().map(type_of).collect::<Result<_>>()?;
        notes::take(schema.fields(), &header.names, constraints, guesses);
        Ok((Self { container, types, declared_text, rows, reader, columns }, header))
    }

    /// Where the text is that a decoder's error is about, if that is what it is about.
    pub fn bad_text(&self, source: &Source, error: &Error) -> Option<BadText> {
        let is_from_decoder = !matches!(error.kind(), ErrorKind::Store(_));
        let is_suspect = is_from_decoder && is_about_utf8(&error.kind().to_string());
        let find =
            || bad_text::find(self.container, source, &self.columns.roots, self.reader.limits);
        is_suspect.then(find)?
    }

    /// Gives chunks of about `chunk_bytes` each, with their sizes, and moves `meter` on by the
    /// source's size in all.
    pub fn chunks<'a>(
        &'a self,
        source: &Source,
        meter: &Meter,
        chunk_bytes: usize,
    ) -> Result<impl FnMut() -> Next<Chunk> + use<'a>> {
        let (container, meter) = (self.container, meter.clone());
        let mut decoder = container.guard(|| self.reader.decoder(source.file()?))?;
        let mut cutter = Cutter::new(chunk_bytes, self.reader.limits);
        Ok(move || {
            loop {
                if let Some(chunk) = without_panics(|| Ok(cutter.cut()?))? {
                    return Ok(Some(chunk));
                }
                let Some(decoded) = container.guard(|| decoder.next_batch())? else {
                    return check_count("the file", self.rows, cutter.rows).map(|()| None);
                };
                meter.add_bytes(decoded.file_bytes);
                let batch = container.guard(|| self.reader.finish(decoded.batch))?;
                cutter.begin(Decoded { batch, ..decoded });
            }
        })
    }

    pub fn parse(
        &self,
        chunk: Chunk,
        names: &[String],
        visitor: &mut impl Visitor,
        tally: &mut Tally,
    ) -> Result<()> {
        let batch =
            self.container.guard(|| self.columns.take_from(chunk.batch, chunk.rows_before))?;
        visit(&batch, names, visitor, tally)
    }
}

fn type_of(field: &FieldRef) -> Result<Option<Type>> {
    if *field.data_type() == DataType::Null {
        return Ok(None);
    }
    let refused = |cause| Error::input(format!("{cause}; leave it out of --columns"));
    column_type(field).map(Some).map_err(refused)
}

/// A bad row is set aside as a line of JSON.
fn visit(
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
