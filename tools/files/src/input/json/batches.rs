//! Gathers the rows that a plan finds into batches. Each row is an object or an array that stands
//! by itself, so that it can be parsed on any thread, and set aside.

use std::ops::Range;

use notree_text::json;

use super::plan::{Plan, Shape, wrong_kind};
use super::scanner::Scanner;
use super::side_by_side::{SideBySide, append_contents};
use super::values::names_in;
use super::walk::Walk;
use crate::error::{Error, Result};
use crate::input::parallel::Next;

/// The column of a keyed value that is not an object.
const VALUE: &str = "value";

#[derive(Default)]
pub struct Batch {
    pub text: Vec<u8>,
    /// Each row's place in the text, and its line in the input, counted from the batch's first.
    pub rows: Vec<(Range<usize>, u64)>,
    /// How many lines of the input the batch stands for.
    pub lines: u64,
    /// Whether it stands for an input without rows.
    pub is_empty_table: bool,
}

pub struct Batches<'a> {
    walk: Walk<'a>,
    shape: Shape,
    within: Within,
    batch_bytes: usize,
    /// Where the next batch begins.
    line: u64,
    name: Vec<u8>,
    has_had_rows: bool,
    has_ended: bool,
    /// What is told after the rows that came before it.
    failure: Option<Error>,
}

/// What the next row is taken from.
enum Within {
    Nothing,
    Array { is_at_start: bool },
    Object,
    Columns(SideBySide),
}

impl<'a> Batches<'a> {
    pub fn new(scanner: Scanner<'a>, plan: Plan, batch_bytes: usize) -> Self {
        Self {
            line: scanner.line,
            walk: Walk::new(scanner, plan.path),
            shape: plan.shape,
            within: Within::Nothing,
            batch_bytes,
            name: Vec::new(),
            has_had_rows: false,
            has_ended: false,
            failure: None,
        }
    }

    /// An error is about the line after the last batch.
    pub fn next(&mut self) -> Next<Batch> {
        if self.has_ended {
            return self.failure.take().map_or(Ok(None), Err);
        }
        let mut batch = Batch::default();
        let size = |batch: &Batch| batch.text.len() + size_of_val(&batch.rows[..]);
        while !self.has_ended && size(&batch) < self.batch_bytes {
            let start = batch.text.len();
            match self.append_row(&mut batch.text) {
                Ok(Some(line)) => {
                    batch.lines = line.saturating_sub(self.line);
                    batch.rows.push((start..batch.text.len(), batch.lines));
                    batch.text.push(b'\n');
                    self.has_had_rows = true;
                }
                Ok(None) => (self.has_ended, batch.is_empty_table) = (true, !self.has_had_rows),
                Err(cause) => {
                    batch.text.truncate(start);
                    batch.lines = self.current_line().saturating_sub(self.line);
                    (self.has_ended, self.failure) = (true, Some(cause));
                }
            }
        }
        self.line += batch.lines;
        let bytes = size(&batch);
        Ok(Some((batch, bytes)))
    }

    fn current_line(&self) -> u64 {
        let in_column =
            if let Within::Columns(columns) = &self.within { columns.line() } else { None };
        in_column.unwrap_or(self.walk.scanner.line)
    }

    /// Gives the row's line, or `None` at the end of the input.
    fn append_row(&mut self, text: &mut Vec<u8>) -> Result<Option<u64>> {
        loop {
            if let Some(line) = self.append_row_within(text)? {
                return Ok(Some(line));
            }
            self.within = Within::Nothing;
            let Some(first) = self.walk.next_value()? else { return Ok(None) };
            let Walk { scanner, path, .. } = &mut self.walk;
            self.within = match (&self.shape, first) {
                (Shape::Objects, b'{') => {
                    let line = scanner.line;
                    return scanner.copy_value(text).map(|()| Some(line));
                }
                (Shape::Objects | Shape::Arrays { .. }, b'[') => {
                    scanner.open();
                    Within::Array { is_at_start: true }
                }
                (Shape::Objects | Shape::Arrays { .. }, _) => {
                    return Err(wrong_kind(&path.join("."), "an array"));
                }
                (Shape::Keyed { .. }, b'{') => {
                    scanner.open();
                    Within::Object
                }
                (Shape::Columns { .. }, b'{') => Within::Columns(SideBySide::of_columns(scanner)?),
                (Shape::Split(split), b'{') => {
                    Within::Columns(SideBySide::of_split(scanner, split)?)
                }
                _ => return Err(wrong_kind(&path.join("."), "an object")),
            };
        }
    }

    /// The same within one array or object.
    fn append_row_within(&mut self, text: &mut Vec<u8>) -> Result<Option<u64>> {
        let scanner = &mut self.walk.scanner;
        match (&mut self.within, &self.shape) {
            (Within::Array { is_at_start }, shape) => {
                while scanner.next_element()? {
                    let (start, line) = (text.len(), scanner.line);
                    scanner.copy_value(text)?;
                    if !(std::mem::take(is_at_start) && is_header(&text[start..], shape)) {
                        return Ok(Some(line));
                    }
                    text.truncate(start);
                }
                Ok(None)
            }
            (Within::Object, Shape::Keyed { label }) => {
                if !scanner.next_member(&mut self.name)? {
                    return Ok(None);
                }
                let line = scanner.line;
                append_keyed(label, &self.name, scanner, text).map(|()| Some(line))
            }
            (Within::Columns(columns), shape) => {
                let Some(line) = columns.next_row()? else { return Ok(None) };
                match shape {
                    Shape::Columns { label, .. } => columns.write_object(label.as_deref(), text)?,
                    _ => columns.write_array(text)?,
                }
                Ok(Some(line))
            }
            _ => Ok(None),
        }
    }
}

fn is_header(row: &[u8], shape: &Shape) -> bool {
    let Shape::Arrays { header: Some(header) } = shape else { return false };
    names_in(row).is_ok_and(|names| names == *header)
}

/// Appends the value that comes next as an object, whose first member `label` holds its `name`.
fn append_keyed(
    label: &str,
    name: &[u8],
    scanner: &mut Scanner<'_>,
    row: &mut Vec<u8>,
) -> Result<()> {
    row.push(b'{');
    json::write_string(label, row);
    row.push(b':');
    row.extend_from_slice(name);
    match scanner.peek()? {
        b'{' => return append_contents(scanner, row),
        b'n' => scanner.check_value()?,
        _ => {
            row.push(b',');
            json::write_string(VALUE, row);
            row.push(b':');
            scanner.copy_value(row)?;
        }
    }
    row.push(b'}');
    Ok(())
}
