//! `notree export`. It streams, so a table of any size is written within the memory budget.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use notree::Table;

use super::WrongCall;
use crate::names;
use crate::options::Options;
use crate::output::{self, Format, Writer};

#[derive(clap::Args)]
pub struct Arguments {
    /// The store's folder
    store: PathBuf,
    /// The table
    table: String,
    /// The file to write, which appears whole or not at all [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The format [default: what the file's ending says, or csv]
    #[arg(long, value_enum)]
    format: Option<FileFormat>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum FileFormat {
    Csv,
    Jsonl,
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let path = arguments.output.as_deref().filter(|&path| path != Path::new("-"));
    let format = match arguments.format {
        Some(FileFormat::Csv) => Format::Csv,
        Some(FileFormat::Jsonl) => Format::Jsonl,
        None => format_by_ending(path)?,
    };
    let store = options.open_read_only(&arguments.store)?;
    let table = names::table(&store, &arguments.table)?;
    let Some(path) = path else { return write_rows(&table, format, io::stdout().lock()) };

    let written = output::Destination::new(path).and_then(|destination| {
        if destination.is_within(&arguments.store) {
            bail!("the store's own folder is no place for other files");
        }
        destination.write_whole(|file| write_rows(&table, format, file))
    });
    written.with_context(|| format!("cannot export to {}", path.display()))
}

fn format_by_ending(path: Option<&Path>) -> Result<Format, WrongCall> {
    let ending = path.and_then(Path::extension).unwrap_or_default();
    match ending.to_string_lossy().to_lowercase().as_str() {
        "jsonl" | "ndjson" => Ok(Format::Jsonl),
        ending @ ("tsv" | "json" | "parquet" | "arrow" | "feather" | "ldb" | "xlsx" | "gz"
        | "zst") => Err(WrongCall(format!(
            "cannot write .{ending} files; use .csv or .jsonl, or name a format with --format"
        ))),
        _ => Ok(Format::Csv),
    }
}

fn write_rows(table: &Table, format: Format, output: impl Write) -> Result<()> {
    let mut writer = Writer::new(format, output, &names::of_columns(table.schema()));
    let mut rows = table.scan();
    while let Some(row) = rows.next_row()? {
        writer.write(row)?;
    }
    writer.finish()
}
