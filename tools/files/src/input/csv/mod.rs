//! CSV, with any separator.

mod delimiters;
mod dialect;
mod fields;
mod parse;
mod sniff;

use std::fmt;

use self::dialect::Dialect;
use self::sniff::Sample;
use super::header::Header;
use super::parallel::Next;
use super::source::Source;
use super::text::{Chunks, Head, Text, UNDECODABLE};
use crate::error::{Error, Result};
use crate::guess::Guesses;
use crate::options::{LineEnd, Quoting, ReadOptions};
use crate::resources::Meter;

pub struct Csv {
    pub dialect: Dialect,
    /// The header as the file has it.
    pub header_text: Vec<u8>,
    /// Where rows start.
    pub body_offset: usize,
    pub body_line: u64,
    header_line: Option<u64>,
    title: Option<String>,
    header_looks_like_a_row: bool,
    ends_lines_with_both: bool,
    has_spaces_after_separators: bool,
    /// Whether `""` is empty text. It is null where the writer may have quoted every field.
    tells_empty_from_null: bool,
    keeps_blank_rows: bool,
}

impl Csv {
    /// `None` if the text has no row. A file without a header takes `known_names` if they fit it.
    pub fn detect(
        mut head: Head,
        source: &Source,
        options: &ReadOptions,
        known_names: &[String],
        _guesses: &mut Guesses,
    ) -> Result<Option<(Self, Header)>> {
        let Some(Sample { dialect, rows, title, .. }) = sniff::sample(&mut head, source, options)?
        else {
            return Ok(None);
        };
        let (first, width) = (&rows[0], rows[0].cells.len());
        let text = &head.text[first.range.clone()];
        let header = || {
            if text.contains(&0) {
                return Err(Error::input("the file is not text, or needs --encoding"));
            }
            if options.no_header {
                let count = options.columns.len();
                if ![0, width].contains(&count) {
                    return Err(Error::input(format!(
                        "the row has {width} fields, but --columns names {count}"
                    )));
                }
                let names = [&options.columns[..], known_names]
                    .into_iter()
                    .find(|names| names.len() == width);
                return Header::given(names.unwrap_or_default(), width);
            }
            str::from_utf8(text).map_err(|_| Error::input(UNDECODABLE))?;
            // One row alone does not show that its last separator is a habit.
            let has_spare =
                rows.len() > 2 && rows[1..].iter().all(|row| row.has_spare_field(width));
            Header::new(first.cells.iter().map(String::as_str).chain(has_spare.then_some("")))
        };
        let header = header().map_err(|cause| cause.at_line(first.number))?;
        let header_end = if options.no_header { 0 } else { text.len() };
        let body_line = first.number + if options.no_header { 0 } else { first.lines };
        let csv = Self {
            dialect,
            header_text: text[..header_end].to_vec(),
            body_offset: head.marks_bytes + first.range.start + header_end,
            body_line,
            header_line: (!options.no_header).then_some(first.number),
            title,
            header_looks_like_a_row: !options.no_header && first.figures() > 0,
            has_spaces_after_separators: rows
                .iter()
                .take(2)
                .all(|row| row.cells.iter().skip(1).any(|cell| cell.starts_with(' ')))
                && first.cells[1..].iter().all(|cell| cell.starts_with(' ')),
            ends_lines_with_both: text.ends_with(b"\r\n"),
            tells_empty_from_null: !first.is_all_quoted && width > 1,
            keeps_blank_rows: options.keep_blank_rows,
        };
        Ok(Some((csv, header)))
    }

    pub fn chunks<'a>(
        &self,
        text: Text<'a>,
        meter: &Meter,
        chunk_bytes: usize,
    ) -> Result<impl FnMut() -> Next<Vec<u8>> + use<'a>> {
        let mut chunks =
            Chunks::new(text.open_at(self.body_offset, meter)?, self.dialect, chunk_bytes);
        Ok(move || chunks.next())
    }

    /// The other quotings that may be meant where the first finds stray quotes.
    pub fn other_quotings(&self) -> Vec<Quoting> {
        // Tab-separated files often have no quoting, and then have no quoted header either.
        let may_lack_quoting =
            self.dialect.separator == Some(b'\t') && !self.header_text.contains(&b'"');
        let others = [Some(Quoting::Backslash), may_lack_quoting.then_some(Quoting::None)];
        others.into_iter().flatten().filter(|_| self.dialect.quoting == Quoting::Double).collect()
    }
}

impl fmt::Display for Csv {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.dialect.separator {
            None => write!(formatter, "whole lines"),
            Some(b'\t') => write!(formatter, "CSV with tabs"),
            Some(separator) => write!(formatter, "CSV with {:?}", char::from(separator)),
        }?;
        let quoting = match self.dialect.quoting {
            Quoting::Double => "double quotes",
            Quoting::Backslash => "double quotes with backslashes",
            Quoting::Single => "single quotes",
            Quoting::None => "no quoting",
        };
        let line_end = match self.dialect.line_end {
            LineEnd::Crlf if self.ends_lines_with_both => "CRLF",
            LineEnd::Crlf | LineEnd::Lf => "LF",
            LineEnd::Cr => "CR",
        };
        write!(formatter, ", {quoting}, {line_end}, ")?;
        match self.header_line {
            None => write!(formatter, "no header"),
            Some(line) => write!(formatter, "header on line {line}"),
        }?;
        if let Some(title) = &self.title {
            write!(formatter, " (leaving out {title} as a title; see --skip and --separator)")?;
        }
        if self.header_looks_like_a_row {
            write!(formatter, " (it has figures; if it is a row, pass --no-header)")?;
        }
        if self.has_spaces_after_separators {
            write!(formatter, ", spaces after separators (see --trim)")?;
        }
        Ok(())
    }
}
