//! Writes a table or a keyspace out. It streams, so any size is written within the memory budget.

use std::fmt;
use std::io::Write;
use std::path::{Path, PathBuf};

use arrow_array::RecordBatchReader;
use notree::{Filter, Keyspace, Query, Schema, Store, StoreBuilder, Table};
use notree_text::names;

use crate::declaration::declare;
use crate::error::{Context, Error, Result};
use crate::ldb;
use crate::output::{self, Compression, OutputFile, RowWriter, TextFormat, ending_of};

/// The format of an [`Export`], or of the output of a [`Sort`](crate::Sort).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    /// CSV with a header. Null is an empty field, and empty text is `""`.
    Csv,
    /// The same, with tabs.
    Tsv,
    /// A JSON object on each line.
    Jsonl,
    /// Parquet, compressed with zstd.
    Parquet,
    /// The Arrow IPC file format, also known as Feather.
    Arrow,
    /// CSV that a spreadsheet opens as UTF-8, and in which no cell acts as a formula.
    ExcelCsv,
    /// The text of RocksDB's `ldb dump --hex`. It is the only format for a keyspace of bytes, and
    /// not for tables.
    Ldb,
}

impl ExportFormat {
    /// The format that a file's ending stands for, before any `.gz` or `.zst`. By default it is
    /// CSV.
    ///
    /// # Errors
    ///
    /// [`BadOption`](crate::ErrorKind::BadOption) for an ending such as `.xlsx`, under which CSV
    /// would mislead.
    pub fn for_path(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let ending = match Compression::for_path(path) {
            Some(_) => ending_of(&path.with_extension("")),
            None => ending_of(path),
        };
        match ending.as_str() {
            "tsv" | "tab" => Ok(Self::Tsv),
            "jsonl" | "ndjson" => Ok(Self::Jsonl),
            "parquet" => Ok(Self::Parquet),
            "arrow" | "feather" | "ipc" => Ok(Self::Arrow),
            "ldb" => Ok(Self::Ldb),
            "json" | "xls" | "xlsx" | "zip" | "bz2" | "xz" => {
                let advice = "use .csv, .tsv, .jsonl, .parquet or .arrow";
                Err(Error::option(format!("cannot write .{ending} files; {advice}")))
            }
            _ => Ok(Self::Csv),
        }
    }
}

/// Writes a table out in key order, or some of its rows and columns.
#[must_use]
pub struct Export {
    content: Content,
    store_folder: PathBuf,
    memory_bytes: usize,
}

impl fmt::Debug for Export {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Export")
            .field("store_folder", &self.store_folder)
            .field("schema", &self.schema())
            .finish_non_exhaustive()
    }
}

enum Content {
    Rows(Box<Selection>),
    Records(Keyspace),
}

/// What is written of a table, and how.
struct Selection {
    table: Table,
    query: Query,
    /// The positions of the columns that are written.
    columns: Vec<usize>,
    encoder: Encoder,
}

#[derive(Clone, Copy)]
enum Encoder {
    Text(TextFormat),
    Parquet,
    Arrow,
}

impl Export {
    /// An export of the table of this name, or of the keyspace for [`ExportFormat::Ldb`]. Case is
    /// ignored in names, unless that leaves a choice.
    ///
    /// # Errors
    ///
    /// [`BadOption`](crate::ErrorKind::BadOption) if there is no such table or keyspace.
    pub fn new(store: &Store, name: &str, format: ExportFormat) -> Result<Self> {
        let rows = |encoder| Selection::new(store, name, encoder).map(Box::new).map(Content::Rows);
        let content = match format {
            ExportFormat::Csv => rows(Encoder::Text(TextFormat::Csv))?,
            ExportFormat::Tsv => rows(Encoder::Text(TextFormat::Tsv))?,
            ExportFormat::Jsonl => rows(Encoder::Text(TextFormat::Jsonl))?,
            ExportFormat::ExcelCsv => rows(Encoder::Text(TextFormat::ExcelCsv))?,
            ExportFormat::Parquet => rows(Encoder::Parquet)?,
            ExportFormat::Arrow => rows(Encoder::Arrow)?,
            ExportFormat::Ldb => {
                let all = store.keyspaces();
                let position = names::find("keyspace", name, &all).map_err(Error::unknown_name)?;
                Content::Records(store.keyspace(&all[position])?)
            }
        };
        let memory_bytes = StoreBuilder::DEFAULT_MEMORY_BYTES;
        Ok(Self { content, store_folder: store.path().to_owned(), memory_bytes })
    }

    /// The table's schema. A keyspace has none.
    pub fn schema(&self) -> Option<&Schema> {
        match &self.content {
            Content::Rows(selection) => Some(selection.table.schema()),
            Content::Records(_) => None,
        }
    }

    /// Writes only these columns, in this order.
    ///
    /// # Errors
    ///
    /// [`BadOption`](crate::ErrorKind::BadOption) if there are none, if one is unknown or named
    /// twice, and for a keyspace.
    pub fn columns(mut self, wanted: impl IntoIterator<Item: AsRef<str>>) -> Result<Self> {
        let selection = self.selection()?;
        let (all, mut columns) = (names::of_columns(selection.table.schema()), Vec::new());
        for name in wanted {
            let name = name.as_ref();
            let column = names::find("column", name, &all).map_err(Error::unknown_name)?;
            if columns.contains(&column) {
                return Err(Error::option(format!("{name:?} is named twice")));
            }
            columns.push(column);
        }
        if columns.is_empty() {
            return Err(Error::option("an export needs at least one column"));
        }
        selection.columns = columns;
        Ok(self)
    }

    /// Writes only the rows that meet this filter too.
    ///
    /// # Errors
    ///
    /// [`BadOption`](crate::ErrorKind::BadOption) for a keyspace.
    pub fn filter(mut self, filter: Filter) -> Result<Self> {
        let selection = self.selection()?;
        selection.query = selection.query.clone().filter(filter);
        Ok(self)
    }

    /// The store's memory budget, of which a row group of Parquet takes at most a quarter. The
    /// default is that of [`StoreBuilder::memory`].
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory_bytes: bytes, ..self }
    }

    /// Writes a file, which appears whole or not at all. It is compressed if its name ends in `.gz`
    /// or `.zst`.
    ///
    /// # Errors
    ///
    /// [`BadOption`](crate::ErrorKind::BadOption) for a path in the store's folder, and those of
    /// [`to_writer`](Self::to_writer).
    pub fn to_file(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let written = OutputFile::outside(path, &self.store_folder).and_then(|output| {
            output.write_whole(|file| {
                output::write_compressed(Compression::for_path(path), file, |file| {
                    self.to_writer(file)
                })
            })
        });
        written.with_context(|| format!("cannot export to {}", path.display()))
    }

    /// Writes to any output, which needs no buffer.
    ///
    /// # Errors
    ///
    /// [`Io`](crate::ErrorKind::Io) if the output fails, and [`Store`](crate::ErrorKind::Store) if
    /// the rows cannot be read.
    pub fn to_writer(&self, mut output: impl Write + Send) -> Result<()> {
        match &self.content {
            Content::Rows(selection) => selection.write(self.memory_bytes / 4, &mut output),
            Content::Records(keyspace) => ldb::write(keyspace, output),
        }
    }

    fn selection(&mut self) -> Result<&mut Selection> {
        match &mut self.content {
            Content::Rows(selection) => Ok(selection),
            Content::Records(_) => Err(Error::option("filters and columns are for tables")),
        }
    }
}

impl Selection {
    fn new(store: &Store, name: &str, encoder: Encoder) -> Result<Self> {
        if store.keyspaces().iter().any(|keyspace| keyspace == name) {
            let error = Error::option(format!("{name:?} is a keyspace of bytes"));
            return Err(error.with_command_advice("; pass --format ldb"));
        }
        let table = store.table(&names::table(store, name).map_err(Error::unknown_name)?)?;
        let columns = (0..table.schema().columns().len()).collect();
        Ok(Self { query: table.query(), table, columns, encoder })
    }

    fn write(&self, row_group_bytes: usize, output: &mut (dyn Write + Send)) -> Result<()> {
        let all = self.table.schema().columns();
        let headings = Vec::from_iter(self.columns.iter().map(|&column| all[column].name()));
        let query = self.query.clone().select(headings.iter().copied());
        match self.encoder {
            Encoder::Arrow => {
                let batches = query.batches()?;
                let schema = declare(self.table.schema(), &batches.schema());
                output::write_arrow(&schema, output::all_batches(batches), output)
            }
            Encoder::Parquet => {
                let batches = query.batches()?;
                let schema = declare(self.table.schema(), &batches.schema());
                let sorted_by = output::sorted_by(self.table.schema(), &schema);
                let batches = output::all_batches(batches);
                output::write_parquet(schema.into(), batches, &sorted_by, row_group_bytes, output)
            }
            Encoder::Text(format) => {
                RowWriter::new(format, output, &headings).write_all(query.rows()?)
            }
        }
    }
}
