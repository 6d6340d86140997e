//! Bulk loads of rows. The rows and the table's definition are committed in one step or not at all.

use std::fmt;

use notree_formats::typed::definition;
use notree_formats::typed::record::Encoder;

use super::{Schema, Table, Value, arrival, unfit, unreadable};
use crate::{Error, Loader, Result, Store};

/// Loads any number of rows in any order, within the store's memory budget. The last row of a key
/// wins. Nothing is visible before [`finish`](Self::finish), and dropping the loader undoes it.
pub struct TableLoader {
    loader: Loader,
    schema: Schema,
    encoder: Encoder,
    next_arrival: u64,
}

impl Store {
    /// Starts a load into a new table, which exists only once the load has finished.
    ///
    /// # Errors
    ///
    /// [`Error::AlreadyExists`] if the name is taken, or any error of a write.
    pub fn table_loader(&self, name: &str, schema: Schema) -> Result<TableLoader> {
        if self.find_keyspace(name).is_some() {
            return Err(Error::AlreadyExists { name: name.to_owned() });
        }
        let loader = self.loader(name, None, &definition::encode(&schema, 0))?;
        Ok(TableLoader { loader, schema, encoder: Encoder::default(), next_arrival: 0 })
    }
}

impl Table {
    /// Starts a load into this table.
    ///
    /// # Errors
    ///
    /// Any error of a write.
    pub fn loader(&self) -> Result<TableLoader> {
        let metadata = self.keyspace.metadata()?;
        let unreadable = |cause| unreadable(self.name(), cause);
        Ok(TableLoader {
            schema: definition::schema(&metadata).map_err(unreadable)?,
            next_arrival: definition::next_arrival(&metadata).map_err(unreadable)?,
            loader: self.keyspace.store().loader(self.name(), Some(&metadata), &metadata)?,
            encoder: Encoder::default(),
        })
    }
}

impl TableLoader {
    /// Adds a row, with one value for each column.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if the values do not suit the schema, after which the load can
    /// go on; or any error of a write.
    pub fn insert(&mut self, row: &[Value<'_>]) -> Result<()> {
        let (key, value) = self.encoder.row(&self.schema, row, self.next_arrival).map_err(unfit)?;
        if self.schema.key().is_empty() {
            self.next_arrival = arrival::advance(self.next_arrival, 1)?;
        }
        self.loader.insert(key, value)
    }

    /// Commits all rows at once, durably.
    ///
    /// # Errors
    ///
    /// [`Error::Conflict`] if the table was created or dropped meanwhile, or if it has no key and
    /// someone else has begun to append to it; or any error of a write. Nothing is loaded then.
    pub fn finish(mut self) -> Result<()> {
        self.loader.set_metadata(&definition::encode(&self.schema, self.next_arrival));
        self.loader.finish()
    }
}

impl fmt::Debug for TableLoader {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("TableLoader").field("schema", &self.schema).finish_non_exhaustive()
    }
}
