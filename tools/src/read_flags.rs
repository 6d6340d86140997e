//! The flags that say how input is read. The doc comments of their values are the command's help.

use notree::Type;
use notree_files::{
    self as files, CommentMark, DateFormat, Encoding, InputFormat, ReadOptions, Separator,
    parse_column_type, parse_date_format,
};

use crate::errors::UsageError;
use crate::options::parse_size;

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Reading")]
pub struct ReadFlags {
    /// The input's format
    #[arg(long, value_enum)]
    pub format: Option<Format>,
    /// The text's encoding, such as utf-8, utf-16, windows-1252 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
    /// The character between fields, or tab, or spaces for aligned columns, or none for a column of whole lines
    #[arg(long, alias = "delimiter", value_name = "CHARACTER")]
    separator: Option<Separator>,
    /// How fields are quoted
    #[arg(long, value_enum, value_name = "STYLE")]
    quote: Option<Quoting>,
    /// What ends a line
    #[arg(long, value_enum, value_name = "END")]
    line_end: Option<LineEnd>,
    /// How many lines come before the header
    #[arg(long, value_name = "LINES")]
    skip: Option<usize>,
    /// How many rows under the header to leave out, such as one of units
    #[arg(long, value_name = "ROWS")]
    skip_under_header: Option<usize>,
    /// What a line that is a comment begins with, such as #, or none
    #[arg(long, value_name = "SIGN", allow_hyphen_values = true)]
    comment: Option<CommentMark>,
    /// What a backslash means
    #[arg(long, value_enum, value_name = "STYLE")]
    escapes: Option<Escapes>,
    /// The first line is a row. Columns are named by --columns, or are column_1, column_2, ...
    #[arg(long)]
    no_header: bool,
    /// With --no-header, the columns' names; otherwise the only columns to load
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    columns: Vec<String>,
    /// A column's type, as `notree inspect` prints it. May be repeated
    #[arg(long = "type", value_name = "COL=TYPE", value_parser = parse_column_type)]
    types: Vec<(String, Type)>,
    /// What stands before a number's fraction
    #[arg(long, value_enum, value_name = "MARK")]
    decimal_mark: Option<DecimalMark>,
    /// How dates are written, in all columns or in one: as for strftime (%d/%m/%Y), or epoch,
    /// epoch-ms, epoch-us, epoch-ns, excel or excel-1904. May be repeated
    #[arg(long, value_name = "[COL=]FORMAT", value_parser = parse_date_format)]
    date_format: Vec<(Option<String>, DateFormat)>,
    /// A cell that means null in every column. May be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    null: Vec<String>,
    /// Drop the spaces around cells, outside their quotes
    #[arg(long)]
    trim: bool,
    /// Load a row of only separators as a row of nulls, rather than skipping it
    #[arg(long)]
    keep_blank_rows: bool,
    /// Load a row that repeats the header, rather than skipping it
    #[arg(long)]
    keep_repeated_headers: bool,
    /// Take the fields that a row lacks at its end for null
    #[arg(long)]
    pad_short_rows: bool,
    /// The member of a JSON object that holds the rows, such as data or result.items
    #[arg(long, value_name = "MEMBER")]
    rows: Option<String>,
    /// How JSON holds its rows
    #[arg(long, value_enum)]
    layout: Option<JsonLayout>,
    /// Make a column of each member of a nested object, such as user.name
    #[arg(long)]
    flatten: bool,
    /// A spreadsheet's sheet, by name or number
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Make no columns of folders with names such as year=2024
    #[arg(long)]
    no_path_columns: bool,
    /// What a compressed file or an archive may unpack to, such as 50GiB
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_unpacked: Option<usize>,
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

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Quoting {
    /// "a ""b"" c"
    Double,
    /// "a \"b\" c"
    Backslash,
    /// 'a ''b'' c'
    Single,
    /// Quotes are characters like any other
    None,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Escapes {
    /// As in the dumps of PostgreSQL, MySQL and ClickHouse: \n, \t, \\, and \N for null
    Backslash,
    /// It is a character like any other
    None,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum JsonLayout {
    /// Each object is a row, whatever it holds
    Objects,
    /// Each array is a row, and the first has the names
    Arrays,
    /// One object has a member for each column, as pandas writes it
    Columns,
    /// One object has a member for each row, whose names become a column
    Keyed,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum LineEnd {
    /// A line feed, with or without a carriage return before it
    Crlf,
    /// A line feed. A carriage return before it belongs to the last cell
    Lf,
    /// A carriage return
    Cr,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum DecimalMark {
    /// 1,234.5
    #[value(alias = ".")]
    Point,
    /// 1.234,5
    #[value(alias = ",")]
    Comma,
}

impl ReadFlags {
    /// Whether any flag but `--format` is given.
    pub fn has_more_than_format(&self) -> bool {
        *self != Self { format: self.format, ..Self::default() }
    }

    pub fn to_options(&self) -> Result<ReadOptions, UsageError> {
        let mut options = ReadOptions::default();
        options.format = self.format.and_then(|format| match format {
            Format::Csv => Some(InputFormat::Csv),
            Format::Tsv => Some(InputFormat::Tsv),
            Format::Jsonl => Some(InputFormat::Jsonl),
            Format::Parquet => Some(InputFormat::Parquet),
            Format::Arrow => Some(InputFormat::Arrow),
            Format::Ldb => None,
        });
        options.encoding = self.encoding;
        options.separator = self.separator;
        options.quote = self.quote.map(|quoting| match quoting {
            Quoting::Double => files::Quoting::Double,
            Quoting::Backslash => files::Quoting::Backslash,
            Quoting::Single => files::Quoting::Single,
            Quoting::None => files::Quoting::None,
        });
        options.line_end = self.line_end.map(|line_end| match line_end {
            LineEnd::Crlf => files::LineEnd::Crlf,
            LineEnd::Lf => files::LineEnd::Lf,
            LineEnd::Cr => files::LineEnd::Cr,
        });
        options.skip = self.skip;
        options.skip_under_header = self.skip_under_header;
        options.comment = self.comment;
        options.escapes = self.escapes.map(|escapes| match escapes {
            Escapes::Backslash => files::Escapes::Backslash,
            Escapes::None => files::Escapes::None,
        });
        options.no_header = self.no_header;
        options.columns = self.columns.clone();
        options.types = self.types.clone();
        options.decimal_mark = self.decimal_mark.map(|mark| match mark {
            DecimalMark::Point => files::DecimalMark::Point,
            DecimalMark::Comma => files::DecimalMark::Comma,
        });
        for (column, format) in self.date_format.iter().cloned() {
            options.add_date_format(column, format)?;
        }
        options.null = self.null.clone();
        options.trim = self.trim;
        options.keep_blank_rows = self.keep_blank_rows;
        options.keep_repeated_headers = self.keep_repeated_headers;
        options.pad_short_rows = self.pad_short_rows;
        options.rows = self.rows.clone();
        options.layout = self.layout.map(|layout| match layout {
            JsonLayout::Objects => files::JsonLayout::Objects,
            JsonLayout::Arrays => files::JsonLayout::Arrays,
            JsonLayout::Columns => files::JsonLayout::Columns,
            JsonLayout::Keyed => files::JsonLayout::Keyed,
        });
        options.flatten = self.flatten;
        options.sheet = self.sheet.clone();
        options.no_path_columns = self.no_path_columns;
        options.max_unpacked_bytes = self.max_unpacked.map(|bytes| bytes as u64);
        Ok(options)
    }
}
