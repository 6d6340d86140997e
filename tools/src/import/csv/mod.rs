//! CSV, with any separator.

mod dialect;
mod fields;
mod sniff;

use std::fmt;

use anyhow::{Context, Result, anyhow, ensure};

pub use self::dialect::{Dialect, Misquoted};
use self::fields::Splitter;
use self::sniff::Sample;
use super::flags::{Flags, LineEnd, Quoting};
use super::header::Header;
use super::rows::{Cell, Tally, Visitor, recycle};
use super::source::Source;
use super::text::{Checked, Head, UNDECODABLE};

pub struct Csv {
    pub dialect: Dialect,
    /// The header as the file has it.
    pub header_text: Vec<u8>,
    /// The offset and the line at which rows start.
    pub body: (usize, u64),
    header_line: Option<u64>,
    header_looks_like_a_row: bool,
    ends_lines_with_both: bool,
    /// Whether `""` is empty text. It is null where the writer may have quoted every field.
    tells_empty_from_null: bool,
    keeps_blank_rows: bool,
}

impl Csv {
    /// `None` if the text has no row. A file without a header takes `known_names` if they fit it.
    pub fn detect(
        mut head: Head,
        source: &Source,
        flags: &Flags,
        known_names: &[String],
    ) -> Result<Option<(Self, Header)>> {
        let Some(Sample { dialect, rows, .. }) = sniff::sample(&mut head, source, flags)? else {
            return Ok(None);
        };
        let (first, width) = (&rows[0], rows[0].cells.len());
        let text = &head.text[first.range.clone()];
        let header = || {
            ensure!(!text.contains(&0), "the file is not text, or needs --encoding");
            if flags.no_header {
                let count = flags.columns.len();
                ensure!(
                    [0, width].contains(&count),
                    "the row has {width} fields, but --columns names {count}"
                );
                let names = [&flags.columns[..], known_names]
                    .into_iter()
                    .find(|names| names.len() == width);
                return Header::given(names.unwrap_or_default(), width);
            }
            str::from_utf8(text).ok().context(UNDECODABLE)?;
            // One row alone does not show that its last separator is a habit.
            let has_spare =
                rows.len() > 2 && rows[1..].iter().all(|row| row.has_spare_field(width));
            Header::new(first.cells.iter().map(String::as_str).chain(has_spare.then_some("")))
        };
        let header = header().with_context(|| format!("line {}", first.number))?;
        let header_end = if flags.no_header { 0 } else { text.len() };
        let body_line = first.number + if flags.no_header { 0 } else { first.lines };
        let csv = Self {
            dialect,
            header_text: text[..header_end].to_vec(),
            body: (head.marks_bytes + first.range.start + header_end, body_line),
            header_line: (!flags.no_header).then_some(first.number),
            header_looks_like_a_row: !flags.no_header && first.figures() > 0,
            ends_lines_with_both: text.ends_with(b"\r\n"),
            tells_empty_from_null: !first.is_all_quoted && width > 1,
            keeps_blank_rows: flags.keep_blank_rows,
        };
        Ok(Some((csv, header)))
    }

    /// The other quotings that may be meant where the first finds stray quotes.
    pub fn other_quotings(&self) -> Vec<Quoting> {
        // Tab-separated files often have no quoting, and then have no quoted header either.
        let may_lack_quoting =
            self.dialect.separator == Some(b'\t') && !self.header_text.contains(&b'"');
        let others = [Some(Quoting::Backslash), may_lack_quoting.then_some(Quoting::None)];
        others.into_iter().flatten().filter(|_| self.dialect.quoting == Quoting::Double).collect()
    }

    pub fn parse(
        &self,
        chunk: &[u8],
        names: &[String],
        visitor: &mut impl Visitor,
        tally: &mut Tally,
    ) -> Result<()> {
        names.iter().try_for_each(|name| visitor.field(name))?;
        let (text, width) = (Checked::new(chunk), names.len());
        let (mut splitter, mut spare, mut start) =
            (Splitter::new(self.dialect), Vec::<Cell>::new(), 0);
        while let Some(extent) = self.dialect.row(&chunk[start..]) {
            // Then nobody can tell which lines belong to the row, so it cannot be set aside.
            ensure!(!extent.is_misquoted || extent.lines == 1, Misquoted::Stray);
            let mut cells = recycle(spare);
            let split = text.row(start..start + extent.length).and_then(|row| {
                ensure!(!extent.is_misquoted, Misquoted::Stray);
                // Two more than fit, so that a spare separator is not counted as many.
                splitter.split(row, extent.has_quoted_field, width + 2, |cell, is_quoted| {
                    let is_null = cell.is_empty() && !(is_quoted && self.tells_empty_from_null);
                    cells.push(if is_null { Cell::Null } else { Cell::Spelled(cell) });
                });
                Ok(())
            });
            if split.is_ok() && self.is_blank(&cells, width, extent.length) {
                tally.blank_rows += u64::from(extent.length > 0);
            } else {
                let outcome = split
                    .and_then(|()| self.check_width(cells.len(), width))
                    .and_then(|()| visitor.row(&cells, tally.lines));
                tally.count(outcome, |text| text.extend(&chunk[start..][..extent.full_length]));
            }
            spare = recycle(cells);
            start += extent.full_length;
            tally.lines += extent.lines;
        }
        Ok(())
    }

    /// Spreadsheets save an empty row as its separators. In one column, spaces and `""` are cells.
    #[inline]
    fn is_blank(&self, cells: &[Cell<'_>], width: usize, length: usize) -> bool {
        // DOS ends a file with Ctrl-Z.
        let is_space =
            |text: &str| !text.is_empty() && text.bytes().all(|byte| b" \t\n\x1a".contains(&byte));
        let is_empty = |cell: &Cell<'_>| {
            matches!(cell, Cell::Null) || matches!(cell, Cell::Spelled(text) if is_space(text))
        };
        let may_be_row = cells.len() == width && (self.keeps_blank_rows || width == 1);
        length == 0 || (cells.iter().all(is_empty) && !may_be_row)
    }

    #[inline]
    fn check_width(&self, found: usize, width: usize) -> Result<()> {
        if found == width {
            return Ok(());
        }
        let count = match found {
            1 => "1 field".to_owned(),
            _ if found > width + 1 => format!("over {} fields", width + 1),
            _ => format!("{found} fields"),
        };
        let first = if self.header_line.is_some() { "the header" } else { "the first row" };
        let hint = if width == 1 || found == 1 { "; see --separator and --skip" } else { "" };
        Err(anyhow!("the row has {count}, but {first} has {width}{hint}"))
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
            Some(1) => write!(formatter, "header on line 1"),
            Some(line) => write!(formatter, "header on line {line} (see --skip)"),
        }?;
        if self.header_looks_like_a_row {
            write!(formatter, " (it has figures; if it is a row, pass --no-header)")?;
        }
        Ok(())
    }
}
