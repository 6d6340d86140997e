//! `notree export`. It streams, so a table of any size is written within the memory budget.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use notree_files::{Export, ExportFormat};

use crate::errors::UsageError;
use crate::options::Options;

const EXAMPLES: &str = "\
Examples:
  notree export db airports --output airports.parquet
  notree export db airports --columns ident,name --where \"iso_country = 'NO'\" --format jsonl";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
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

#[derive(Clone, Copy, ValueEnum)]
pub enum FileFormat {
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

impl FileFormat {
    /// Parses all formats but that of keyspaces.
    pub fn for_rows() -> impl TypedValueParser<Value = Self> {
        let formats = Self::value_variants().iter().filter(|format| !matches!(format, Self::Ldb));
        PossibleValuesParser::new(formats.filter_map(Self::to_possible_value))
            .try_map(|name| Self::from_str(&name, false))
    }
}

impl From<FileFormat> for ExportFormat {
    fn from(format: FileFormat) -> Self {
        match format {
            FileFormat::Csv => Self::Csv,
            FileFormat::Tsv => Self::Tsv,
            FileFormat::Jsonl => Self::Jsonl,
            FileFormat::Parquet => Self::Parquet,
            FileFormat::Arrow => Self::Arrow,
            FileFormat::ExcelCsv => Self::ExcelCsv,
            FileFormat::Ldb => Self::Ldb,
        }
    }
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let Arguments { table, condition, columns, .. } = arguments;
    let path = arguments.output.as_deref().filter(|&path| path != Path::new("-"));
    let format = choose_format(arguments.format, path, "--format")?;
    let store = options.open_read_only(&arguments.store)?;
    let selects = condition.is_some() || !columns.is_empty();
    ensure!(
        !(selects && format == ExportFormat::Ldb),
        UsageError::new("--where and --columns are for tables")
    );

    let mut export = Export::new(&store, table, format)?.memory(options.budget_bytes());
    if !columns.is_empty() {
        export = export.columns(columns).context("in --columns")?;
    }
    if let (Some(condition), Some(schema)) = (condition, export.schema()) {
        let filter = notree_sql::parse_filter(condition, schema).context("in --where")?;
        export = export.filter(filter)?;
    }
    match path {
        Some(path) => Ok(export.to_file(path)?),
        None => Ok(export.to_writer(io::stdout())?),
    }
}

/// Without a `path`, the rows go to standard output. `flag` is what gives the format.
pub fn choose_format(
    given: Option<FileFormat>,
    path: Option<&Path>,
    flag: &str,
) -> Result<ExportFormat, UsageError> {
    match (given, path) {
        (Some(FileFormat::Parquet | FileFormat::Arrow), None) if io::stdout().is_terminal() => {
            Err(UsageError::new("that format is not for a terminal; give --output"))
        }
        (Some(format), _) => Ok(format.into()),
        (None, Some(path)) => ExportFormat::for_path(path)
            .map_err(|cause| UsageError::new(format!("{cause}, or give {flag}"))),
        (None, None) => Ok(ExportFormat::Csv),
    }
}
