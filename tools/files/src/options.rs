//! The options that say how input is read. Each overrides something that is otherwise detected.

use std::str::FromStr;

use notree::{Decimal, Type};

use crate::date_format::DateFormat;
use crate::decimal_mark::DecimalMark;
use crate::error::{Error, Result};

/// Cells that mean null in a column that is not text, unless [`ReadOptions::null`] names others.
pub(crate) const NULL_MARKERS: [&str; 8] =
    ["NA", "N/A", "n/a", "#N/A", "NULL", "null", "None", "\\N"];

/// How files are read. Whatever is left at its default is detected.
///
/// ```
/// use notree_files::{ReadOptions, Separator};
///
/// let mut options = ReadOptions::default();
/// options.separator = Some(Separator::TAB);
/// options.date_format = Some("%d/%m/%Y".parse()?);
/// options.types.push(("zip".into(), notree::Type::Text));
/// # Ok::<(), notree_files::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The files' format.
    pub format: Option<InputFormat>,
    /// The text's encoding. A byte-order mark comes before it.
    pub encoding: Option<Encoding>,
    /// What stands between fields.
    pub separator: Option<Separator>,
    /// How fields are quoted.
    pub quote: Option<Quoting>,
    /// What ends a line.
    pub line_end: Option<LineEnd>,
    /// How many lines come before the header.
    pub skip: Option<usize>,
    /// How many rows under the header are left out, such as one of units.
    pub skip_under_header: Option<usize>,
    /// What a comment begins with.
    pub comment: Option<CommentMark>,
    /// What a backslash means.
    pub escapes: Option<Escapes>,
    /// The first line is a row. Columns are named by `columns`, or are `column_1`, `column_2`, ...
    pub no_header: bool,
    /// With `no_header`, the columns' names. Otherwise the only columns to load, beside the key.
    pub columns: Vec<String>,
    /// Columns whose type is given. Their cells may lose their spelling: `007` becomes 7.
    pub types: Vec<(String, Type)>,
    /// What stands before a number's fraction.
    pub decimal_mark: Option<DecimalMark>,
    /// How dates are written. A format of only digits is for those columns alone that are given a
    /// type of dates or times, or have one in the table.
    pub date_format: Option<DateFormat>,
    /// The same for single columns, which then hold only dates or times.
    pub column_date_formats: Vec<(String, DateFormat)>,
    /// Cells that mean null in every column. Without any, `NA`, `NULL` and the like mean null in
    /// columns that are not text.
    pub null: Vec<String>,
    /// Drops the spaces around cells, outside their quotes.
    pub trim: bool,
    /// Loads a row of only separators as a row of nulls, rather than skipping it.
    pub keep_blank_rows: bool,
    /// Loads a row that repeats the header, rather than skipping it.
    pub keep_repeated_headers: bool,
    /// Takes the fields that a row lacks at its end for null.
    pub pad_short_rows: bool,
    /// The member of a JSON object that holds the rows, such as `data` or `result.items`.
    pub rows: Option<String>,
    /// How JSON holds its rows.
    pub layout: Option<JsonLayout>,
    /// Makes a column of each member of a nested object, such as `user.name`. Without it, only
    /// those members become columns that the key, a rule or another option names.
    pub flatten: bool,
    /// A spreadsheet's sheet, by name or by number from 1.
    pub sheet: Option<String>,
    /// Makes no columns of folders with names such as `year=2024`.
    pub no_path_columns: bool,
    /// How many bytes a compressed file or an archive may unpack to.
    pub max_unpacked_bytes: Option<u64>,
}

impl ReadOptions {
    /// Sets the format of a column, or that of all others, as [`parse_date_format`](crate::parse_date_format)
    /// gives it.
    ///
    /// # Errors
    ///
    /// [`BadOption`](crate::ErrorKind::BadOption) if that has a format already.
    pub fn add_date_format(&mut self, column: Option<String>, format: DateFormat) -> Result<()> {
        match column {
            None if self.date_format.is_none() => self.date_format = Some(format),
            Some(name) if self.column_date_formats.iter().all(|(other, _)| *other != name) => {
                self.column_date_formats.push((name, format));
            }
            _ => {
                return Err(Error::option(
                    "a column takes one --date-format; name each as in COL=FORMAT",
                ));
            }
        }
        Ok(())
    }

    /// The format by which a column may turn out to hold dates.
    pub(crate) fn telling_date_format(&self) -> Option<&DateFormat> {
        self.date_format.as_ref().filter(|format| !format.is_only_digits())
    }

    /// Whether the cell is null in any column.
    #[inline]
    pub(crate) fn is_null(&self, cell: &str) -> bool {
        self.null.iter().any(|null| null == cell)
    }

    /// Whether the cell is null if its column is not text.
    pub(crate) fn is_marker(&self, cell: &str) -> bool {
        self.null.is_empty() && NULL_MARKERS.contains(&cell)
    }
}

/// The format of a file that is loaded. Each may be compressed with gzip or zstd.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputFormat {
    /// Fields between separators of any kind.
    Csv,
    /// The same, with tabs.
    Tsv,
    /// An object on each line, or an array of objects.
    Jsonl,
    /// Parquet.
    Parquet,
    /// Arrow IPC, as a file or a stream.
    Arrow,
}

/// How the fields of a CSV are quoted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quoting {
    /// `"a ""b"" c"`
    Double,
    /// `"a \"b\" c"`
    Backslash,
    /// `'a ''b'' c'`
    Single,
    /// Quotes are characters like any other.
    None,
}

/// What ends a line of a CSV.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum LineEnd {
    /// A line feed, with or without a carriage return before it.
    Crlf,
    /// A line feed. A carriage return before it belongs to the last cell.
    Lf,
    /// A carriage return.
    Cr,
}

/// An encoding of the web. It is parsed from a name such as `utf-16`, `windows-1252` or
/// `shift_jis`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Encoding(pub(crate) &'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let labels = [name.to_owned(), name.replace('_', "-"), name.replace(['_', '-'], "")];
        let look_up =
            |label: &String| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        let advice =
            "name an encoding of the web, such as utf-8, utf-16, windows-1252 or shift_jis";
        labels.iter().find_map(look_up).map(Self).ok_or_else(|| Error::option(advice))
    }
}

/// What stands between the fields of a CSV. It is parsed from `tab`, `spaces`, `none`, or one ASCII
/// character that is no quote, backslash or line end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Separator {
    pub(crate) byte: Option<u8>,
    /// Whether any run of spaces and tabs is one.
    pub(crate) is_aligned: bool,
}

impl Separator {
    /// `,`
    pub const COMMA: Self = Self::byte(b',');
    /// `;`
    pub const SEMICOLON: Self = Self::byte(b';');
    /// A tab.
    pub const TAB: Self = Self::byte(b'\t');
    /// Any number of spaces and tabs, as between aligned columns.
    pub const SPACES: Self = Self { byte: Some(b' '), is_aligned: true };
    /// Nothing: each line is one cell.
    pub const NONE: Self = Self { byte: None, is_aligned: false };

    pub(crate) const fn byte(byte: u8) -> Self {
        Self { byte: Some(byte), is_aligned: false }
    }
}

impl FromStr for Separator {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.as_bytes() {
            b"none" => Ok(Self::NONE),
            b"spaces" => Ok(Self::SPACES),
            b"tab" | b"\\t" => Ok(Self::TAB),
            &[byte] if !b"\"'\\\r\n".contains(&byte) => Ok(Self::byte(byte)),
            _ => Err(Error::option(
                "give tab, spaces, none, or one ASCII character that is no quote or line end",
            )),
        }
    }
}

/// What a line that is a comment begins with. It is parsed from `none`, or from one ASCII sign such
/// as `#`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CommentMark(pub(crate) Option<u8>);

impl CommentMark {
    /// `#`
    pub const HASH: Self = Self(Some(b'#'));
    /// No line is a comment.
    pub const NONE: Self = Self(None);
}

impl FromStr for CommentMark {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.as_bytes() {
            b"none" => Ok(Self::NONE),
            &[byte] if byte.is_ascii_punctuation() && byte != b'"' => Ok(Self(Some(byte))),
            _ => Err(Error::option("give none, or one ASCII sign such as #")),
        }
    }
}

/// What a backslash means in a CSV.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Escapes {
    /// As in the dumps of PostgreSQL, MySQL and ClickHouse: `\n` is a line feed, `\\` a backslash,
    /// and `\N` null.
    Backslash,
    /// It is a character like any other.
    None,
}

/// How JSON holds its rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum JsonLayout {
    /// Each object is a row, whatever it holds.
    Objects,
    /// Each array is a row, and the first has the names unless there is no header.
    Arrays,
    /// One object has a member for each column, as pandas writes it by default.
    Columns,
    /// One object has a member for each row. The members' names become a column.
    Keyed,
}

/// Reads an entry for [`ReadOptions::types`] from text such as `zip=text` or `tags=list of text`.
///
/// # Errors
///
/// [`BadOption`](crate::ErrorKind::BadOption) if there is no `=`, or no such type.
pub fn parse_column_type(text: &str) -> Result<(String, Type)> {
    const TYPES: &str = "the types are boolean, integer, float, decimal(38,SCALE), text, bytes, \
                         date, timestamp, local timestamp, json, and list of TYPE";
    let (column, name) =
        text.rsplit_once('=').ok_or_else(|| Error::option("write it as COL=TYPE"))?;
    let name = name.trim().to_lowercase().replace(['-', '_'], " ");
    Ok((column.to_owned(), parse_type(&name).ok_or_else(|| Error::option(TYPES))?))
}

pub(crate) fn parse_type(name: &str) -> Option<Type> {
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
