//! `notree export`. It streams, so a table of any size is written within the memory budget.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use flate2::write::GzEncoder;
use notree::{Query, Schema, Table, Type};

use super::WrongCall;
use crate::options::Options;
use crate::output::{self, CANNOT_WRITE, Destination, Format, Writer};
use crate::{ldb, names, sql};

#[derive(clap::Args)]
pub struct Arguments {
    /// The store's folder
    store: PathBuf,
    /// The table, or for --format ldb the keyspace
    table: String,
    /// The file to write, which appears whole or not at all, and is compressed if it ends in .gz or
    /// .zst [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The format [default: what the file's ending says, or csv]
    #[arg(long, value_enum)]
    format: Option<FileFormat>,
    /// Only the rows that meet this condition, written as after WHERE in a query
    #[arg(long = "where", value_name = "CONDITION", allow_hyphen_values = true)]
    condition: Option<String>,
    /// Only these columns, in this order
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    columns: Vec<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum FileFormat {
    Csv,
    Tsv,
    Jsonl,
    Parquet,
    /// The IPC file format, also known as Feather
    Arrow,
    /// CSV for spreadsheets, in which no cell acts as a formula
    ExcelCsv,
    /// The text of RocksDB's `ldb dump --hex`, for a keyspace of bytes
    Ldb,
}

#[derive(Clone, Copy)]
enum Packing {
    Gzip,
    Zstd,
}

struct Export<'a> {
    query: Query,
    schema: &'a Schema,
    /// The positions of the columns that are written.
    columns: Vec<usize>,
    format: FileFormat,
    options: &'a Options,
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let path = arguments.output.as_deref().filter(|&path| path != Path::new("-"));
    let (ending, packing) = endings(path.unwrap_or(Path::new("")));
    let format = arguments.format.map_or_else(|| format_by_ending(&ending), Ok)?;
    if path.is_none()
        && matches!(format, FileFormat::Parquet | FileFormat::Arrow)
        && io::stdout().is_terminal()
    {
        return Err(WrongCall("that format is not for a terminal; give --output".into()).into());
    }
    let store = options.open_read_only(&arguments.store)?;
    let (keyspace, table, export);
    let write: &dyn Fn(&mut (dyn Write + Send)) -> Result<()> = if let FileFormat::Ldb = format {
        ensure!(
            arguments.condition.is_none() && arguments.columns.is_empty(),
            WrongCall("--where and --columns are for tables".into())
        );
        let all = store.keyspaces();
        keyspace = store.keyspace(&all[names::find("keyspace", &arguments.table, &all)?])?;
        &|output| ldb::write(&keyspace, output)
    } else {
        ensure!(
            !store.keyspaces().contains(&arguments.table),
            "{:?} is a keyspace of bytes; pass --format ldb",
            arguments.table
        );
        table = names::table(&store, &arguments.table)?;
        export = Export::new(&table, format, arguments, options)?;
        &|output| export.write(output)
    };
    let Some(path) = path else { return write(&mut io::stdout()) };
    let written = Destination::outside(path, &arguments.store)
        .and_then(|destination| destination.write_whole(|file| write_packed(packing, file, write)));
    written.with_context(|| format!("cannot export to {}", path.display()))
}

fn choose_columns(schema: &Schema, wanted: &[String]) -> Result<Vec<usize>> {
    let (all, mut columns) = (names::of_columns(schema), Vec::new());
    for name in wanted {
        let column = names::find("column", name, &all)?;
        ensure!(!columns.contains(&column), "{name:?} is named twice");
        columns.push(column);
    }
    Ok(if wanted.is_empty() { (0..all.len()).collect() } else { columns })
}

/// The ending that tells the format, and the compression that follows it.
fn endings(path: &Path) -> (String, Option<Packing>) {
    let ending =
        |path: &Path| path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    match ending(path).as_str() {
        "gz" => (ending(&path.with_extension("")), Some(Packing::Gzip)),
        "zst" => (ending(&path.with_extension("")), Some(Packing::Zstd)),
        other => (other.to_owned(), None),
    }
}

fn format_by_ending(ending: &str) -> Result<FileFormat, WrongCall> {
    match ending {
        "tsv" | "tab" => Ok(FileFormat::Tsv),
        "jsonl" | "ndjson" => Ok(FileFormat::Jsonl),
        "parquet" => Ok(FileFormat::Parquet),
        "arrow" | "feather" | "ipc" => Ok(FileFormat::Arrow),
        "ldb" => Ok(FileFormat::Ldb),
        "json" | "xls" | "xlsx" | "zip" | "bz2" | "xz" => Err(WrongCall(format!(
            "cannot write .{ending} files; use .csv, .tsv, .jsonl, .parquet or .arrow, or give --format"
        ))),
        _ => Ok(FileFormat::Csv),
    }
}

fn write_packed(
    packing: Option<Packing>,
    mut output: impl Write + Send,
    write: &dyn Fn(&mut (dyn Write + Send)) -> Result<()>,
) -> Result<()> {
    match packing {
        None => write(&mut output),
        Some(Packing::Gzip) => {
            let mut packer = GzEncoder::new(output, flate2::Compression::default());
            write(&mut packer)?;
            packer.finish().map(drop).context(CANNOT_WRITE)
        }
        Some(Packing::Zstd) => {
            let mut packer = zstd::Encoder::new(output, 0)?;
            packer.include_checksum(true)?;
            write(&mut packer)?;
            packer.finish().map(drop).context(CANNOT_WRITE)
        }
    }
}

impl<'a> Export<'a> {
    fn new(
        table: &'a Table,
        format: FileFormat,
        arguments: &Arguments,
        options: &'a Options,
    ) -> Result<Self> {
        let (schema, mut query) = (table.schema(), table.query());
        let columns = choose_columns(schema, &arguments.columns).context("in --columns")?;
        if let Some(condition) = &arguments.condition {
            query = query.filter(sql::parse_filter(condition, schema).context("in --where")?);
        }
        let query = query.select(columns.iter().map(|&column| schema.columns()[column].name()));
        Ok(Self { query, schema, columns, format, options })
    }

    fn write(&self, output: &mut (dyn Write + Send)) -> Result<()> {
        let format = match self.format {
            FileFormat::Csv => Format::Csv,
            FileFormat::Tsv => Format::Tsv,
            FileFormat::ExcelCsv => Format::ExcelCsv,
            FileFormat::Jsonl => Format::Jsonl,
            FileFormat::Ldb => unreachable!("that is for keyspaces"),
            FileFormat::Arrow => return output::write_arrow(self.query.batches()?, output),
            FileFormat::Parquet => {
                let group_bytes = self.options.budget_bytes() / 4;
                return output::write_parquet(
                    self.query.batches()?,
                    &self.sorted_by(),
                    group_bytes,
                    output,
                );
            }
        };
        let headings =
            Vec::from_iter(self.columns.iter().map(|&at| self.schema.columns()[at].name()));
        let (mut writer, mut rows) = (Writer::new(format, output, &headings), self.query.rows()?);
        while let Some(row) = rows.next_row()? {
            writer.write(row)?;
        }
        writer.finish()
    }

    /// Where the key's leading columns are written. Parquet does not order NaN as a key does.
    fn sorted_by(&self) -> Vec<usize> {
        let place = |part: &usize| {
            let is_ordered = self.schema.columns()[*part].value_type() != Type::Float;
            self.columns.iter().position(|column| column == part && is_ordered)
        };
        self.schema.key().iter().map_while(place).collect()
    }
}
