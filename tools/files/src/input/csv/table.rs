//! All that the first rows of a CSV have shown of it.

use super::comments::{Comments, may_be_rows};
use super::dialect::Dialect;
use super::lines::{Line, columns_of_figures, is_figure};
use super::repeats::HeaderRepeats;
use super::sample::Sample;
use super::shape;
use super::sniff::{self, Ending};
use crate::error::Result;
use crate::escapes::Backslashes;
use crate::guess::Guesses;
use crate::input::header::Header;
use crate::input::source::Source;
use crate::input::text::Head;
use crate::oddities::{Occurrences, Oddities};
use crate::options::{Escapes, Quoting, ReadOptions};

pub struct Csv {
    pub dialect: Dialect,
    /// The header as the file has it.
    pub header_text: Vec<u8>,
    /// Where rows start.
    pub body_offset: usize,
    pub body_line: u64,
    /// The comments above the header, and the backslashes of the first rows.
    pub first_oddities: Oddities,
    /// Tab-separated files often have no quoting, and then have no quote in their first row either.
    pub may_lack_quoting: bool,
    /// What is not left to a guess, which for the copy of a sheet is more than the options say.
    pub given_quoting: Option<Quoting>,
    pub given_escapes: Option<Escapes>,
    pub(super) header_line: Option<u64>,
    /// With fewer fields than this, a row is a bad one.
    pub(super) least_width: usize,
    pub(super) comments: Comments,
    pub(super) repeats: HeaderRepeats,
    pub(super) skips_repeated_headers: bool,
    /// Whether the first row has any.
    pub(super) has_figures: bool,
    /// Whether `""` is empty text. It is null where the writer may have quoted every field.
    pub(super) tells_empty_from_null: bool,
    pub(super) keeps_blank_rows: bool,
    pub(super) header_looks_like_a_row: bool,
    pub(super) ends_lines_with_both: bool,
    pub(super) has_spaces_after_separators: bool,
}

impl Csv {
    /// `None` if the text has no row. A file without a header takes `known_names` if they fit it.
    pub fn detect(
        mut head: Head,
        source: &Source,
        options: &ReadOptions,
        known_names: &[String],
        guesses: &mut Guesses,
    ) -> Result<Option<(Self, Header)>> {
        let Some(sample) = sniff::sample(&mut head, ending_of(source), options, guesses)? else {
            return Ok(None);
        };
        let (dialect, first, has_header) = (sample.dialect, &sample.rows[0], !options.no_header);
        if let Some(titles) = &sample.titles {
            let others = match titles.rows {
                1 => String::new(),
                2 => " and the row under it".to_owned(),
                rows => format!(" and the {} rows under it", rows - 1),
            };
            let reading = format!("leaving out {}{others} as a title", titles.first);
            guesses.take(reading, "--skip and --separator");
        }
        let header = shape::header(&sample, &head.text, options, known_names, guesses);
        let header = header.map_err(|cause| cause.at_line(first.number))?;
        let (body, rows) = shape::body(&sample, options, guesses)?;

        let (width, first_text) = (header.names.len(), &head.text[first.range.clone()]);
        let typed = columns_of_figures(rows.iter().filter(|row| row.cells != first.cells), width);
        let has_figures =
            rows.first().is_some_and(|row| row.cells.iter().any(|cell| is_figure(cell)));
        let is_typed = !typed.is_empty();
        let looks_for_repeats = has_header && !options.keep_repeated_headers;
        let csv = Self {
            dialect,
            header_text: if has_header { first_text.to_vec() } else { Vec::new() },
            body_offset: head.marks_bytes + body.offset,
            body_line: body.number,
            first_oddities: Oddities {
                backslashes: Backslashes::of(&head.text[body.offset..], dialect.separator),
                comments: Occurrences { count: sample.comments as u64, first_line: 1 },
                ..Oddities::default()
            },
            may_lack_quoting: dialect.separator == Some(b'\t')
                && if has_header { !first_text.contains(&b'"') } else { !first.is_all_quoted() },
            given_quoting: options.quote,
            given_escapes: options.escapes,
            header_line: has_header.then_some(first.number),
            least_width: least_width(first, width, options),
            comments: comments_of(&sample, typed, options),
            repeats: HeaderRepeats::new(if looks_for_repeats { &first.cells } else { &[] }),
            // In one column of text, the name may be a value too.
            skips_repeated_headers: width > 1 || is_typed,
            has_figures,
            tells_empty_from_null: !first.is_all_quoted() && width > 1,
            keeps_blank_rows: options.keep_blank_rows,
            header_looks_like_a_row: has_header && first.figures() > 0,
            ends_lines_with_both: first_text.ends_with(b"\r\n"),
            has_spaces_after_separators: has_spaces_after_separators(&sample.rows),
        };
        Ok(Some((csv, header)))
    }

    /// `place` goes before the number of the header's line.
    pub fn describe_header(&self, place: &str) -> String {
        let mut text = match self.header_line {
            None => "no header".to_owned(),
            Some(line) => format!("header {place} {line}"),
        };
        if self.header_looks_like_a_row {
            text += " (it has figures; if it is a row, pass --no-header)";
        }
        if self.has_spaces_after_separators {
            text += ", spaces after separators (see --trim)";
        }
        text
    }
}

fn ending_of(source: &Source) -> Ending {
    if source.has_ending(&["tsv", "tab"]) {
        Ending::Tsv
    } else if source.has_ending(&["csv"]) {
        Ending::Csv
    } else {
        Ending::Other
    }
}

/// Separators at the end of a header need not be at the end of each row too.
fn least_width(first: &Line, width: usize, options: &ReadOptions) -> usize {
    if options.pad_short_rows {
        return 1;
    }
    let unnamed = first.cells.iter().rev().take_while(|name| name.trim().is_empty()).count();
    if options.no_header || width != first.width() { width } else { width - unnamed }
}

fn comments_of(sample: &Sample, typed: Vec<usize>, options: &ReadOptions) -> Comments {
    match options.comment {
        Some(given) => given.0.map_or(Comments::None, Comments::Given),
        None if sample.dialect.separator.is_none() => Comments::None,
        None => Comments::Detected {
            are_expected: sample.comments > 0,
            may_be_rows: may_be_rows(&sample.rows, options),
            typed,
        },
    }
}

fn has_spaces_after_separators(rows: &[Line]) -> bool {
    let is_padded = |cell: &String| cell.starts_with(' ');
    rows.iter().take(2).all(|row| row.cells[1..].iter().any(is_padded))
        && rows[0].cells[1..].iter().all(is_padded)
}
