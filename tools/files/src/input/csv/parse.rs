//! Parses a chunk of CSV. Most rows have no quote and the right width, and are split where they
//! lie; every other row is looked at again with care.

use memchr::{memchr, memchr_iter};

use super::delimiters::Delimiters;
use super::dialect::{Extent, Misquoted};
use super::fields::{Form, Splitter};
use super::repeats::Repeat;
use super::table::Csv;
use crate::error::{Error, Result};
use crate::escapes::{self, Backslash, Backslashes};
use crate::input::rows::{Cell, Tally, Visitor, recycle};
use crate::input::text::Utf8Chunk;

const TOTAL_LABELS: [&str; 8] =
    ["total", "total:", "totals", "grand total", "sum", "summe", "gesamt", "totaal"];
const LONGEST_TOTAL_LABEL_BYTES: usize = "grand total".len();

/// The rows of one chunk, on their way to a visitor.
pub struct Parser<'a, V> {
    pub csv: &'a Csv,
    pub width: usize,
    pub visitor: &'a mut V,
    pub tally: &'a mut Tally,
}

impl<V: Visitor> Parser<'_, V> {
    pub fn parse(&mut self, chunk: &[u8]) -> Result<()> {
        let (dialect, text) = (self.csv.dialect, Utf8Chunk::new(chunk));
        self.tally.oddities.backslashes = Backslashes::of(chunk, dialect.separator);
        let plain_text = text.whole().filter(|_| self.may_have_plain_rows(chunk));
        let separator = dialect.separator.unwrap_or(dialect.terminator());
        let wanted = [separator, dialect.terminator(), dialect.quote()];
        let (mut delimiters, comment_mark) =
            (Delimiters::new(chunk, wanted), self.csv.comments.mark());
        let (mut plain, mut spare) = (vec![Cell::Null; self.width], Vec::<Cell>::new());
        let (mut splitter, mut start) = (Splitter::new(dialect), 0);
        while start < chunk.len() {
            if let Some(whole) = plain_text.filter(|_| Some(chunk[start]) != comment_mark)
                && let Some(end) = self.split_plain(whole, start, &mut delimiters, &mut plain)
            {
                if !self.is_skipped_as_blank(&plain) {
                    self.visit(&plain, &chunk[start..end])?;
                }
                start = end;
                self.tally.lines += 1;
                continue;
            }
            let extent = dialect.row(&chunk[start..]).expect("a chunk has whole rows");
            let (raw, mut cells) = (&chunk[start..][..extent.full_length], recycle(spare));
            let row = text.row(start..start + extent.length);
            self.parse_with_care(row, raw, &extent, &mut splitter, &mut cells)?;
            spare = recycle(cells);
            start += extent.full_length;
            self.tally.lines += extent.lines;
            delimiters.seek(start);
        }
        Ok(())
    }

    /// Whether a row without quotes can be split by its separators alone.
    fn may_have_plain_rows(&self, chunk: &[u8]) -> bool {
        let dialect = self.csv.dialect;
        let has_escapes = dialect.backslash != Backslash::Plain && memchr(b'\\', chunk).is_some();
        let has_other_ends = dialect.has_mixed_ends && memchr(b'\n', chunk).is_some();
        !(dialect.trims || dialect.is_aligned || has_escapes || has_other_ends)
    }

    /// Fills `cells` and gives the start of the next row, if this row is a plain one.
    #[inline(always)]
    fn split_plain<'a>(
        &self,
        text: &'a str,
        row: usize,
        delimiters: &mut Delimiters<'_>,
        cells: &mut [Cell<'a>],
    ) -> Option<usize> {
        let dialect = &self.csv.dialect;
        let cell = |text: &'a str| if text.is_empty() { Cell::Null } else { Cell::Spelled(text) };
        let ((last, others), mut start) = (cells.split_last_mut()?, row);
        for field in others {
            let end =
                delimiters.next().filter(|&end| Some(text.as_bytes()[end]) == dialect.separator)?;
            (*field, start) = (cell(&text[start..end]), end + 1);
        }
        let stop =
            delimiters.next().filter(|&stop| text.as_bytes()[stop] == dialect.terminator())?;
        let end = stop - dialect.returns_before(&text.as_bytes()[start..stop]);
        *last = cell(&text[start..end]);
        (end > row).then_some(stop + 1)
    }

    /// `raw` is the row with its line end. An error ends the load.
    fn parse_with_care<'a>(
        &mut self,
        row: Result<&'a str>,
        raw: &[u8],
        extent: &Extent,
        splitter: &'a mut Splitter,
        cells: &mut Vec<Cell<'a>>,
    ) -> Result<()> {
        // Then nobody can tell which lines belong to the row, so it cannot be set aside.
        if extent.is_misquoted && extent.lines != 1 {
            return Err(Misquoted::Stray.into());
        }
        match row.and_then(|row| self.split(row, extent, splitter, cells)) {
            Ok(true) => return self.visit(cells, raw),
            Ok(false) => {}
            Err(cause) => self.tally.count(Err(cause), |bad| bad.extend(raw)),
        }
        Ok(())
    }

    /// Gives `cells` one for each column, and tells whether it is a row at all. An error makes it a
    /// bad one.
    fn split<'a>(
        &mut self,
        row: &'a str,
        extent: &Extent,
        splitter: &'a mut Splitter,
        cells: &mut Vec<Cell<'a>>,
    ) -> Result<bool> {
        let (csv, line) = (self.csv, self.tally.lines);
        let is_end_mark =
            row == escapes::END_OF_ROWS && csv.dialect.backslash == Backslash::Escapes;
        if row.is_empty() || is_end_mark {
            return Ok(false);
        }
        if self.is_comment(row, extent)? {
            self.tally.oddities.comments.add(line);
            return Ok(false);
        }
        if extent.is_misquoted {
            return Err(Misquoted::Stray.into());
        }
        // Two more than fit, so that one spare field can be told from many.
        let fields = splitter.split(row, self.width + 2)?;
        let is_joined = extent.has_quoted_field && self.note_quotes(row, extent, fields.clone());
        let mut has_dump_null = false;
        cells.extend(fields.map(|(text, form)| {
            has_dump_null |= form == Form::Null;
            let is_null = text.is_empty() && !(form == Form::Quoted && csv.tells_empty_from_null);
            if is_null { Cell::Null } else { Cell::Spelled(text) }
        }));
        if !has_dump_null && self.is_skipped_as_blank(cells) {
            return Ok(false);
        }
        if !(csv.least_width..=self.width).contains(&cells.len()) {
            return Err(if is_joined {
                Misquoted::Stray.into()
            } else {
                self.wrong_width(cells.len())
            });
        }
        cells.resize(self.width, Cell::Null);
        Ok(true)
    }

    #[inline]
    fn is_comment(&self, row: &str, extent: &Extent) -> Result<bool> {
        let Csv { comments, dialect, .. } = self.csv;
        if row.bytes().next() != comments.mark() || extent.lines > 1 {
            return Ok(false);
        }
        let mut splitter =
            Splitter::new(if extent.has_quoted_field { *dialect } else { dialect.by_lines() });
        let cells = Vec::from_iter(splitter.split(row, self.width + 1)?.map(|(text, _)| text));
        comments.is_comment(row.as_bytes(), &cells, self.width)
    }

    /// Records what a row shows of its quotes, and tells whether they may have joined rows.
    fn note_quotes<'a>(
        &mut self,
        row: &str,
        extent: &Extent,
        mut fields: impl Iterator<Item = (&'a str, Form)>,
    ) -> bool {
        let (dialect, oddities) = (self.csv.dialect, &mut self.tally.oddities);
        let is_special = |byte| dialect.is_separator(byte) || matches!(byte, b'"' | b'\n' | b'\r');
        let needs_quotes =
            |(text, form): (&str, Form)| form == Form::Quoted && text.bytes().any(is_special);
        oddities.needs_quotes = oddities.needs_quotes || fields.any(needs_quotes);
        oddities.has_quoted_fields |= extent.lines == 1;

        let Some(separator) = dialect.separator.filter(|_| extent.lines > 1 && self.width > 1)
        else {
            return false;
        };
        let mut lines = row.as_bytes().split(|&byte| byte == dialect.terminator());
        let is_joined = lines.all(|line| memchr_iter(separator, line).count() == self.width - 1);
        if is_joined {
            oddities.joined_rows.add(self.tally.lines);
        }
        is_joined
    }

    /// Spreadsheets save an empty row as its separators. In one column, spaces and `""` are cells.
    #[inline(always)]
    fn is_skipped_as_blank(&mut self, cells: &[Cell<'_>]) -> bool {
        let is_kept =
            || cells.len() == self.width && (self.csv.keeps_blank_rows || self.width == 1);
        let is_skipped = cells.iter().all(is_blank) && !is_kept();
        self.tally.blank_rows += u64::from(is_skipped);
        is_skipped
    }

    #[inline(always)]
    fn visit(&mut self, cells: &[Cell<'_>], raw: &[u8]) -> Result<()> {
        if let Some(repeat) = self.csv.repeats.find(cells)
            && self.is_skipped_as_header(repeat)?
        {
            return Ok(());
        }
        let outcome = self.visitor.row_of_text(cells, raw, self.tally.lines);
        self.tally.ends_with_total = outcome.is_ok() && is_total(cells);
        self.tally.count(outcome, |bad| bad.extend(raw));
        Ok(())
    }

    #[cold]
    fn is_skipped_as_header(&mut self, repeat: Repeat) -> Result<bool> {
        let (line, oddities) = (self.tally.lines, &mut self.tally.oddities);
        match repeat {
            Repeat::Same if self.csv.skips_repeated_headers => oddities.skipped_headers.add(line),
            // In two columns of text, the names may well be values too.
            Repeat::Reordered if self.csv.has_figures || self.width > 2 => {
                return Err(Error::input(
                    "the header is repeated with its names in another order; load the rows from \
                     here on as a file of their own, or pass --keep-repeated-headers",
                ));
            }
            _ => {
                oddities.kept_headers.add(line);
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[cold]
    fn wrong_width(&self, found: usize) -> Error {
        let width = self.width;
        let count = match found {
            1 => "1 field".to_owned(),
            _ if found > width + 1 => format!("over {} fields", width + 1),
            _ => format!("{found} fields"),
        };
        let first = if self.csv.header_line.is_some() { "the header" } else { "the first row" };
        let hint = match found {
            1 => "; see --separator, --skip and --pad-short-rows",
            _ if found < width => "; see --pad-short-rows",
            _ if width == 1 => "; see --separator and --skip",
            _ => "",
        };
        Error::input(format!("the row has {count}, but {first} has {width}{hint}"))
    }
}

/// DOS ends a file with Ctrl-Z.
#[inline]
fn is_blank(cell: &Cell<'_>) -> bool {
    let Cell::Spelled(text) = cell else { return true };
    !text.is_empty() && text.bytes().all(|byte| matches!(byte, b' ' | b'\t' | b'\n' | 0x1a))
}

/// Whether the first cell that is not null is the label of a sum.
#[inline(always)]
fn is_total(cells: &[Cell<'_>]) -> bool {
    let first = cells.iter().find(|cell| !matches!(cell, Cell::Null));
    let Some(Cell::Spelled(first)) = first.filter(|_| cells.len() > 1) else { return false };
    // Every row is asked, and nearly all end here.
    let may_be_label = first.len() <= LONGEST_TOTAL_LABEL_BYTES
        && first.as_bytes().first().is_some_and(u8::is_ascii_alphabetic);
    may_be_label && is_total_label(first)
}

#[inline(never)]
fn is_total_label(text: &str) -> bool {
    TOTAL_LABELS.iter().any(|label| label.eq_ignore_ascii_case(text))
}
