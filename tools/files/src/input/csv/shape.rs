//! Finds the names of a CSV's columns, and where its rows begin.

use std::collections::HashSet;

use super::lines::{Line, Start, columns_of_figures, is_figure, is_word};
use super::sample::Sample;
use crate::error::{Error, Result};
use crate::guess::{Guesses, close_call};
use crate::input::header::Header;
use crate::input::text::UNDECODABLE;
use crate::options::ReadOptions;

/// The name of a first column that the header leaves out, as R does.
const ROW_NAMES: &str = "row_name";

/// With fewer rows than this under it, a row of words is no sign of anything.
const ROWS_UNDER_UNITS: usize = 2;

/// A file without a header takes `known_names` if they fit it.
pub fn header(
    sample: &Sample,
    text: &[u8],
    options: &ReadOptions,
    known_names: &[String],
    guesses: &mut Guesses,
) -> Result<Header> {
    let (first, below, width) = (&sample.rows[0], &sample.rows[1..], sample.width());
    let line = &text[first.range.clone()];
    if line.contains(&0) {
        return Err(Error::input("the file is not text, or needs --encoding"));
    }
    if options.no_header {
        return Header::without_line(&options.columns, known_names, width);
    }
    str::from_utf8(line).map_err(|_| Error::input(UNDECODABLE))?;
    let names = first.cells.iter().map(String::as_str);
    // One row alone does not show that its last separator is a habit.
    if below.len() > 1 && below.iter().all(|row| row.has_spare_field(width)) {
        return Header::new(names.chain([""]));
    }
    if has_row_names(sample) {
        let reading =
            format!("the header has no name for the first column, so it is {ROW_NAMES:?}");
        guesses.take(reading, "--skip, --no-header and --columns");
        return Header::new([ROW_NAMES].into_iter().chain(names));
    }
    Header::new(names)
}

/// Whether each row has one field more than the header, and the first is a label of its own. A
/// decimal comma or a comma in prose would give one more too, so without quotes commas do not count.
fn has_row_names(sample: &Sample) -> bool {
    let (header, rows) = (&sample.rows[0], &sample.rows[1..]);
    let is_wider = |row: &Line| !row.is_misquoted && row.width() == header.width() + 1;
    let labels = HashSet::<_>::from_iter(rows.iter().map(|row| &row.cells[0]));
    let are_quoted = header.is_all_quoted() && rows.iter().all(|row| row.quoted[0]);
    let is_label =
        |(row, number): (&Line, u32)| is_word(&row.cells[0]) || row.cells[0] == number.to_string();
    let are_bare_labels = sample.dialect.separator == Some(b'\t')
        && rows.len() > 1
        && rows.iter().zip(1..).all(is_label)
        && rows.iter().all(|row| row.cells.last().is_some_and(|last| !is_word(last)));
    !rows.is_empty()
        && rows.iter().all(is_wider)
        && labels.len() == rows.len()
        && (are_quoted || are_bare_labels)
}

/// Where the first row starts, and which of the sample's rows are from there on.
pub fn body<'a>(
    sample: &'a Sample,
    options: &ReadOptions,
    guesses: &mut Guesses,
) -> Result<(Start, &'a [Line])> {
    let header_rows = usize::from(!options.no_header);
    let passed = header_rows.saturating_add(options.skip_under_header.unwrap_or(0));
    let Some((above, rows)) = sample.rows.split_at_checked(passed) else {
        return Err(Error::option("--skip-under-header passes the file's first rows"));
    };
    if !options.no_header && options.skip_under_header.is_none() {
        check_for_units(&above[0], rows, options, guesses)?;
    }
    let first = Start { offset: sample.rows[0].range.start, number: sample.rows[0].number };
    Ok((above.last().map_or(first, Line::end), rows))
}

/// A row of units, or a second row of names, would make text of every column of figures.
fn check_for_units(
    header: &Line,
    rows: &[Line],
    options: &ReadOptions,
    guesses: &mut Guesses,
) -> Result<()> {
    let [first, below @ ..] = rows else { return Ok(()) };
    let is_suspect = below.len() >= ROWS_UNDER_UNITS
        && first.fits(header.width())
        && first.cells != header.cells
        && !first.cells.iter().any(|cell| is_figure(cell));
    if !is_suspect {
        return Ok(());
    }
    let typed = columns_of_figures(below, header.width());
    let cells = typed.iter().map(|&column| first.cells[column].as_str());
    let is_unit = |cell: &&str| is_word(cell) && !options.is_null(cell);
    let line = first.number;
    match HashSet::<_>::from_iter(cells.filter(is_unit)).len() {
        0 => Ok(()),
        1 => {
            let reading = format!("line {line} may be a row of units, but is loaded as a row");
            guesses.take(reading, "--skip-under-header");
            Ok(())
        }
        _ => {
            let readings =
                [("--skip-under-header 1", "leaves it out"), ("--skip-under-header 0", "loads it")];
            let question = "whether this is a row of data, or one of units or further names";
            Err(close_call(question, readings).at_line(line))
        }
    }
}
