//! Loading tables, structs and record batches.

#[cfg(feature = "arrow")]
use arrow_array::RecordBatch;
#[cfg(feature = "serde")]
use serde::Serialize;

#[cfg(doc)]
use crate::Error;
#[cfg(feature = "serde")]
use crate::structs::Fields;
use crate::{Result, Table, TableLoader};

impl TableLoader {
    /// Adds all that a table holds to the load of a new one with the same key and rules, so that the
    /// rules go on as they would have: deleted rows keep hiding older versions, and sums stay exact.
    /// Columns are matched by name, and missing ones added. Several tables combine by the rules, in
    /// the order in which they are given.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if the load is not that of a new table, or the key, the rules or a
    /// column's type differ; or any error of a read or a write.
    pub fn insert_table(&mut self, source: &Table) -> Result<()> {
        crate::table::copy(source, self)
    }
}

#[cfg(feature = "serde")]
impl TableLoader {
    /// Adds a struct, as [`Table::insert_struct`](crate::Table::insert_struct) reads it.
    ///
    /// # Errors
    ///
    /// As [`insert`](Self::insert).
    pub fn insert_struct(&mut self, row: &impl Serialize) -> Result<()> {
        let fields = Fields::of(self.schema(), row)?;
        self.insert(&fields.values())
    }
}

#[cfg(feature = "arrow")]
impl TableLoader {
    /// Adds the rows of a batch. Its columns are matched by name, in any case unless that leaves a
    /// choice. Those that the table lacks are added to it, and those that the batch lacks are null.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if a value does not suit its column, in which case the rows before
    /// it have been added; or any error of a write. The row is named by its number among those of
    /// all batches so far, from 1.
    pub fn insert_batch(&mut self, batch: &RecordBatch) -> Result<()> {
        crate::arrow::insert_batch(self, batch)
    }
}
