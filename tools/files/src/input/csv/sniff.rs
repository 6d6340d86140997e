//! Finds a CSV's dialect from its first rows. Every later row must then have the header's width.

use std::cmp::Reverse;

use notree_text::Number;

use super::dialect::{Dialect, Misquoted};
use super::lines::{Line, Start, is_over_figures};
use super::sample::Sample;
use crate::error::{Error, Result};
use crate::escapes::{Backslash, Backslashes};
use crate::guess::{Guesses, close_call};
use crate::input::text::{Framer, Head, MAX_ROW_BYTES};
use crate::options::{Escapes, InputFormat, LineEnd, Quoting, ReadOptions, Separator};

/// Where rows fit several equally well, the first wins: commas are the likeliest to be within text.
const SEPARATORS: [u8; 4] = *b"\t;|,";

/// What a file's name says of its separator.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Csv,
    Tsv,
    Other,
}

/// Reads the start of one text in any number of ways.
struct Sniffer<'a> {
    text: &'a [u8],
    start: Start,
    /// What does not depend on the separator.
    base: Dialect,
    ending: Ending,
    options: &'a ReadOptions,
}

/// `None` if the text has no row.
pub fn sample(
    head: &mut Head,
    ending: Ending,
    options: &ReadOptions,
    guesses: &mut Guesses,
) -> Result<Option<Sample>> {
    let line_end = options.line_end.unwrap_or_else(|| line_end(&head.text));
    let base = Dialect {
        separator: None,
        is_aligned: false,
        quoting: Quoting::None,
        backslash: Backslash::Plain,
        line_end,
        has_mixed_ends: line_end == LineEnd::Cr && options.line_end.is_none(),
        trims: options.trim,
        comment: options.comment.and_then(|given| given.0),
    };
    if head.is_whole {
        head.text.push(base.line_end());
    }
    let start = Start { offset: 0, number: 1 };
    let mut sniffer = Sniffer { text: &head.text, start, base, ending, options };
    let named = sniffer.pass_preamble()?;
    let by_format = (options.format == Some(InputFormat::Tsv)).then_some(Separator::TAB);
    let sample = match options.separator.or(by_format).or(named) {
        Some(separator) => sniffer.read(separator),
        None => sniffer.choose_separator(guesses),
    };
    let sample = sniffer.with_trimming_if_needed(sample, guesses);
    let Some(first) = sample.rows.first() else {
        return sniffer.check_is_empty(sample.dialect, head.is_whole).map(|()| None);
    };
    if first.is_misquoted && !options.no_header {
        return Err(Error::from(Misquoted::Stray).at_line(first.number));
    }
    if sample.has_doubtful_titles() {
        return Err(doubt_about_titles(first));
    }
    Ok(Some(sample))
}

impl Sniffer<'_> {
    /// Moves past the lines that are skipped and one that names the separator, and gives that.
    fn pass_preamble(&mut self) -> Result<Option<Separator>> {
        for _ in 0..self.options.skip.unwrap_or(0) {
            self.next_line().ok_or_else(|| Error::option("--skip passes the file's first rows"))?;
        }
        let before = self.start;
        let named = self.next_line().and_then(named_separator);
        if named.is_none() {
            self.start = before;
        }
        Ok(named.map(Separator::byte))
    }

    fn next_line(&mut self) -> Option<&[u8]> {
        let Start { offset, number } = self.start;
        let line = self.base.by_lines().row(&self.text[offset..])?;
        self.start = Start { offset: offset + line.full_length, number: number + 1 };
        Some(&self.text[offset..][..line.length])
    }

    fn read(&self, separator: Separator) -> Sample {
        let (text, Separator { byte, is_aligned }) = (&self.text[self.start.offset..], separator);
        let quoting = self.options.quote.unwrap_or_else(|| quoting(text, byte));
        // Only escaped delimiters bear on where the first rows and their fields end.
        let seen = Backslashes::of(text, byte);
        let is_dump = seen.has_nulls && seen.has_delimiters && seen.may_be_escapes();
        let escapes = self.options.escapes.map_or(is_dump, |given| given == Escapes::Backslash);
        let backslash = if escapes { Backslash::Escapes } else { Backslash::Plain };
        self.read_as(Dialect { separator: byte, is_aligned, quoting, backslash, ..self.base })
    }

    fn read_as(&self, dialect: Dialect) -> Sample {
        Sample::new(self.text, self.start, dialect, self.options)
    }

    fn choose_separator(&self, guesses: &mut Guesses) -> Sample {
        let mut tables = Vec::from(SEPARATORS.map(|byte| self.read(Separator::byte(byte))));
        tables.retain(|sample| sample.width() > 1);
        tables.sort_by_cached_key(|sample| Reverse(sample.rank()));
        let mut tables = tables.into_iter();
        match tables.next() {
            Some(best) if !best.has_doubtful_titles() => {
                if let Some(rival) =
                    tables.find(|other| other.rank() == best.rank() && other.is_regular())
                {
                    let [chosen, other] = [&best, &rival].map(separator_of);
                    let reading =
                        format!("rows are split at {chosen:?}, though {other:?} would do too");
                    guesses.take(reading, "--separator");
                }
                best
            }
            doubtful => self.aligned(guesses).unwrap_or_else(|| self.one_column(doubtful, guesses)),
        }
    }

    /// Text has spaces too, so they separate only where the rows show that they are columns.
    fn aligned(&self, guesses: &mut Guesses) -> Option<Sample> {
        let sample = self.read(Separator::SPACES);
        let (first, below) = sample.rows.split_first().filter(|_| sample.width() > 1)?;
        let is_padded = |row: &Line| {
            let line = self.text[row.range.clone()].trim_ascii_end();
            line.starts_with(b" ") || line.windows(2).any(|pair| pair == b"  ")
        };
        let is_numeric = |row: &Line| row.cells.iter().all(|cell| Number::read(cell).is_some());
        let has_quoted_names = first.is_all_quoted();
        let are_padded =
            sample.rows.iter().filter(|row| is_padded(row)).count() * 2 > sample.rows.len();
        let are_columns = if self.options.no_header {
            let has_fraction = first.cells.iter().any(|cell| cell.contains('.'));
            sample.rows.iter().all(is_numeric) && (has_fraction || are_padded)
        } else {
            let has_figures = is_over_figures(first, below);
            let are_figures = below.iter().all(is_numeric) || (has_figures && sample.width() > 2);
            has_quoted_names
                || (self.ending == Ending::Other && are_figures)
                || (are_padded && has_figures)
                || (is_padded(first) && (are_padded || has_figures))
        };
        let has_row_names = has_quoted_names && below.iter().all(|row| row.fits(first.width() + 1));
        if are_columns && (sample.is_regular() || has_row_names) && !sample.has_doubtful_titles() {
            guesses.take("rows are split at their spaces", "--separator");
            return Some(sample);
        }
        if !below.is_empty() && is_padded(first) {
            let reading = "each line is one cell, since its spaces do not make rows of one width";
            guesses.take(reading, "--separator spaces");
        }
        None
    }

    /// `doubtful` is a table that the lines make if the first of them are titles.
    fn one_column(&self, doubtful: Option<Sample>, guesses: &mut Guesses) -> Sample {
        let lines = self.read(match self.ending {
            Ending::Tsv => Separator::TAB,
            Ending::Other if self.options.no_header => Separator::NONE,
            _ => Separator::COMMA,
        });
        let Some(table) = doubtful else { return lines };
        // A bar is the usual way to list several things in one cell.
        match &table.titles {
            Some(titles) if separator_of(&table) == '|' && lines.is_regular() => {
                let title = &titles.first;
                let reading =
                    format!("it is read as one column, rather than leaving out {title} as a title");
                guesses.take(reading, "--skip and --separator");
                lines
            }
            _ => table,
        }
    }

    /// A quote that follows a separator and a space opens a field, if the rows are sound that way.
    fn with_trimming_if_needed(&self, sample: Sample, guesses: &mut Guesses) -> Sample {
        let is_padded_quote = |(cell, &is_quoted): (&String, &bool)| {
            !is_quoted && cell.starts_with(' ') && cell.trim_start_matches(' ').starts_with('"')
        };
        let mut cells =
            sample.rows.iter().flat_map(|row| row.cells.iter().zip(&row.quoted).skip(1));
        if sample.dialect.trims || !cells.any(is_padded_quote) {
            return sample;
        }
        // One such cell among plain ones is only text.
        let is_spaced = |row: &&Line| row.cells[1..].iter().any(|cell| cell.starts_with(' '));
        let rows = &sample.rows[1..];
        let is_habit = rows.iter().filter(is_spaced).count() * 10 >= rows.len() * 9;
        if !is_habit && sample.is_regular() {
            return sample;
        }
        let trimmed = self.read_as(Dialect { trims: true, ..sample.dialect });
        let is_sound = trimmed.rows.iter().all(|row| row.fits(trimmed.width()));
        if trimmed.width() < 2 || !is_sound || trimmed.quoted_fields() <= sample.quoted_fields() {
            return sample;
        }
        guesses
            .take("quotes follow spaces, so the spaces around cells are dropped", "--quote none");
        trimmed
    }

    /// There is no whole row, which is right only if there is nothing else either.
    fn check_is_empty(&self, dialect: Dialect, is_whole: bool) -> Result<()> {
        let Start { mut offset, mut number } = self.start;
        while let Some(row) = dialect.row(&self.text[offset..]) {
            (offset, number) = (offset + row.full_length, number + row.lines);
        }
        dialect.check_end(&self.text[offset..]).map_err(|cause| cause.at_line(number))?;
        if !is_whole {
            let message = format!("no row ends within the limit of {} MiB", MAX_ROW_BYTES >> 20);
            return Err(Error::input(message).at_line(number));
        }
        Ok(())
    }
}

fn separator_of(sample: &Sample) -> char {
    sample.dialect.separator.unwrap_or_default().into()
}

fn doubt_about_titles(header: &Line) -> Error {
    let skip = format!("--skip {}", header.number - 1);
    let readings = [
        (skip.as_str(), "leaves them out"),
        ("--separator none", "loads every line as one cell"),
        ("--skip 0", "takes the first for the header"),
    ];
    close_call("whether the lines above this one are titles or data", readings)
        .at_line(header.number)
}

/// The first line end outside quotes decides.
fn line_end(text: &[u8]) -> LineEnd {
    let (mut is_quoted, mut may_open) = (false, true);
    let is_end = |&byte: &u8| {
        let is_mark = byte == b'"' && (is_quoted || may_open);
        // A doubled quote closes and opens again.
        (is_quoted, may_open) = (is_quoted ^ is_mark, is_mark || SEPARATORS.contains(&byte));
        !is_quoted && b"\r\n".contains(&byte)
    };
    let rest = &text[text.iter().position(is_end).unwrap_or(0)..];
    let has_feed = rest.iter().find(|&&byte| byte != b'\r') == Some(&b'\n');
    let is_return =
        (rest.starts_with(b"\r") && !has_feed) || (!text.contains(&b'\n') && text.contains(&b'\r'));
    if is_return { LineEnd::Cr } else { LineEnd::Crlf }
}

/// The separator that a line of Excel's names.
fn named_separator(line: &[u8]) -> Option<u8> {
    let line = line.strip_prefix(b"\"").and_then(|line| line.strip_suffix(b"\"")).unwrap_or(line);
    let (word, rest) = line.split_at_checked(4)?;
    let separator = *rest.first().filter(|first| {
        first.is_ascii() && !b"\"'\\\r".contains(first) && rest.iter().all(|byte| byte == *first)
    })?;
    word.eq_ignore_ascii_case(b"sep=").then_some(separator)
}

fn quoting(text: &[u8], separator: Option<u8>) -> Quoting {
    let Some(separator) = separator else { return Quoting::None };
    let line = text.split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
    let is_single = |field: &[u8]| matches!(field, [b'\'', .., b'\'']);
    let is_all_single =
        line.contains(&separator) && line.split(|&byte| byte == separator).all(is_single);
    if is_all_single { Quoting::Single } else { Quoting::Double }
}
