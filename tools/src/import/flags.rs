//! The flags that say how input is read. Each overrides something that is otherwise detected.

use encoding_rs::Encoding;
use notree::{Decimal, Type};
use serde::{Deserialize, Serialize};

use crate::spelling::Mark;

/// Cells that mean null in a column that is not text, unless `--null` names others.
const NULL_MARKERS: [&str; 8] = ["NA", "N/A", "n/a", "#N/A", "NULL", "null", "None", "\\N"];

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Reading")]
pub struct Flags {
    /// The input's format
    #[arg(long, value_enum)]
    pub format: Option<Format>,
    /// The text's encoding, such as utf-8, utf-16, windows-1252 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = parse_encoding)]
    pub encoding: Option<&'static Encoding>,
    /// The character between fields, or tab, or none for a column of whole lines
    #[arg(long, alias = "delimiter", value_name = "CHARACTER", value_parser = parse_separator)]
    pub separator: Option<Separator>,
    /// How fields are quoted
    #[arg(long, value_enum, value_name = "STYLE")]
    pub quote: Option<Quoting>,
    /// What ends a line
    #[arg(long, value_enum, value_name = "END")]
    pub line_end: Option<LineEnd>,
    /// How many lines come before the header
    #[arg(long, value_name = "LINES")]
    pub skip: Option<usize>,
    /// The first line is a row. Columns are named by --columns, or are column_1, column_2, ...
    #[arg(long)]
    pub no_header: bool,
    /// With --no-header, the columns' names; otherwise the only columns to load
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    pub columns: Vec<String>,
    /// A column's type, as `notree inspect` prints it. May be repeated
    #[arg(long = "type", value_name = "COL=TYPE", value_parser = parse_typed_column)]
    pub types: Vec<(String, Type)>,
    /// What stands before a number's fraction
    #[arg(long, value_enum, value_name = "MARK")]
    pub decimal_mark: Option<Mark>,
    /// How dates are written, as for strftime: %d/%m/%Y
    #[arg(long, value_name = "FORMAT", value_parser = parse_date_format)]
    pub date_format: Option<String>,
    /// A cell that means null in every column. May be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub null: Vec<String>,
    /// Drop the spaces around cells, outside their quotes
    #[arg(long)]
    pub trim: bool,
    /// Load a row of only separators as a row of nulls, rather than skipping it
    #[arg(long)]
    pub keep_blank_rows: bool,
}

impl Flags {
    /// Whether `--null` names the cell.
    #[inline]
    pub fn is_null(&self, cell: &str) -> bool {
        self.null.iter().any(|null| null == cell)
    }

    /// Whether the cell is null if its column is not text.
    pub fn is_marker(&self, cell: &str) -> bool {
        self.null.is_empty() && NULL_MARKERS.contains(&cell)
    }
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    /// Fields between separators of any kind
    Csv,
    /// The same, with tabs
    Tsv,
    /// An object on each line, or an array of objects
    #[value(alias = "json")]
    Jsonl,
    Parquet,
    /// Arrow IPC, as a file or a stream
    Arrow,
    /// The text of RocksDB's `ldb dump --hex`, for a keyspace of bytes
    Ldb,
}

pub type Separator = Option<u8>;

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum, Serialize, Deserialize)]
pub enum Quoting {
    /// "a ""b"" c"
    Double,
    /// "a \"b\" c"
    Backslash,
    /// 'a ''b'' c'
    Single,
    /// Quotes are characters like any other
    None,
}

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum LineEnd {
    /// A line feed, with or without a carriage return before it
    Crlf,
    /// A line feed. A carriage return before it belongs to the last cell
    Lf,
    /// A carriage return
    Cr,
}

fn parse_encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    let labels = [name.to_owned(), name.replace('_', "-"), name.replace(['_', '-'], "")];
    (labels.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes())))
        .ok_or("name an encoding of the web, such as utf-8, utf-16, windows-1252 or shift_jis")
}

fn parse_separator(text: &str) -> Result<Separator, &'static str> {
    match text.as_bytes() {
        b"none" => Ok(None),
        b"tab" | b"\\t" => Ok(Some(b'\t')),
        &[byte] if !b"\"'\\\r\n".contains(&byte) => Ok(Some(byte)),
        _ => Err("give tab, none, or one ASCII character that is no quote or line end"),
    }
}

fn parse_date_format(format: &str) -> Result<String, String> {
    let sample = jiff::Timestamp::UNIX_EPOCH;
    let spelled = jiff::fmt::strtime::format(format, sample).map_err(|cause| cause.to_string())?;
    let is_whole = crate::spelling::Time::read_as(&spelled, format).is_some();
    is_whole.then(|| format.into()).ok_or("it must give a year, a month and a day: %d/%m/%Y".into())
}

fn parse_typed_column(text: &str) -> Result<(String, Type), String> {
    let (column, name) = text.rsplit_once('=').ok_or("write it as COL=TYPE")?;
    let value_type = parse_type(&name.trim().to_lowercase().replace(['-', '_'], " ")).ok_or(
        "the types are boolean, integer, float, decimal(38,SCALE), text, bytes, date, timestamp, \
         local timestamp, json, and list of TYPE",
    )?;
    Ok((column.to_owned(), value_type))
}

pub fn parse_type(name: &str) -> Option<Type> {
    use Type::*;
    if let Some(element) = name.strip_prefix("list of ").or(name.strip_suffix("[]")) {
        return Type::list_of(parse_type(element)?);
    }
    if let Some(sizes) = name.strip_prefix("decimal(") {
        let scale = sizes.strip_suffix(')')?.split_once(',')?.1.trim().parse().ok()?;
        return (scale <= self::Decimal::MAX_DIGITS).then_some(Type::Decimal { scale });
    }
    let scalars = [Boolean, Integer, Float, Text, Bytes, Date, Timestamp, LocalTimestamp, Json];
    match name {
        "bool" => Some(Boolean),
        "int" | "bigint" => Some(Integer),
        "double" => Some(Float),
        "string" | "varchar" => Some(Text),
        _ => scalars.into_iter().find(|scalar| scalar.to_string() == name),
    }
}
