//! What must be known of a whole sheet before its first line is written. The range that a sheet
//! states is often wrong, so it is found from the cells.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use calamine::DataRef;
use notree_text::with_thousands;

use super::values::Dates;
use super::workbook::{Position, Workbook};
use crate::error::Result;
use crate::guess::Guesses;
use crate::input::header::check_size;

/// The columns that hold anything, by their place in the sheet.
pub struct Shape(pub BTreeMap<u32, Column>);

#[derive(Default)]
pub struct Column {
    /// Its place in a line.
    pub field: usize,
    pub dates: Dates,
}

/// For each row that takes several lines: its last line, and how many more lines than rows there
/// are by then.
#[derive(Default)]
pub struct RowNumbers(Vec<(u64, u64)>);

/// The cells of one kind that become null.
#[derive(Default)]
struct Lost {
    count: u64,
    first: Option<String>,
}

impl Shape {
    pub fn measure(
        workbook: &mut Workbook<'_>,
        sheet: &str,
        guesses: &mut Guesses,
    ) -> Result<(Self, RowNumbers)> {
        let (mut columns, mut row_numbers) = (BTreeMap::<_, Column>::new(), RowNumbers::default());
        let (mut errors, mut formulas) = (Lost::default(), Lost::default());
        workbook.cells(sheet, |position, value| {
            let column = columns.entry(position.column).or_default();
            match value {
                DataRef::DateTime(moment) if moment.is_datetime() => {
                    column.dates.add(moment.as_f64());
                }
                DataRef::String(text) => row_numbers.add(position, text),
                DataRef::SharedString(text) => row_numbers.add(position, text),
                DataRef::Error(error) => errors.add(|| format!("{error} in {position}")),
                DataRef::Empty => formulas.add(|| position.to_string()),
                _ => {}
            }
            Ok(ControlFlow::Continue(()))
        })?;
        check_size(columns.len(), 0)?;
        columns.values_mut().enumerate().for_each(|(field, column)| column.field = field);
        errors.tell("cells with errors", "", guesses);
        let remedy = ", and have a spreadsheet program compute and save the workbook";
        formulas.tell("formulas without a saved value", remedy, guesses);
        Ok((Self(columns), row_numbers))
    }
}

impl RowNumbers {
    fn add(&mut self, position: Position, text: &str) {
        let breaks = memchr::memchr_iter(b'\n', text.as_bytes()).count() as u64;
        if breaks == 0 {
            return;
        }
        let row = u64::from(position.row) + 1;
        let surplus = self.0.last().map_or(0, |&(_, surplus)| surplus) + breaks;
        self.0.pop_if(|(line, surplus)| *line - *surplus == row);
        self.0.push((row + surplus, surplus));
    }

    /// Takes the line on which a row begins.
    pub fn of_line(&self, line: u64) -> u64 {
        let earlier = &self.0[..self.0.partition_point(|&(last, _)| last < line)];
        line - earlier.last().map_or(0, |&(_, surplus)| surplus)
    }
}

impl Lost {
    fn add(&mut self, describe: impl FnOnce() -> String) {
        self.count += 1;
        self.first.get_or_insert_with(describe);
    }

    fn tell(self, kind: &str, remedy: &str, guesses: &mut Guesses) {
        if let Some(first) = self.first {
            let count = with_thousands(self.count);
            guesses.take(
                format_args!("{kind} are read as null ({count} in all)"),
                format_args!("{first}{remedy}"),
            );
        }
    }
}
