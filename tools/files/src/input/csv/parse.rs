//! Parses a chunk of CSV. Most rows have no quote and the right width, and are split where they
//! lie; every other row is looked at again with care.

use super::Csv;
use super::delimiters::Delimiters;
use super::dialect::Misquoted;
use super::fields::Splitter;
use crate::error::{Error, Result};
use crate::input::rows::{Cell, Tally, Visitor, recycle};
use crate::input::text::Utf8Chunk;

impl Csv {
    pub fn parse(
        &self,
        chunk: &[u8],
        names: &[String],
        visitor: &mut impl Visitor,
        tally: &mut Tally,
    ) -> Result<()> {
        names.iter().try_for_each(|name| visitor.field(name))?;
        let (dialect, width, text) = (self.dialect, names.len(), Utf8Chunk::new(chunk));
        let separator = dialect.separator.unwrap_or(dialect.terminator());
        let mut delimiters =
            Delimiters::new(chunk, [separator, dialect.terminator(), dialect.quote()]);
        let (mut plain, mut spare) = (vec![Cell::Null; width], Vec::<Cell>::new());
        let (mut splitter, mut start) = (Splitter::new(dialect), 0);
        while start < chunk.len() {
            if let Some(whole) = text.whole().filter(|_| !dialect.trims)
                && let Some(end) = self.split_plain(whole, start, &mut delimiters, &mut plain)
            {
                self.visit(&plain, width, &chunk[start..end], visitor, tally);
                (start, tally.lines) = (end, tally.lines + 1);
                continue;
            }
            let extent = dialect.row(&chunk[start..]).expect("a chunk has whole rows");
            // Then nobody can tell which lines belong to the row, so it cannot be set aside.
            if extent.is_misquoted && extent.lines != 1 {
                return Err(Misquoted::Stray.into());
            }
            let (raw, mut cells) = (&chunk[start..][..extent.full_length], recycle(spare));
            match text.row(start..start + extent.length) {
                Ok("") => {}
                Ok(_) if extent.is_misquoted => {
                    tally.count(Err(Misquoted::Stray.into()), |bad| bad.extend(raw))
                }
                Err(cause) => tally.count(Err(cause), |bad| bad.extend(raw)),
                Ok(row) => {
                    // Two more than fit, so that one spare field can be told from many.
                    splitter.split(row, extent.has_quoted_field, width + 2, |cell, is_quoted| {
                        let is_null = cell.is_empty() && !(is_quoted && self.tells_empty_from_null);
                        cells.push(if is_null { Cell::Null } else { Cell::Spelled(cell) });
                    });
                    self.visit(&cells, width, raw, visitor, tally);
                }
            }
            spare = recycle(cells);
            (start, tally.lines) = (start + extent.full_length, tally.lines + extent.lines);
            delimiters.seek(start);
        }
        Ok(())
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
        let cell = |text: &'a str| if text.is_empty() { Cell::Null } else { Cell::Spelled(text) };
        let ((last, others), mut start) = (cells.split_last_mut()?, row);
        for field in others {
            let end = delimiters
                .next()
                .filter(|&end| Some(text.as_bytes()[end]) == self.dialect.separator)?;
            (*field, start) = (cell(&text[start..end]), end + 1);
        }
        let stop =
            delimiters.next().filter(|&stop| text.as_bytes()[stop] == self.dialect.terminator())?;
        let end = stop - self.dialect.returns_before(&text.as_bytes()[start..stop]);
        *last = cell(&text[start..end]);
        (end > row).then_some(stop + 1)
    }

    #[inline(always)]
    fn visit(
        &self,
        cells: &[Cell<'_>],
        width: usize,
        raw: &[u8],
        visitor: &mut impl Visitor,
        tally: &mut Tally,
    ) {
        // Spreadsheets save an empty row as its separators. In one column, spaces and `""` are
        // cells.
        if cells.iter().all(is_blank)
            && !(cells.len() == width && (self.keeps_blank_rows || width == 1))
        {
            return tally.blank_rows += 1;
        }
        let outcome = match cells.len() == width {
            true => visitor.row_of_text(cells, raw, tally.lines),
            false => Err(self.wrong_width(cells.len(), width)),
        };
        tally.ends_with_total = outcome.is_ok() && is_total(cells);
        tally.count(outcome, |bad| bad.extend(raw));
    }

    #[cold]
    fn wrong_width(&self, found: usize, width: usize) -> Error {
        let count = match found {
            1 => "1 field".to_owned(),
            _ if found > width + 1 => format!("over {} fields", width + 1),
            _ => format!("{found} fields"),
        };
        let first = if self.header_line.is_some() { "the header" } else { "the first row" };
        let hint = if width == 1 || found == 1 { "; see --separator and --skip" } else { "" };
        Error::input(format!("the row has {count}, but {first} has {width}{hint}"))
    }
}

/// DOS ends a file with Ctrl-Z.
#[inline]
fn is_blank(cell: &Cell<'_>) -> bool {
    let Cell::Spelled(text) = cell else { return true };
    !text.is_empty() && text.bytes().all(|byte| matches!(byte, b' ' | b'\t' | b'\n' | 0x1a))
}

#[inline]
fn is_total(cells: &[Cell<'_>]) -> bool {
    let [Cell::Spelled(first), _, ..] = cells else { return false };
    ["total", "total:", "totals", "grand total", "sum"]
        .iter()
        .any(|word| word.eq_ignore_ascii_case(first))
}
