//! Rows as text. The aligned table is for terminals, and shows control characters as escapes;
//! CSV for spreadsheets disarms formulas; every other format keeps text exactly.

use std::fmt;
use std::io::Write;

use notree::{Matches, Row, Value};
use notree_text::{names, values};

use super::aligned::Aligned;
use super::delimited::Delimited;
use super::file::CANNOT_WRITE;
use crate::error::{Context, Result};

const BUFFER_BYTES: usize = 128 << 10;

/// How a [`RowWriter`] spells rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TextFormat {
    /// Aligned columns, for people. Control characters are shown as escapes.
    Table,
    /// CSV with a header. Null is an empty field, and empty text is `""`.
    Csv,
    /// The same, with tabs.
    Tsv,
    /// A JSON object on each line. A repeated or empty heading gets its position, as in `name_2` or `column_3`.
    Jsonl,
    /// CSV that a spreadsheet opens as UTF-8, and in which no cell acts as a formula.
    ExcelCsv,
}

/// Writes rows as text, such as those of a query. It buffers, so nothing is complete before
/// [`finish`](Self::finish).
pub struct RowWriter<W> {
    output: W,
    buffer: Vec<u8>,
    layout: Layout,
}

impl<W> fmt::Debug for RowWriter<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("RowWriter")
            .field("buffered_bytes", &self.buffer.len())
            .finish_non_exhaustive()
    }
}

enum Layout {
    Delimited(Delimited),
    Jsonl(Vec<String>),
    Table(Aligned),
}

impl<W: Write> RowWriter<W> {
    /// Begins with the `headings`, one for each column.
    pub fn new(format: TextFormat, output: W, headings: &[impl AsRef<str>]) -> Self {
        let names = headings.iter().map(AsRef::as_ref);
        let layout = match format {
            TextFormat::Csv => Layout::Delimited(Delimited::Csv),
            TextFormat::Tsv => Layout::Delimited(Delimited::Tsv),
            TextFormat::ExcelCsv => Layout::Delimited(Delimited::Excel),
            TextFormat::Jsonl => Layout::Jsonl(object_keys(headings)),
            TextFormat::Table => Layout::Table(Aligned::new(names.clone())),
        };
        let mut buffer = Vec::new();
        if let Layout::Delimited(delimited) = layout {
            delimited.write_header(names, &mut buffer);
        }
        Self { output, buffer, layout }
    }

    /// Adds a row, which must have a value for each heading.
    ///
    /// # Errors
    ///
    /// [`Io`](crate::ErrorKind::Io) if the output fails.
    pub fn write(&mut self, row: &Row) -> Result<()> {
        match &mut self.layout {
            Layout::Delimited(delimited) => delimited.write_row(row.iter(), &mut self.buffer),
            Layout::Jsonl(keys) => write_object(keys, row, &mut self.buffer),
            Layout::Table(table) => table.write(row, &mut self.buffer),
        }
        if self.buffer.len() >= BUFFER_BYTES { self.flush() } else { Ok(()) }
    }

    /// Adds all the rows of a query, and finishes.
    ///
    /// # Errors
    ///
    /// [`Io`](crate::ErrorKind::Io) if the output fails, and [`Store`](crate::ErrorKind::Store) if
    /// the rows cannot be read.
    pub fn write_all(mut self, mut rows: Matches) -> Result<()> {
        while let Some(row) = rows.next_row()? {
            self.write(row)?;
        }
        self.finish()
    }

    /// Writes what is left, and flushes the output.
    ///
    /// # Errors
    ///
    /// [`Io`](crate::ErrorKind::Io) if the output fails.
    pub fn finish(mut self) -> Result<()> {
        if let Layout::Table(table) = &mut self.layout {
            table.release(&mut self.buffer);
        }
        self.flush()
    }

    fn flush(&mut self) -> Result<()> {
        let written = self.output.write_all(&self.buffer).and_then(|()| self.output.flush());
        self.buffer.clear();
        written.context(CANNOT_WRITE)
    }
}

/// Each heading as JSON, with its colon. Readers keep one member of a name, so none is repeated.
pub fn object_keys(headings: &[impl AsRef<str>]) -> Vec<String> {
    let key = |name| format!("{}:", serde_json::Value::String(name));
    names::distinct(headings).into_iter().map(key).collect()
}

/// Appends a row as a line of JSON.
pub fn write_object(keys: &[String], row: &Row, output: &mut Vec<u8>) {
    write_values(keys, row.iter(), output);
}

/// The same for values that are not in a [`Row`].
pub fn write_values<'a>(
    keys: &[String],
    row: impl Iterator<Item = Value<'a>>,
    output: &mut Vec<u8>,
) {
    for (index, (key, value)) in keys.iter().zip(row).enumerate() {
        output.push(if index == 0 { b'{' } else { b',' });
        output.extend(key.as_bytes());
        values::write_json(value, output);
    }
    output.extend(b"}\n");
}
