//! JSON. Its rows are objects or arrays that stand one after another, or lie within larger
//! documents, which are then read in pieces. Members of nested objects can be columns too.

mod batches;
mod choice;
mod chunk;
mod detect;
mod frame;
mod nesting;
mod outline;
mod paths;
mod plan;
mod reader;
mod scanner;
mod shapes;
mod side_by_side;
mod values;
mod walk;
mod wishes;

use std::fmt;

use serde::de::IgnoredAny;

use self::batches::{Batch, Batches};
use self::chunk::{Chunk, first_rows, lines};
use self::detect::{Detector, Route};
use self::frame::Frame;
use self::nesting::Nesting;
use self::plan::{Plan, Shape};
use self::reader::{Reader, RowForm, column_name};
use self::scanner::Scanner;
pub use self::values::elements;
use super::header::Header;
use super::parallel::Next;
use super::rows::{Cell, Tally, Visitor};
use super::text::{Chunks, Head, Text, Utf8Chunk};
use crate::constraints::Constraints;
use crate::error::Result;
use crate::guess::Guesses;
use crate::options::ReadOptions;
use crate::resources::{Meter, Resources};

/// How much shows which members are objects, where some rows have null in their place.
const SAMPLE_BYTES: usize = 256 << 10;

pub struct Json {
    route: Route,
    form: RowForm,
    nesting: Nesting,
    /// Where reading starts.
    offset: usize,
    first_line: u64,
    resources: Resources,
}

impl Json {
    /// The header has the columns of the first row, nested ones included.
    pub fn detect(
        head: &Head,
        text: Text<'_>,
        options: &ReadOptions,
        constraints: &Constraints,
        resources: &Resources,
        guesses: &mut Guesses,
    ) -> Result<(Self, Header)> {
        let detector = Detector { head, text, options, constraints, resources, guesses };
        let (route, form) = detector.detect()?;
        let start = if let Route::Framed { start, .. } = route { start } else { 0 };
        let mut json = Self {
            route,
            form,
            nesting: Nesting::new(options, constraints),
            offset: head.marks_bytes + start,
            first_line: 1 + lines(&head.text[..start]),
            resources: resources.clone(),
        };
        let names = match json.declared_names() {
            Some(names) if json.nesting.is_idle() => names,
            _ => json.sample_names(head, text)?,
        };
        Ok((json, Header { names, faults: Vec::new() }))
    }

    pub fn first_line(&self) -> u64 {
        self.first_line
    }

    pub fn chunks<'a>(
        &self,
        text: Text<'a>,
        meter: &Meter,
        chunk_bytes: usize,
    ) -> Result<Box<dyn FnMut() -> Next<Chunk> + 'a>> {
        let input = text.open_at(self.offset, meter)?;
        Ok(match self.route {
            Route::Framed { frame, .. } => {
                let mut chunks = Chunks::new(input, frame, chunk_bytes);
                Box::new(move || {
                    Ok(chunks.next()?.map(|(text, size)| (Chunk::Framed(frame, text), size)))
                })
            }
            Route::Planned(ref plan) => {
                let scanner = Scanner::new(input, &self.resources);
                let mut batches = Batches::new(scanner, plan.clone(), chunk_bytes);
                Box::new(move || {
                    Ok(batches.next()?.map(|(batch, size)| (Chunk::Gathered(batch), size)))
                })
            }
        })
    }

    pub fn parse(&self, chunk: Chunk, visitor: &mut impl Visitor, tally: &mut Tally) -> Result<()> {
        self.parse_chunk(&chunk, visitor, tally)
    }

    fn parse_chunk(
        &self,
        chunk: &Chunk,
        visitor: &mut impl Visitor,
        tally: &mut Tally,
    ) -> Result<()> {
        if let Chunk::Gathered(Batch { is_empty_table: true, .. }) = chunk {
            return self.declared_names().iter().flatten().try_for_each(|name| visitor.field(name));
        }
        let bytes = chunk.text();
        let (text, mut reader) = (Utf8Chunk::new(bytes), Reader::new(&self.form, &self.nesting));
        chunk.each_row(tally, |row, tally| {
            let outcome = match text.row(row.clone()) {
                // Files that were joined may each begin with a byte-order mark.
                Ok(json) => {
                    reader.visit(json.trim_start_matches('\u{feff}'), visitor, tally.lines)?
                }
                Err(cause) => Err(cause),
            };
            tally.count(outcome, |text| text.extend([&bytes[row], b"\n"].concat()));
            Ok(())
        })
    }

    /// The columns, if the input names them apart from its rows.
    fn declared_names(&self) -> Option<Vec<String>> {
        match (&self.form, &self.route) {
            (RowForm::Array { names, .. }, _) => Some(names.clone()),
            (_, Route::Planned(Plan { shape: Shape::Columns { names, label }, .. })) => {
                Some(label.iter().chain(names).map(|name| column_name(name).to_owned()).collect())
            }
            _ => None,
        }
    }

    /// The columns of the first row. What is wrong with the rows is told when they are read.
    fn sample_names(&mut self, head: &Head, text: Text<'_>) -> Result<Vec<String>> {
        let sample_bytes = if self.nesting.is_idle() { 1 } else { SAMPLE_BYTES };
        let sample = match self.route {
            Route::Framed { frame, start } => {
                Some(first_rows(frame, &head.text[start..], sample_bytes))
            }
            Route::Planned(_) => {
                self.chunks(text, &Meter::unobserved(), sample_bytes)?()?.map(|(chunk, _)| chunk)
            }
        };
        let Some(sample) = sample else { return Ok(Vec::new()) };
        let fields = |json: &Self| {
            let mut fields = Fields::default();
            let _ = json.parse_chunk(&sample, &mut fields, &mut Tally::default());
            fields
        };
        if !self.nesting.is_idle() {
            let all = fields(self).names;
            self.nesting.learn(&all);
        }
        let Fields { mut names, in_first_row } = fields(self);
        names.truncate(in_first_row.unwrap_or(names.len()));
        Ok(names)
    }
}

impl fmt::Display for Json {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_lines = matches!(self.route, Route::Framed { frame: Frame::Lines, .. });
        formatter.write_str(if is_lines { "JSON Lines" } else { "JSON" })?;
        formatter.write_str(match (&self.form, &self.route) {
            (RowForm::Array { .. }, _) => " with an array for each row",
            (_, Route::Planned(Plan { shape: Shape::Keyed { .. }, .. })) => {
                " with a member for each row"
            }
            (_, Route::Planned(Plan { shape: Shape::Columns { .. }, .. })) => {
                " with a member for each column"
            }
            _ => "",
        })
    }
}

/// Whether text starts as JSON does and a CSV does not.
pub fn is_json(text: &[u8]) -> bool {
    match text.trim_ascii_start() {
        [b'{', rest @ ..] => matches!(rest.trim_ascii_start(), [b'"' | b'}', ..]),
        [b'[', rest @ ..] => {
            matches!(rest.trim_ascii_start(), [b'{' | b'[' | b']' | b'"', ..])
                || is_valid(text)
                || text.trim_ascii().split(|&byte| byte == b'\n').take(2).all(is_valid)
        }
        _ => false,
    }
}

fn is_valid(json: &[u8]) -> bool {
    serde_json::from_slice::<IgnoredAny>(json).is_ok()
}

/// Keeps the names of the fields.
#[derive(Default)]
struct Fields {
    names: Vec<String>,
    in_first_row: Option<usize>,
}

impl Visitor for Fields {
    fn field(&mut self, name: &str) -> Result<()> {
        self.names.push(name.to_owned());
        Ok(())
    }

    fn row(&mut self, cells: &[Cell<'_>], _: u64) -> Result<()> {
        self.in_first_row.get_or_insert(cells.len());
        Ok(())
    }
}
