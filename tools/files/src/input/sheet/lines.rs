//! Writes a sheet as CSV, with as many fields in each row as the sheet has columns that are used.

use std::borrow::Cow;
use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;

use calamine::DataRef;

use super::shape::{Column, Shape};
use super::values;
use super::workbook::Workbook;
use crate::decimal_mark::DecimalMark;
use crate::error::{Error, Result};

/// Numbers are written with the `decimal_mark` that they will be read by.
pub fn write(
    workbook: &mut Workbook<'_>,
    sheet: &str,
    shape: &Shape,
    decimal_mark: Option<DecimalMark>,
    output: &mut dyn Write,
) -> Result<()> {
    let spelling = Spelling { decimal_mark, is_from_1904: workbook.counts_days_from_1904() };
    let separators = vec![b','; shape.0.len().saturating_sub(1)];
    let output = BufWriter::new(output);
    let mut lines = Lines { output, separators, row: 0, field: 0, has_begun: false };
    workbook.cells(sheet, |position, value| {
        let column = shape.0.get(&position.column);
        let column = column.ok_or_else(|| Error::input("it changed while it was being loaded"))?;
        lines.write(position.row, column.field, &spelling.of(value, column))?;
        Ok(ControlFlow::Continue(()))
    })?;
    lines.end_row()?;
    Ok(lines.output.flush()?)
}

struct Spelling {
    decimal_mark: Option<DecimalMark>,
    is_from_1904: bool,
}

impl Spelling {
    fn of<'a>(&self, value: &'a DataRef<'_>, column: &Column) -> Cow<'a, str> {
        match value {
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                text.into()
            }
            DataRef::SharedString(text) => (*text).into(),
            DataRef::Bool(flag) => flag.to_string().into(),
            DataRef::Int(number) => number.to_string().into(),
            DataRef::Float(number) => self.number(*number).into(),
            DataRef::DateTime(span) if span.is_duration() => values::duration(span.as_f64()).into(),
            DataRef::DateTime(moment) => {
                let date = column.dates.spell(moment.as_f64(), self.is_from_1904);
                date.unwrap_or_else(|| self.number(moment.as_f64())).into()
            }
            DataRef::Error(_) | DataRef::Empty => "".into(),
        }
    }

    fn number(&self, number: f64) -> String {
        match self.decimal_mark {
            Some(DecimalMark::Comma) => values::number(number).replace('.', ","),
            _ => values::number(number),
        }
    }
}

struct Lines<W> {
    output: W,
    /// Those of one row.
    separators: Vec<u8>,
    row: u32,
    field: usize,
    has_begun: bool,
}

impl<W: Write> Lines<W> {
    fn write(&mut self, row: u32, field: usize, text: &str) -> io::Result<()> {
        while self.row < row {
            self.end_row()?;
        }
        self.output.write_all(&self.separators[self.field..field])?;
        (self.field, self.has_begun) = (field, true);
        if text.contains([',', '"', '\n', '\r', '\u{feff}']) {
            write!(self.output, "\"{}\"", text.replace('"', "\"\""))
        } else {
            self.output.write_all(text.as_bytes())
        }
    }

    /// The rows above the first cell are empty lines, which nobody needs to be told of.
    fn end_row(&mut self) -> io::Result<()> {
        if self.has_begun {
            self.output.write_all(&self.separators[self.field..])?;
        }
        (self.row, self.field) = (self.row + 1, 0);
        self.output.write_all(b"\n")
    }
}
