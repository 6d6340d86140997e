//! Reads a record batch row by row.

use std::fmt;

use arrow_array::RecordBatch;
use smallvec::SmallVec;

use super::checked::Fault;
use super::read::{Access, ColumnReader};
use crate::{Error, Result, Row, Value};

/// The rows of a record batch, with values of the types that
/// [`column_type`](super::column_type) gives.
pub struct BatchRows<'a> {
    batch: &'a RecordBatch,
    columns: Vec<ColumnReader<'a>>,
    row: Row,
}

impl<'a> BatchRows<'a> {
    /// Prepares to read a batch.
    ///
    /// # Errors
    ///
    /// As [`column_type`](super::column_type).
    pub fn new(batch: &'a RecordBatch) -> Result<Self> {
        let columns = batch.schema_ref().fields().iter().zip(batch.columns());
        let columns = columns.map(|(field, array)| ColumnReader::new(field, array));
        Ok(Self { batch, columns: columns.collect::<Result<_>>()?, row: Row::default() })
    }

    /// Lends a row.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if the batch has no such row, or one of its values is beyond the
    /// range of its type, is not the UTF-8 or JSON that it claims to be, or lies outside its array.
    pub fn get(&mut self, index: usize) -> Result<&Row> {
        if index >= self.batch.num_rows() {
            return Err(Error::invalid(format!("the batch has no row {index}")));
        }
        self.row.clear();
        for (source, column) in self.columns.iter().enumerate() {
            column.access.push(index, &mut self.row).map_err(|fault| self.error(source, fault))?;
        }
        Ok(&self.row)
    }

    /// Passes `take` every row as one of `width` values. `positions` has a place among them for each
    /// of the batch's columns, and the others are null. Errors count rows on from `rows_before`.
    pub(super) fn for_each(
        mut self,
        positions: &[usize],
        width: usize,
        rows_before: u64,
        mut take: impl FnMut(&[Value<'_>]) -> Result<()>,
    ) -> Result<()> {
        let is_made = |&source: &usize| matches!(self.columns[source].access, Access::Made(_));
        let made = (0..positions.len()).filter(is_made).map(|source| positions[source]);
        let (made_positions, mut lent) = (Vec::from_iter(made), vec![Value::Null; width]);
        let count = self.batch.num_rows();
        let mut take_row = |index| {
            self.read(index, positions, &mut lent)?;
            if made_positions.is_empty() {
                return take(&lent);
            }
            let mut all = SmallVec::<[Value<'_>; 32]>::from_slice(&lent);
            made_positions.iter().zip(self.row.iter()).for_each(|(&at, value)| all[at] = value);
            take(&all)
        };
        (0..count).try_for_each(|index| {
            take_row(index).map_err(|error| error.in_row(rows_before + index as u64 + 1))
        })
    }

    /// Puts the values that can be lent into their places, and those that are made into `self.row`.
    #[inline]
    fn read(&mut self, index: usize, positions: &[usize], lent: &mut [Value<'a>]) -> Result<()> {
        if !self.row.is_empty() {
            self.row.clear();
        }
        for (source, (column, &position)) in self.columns.iter().zip(positions).enumerate() {
            let read = match &column.access {
                Access::Lent(lend) => lend(index, &mut lent[position]),
                Access::Made(push) => push(index, &mut self.row),
            };
            read.map_err(|fault| self.error(source, fault))?;
        }
        Ok(())
    }

    #[cold]
    fn error(&self, source: usize, fault: Fault) -> Error {
        let name = self.batch.schema_ref().field(source).name();
        fault.in_column(name, self.columns[source].value_type)
    }
}

impl fmt::Debug for BatchRows<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("BatchRows").field("rows", &self.batch.num_rows()).finish()
    }
}
