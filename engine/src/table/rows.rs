//! A scan of a table. It sees one committed state and holds one decoded row at a time.

use std::fmt;
use std::sync::Arc;

use notree_formats::typed::definition;
use notree_formats::typed::record::Decoder;

use super::{Row, Table, unreadable};
use crate::{Cursor, Result, Scan, Snapshot};

impl Snapshot {
    /// Streams a table's rows in key order, as they were when the snapshot was taken.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchKeyspace`](crate::Error::NoSuchKeyspace) if the table did not exist then.
    pub fn scan_table(&self, table: &Table) -> Result<Rows> {
        let schema = definition::schema(&self.metadata(&table.keyspace)?)
            .map_err(|cause| unreadable(table.name(), cause))?;
        Ok(Rows::new(
            Table { schema: Arc::new(schema), ..table.clone() },
            self.iter(&table.keyspace),
        ))
    }
}

/// The rows of a table in key order, from [`Table::scan`].
///
/// As an iterator it gives each row its own allocation, which [`next_row`](Self::next_row) does
/// not, and an error is its last item.
pub struct Rows {
    table: Table,
    cursor: Cursor,
    decoder: Decoder,
    has_failed: bool,
}

impl Rows {
    pub(super) fn new(table: Table, records: Scan) -> Self {
        Self { cursor: records.cursor(), table, decoder: Decoder::default(), has_failed: false }
    }

    /// Lends the next row.
    ///
    /// # Errors
    ///
    /// Any error of a read.
    pub fn next_row(&mut self) -> Result<Option<&Row>> {
        let Some((key, value)) = self.cursor.next()? else { return Ok(None) };
        let row = self.decoder.decode(&self.table.schema, key, value);
        row.map(Some).map_err(|cause| unreadable(self.table.name(), cause))
    }

    /// The row that `next_row` lent last.
    pub(crate) fn current(&self) -> &Row {
        self.decoder.row()
    }

    /// Passes a row without decoding it. False at the end.
    pub(crate) fn skip_row(&mut self) -> Result<bool> {
        Ok(self.cursor.next()?.is_some())
    }
}

impl Iterator for Rows {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_failed {
            return None;
        }
        let row = self.next_row().map(Option::<&Row>::cloned);
        self.has_failed = row.is_err();
        row.transpose()
    }
}

impl fmt::Debug for Rows {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Rows").field("table", &self.table).finish_non_exhaustive()
    }
}
