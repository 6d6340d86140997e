//! A scan of a table. It sees one committed state and holds one decoded row at a time.

use std::{fmt, vec};

use notree_formats::key::{self, KeyRange};
use notree_formats::typed::record::Decoder;

use super::encoding::stored_definition;
use super::handle::Table;
use crate::{Cursor, Keyspace, Result, Row, Snapshot};

/// Lends one row at a time, and can serve as an iterator whose last item is its first error.
pub(crate) trait LendRows {
    fn lend(&mut self) -> Result<Option<&Row>>;

    /// After this, [`lend`](Self::lend) has no more rows.
    fn stop(&mut self);

    #[inline]
    fn next_owned(&mut self) -> Option<Result<Row>> {
        let row = self.lend().map(Option::<&Row>::cloned);
        row.inspect_err(|_| self.stop()).transpose()
    }
}

/// The records in some key ranges, which are in order and do not overlap.
pub(crate) struct RecordCursor {
    keyspace: Keyspace,
    snapshot: Snapshot,
    cursor: Option<Cursor>,
    ahead: vec::IntoIter<KeyRange>,
}

impl RecordCursor {
    pub(crate) fn new(table: &Table, snapshot: Snapshot, ranges: Vec<KeyRange>) -> Self {
        Self {
            keyspace: table.keyspace().clone(),
            snapshot,
            cursor: None,
            ahead: ranges.into_iter(),
        }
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
    records: RecordCursor,
    decoder: Decoder,
    has_failed: bool,
}

impl Rows {
    pub(crate) fn new(table: Table, snapshot: Snapshot, ranges: Vec<KeyRange>) -> Self {
        let records = RecordCursor::new(&table, snapshot, ranges);
        Self { table, records, decoder: Decoder::default(), has_failed: false }
    }

    /// All rows as they are now.
    pub(crate) fn all(table: &Table) -> Self {
        Self::new(table.clone(), table.store().snapshot(), vec![key::everything()])
    }

    /// All rows of a snapshot, with the columns that the table had then.
    pub(crate) fn all_in(table: &Table, snapshot: &Snapshot) -> Result<Self> {
        let definition = stored_definition(table.name(), &snapshot.metadata(table.keyspace())?)?;
        let table = Table::new(table.keyspace().clone(), definition);
        Ok(Self::new(table, snapshot.clone(), vec![key::everything()]))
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
}

impl LendRows for Rows {
    fn lend(&mut self) -> Result<Option<&Row>> {
        if self.has_failed { Ok(None) } else { self.next_row() }
    }

    fn stop(&mut self) {
        self.has_failed = true;
    }
}

impl Iterator for Rows {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_owned()
    }
}

impl fmt::Debug for Rows {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Rows").field("table", &self.table).finish_non_exhaustive()
    }
}
