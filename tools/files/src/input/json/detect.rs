//! Finds out how an input holds its rows. Rows that stand one after another show that in its head;
//! a document that may hold them within is read to its end.

use memchr::memchr;
use notree_text::json;

use super::batches::Batches;
use super::choice::Chooser;
use super::chunk::lines;
use super::frame::{Frame, value_len};
use super::outline::Outline;
use super::plan::{INDEX, Plan, Shape, Split};
use super::reader::RowForm;
use super::scanner::{Scanner, check_row_size};
use super::values::{elements, names_in};
use super::walk::Walk;
use super::wishes::{Names, Wishes};
use crate::constraints::Constraints;
use crate::error::{Error, Result};
use crate::guess::{Guesses, close_call};
use crate::input::header::Header;
use crate::input::rows::Cell;
use crate::input::text::{Head, Text};
use crate::options::{JsonLayout, ReadOptions};
use crate::resources::{Meter, Resources};

/// How the rows are found.
pub enum Route {
    /// They stand one after another, from this many bytes into the head on.
    Framed {
        frame: Frame,
        start: usize,
    },
    Planned(Plan),
}

pub struct Detector<'a> {
    pub head: &'a Head,
    pub text: Text<'a>,
    pub options: &'a ReadOptions,
    pub constraints: &'a Constraints,
    pub resources: &'a Resources,
    pub guesses: &'a mut Guesses,
}

impl<'a> Detector<'a> {
    pub fn detect(mut self) -> Result<(Route, RowForm)> {
        let text = self.head.text.trim_ascii_start();
        let (layout, has_path) = (self.options.layout, self.options.rows.is_some());
        let may_be_rows = !has_path && matches!(layout, None | Some(JsonLayout::Objects));
        match text.first() {
            Some(b'[') if !has_path => self.of_array(text),
            Some(b'{') if may_be_rows && begins_with_lines(text) => Ok(objects(Frame::Lines)),
            Some(b'[' | b'{') => self.of_document(may_be_rows),
            _ if may_be_rows => Ok(objects(Frame::Lines)),
            _ => Err(Error::input("the JSON begins with neither an object nor an array")),
        }
    }

    /// For text that begins with an array, which holds rows or is one.
    fn of_array(&mut self, text: &[u8]) -> Result<(Route, RowForm)> {
        let first_row = &text[..value_len(text).unwrap_or(text.len())];
        let rest = text[first_row.len()..].trim_ascii_start();
        let first_element = text[1..].trim_ascii_start().first().copied();
        let is_row = match (self.options.layout, first_element) {
            (Some(JsonLayout::Keyed | JsonLayout::Columns), _) => {
                return Err(Error::input("the JSON is an array, and not an object; see --layout"));
            }
            (Some(JsonLayout::Objects), _) | (None, Some(b'{' | b']') | None) => false,
            (_, Some(b'[' | b']')) => {
                return self
                    .complete(Plan { path: Vec::new(), shape: Shape::Arrays { header: None } });
            }
            (layout, _) => !rest.is_empty() || layout.is_some() || self.options.no_header,
        };
        if !is_row {
            return Ok(objects(Frame::Outside));
        }
        let before = self.head.text.len() - text.len();
        let line = 1 + lines(&self.head.text[..before]);
        let (header, form) = self.array_form(first_row).map_err(|cause| cause.at_line(line))?;
        let is_indented = value_len(rest).is_some_and(|length| length > first_line(rest).len());
        let is_lines = first_line(text) == first_row && !is_indented;
        let frame = if is_lines { Frame::Lines } else { Frame::Values };
        let start = if header.is_some() { before + first_row.len() } else { 0 };
        Ok((Route::Framed { frame, start }, form))
    }

    /// `may_be_rows` is whether the options allow each document to be a row.
    fn of_document(&mut self, may_be_rows: bool) -> Result<(Route, RowForm)> {
        let mut scanner = self.scanner()?;
        scanner.peek()?;
        let (start_line, start_bytes) = (scanner.line, scanner.scanned_bytes());
        let outline = Outline::read(&mut scanner, self.options.rows.as_deref().unwrap_or_default());
        let end_line = scanner.line;
        let size_bytes = usize::try_from(scanner.scanned_bytes() - start_bytes);
        let size = check_row_size(size_bytes.unwrap_or(usize::MAX));
        let is_named_lines = self.text.source.has_ending(&["jsonl", "ndjson"]) && size.is_ok();
        let document = match outline {
            Ok(document) => document,
            Err(cause) => {
                self.resources.check_interruption()?;
                let text = self.head.text.trim_ascii_start();
                let is_bad_row =
                    is_named_lines || is_line_before_rows(text, end_line == start_line);
                return match may_be_rows && is_bad_row {
                    true => Ok(objects(Frame::Lines)),
                    false => Err(cause.at_line(end_line)),
                };
            }
        };
        let next = scanner.next_document()?;
        let is_one_line = end_line == start_line && (next.is_none() || scanner.line > end_line);
        let chooser = Chooser {
            document: &document,
            is_repeated: next.is_some_and(|first| matches!(first, b'{' | b'[')),
            fits_a_row: size.is_ok(),
            is_named_a_row: is_named_lines && is_one_line,
            options: self.options,
            wishes: Wishes(self.constraints),
            guesses: self.guesses,
        };
        if let Some(plan) = chooser.choose()? {
            return self.complete(plan);
        }
        let advised = |cause| Error::input(format!("{cause}; see --rows and --layout"));
        size.map_err(|cause| advised(cause).at_line(start_line))?;
        Ok(objects(if is_one_line { Frame::Lines } else { Frame::Outside }))
    }

    /// Reads the names that the plan still lacks.
    fn complete(&mut self, mut plan: Plan) -> Result<(Route, RowForm)> {
        let form = match plan.shape.clone() {
            Shape::Objects | Shape::Columns { label: None, .. } => RowForm::Object,
            Shape::Keyed { .. } | Shape::Columns { .. } => RowForm::LabelledObject,
            Shape::Arrays { .. } => {
                let first = Batches::new(self.scanner()?, plan.clone(), 1).next()?;
                let first = first.map(|(batch, _)| batch).unwrap_or_default();
                if first.rows.is_empty() {
                    // Why it has none is told when it is read.
                    return Ok((Route::Planned(plan), self.named(Vec::new())));
                }
                let (header, form) =
                    self.array_form(&first.text).map_err(|cause| cause.at_line(1 + first.lines))?;
                plan.shape = Shape::Arrays { header };
                form
            }
            Shape::Split(split) => self.complete_split(&mut plan, split)?,
        };
        Ok((Route::Planned(plan), form))
    }

    fn complete_split(&mut self, plan: &mut Plan, split: Split) -> Result<RowForm> {
        let mut walk = Walk::new(self.scanner()?, plan.path_to(&split.names_member));
        let mut array = Vec::new();
        let read = walk.next_value().and_then(|_| walk.scanner.copy_value(&mut array));
        let written = read.and_then(|()| names_in(&array));
        let written = written.map_err(|cause| cause.at_line(walk.scanner.line))?;

        let is_renamed = self.options.no_header && !self.options.columns.is_empty();
        let mut names = match is_renamed {
            true => self.given_names(written.len())?,
            false => self.distinct(&written)?,
        };
        if split.has_labels {
            let label = Wishes(self.constraints).label(INDEX, &Names::new(&names));
            self.guesses
                .take(format_args!("the rows' labels go into the column {label:?}"), "--key");
            names.insert(0, label);
        }
        if split.has_labels || split.is_repeated {
            plan.shape = Shape::Split(Split { names: written, ..split });
        } else {
            *plan = Plan {
                path: plan.path_to(&split.rows_member),
                shape: Shape::Arrays { header: None },
            };
        }
        Ok(self.named(names))
    }

    /// The header as it is written, if the first array is one, and the form of the rows.
    fn array_form(&mut self, first_row: &[u8]) -> Result<(Option<Vec<String>>, RowForm)> {
        let written = names_in(first_row)?;
        let mut strings = 0;
        elements(&String::from_utf8_lossy(first_row), |cell| {
            strings += usize::from(matches!(cell, Cell::String(_)));
            Some(())
        });
        let has_header = match self.options.layout {
            _ if self.options.no_header => false,
            Some(_) => true,
            None if strings == 0 => {
                self.guesses
                    .take("the first array has no names, so it is a row", "--layout arrays");
                false
            }
            None if strings == written.len() => {
                self.guesses.take("the first array is read as the header", "--no-header");
                true
            }
            None => {
                let readings = [
                    ("--no-header", "loads it as a row"),
                    ("--layout arrays", "takes it for names"),
                ];
                return Err(close_call("whether the first array is a header", readings));
            }
        };
        let names =
            if has_header { self.distinct(&written)? } else { self.given_names(written.len())? };
        Ok((has_header.then_some(written), self.named(names)))
    }

    fn distinct(&mut self, written: &[String]) -> Result<Vec<String>> {
        let Header { names, faults } = Header::new(written.iter().map(String::as_str))?;
        for (name, _) in names.iter().zip(faults).filter(|(_, fault)| fault.is_some()) {
            let reading = format!("a column with an empty or repeated name is called {name:?}");
            self.guesses.take(reading, "--no-header and --columns");
        }
        Ok(names)
    }

    /// The names of columns that have no header.
    fn given_names(&self, width: usize) -> Result<Vec<String>> {
        let given = if self.options.no_header { &self.options.columns[..] } else { &[] };
        Ok(Header::without_line(given, self.constraints.table_names(), width)?.names)
    }

    fn named(&self, names: Vec<String>) -> RowForm {
        RowForm::Array { names, pads_short_rows: self.options.pad_short_rows }
    }

    fn scanner(&self) -> Result<Scanner<'a>> {
        let text = self.text.open_at(self.head.marks_bytes, &Meter::unobserved())?;
        Ok(Scanner::new(text, self.resources))
    }
}

fn objects(frame: Frame) -> (Route, RowForm) {
    (Route::Framed { frame, start: 0 }, RowForm::Object)
}

fn first_line(text: &[u8]) -> &[u8] {
    text[..memchr(b'\n', text).unwrap_or(text.len())].trim_ascii_end()
}

/// Whether the first line is valid by itself, and more follows.
fn begins_with_lines(text: &[u8]) -> bool {
    let line = first_line(text);
    !text[line.len()..].trim_ascii().is_empty() && str::from_utf8(line).is_ok_and(json::is_valid)
}

/// Whether a broken first document is just a bad line of JSON Lines. The lines of a larger document
/// must not pass for rows, since some would load while the others were set aside.
fn is_line_before_rows(text: &[u8], breaks_in_first_line: bool) -> bool {
    let first = first_line(text);
    let second = first_line(text[first.len()..].trim_ascii_start());
    let is_object = second.starts_with(b"{") && second.ends_with(b"}");
    let goes_on = first.ends_with(b"[") || first.ends_with(b"{");
    !goes_on
        && (is_object || (breaks_in_first_line && !second.is_empty() && !first.ends_with(b",")))
}
