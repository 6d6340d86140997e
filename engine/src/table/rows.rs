//! A scan of a table. It sees one committed state and holds one decoded row at a time.

use std::sync::Arc;
use std::{fmt, vec};

use notree_formats::key::{self, KeyRange};
use notree_formats::typed::definition;
use notree_formats::typed::record::Decoder;

use super::{Row, Table, unreadable};
use crate::{Cursor, Keyspace, Result, Snapshot};

impl Snapshot {
    /// Streams a table's rows in key order, as they were when the snapshot was taken.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchKeyspace`](crate::Error::NoSuchKeyspace) if the table did not exist then.
    pub fn scan_table(&self, table: &Table) -> Result<Rows> {
        let schema = definition::schema(&self.metadata(&table.keyspace)?)
            .map_err(|cause| unreadable(table.name(), cause))?;
        let table = Table { schema: Arc::new(schema), ..table.clone() };
        Ok(Rows::new(table, self.clone(), vec![key::everything()]))
    }
}

/// The records in some key ranges, which are in order and do not overlap.
pub(crate) struct Records {
    keyspace: Keyspace,
    snapshot: Snapshot,
    cursor: Option<Cursor>,
    ahead: vec::IntoIter<KeyRange>,
}

impl Records {
    pub(crate) fn new(table: &Table, snapshot: Snapshot, ranges: Vec<KeyRange>) -> Self {
        Self { keyspace: table.keyspace.clone(), snapshot, cursor: None, ahead: ranges.into_iter() }
    }

    /// Lends the next key and value to `take`.
    #[inline]
    pub(crate) fn next<T>(
        &mut self,
        take: impl FnOnce(&[u8], &[u8]) -> Result<T>,
    ) -> Result<Option<T>> {
        loop {
            if let Some(cursor) = &mut self.cursor
                && let Some((key, value)) = cursor.next()?
            {
                return take(key, value).map(Some);
            }
            let Some(range) = self.ahead.next() else { return Ok(None) };
            self.cursor = Some(self.snapshot.scan(&self.keyspace, range).cursor());
        }
    }
}

/// The rows of a table in key order, from [`Table::scan`].
///
/// As an iterator it gives each row its own allocation, which [`next_row`](Self::next_row) does
/// not, and an error is its last item.
pub struct Rows {
    table: Table,
    records: Records,
    decoder: Decoder,
    has_failed: bool,
}

impl Rows {
    pub(crate) fn new(table: Table, snapshot: Snapshot, ranges: Vec<KeyRange>) -> Self {
        let records = Records::new(&table, snapshot, ranges);
        Self { table, records, decoder: Decoder::default(), has_failed: false }
    }

    /// Lends the next row.
    ///
    /// # Errors
    ///
    /// Any error of a read.
    pub fn next_row(&mut self) -> Result<Option<&Row>> {
        let decode =
            |key: &[u8], value: &[u8]| self.table.decode(&mut self.decoder, key, value).map(drop);
        Ok(self.records.next(decode)?.map(|()| self.decoder.row()))
    }

    /// The row that `next_row` lent last.
    pub(crate) fn current(&self) -> &Row {
        self.decoder.row()
    }

    /// Passes a row without decoding it. False at the end.
    pub(crate) fn skip_row(&mut self) -> Result<bool> {
        Ok(self.records.next(|_, _| Ok(()))?.is_some())
    }
}

impl Iterator for Rows {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Self::Item> {
        let row = (!self.has_failed).then(|| self.next_row().map(Option::<&Row>::cloned))?;
        self.has_failed = row.is_err();
        row.transpose()
    }
}

impl fmt::Debug for Rows {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Rows").field("table", &self.table).finish_non_exhaustive()
    }
}
