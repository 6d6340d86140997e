//! Rows in a snapshot.

use crate::query::{Scanned, Source};
use crate::{Query, Result, Rows, Snapshot, Table};

impl Snapshot {
    /// Streams a table's rows in key order, as they were when the snapshot was taken.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchKeyspace`](crate::Error::NoSuchKeyspace) if the table did not exist then.
    pub fn scan_table(&self, table: &Table) -> Result<Rows> {
        Rows::all_in(table, self)
    }

    /// Starts a query that scans a table as it was when the snapshot was taken, with the handle's
    /// columns. If the table did not exist then, running it gives
    /// [`Error::NoSuchKeyspace`](crate::Error::NoSuchKeyspace).
    pub fn query(&self, table: &Table) -> Query {
        Query::new(Source::Scan(Scanned::new(table, Some(self.clone()))))
    }
}
