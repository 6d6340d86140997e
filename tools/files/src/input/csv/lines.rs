//! The first rows of a CSV as one dialect reads them, and what their cells look like.

use std::ops::Range;

use notree::Schema;
use notree_text::{Number, Time};

use super::dialect::Dialect;
use super::fields::{Form, Splitter};
use crate::escapes;
use crate::options::NULL_MARKERS;

const SAMPLED_ROWS: usize = 200;

/// A row that is not blank.
pub struct Line {
    pub number: u64,
    /// Where it lies in the text, with its line end.
    pub range: Range<usize>,
    pub lines: u64,
    pub cells: Vec<String>,
    /// Whether each of them was quoted.
    pub quoted: Vec<bool>,
    pub is_misquoted: bool,
    pub follows_blank: bool,
}

/// Where a line starts, and its number.
#[derive(Clone, Copy)]
pub struct Start {
    pub offset: usize,
    pub number: u64,
}

pub fn read(text: &[u8], start: Start, dialect: Dialect) -> Vec<Line> {
    let Start { mut offset, mut number } = start;
    let (mut rows, mut follows_blank) = (Vec::new(), false);
    let mut splitter = Splitter::new(dialect);
    while rows.len() < SAMPLED_ROWS
        && let Some(extent) = dialect.row(&text[offset..])
    {
        let row = String::from_utf8_lossy(&text[offset..][..extent.length]);
        let owned = |(cell, form): (&str, Form)| {
            let cell = if form == Form::Null { escapes::NULL } else { cell };
            (cell.to_owned(), form == Form::Quoted)
        };
        let fields = splitter.split(&row, Schema::MAX_COLUMNS + 1);
        let is_misquoted = extent.is_misquoted || fields.is_err();
        let whole = || (vec![row.to_string()], vec![false]);
        let (cells, quoted) = fields.map_or_else(|_| whole(), |fields| fields.map(owned).unzip());
        let (range, lines) = (offset..offset + extent.full_length, extent.lines);
        let line = Line { number, range, lines, cells, quoted, is_misquoted, follows_blank };
        follows_blank = line.filled() == 0 && !is_misquoted;
        (offset, number) = (line.range.end, number + lines);
        rows.extend((!follows_blank).then_some(line));
    }
    rows
}

impl Line {
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.trim().is_empty()).count()
    }

    pub fn is_all_quoted(&self) -> bool {
        self.cells.iter().zip(&self.quoted).all(|(cell, &is_quoted)| is_quoted || cell.is_empty())
    }

    /// The cells that are more likely values than names. Years are both.
    pub fn figures(&self) -> usize {
        let is_year = |cell: &str| cell.parse().is_ok_and(|year: u16| (1900..2100).contains(&year));
        let is_value = |cell: &str| {
            Number::read(cell).is_some() || Time::read(cell).is_some() || cell == escapes::NULL
        };
        let cells = self.cells.iter().map(|cell| cell.trim());
        cells.filter(|cell| is_value(cell) && !is_year(cell)).count()
    }

    pub fn fits(&self, width: usize) -> bool {
        !self.is_misquoted && (self.width() == width || self.has_spare_field(width))
    }

    /// Whether a separator follows its last field.
    pub fn has_spare_field(&self, width: usize) -> bool {
        self.width() == width + 1 && self.cells[width].is_empty()
    }

    pub fn end(&self) -> Start {
        Start { offset: self.range.end, number: self.number + self.lines }
    }
}

/// Whether a cell is a number or a time, in any spelling without names.
pub fn is_figure(cell: &str) -> bool {
    let cell = cell.trim();
    let is_plain =
        cell.contains(|next: char| next.is_ascii_digit()) && !cell.contains(char::is_alphabetic);
    is_plain || Number::read(cell).is_some() || Time::read(cell).is_some()
}

/// Whether a cell is neither a figure nor null.
pub fn is_word(cell: &str) -> bool {
    let cell = cell.trim();
    !cell.is_empty() && !NULL_MARKERS.contains(&cell) && !is_figure(cell)
}

/// The columns that have figures in these rows, and no word.
pub fn columns_of_figures<'a>(
    rows: impl IntoIterator<Item = &'a Line>,
    width: usize,
) -> Vec<usize> {
    let (mut has_figure, mut has_word) = (vec![false; width], vec![false; width]);
    for row in rows.into_iter().filter(|row| row.fits(width)) {
        for (column, cell) in row.cells.iter().enumerate().take(width) {
            if !has_word[column] {
                has_word[column] = is_word(cell);
                has_figure[column] = has_figure[column] || is_figure(cell);
            }
        }
    }
    (0..width).filter(|&column| has_figure[column] && !has_word[column]).collect()
}

/// Whether a row has no figure, and a word above a column of them. Then it is a header.
pub fn is_over_figures(row: &Line, below: &[Line]) -> bool {
    // A header that is repeated, a row of units or a total may be among the rows.
    let rows = below.iter().filter(|other| other.cells.iter().any(|cell| is_figure(cell)));
    let typed = columns_of_figures(rows, row.width());
    row.figures() == 0 && typed.iter().any(|&column| is_word(&row.cells[column]))
}
