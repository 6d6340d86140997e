//! Rows in a batch.

#[cfg(feature = "arrow")]
use arrow_array::RecordBatch;
#[cfg(feature = "serde")]
use serde::Serialize;

#[cfg(feature = "serde")]
use crate::structs::Fields;
use crate::table::upsert::upsert_rows;
use crate::{Batch, Counters, Result, Table, Value};

impl Batch {
    /// Adds [`Table::insert`] to the batch.
    ///
    /// # Errors
    ///
    /// If the values do not suit the schema. The batch is then as it was.
    pub fn insert_row(&mut self, table: &Table, row: &[Value<'_>]) -> Result<()> {
        table.with_record(row, |key, value| self.insert(table.keyspace(), key, value))
    }

    /// Adds [`Table::upsert`] to the batch.
    ///
    /// # Errors
    ///
    /// If the rows do not suit the table. The batch can then no longer be committed.
    pub fn upsert<'a>(
        &mut self,
        table: &Table,
        columns: &[&str],
        rows: impl IntoIterator<Item: AsRef<[Value<'a>]>>,
    ) -> Result<()> {
        upsert_rows(table, self, columns, rows)
    }

    /// Adds [`Table::upsert_batch`] to the batch.
    ///
    /// # Errors
    ///
    /// As [`upsert`](Self::upsert).
    #[cfg(feature = "arrow")]
    pub fn upsert_batch(&mut self, table: &Table, rows: &RecordBatch) -> Result<()> {
        crate::arrow::upsert_batch(table, self, rows)
    }

    /// Adds [`Counters::add`] to the batch.
    pub fn add(&mut self, counters: &Counters, key: impl AsRef<[u8]>, amount: i64) {
        if let Err(error) = self.insert_row(counters.table(), &[key.as_ref().into(), amount.into()])
        {
            self.refuse(error);
        }
    }

    /// Adds [`Table::remove`] to the batch.
    ///
    /// # Errors
    ///
    /// If the key does not suit the schema. The batch is then as it was.
    pub fn remove_row(&mut self, table: &Table, key: &[Value<'_>]) -> Result<()> {
        table.with_key(key, |key| self.remove(table.keyspace(), key))
    }
}

#[cfg(feature = "serde")]
impl Batch {
    /// Adds [`Table::insert_struct`] to the batch.
    ///
    /// # Errors
    ///
    /// If the struct does not suit the schema. The batch is then as it was.
    pub fn insert_struct(&mut self, table: &Table, row: &impl Serialize) -> Result<()> {
        self.insert_row(table, &Fields::of(table.schema(), row)?.values())
    }
}
