//! What every format is parsed into, one chunk at a time.

use arrow_array::RecordBatch;
use notree::Value;

use crate::error::{Error, Result};
use crate::oddities::Oddities;

/// A chunk keeps the causes of no more bad rows than this, and a load tells of no more.
pub const MAX_REPORTED_ERRORS: usize = 10;

/// One field of a row.
#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Null,
    /// From CSV, where text could spell a value of any type.
    Spelled(&'a str),
    /// A string of JSON.
    String(&'a str),
    /// A number of JSON.
    Number(&'a str),
    Boolean(bool),
    /// An array or object of JSON.
    Nested(&'a str),
    /// From a format that has types of its own.
    Typed(&'a Value<'a>),
}

/// Takes the rows of one chunk.
pub trait Visitor: Send {
    /// Names the next field, before any row has it. An error ends the load.
    fn field(&mut self, name: &str) -> Result<()>;

    /// Takes a cell for each field so far, and the row's line within the chunk. An error makes it a
    /// bad row, of which the visitor has kept nothing.
    fn row(&mut self, cells: &[Cell<'_>], line: u64) -> Result<()>;

    /// The same for a row of CSV, with its text as the input has it.
    #[inline(always)]
    fn row_of_text(&mut self, cells: &[Cell<'_>], _text: &[u8], line: u64) -> Result<()> {
        self.row(cells, line)
    }

    /// Takes all rows of a batch at once, if it can and none is bad. Otherwise it has kept nothing.
    fn batch(&mut self, _batch: &RecordBatch) -> bool {
        false
    }
}

/// What became of the rows of one chunk.
#[derive(Default)]
pub struct Tally {
    pub lines: u64,
    pub rows: u64,
    pub blank_rows: u64,
    /// Whether the last row looks like a spreadsheet's sum of the others.
    pub ends_with_total: bool,
    pub oddities: Oddities,
    pub bad_rows: u64,
    /// Those, as the input has them.
    pub bad_text: Vec<u8>,
    /// The line within the chunk and the cause of the first of them.
    pub errors: Vec<(u64, Error)>,
}

impl Tally {
    /// Counts a row on the current line. `write` appends its text if it is bad.
    #[inline]
    pub fn count(&mut self, outcome: Result<()>, write: impl FnOnce(&mut Vec<u8>)) {
        let Err(cause) = outcome else { return self.rows += 1 };
        self.bad_rows += 1;
        write(&mut self.bad_text);
        if self.errors.len() < MAX_REPORTED_ERRORS {
            self.errors.push((self.lines, cause));
        }
    }
}

/// What the chunks of one file add up to.
#[derive(Default)]
pub struct FileCounts {
    /// Good and bad ones.
    pub rows: u64,
    blank_rows: u64,
    ends_with_total: bool,
}

impl FileCounts {
    pub fn add(&mut self, chunk: &Tally) {
        self.rows += chunk.rows + chunk.bad_rows;
        self.blank_rows += chunk.blank_rows;
        if chunk.rows > 0 {
            self.ends_with_total = chunk.ends_with_total;
        }
    }

    pub fn notes(self) -> impl Iterator<Item = String> {
        let Self { blank_rows, ends_with_total, .. } = self;
        let total = "the last row looks like a total, but is loaded as a row".to_owned();
        let blank = format!("blank rows were skipped: {blank_rows}; see --keep-blank-rows");
        ends_with_total.then_some(total).into_iter().chain((blank_rows > 0).then_some(blank))
    }
}

/// Empties a vector and frees it of its borrows. Collecting in place keeps its allocation.
#[inline(always)]
pub fn recycle<Old, New>(mut values: Vec<Old>) -> Vec<New> {
    values.clear();
    values.into_iter().map(|_| unreachable!("it is empty")).collect()
}

#[cfg(test)]
mod tests {
    /// The standard library does this but does not promise it. Without it, each row would allocate.
    #[test]
    fn recycling_keeps_the_allocation() {
        assert!(super::recycle::<&str, &str>(Vec::with_capacity(50)).capacity() >= 50);
    }
}
