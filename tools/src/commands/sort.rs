//! `notree sort`. It needs no store, and leaves nothing behind but its output.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use indicatif::HumanCount;
use notree_files::{ExportFormat, Keep, Sort, Sorted};

use super::export::{FileFormat, choose_format};
use crate::errors::UsageError;
use crate::observer;
use crate::options::Options;
use crate::output::row_count;
use crate::read_flags::{Format, ReadFlags};

const EXAMPLES: &str = "\
Examples:
  notree sort airports.csv --key iso_country,elevation_ft --output sorted.csv
  notree sort airports.csv --key ident --unique --output sorted.parquet";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Any files that `notree load` reads; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The columns to sort by, by name or number. Numbers and times go by value, and null is last
    #[arg(long, required = true, value_name = "COL", value_delimiter = ',')]
    key: Vec<String>,
    /// Write one row for each key [default: all rows, with ties in the order of the input]
    #[arg(long, short)]
    unique: bool,
    /// Which row of a key --unique writes [default: last]
    #[arg(long, value_enum, value_name = "ROW", requires = "unique")]
    keep: Option<KeptRow>,
    /// The file to write, which may be an input. It appears whole or not at all, and is compressed
    /// if it ends in .gz or .zst [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Its format [default: what the file's ending says, or csv]
    #[arg(long, value_name = "FORMAT", value_parser = FileFormat::for_rows())]
    output_format: Option<FileFormat>,
    /// Set bad rows aside in this file, rather than stopping at the first
    #[arg(long, value_name = "FILE")]
    rejects: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum KeptRow {
    First,
    Last,
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let path = arguments.output.as_deref().filter(|&path| path != Path::new("-"));
    let format = choose_format(arguments.output_format, path, "--output-format")?;
    let has_ldb = format == ExportFormat::Ldb || arguments.reading.format == Some(Format::Ldb);
    ensure!(!has_ldb, UsageError::new("ldb is a format for keyspaces, not for rows"));
    let keep = match (arguments.unique, arguments.keep) {
        (false, _) => Keep::All,
        (true, Some(KeptRow::First)) => Keep::First,
        (true, Some(KeptRow::Last) | None) => Keep::Last,
    };
    let sort = Sort::new(&arguments.files, &arguments.key)
        .keep(keep)
        .options(arguments.reading.to_options()?)
        .resources(observer::resources(options));
    let sort = arguments.rejects.iter().fold(sort, Sort::rejects);
    let sorted = match path {
        Some(path) => sort.to_file(format, path)?,
        None => sort.to_writer(format, io::stdout())?,
    };
    options.say(summary(&sorted, arguments));
    Ok(())
}

fn summary(sorted: &Sorted, arguments: &Arguments) -> String {
    let (read, written) = (row_count(sorted.read_rows), HumanCount(sorted.written_rows));
    let mut summary = format!("read {read} and wrote {written}");
    if arguments.unique {
        let dropped = HumanCount(sorted.read_rows - sorted.written_rows);
        summary += &format!("; {dropped} dropped for another row of the same key");
    }
    if let Some(path) = &arguments.rejects {
        summary += &format!("; {} set aside in {}", row_count(sorted.bad_rows), path.display());
    }
    summary
}
