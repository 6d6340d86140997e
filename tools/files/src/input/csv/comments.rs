//! Tells comments from rows and headers that merely begin with `#`, such as `#ff0000,red`.

use super::lines::{Line, is_over_figures, is_word};
use crate::error::Error;
use crate::guess::close_call;
use crate::options::ReadOptions;

/// The only sign that is ever taken for that of a comment unasked.
const HASH: u8 = b'#';

/// Which lines below the header are comments.
pub enum Comments {
    None,
    Given(u8),
    /// Those that look like one, and could not be a row.
    Detected {
        /// Whether the file begins with some.
        are_expected: bool,
        /// Whether `#word` alone may be a row that is short.
        may_be_rows: bool,
        /// The columns that have only figures in the first rows.
        typed: Vec<usize>,
    },
}

impl Comments {
    pub fn mark(&self) -> Option<u8> {
        match *self {
            Self::None => None,
            Self::Given(mark) => Some(mark),
            Self::Detected { .. } => Some(HASH),
        }
    }

    /// Takes a line that begins with the [mark](Self::mark), and its cells.
    pub fn is_comment(&self, line: &[u8], cells: &[&str], width: usize) -> Result<bool, Error> {
        let Self::Detected { are_expected, may_be_rows, typed } = self else { return Ok(true) };
        if !looks_like_comment(line, cells.len(), width, *may_be_rows) {
            return Ok(false);
        }
        if cells.len() != width {
            return Ok(true);
        }
        if !are_expected && typed.first() != Some(&0) {
            return Ok(false);
        }
        if typed.iter().any(|&column| is_word(cells[column].trim_start_matches(['#', ' ']))) {
            return Ok(true);
        }
        let readings = [("--comment '#'", "skips such lines"), ("--comment none", "loads them")];
        Err(close_call("whether the line is a comment or a row", readings))
    }
}

/// Whether a line of so many fields is set off as a comment, in a table of this width.
fn looks_like_comment(line: &[u8], fields: usize, width: usize, may_be_row: bool) -> bool {
    match line {
        [HASH] | [HASH, b' ' | b'\r' | b'\n', ..] => true,
        [HASH, HASH, ..] if fields != width => true,
        [HASH, ..] => fields == 1 && width > 1 && !may_be_row,
        _ => false,
    }
}

/// Whether a line such as `#word` could be a row, since others begin so or short ones are padded.
pub fn may_be_rows(rows: &[Line], options: &ReadOptions) -> bool {
    let is_tagged = |row: &Line| {
        row.width() > 1
            && matches!(row.cells[0].as_bytes(), [HASH, next, ..] if !b"# ".contains(next))
    };
    options.pad_short_rows || rows.iter().skip(1).any(is_tagged)
}

/// Takes the comments out of the first rows, and tells how many there were above the header.
pub fn remove(rows: &mut Vec<Line>, text: &[u8], options: &ReadOptions) -> usize {
    let Some(mark) = options.comment.map_or(Some(HASH), |given| given.0) else { return 0 };
    let is_marked = |row: &Line| text[row.range.start] == mark;
    let marked = rows.iter().take_while(|row| is_marked(row)).count();
    if options.comment.is_some() {
        rows.retain(|row| !is_marked(row));
        return marked;
    }
    let Some(width) = rows.get(marked).map(Line::width) else { return 0 };
    let may_be_row = may_be_rows(rows, options);
    let is_set_off =
        |row: &Line| looks_like_comment(&text[row.range.clone()], row.width(), width, may_be_row);
    let is_comment =
        |row: &&Line| match row.fits(width) || rows[marked].has_spare_field(row.width()) {
            true => is_set_off(row) && !(options.no_header && row.figures() > 0),
            false => is_set_off(row) || !may_be_row,
        };
    let candidates = if options.skip.is_some() { 0 } else { marked };
    let mut leading = rows[..candidates].iter().take_while(is_comment).count();
    if leading == marked && leading > 0 && !options.no_header && is_header(&rows[leading - 1..]) {
        leading -= 1;
    }
    rows.drain(..leading);
    let first = rows[0].number;
    rows.retain(|row| row.number == first || !is_set_off(row));
    leading
}

/// Whether the first of these rows has the names of the others, as NumPy writes them after a `#`.
fn is_header(rows: &[Line]) -> bool {
    let [comment, next, below @ ..] = rows else { return false };
    let has_spaces = |row: &Line| row.cells[1..].iter().any(|cell| cell.starts_with(' '));
    let is_prose = has_spaces(comment) && !has_spaces(next);
    let may_be_names = comment.width() > 1 && !is_prose && !is_over_figures(next, below);
    comment.fits(next.width()) && (next.figures() > 0 || may_be_names)
}

/// Between aligned columns, the `#` before NumPy's header would be a name of its own.
pub fn unmark_names(rows: &mut [Line]) {
    let marked = rows.iter().take_while(|row| row.cells[0].starts_with('#')).count();
    if let ([.., names], [first, ..]) = rows.split_at_mut(marked)
        && names.cells[0] == "#"
        && names.width() == first.width() + 1
        && first.figures() > 0
    {
        names.cells.remove(0);
        names.quoted.remove(0);
    }
}
