//! Turns files into rows, in bounded memory and without changing a value.
//!
//! A new table's input is read twice: once to check it and to let every cell have its say in the
//! column types, and once to load it. A table that exists has its types, so one pass is enough.

mod csv;
mod header;
mod infer;
mod progress;
mod source;

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use indicatif::HumanCount;
use notree::{Column, Schema, TableLoader, Value};

use self::csv::{CsvReader, Record};
use self::infer::{Evidence, NULL_MARKERS};
pub use self::progress::Progress;
use self::source::Source;
use crate::options::Options;
use crate::{names, spelling};

/// The store's limit, which is checked here too so that a long key is found before a store is made.
const MAX_KEY_BYTES: usize = 1 << 16;

pub struct Import<'a> {
    sources: Vec<Source>,
    /// The cells that `--null` names.
    nulls: &'a [String],
    options: &'a Options,
    progress: Progress,
    /// How many rows the first pass saw, if there was one.
    rows_inferred: Option<u64>,
}

impl<'a> Import<'a> {
    pub fn new(paths: &[PathBuf], nulls: &'a [String], options: &'a Options) -> Result<Self> {
        let sources = paths.iter().map(|path| Source::new(path)).collect::<Result<_>>()?;
        let progress = Progress::new(!options.quiet);
        Ok(Self { sources, nulls, options, progress, rows_inferred: None })
    }

    pub fn progress(&self) -> &Progress {
        &self.progress
    }

    /// Reads the whole input, and finds the schema that holds it exactly.
    pub fn infer_schema(&mut self, key: &[String]) -> Result<Schema> {
        for source in &mut self.sources {
            self.progress.wait("receiving", || source.make_repeatable())?;
        }
        let first = &self.sources[0];
        let header = CsvReader::new(first.open()?).and_then(|mut reader| header::read(&mut reader));
        let names = header.with_context(|| first.to_string())?.names;
        let key = key.iter().map(|column| names::find("column", column, &names));
        let key = key.collect::<Result<Vec<_>>>().with_context(|| format!("{first}: in --key"))?;

        let mut columns: Vec<Evidence> = (0..names.len())
            .map(|position| Evidence::new(key.contains(&position), self.nulls.is_empty()))
            .collect();
        let mut causes = vec![None; names.len()];
        let rows = self.read_rows("checking", &names, &mut Vec::new(), |source, row| {
            self.check_key(key.iter().map(|&position| (&names[position], row.cell(position))))?;
            for (position, evidence) in columns.iter_mut().enumerate() {
                let cell = row.cell(position);
                if !self.is_null(cell) && evidence.add(cell) {
                    let (cell, line) = (spelling::excerpt(cell), row.record.line());
                    causes[position] = Some(format!("of {cell} ({source}, line {line})"));
                }
            }
            Ok(())
        })?;
        self.rows_inferred = Some(rows);

        let mut builder = Schema::builder().key(key.iter().map(|&position| &names[position]));
        for ((name, evidence), cause) in names.iter().zip(&columns).zip(&causes) {
            if evidence.is_unexpected_text() {
                let cause = cause.as_deref().unwrap_or("a numeric type could change its cells");
                self.options.note(format_args!("the column {name:?} is text because {cause}"));
            }
            builder = builder.column(name, evidence.value_type());
        }
        Ok(builder.build()?)
    }

    /// Loads and commits the whole input. Returns the number of its rows.
    pub fn load(&self, schema: &Schema, mut loader: TableLoader) -> Result<u64> {
        let columns = schema.columns();
        let mut markers = vec![0u64; columns.len()];
        let mut spare = Vec::new();
        let mut notes = Vec::new();
        let rows =
            self.read_rows("loading", &names::of_columns(schema), &mut notes, |_, row| {
                self.check_key(schema.key().iter().map(|&at| (columns[at].name(), row.cell(at))))?;
                let mut values = recycle(std::mem::take(&mut spare));
                for (position, column) in columns.iter().enumerate() {
                    values.push(self.read_cell(
                        row.cell(position),
                        column,
                        &mut markers[position],
                    )?);
                }
                loader.insert(&values)?;
                spare = recycle(values);
                Ok(())
            })?;
        ensure!(
            self.rows_inferred.is_none_or(|inferred| inferred == rows),
            "the input changed while it was being loaded"
        );
        self.progress.wait("committing", || loader.finish())?;

        notes.iter().for_each(|note| self.options.note(note));
        for (column, count) in columns.iter().zip(markers).filter(|&(_, count)| count > 0) {
            let (name, count) = (column.name(), HumanCount(count));
            self.options.note(format_args!(
                "in {name:?}, NA, N/A, NULL or \\N was read as null ({count} in all); see --null"
            ));
        }
        Ok(rows)
    }

    /// Visits every row of every source, with its cells in the order of `names`.
    fn read_rows(
        &self,
        activity: &'static str,
        names: &[impl AsRef<str>],
        notes: &mut Vec<String>,
        mut visit: impl FnMut(&Source, &InputRow<'_>) -> Result<()>,
    ) -> Result<u64> {
        let bar = self.progress.bytes(activity, self.sources.iter().map(Source::size_bytes).sum());
        let mut rows = 0;
        for source in &self.sources {
            let input = bar.wrap_read(source.open()?);
            let read = || -> Result<()> {
                let mut reader = CsvReader::new(input)?;
                let header = header::read(&mut reader)?;
                let fields = header.fields_of(names)?;
                notes.extend(header.notes.iter().map(|note| format!("{source}: {note}")));
                let mut blank_rows = 0;
                while let Some(record) = reader.next_record()? {
                    if header.is_blank(&record) {
                        blank_rows += 1;
                        continue;
                    }
                    let line = record.line();
                    (header.check_width(&record))
                        .and_then(|()| visit(source, &InputRow { record, fields: &fields }))
                        .with_context(|| format!("line {line}"))?;
                    rows += 1;
                }
                if blank_rows > 0 {
                    notes.push(format!("{source}: blank rows were skipped: {blank_rows}"));
                }
                Ok(())
            };
            read().with_context(|| source.to_string())?;
        }
        Ok(rows)
    }

    #[inline]
    fn is_null(&self, cell: &str) -> bool {
        cell.is_empty() || self.nulls.iter().any(|null| null == cell)
    }

    fn check_key<'row>(
        &self,
        key: impl Iterator<Item = (impl AsRef<str>, &'row str)>,
    ) -> Result<()> {
        let mut most_bytes = 0;
        for (name, cell) in key {
            let name = name.as_ref();
            ensure!(!cell.is_empty(), "the key column {name:?} is empty");
            ensure!(!self.is_null(cell), "the key column {name:?} holds {cell:?}, a --null marker");
            // Escaping doubles zero bytes, and no other type takes more than 16 bytes.
            let zeros = cell.bytes().filter(|&byte| byte == 0).count();
            most_bytes += (cell.len() + zeros + 2).max(16);
        }
        ensure!(most_bytes <= MAX_KEY_BYTES, "the key is over the limit of {MAX_KEY_BYTES} bytes");
        Ok(())
    }

    #[inline]
    fn read_cell<'row>(
        &self,
        cell: &'row str,
        column: &Column,
        markers: &mut u64,
    ) -> Result<Value<'row>> {
        if self.is_null(cell) {
            return Ok(Value::Null);
        }
        match spelling::read(cell, column.value_type()) {
            Some(value) => Ok(value),
            None if self.nulls.is_empty() && NULL_MARKERS.contains(&cell) => {
                *markers += 1;
                Ok(Value::Null)
            }
            None => bail!(spelling::unfit(cell, column)),
        }
    }
}

/// A record, and which of its fields each of the table's columns is.
struct InputRow<'a> {
    record: Record<'a>,
    fields: &'a [usize],
}

impl<'a> InputRow<'a> {
    #[inline]
    fn cell(&self, column: usize) -> &'a str {
        self.record.field(self.fields[column])
    }
}

/// Empties a vector and frees it of its borrows. Collecting in place keeps its allocation.
fn recycle<'new>(mut values: Vec<Value<'_>>) -> Vec<Value<'new>> {
    values.clear();
    values.into_iter().map(|_| Value::Null).collect()
}

#[cfg(test)]
mod tests {
    /// The standard library does this but does not promise it. Without it, each row would allocate.
    #[test]
    fn recycling_keeps_the_allocation() {
        assert!(super::recycle(Vec::with_capacity(50)).capacity() >= 50);
    }
}
