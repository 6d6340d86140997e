//! Backslashes as the dumps of PostgreSQL, MySQL and ClickHouse write them, and the signs that tell
//! a dump from a file with paths in it.

use serde::{Deserialize, Serialize};

/// A cell that is null.
pub const NULL: &str = "\\N";

/// The line that ends the rows of PostgreSQL's `COPY`.
pub const END_OF_ROWS: &str = "\\.";

/// How much a backslash means in one file.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Backslash {
    Plain,
    /// Only [`NULL`] has a meaning, as in ClickHouse's CSV.
    Nulls,
    Escapes,
}

/// The character that a backslash and `next` stand for.
pub fn unescape(next: u8) -> Option<char> {
    Some(match next {
        b'0' => '\0',
        b'a' => '\x07',
        b'b' => '\x08',
        b'f' => '\x0c',
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        b'v' => '\x0b',
        b'Z' => '\x1a',
        _ if next.is_ascii_punctuation() || next.is_ascii_whitespace() => next.into(),
        _ => return None,
    })
}

/// What follows the backslashes of some rows.
#[derive(Debug, Clone, Copy, Default)]
pub struct Backslashes {
    pub has_nulls: bool,
    pub has_end_of_rows: bool,
    /// As in `\n`, and in `C:\new`.
    pub has_letters: bool,
    /// A second backslash, or an apostrophe.
    pub has_signs: bool,
    pub has_double_quotes: bool,
    /// A separator or a line end.
    pub has_delimiters: bool,
    /// Anything that no dump writes.
    pub has_others: bool,
}

impl Backslashes {
    /// `rows` are whole.
    pub fn of(rows: &[u8], separator: Option<u8>) -> Self {
        let is_line_end = |byte: u8| matches!(byte, b'\n' | b'\r');
        let is_delimiter = |byte: u8| is_line_end(byte) || Some(byte) == separator;
        let ends_table = |end: usize| {
            rows[end..].trim_ascii().is_empty()
                && separator.is_some_and(|byte| rows.contains(&byte))
        };
        let (mut seen, mut from) = (Self::default(), 0);
        while let Some(distance) = memchr::memchr(b'\\', &rows[from..]) {
            let at = from + distance;
            let Some(&next) = rows.get(at + 1) else { break };
            let around = [rows[..at].last(), rows.get(at + 2)].map(|byte| *byte.unwrap_or(&b'\n'));
            let kind = match next {
                b'N' if around.into_iter().all(is_delimiter) => &mut seen.has_nulls,
                b'.' if around.into_iter().all(is_line_end) && ends_table(at + 2) => {
                    &mut seen.has_end_of_rows
                }
                b'0' | b'b' | b'f' | b'n' | b'r' | b't' | b'v' | b'Z' => &mut seen.has_letters,
                b'\\' | b'\'' => &mut seen.has_signs,
                b'"' => &mut seen.has_double_quotes,
                _ if is_delimiter(next) => &mut seen.has_delimiters,
                _ => &mut seen.has_others,
            };
            *kind = true;
            from = at + 2;
        }
        seen
    }

    pub fn with(self, other: Self) -> Self {
        Self {
            has_nulls: self.has_nulls | other.has_nulls,
            has_end_of_rows: self.has_end_of_rows | other.has_end_of_rows,
            has_letters: self.has_letters | other.has_letters,
            has_signs: self.has_signs | other.has_signs,
            has_double_quotes: self.has_double_quotes | other.has_double_quotes,
            has_delimiters: self.has_delimiters | other.has_delimiters,
            has_others: self.has_others | other.has_others,
        }
    }

    /// Whether there are escapes beside the nulls, and nothing that is none.
    pub fn may_be_escapes(self) -> bool {
        let in_cells = self.has_letters || self.has_signs || self.has_double_quotes;
        (in_cells || self.has_delimiters || self.has_end_of_rows) && !self.has_others
    }
}
