//! A table's rules, as they apply to one change: what a read sees of it, and what must be kept.

use std::sync::Arc;

use super::change::{StoredChange, is_bare};
use super::columns::Columns;
use super::expiry::{Disposal, Expiry, Time};
use crate::columns::{Bitmap, Group, RecordWriter, TableColumn, number};
use crate::typed::definition::{self, Definition, History};
use crate::typed::record::{Unfit, column_of, write_only};
use crate::typed::{Schema, Value, alter};

/// What the store needs to fold the records of one table.
///
/// Nothing here fails, since a merge must not. What is malformed is passed on as it is, for the
/// reader of the row to report.
#[derive(Debug)]
pub struct Rule {
    /// With text as bytes, which spares checking it.
    pub(super) schema: Schema,
    pub(super) expiry: Option<Expiry>,
    history: History,
}

impl Rule {
    /// The rule of a keyspace with this metadata, unless its newest record simply wins.
    pub fn of(metadata: &[u8]) -> Option<Arc<Self>> {
        if !definition::is_extended(metadata) {
            return None;
        }
        Self::of_table(&Definition::decode(metadata).ok()?)
    }

    /// The same from a definition.
    pub fn of_table(definition: &Definition) -> Option<Arc<Self>> {
        let Definition { schema, history, .. } = definition;
        (history.has_patches || !schema.rules().is_empty()).then(|| {
            let schema = alter::with_text_as_bytes(schema);
            Arc::new(Self { schema, expiry: Expiry::of(definition), history: *history })
        })
    }

    /// What had been done to the table when this rule was read.
    pub fn history(&self) -> History {
        self.history
    }

    /// Whether rows expire. If not, no method looks at the time that it is given.
    pub fn expires(&self) -> bool {
        self.expiry.is_some()
    }

    /// Whether a key may have a record and yet no row.
    pub fn may_hide(&self) -> bool {
        self.expires() || self.schema.roles().deleted.is_some()
    }

    /// Whether every read sees this record as it is, provided that its key has no other.
    #[inline]
    pub fn shows_as_stored(&self, key: &[u8], value: &[u8], now: Time) -> bool {
        is_bare(value) && !self.hides(key, value, now)
    }

    /// Takes the rows that no read sees out of some rows of a group.
    pub fn hide_in(&self, group: &Group, now: Time, rows: &mut Bitmap) -> crate::Result<()> {
        let column = |position| TableColumn::new(group, &self.schema, position);
        if let Some(position) = self.schema.roles().deleted {
            column(position)?.keep_within(&[false.into()..=false.into()], true, rows)?;
        }
        let least_live = self.least_live(now);
        match least_live.and_then(|(position, least)| Some((position, number::of(least)?))) {
            Some((position, least)) => {
                column(position)?.keep_within(&[least..=i128::MAX], true, rows)
            }
            None => Ok(()),
        }
    }

    /// The record of a group's row, as far as it bears on whether the row is seen, and on some of its
    /// columns, which are in order. Each column folds by itself, so the others can stay unread.
    pub fn record_in<'a>(
        &self,
        group: &Group,
        row: usize,
        columns: &[usize],
        writer: &'a mut RecordWriter,
    ) -> crate::Result<&'a [u8]> {
        let roles = self.schema.roles();
        let is_wanted = |position| {
            [roles.version, roles.deleted, roles.expiry].contains(&Some(position))
                || columns.binary_search(&position).is_ok()
        };
        Ok(writer.value_of_columns(group, row, &self.schema, is_wanted)?)
    }

    /// The row that a read sees, once all of a key's changes have been folded into this one.
    pub fn visible<'a>(&self, key: &[u8], value: &'a [u8], now: Time) -> Option<&'a [u8]> {
        let row = StoredChange::read(value).map_or(value, |change| change.row);
        (!self.hides(key, row, now)).then_some(row)
    }

    /// Whether no older record matters beside this one, which is `None` for a tombstone.
    pub fn hides_older(&self, record: Option<&[u8]>) -> bool {
        record
            .is_none_or(|value| StoredChange::read(value).is_ok_and(|change| self.replaces(change)))
    }

    /// Whether a record brings only some columns.
    pub fn is_patch(&self, value: &[u8]) -> bool {
        StoredChange::read(value).is_ok_and(|change| change.details.first() == Some(&0))
    }

    /// What another table is to be given for all of a key's changes, once they are folded. That must
    /// not depend on whether the last merge has dropped or completed them yet.
    pub fn for_copy<'a>(&self, key: &[u8], value: &'a [u8], now: Time) -> Option<&'a [u8]> {
        let Ok(change) = StoredChange::read(value) else { return Some(value) };
        if self.is_removal(change.row) || self.remains_of_expired(key, value, now) == Some(None) {
            return None;
        }
        Some(if self.takes_last() { change.row } else { value })
    }

    /// Whether a merge would write this record as it is, provided that its key has no other.
    #[inline]
    pub fn keeps_as_stored(&self, key: &[u8], value: &[u8], now: Time) -> bool {
        is_bare(value) && !self.is_removal(value) && !self.is_garbage(key, value, now)
    }

    /// Whether the record has expired, and the last merge would drop all or most of it.
    #[inline]
    pub fn is_garbage(&self, key: &[u8], value: &[u8], now: Time) -> bool {
        let is_left_to_merges = |expiry: &Expiry| expiry.disposal != Disposal::RemoveExplicitly;
        self.expiry.as_ref().is_some_and(is_left_to_merges)
            && self.remains_of_expired(key, value, now).is_some()
    }

    /// If a folded change has expired and is more than must be kept, what must: a smaller change
    /// that replaces it, or nothing.
    pub fn remains_of_expired(
        &self,
        key: &[u8],
        value: &[u8],
        now: Time,
    ) -> Option<Option<Vec<u8>>> {
        let (expiry, change) = (self.expiry.as_ref()?, StoredChange::read(value).ok()?);
        if !expiry.is_before(&self.schema, key, change.row, expiry.cutoff(now)) {
            return None;
        }
        if expiry.disposal != Disposal::Shrink {
            return Some(None);
        }
        let cells = Columns::read(&self.schema, change).ok()?.cells;
        let values = Vec::from_iter(cells.iter().map(|cell| cell.value));
        let (roles, mut small) = (self.schema.roles(), Vec::new());
        write_only(&self.schema, &values, [roles.version, roles.expiry], &mut small).ok()?;
        (small != change.row).then_some(Some(small))
    }

    /// Whether a folded change is seen by no read, and has a version whose ordinal is below this.
    pub fn is_hidden_below(&self, key: &[u8], value: &[u8], now: Time, ordinal: i128) -> bool {
        let Ok(StoredChange { row, .. }) = StoredChange::read(value) else { return false };
        self.hides(key, row, now) && self.version(row).is_some_and(|version| version < ordinal)
    }

    /// The ordinal of a version.
    ///
    /// # Errors
    ///
    /// If the table has no versions, or this is not one of them.
    pub fn ordinal_of(&self, version: Value<'_>) -> Result<i128, Unfit> {
        let column = self.schema.roles().version.map(|position| &self.schema.columns()[position]);
        let column = column.ok_or_else(|| Unfit("the table has no version_by".to_owned()))?;
        version.to_type(column.value_type()).and_then(Value::ordinal).ok_or_else(|| {
            let (name, value_type) = (column.name(), column.value_type());
            Unfit(format!("the {value_type} version column {name:?} cannot hold {version:?}"))
        })
    }

    /// Whether [`admit`](Self::admit) may refuse anything.
    #[inline]
    pub fn has_forgotten(&self) -> bool {
        self.history.forgotten_below.is_some()
    }

    /// Checks that a new change could not bring back a deleted row that has been forgotten.
    ///
    /// # Errors
    ///
    /// If its version is below the least that is still taken.
    #[inline]
    pub fn admit(&self, value: &[u8]) -> Result<(), Unfit> {
        let bound = self.history.forgotten_below.zip(self.schema.roles().version);
        let Some((least, position)) = bound else { return Ok(()) };
        let row = StoredChange::read(value).map_or(value, |change| change.row);
        let version = column_of(&self.schema, row, position);
        if version.ordinal().is_none_or(|ordinal| ordinal >= least) {
            return Ok(());
        }
        let name = self.schema.columns()[position].name();
        Err(Unfit(format!(
            "the version {version} in {name:?} is too old: it might bring back a forgotten row"
        )))
    }

    /// A new change as it is stored. One that could add to an older row says which rows had expired
    /// by now, so that it starts afresh after those whenever it comes to be folded.
    #[inline]
    pub fn stamp<'a>(
        &self,
        value: &'a [u8],
        now: impl FnOnce() -> Time,
        buffer: &'a mut Vec<u8>,
    ) -> &'a [u8] {
        let Some(expiry) = self.restarting_expiry() else { return value };
        match StoredChange::read(value) {
            Ok(change) if !self.replaces(change) => {
                StoredChange { cutoff: Some(expiry.cutoff(now())), ..change }.write(buffer);
                buffer
            }
            _ => value,
        }
    }

    /// Whether the [stamp](Self::stamp) of a whole row depends on more than the table's schema: on an
    /// earlier age, under which rows have expired that would not have by now.
    pub fn stamps_by_history(&self, now: Time) -> bool {
        let by_history = |expiry: &Expiry| Some(expiry.cutoff(now)) == self.history.expired_before;
        self.schema.roles().combines() && self.restarting_expiry().is_some_and(by_history)
    }

    /// The expiry, if a key starts afresh after it.
    #[inline]
    fn restarting_expiry(&self) -> Option<&Expiry> {
        self.expiry.as_ref().filter(|expiry| !expiry.is_in_key && !self.has_versions())
    }

    /// Rows of a time before this have expired, if any do.
    pub fn cutoff(&self, now: Time) -> Option<i128> {
        self.expiry.as_ref().map(|expiry| expiry.cutoff(now))
    }

    /// The column by which rows expire, and its least value that has not, unless none has.
    pub fn least_live(&self, now: Time) -> Option<(usize, Value<'static>)> {
        self.expiry.as_ref()?.least_live(&self.schema, now)
    }

    #[inline]
    fn hides(&self, key: &[u8], row: &[u8], now: Time) -> bool {
        let has_expired =
            |expiry: &Expiry| expiry.is_before(&self.schema, key, row, expiry.cutoff(now));
        self.is_deleted(row) || self.expiry.as_ref().is_some_and(has_expired)
    }

    /// Whether nothing that is older matters.
    #[inline]
    pub(super) fn replaces(&self, change: StoredChange<'_>) -> bool {
        change.is_fresh
            || (self.takes_last() && change.details.is_empty())
            || self.is_removal(change.row)
    }

    /// Whether each column simply holds what was written to it last.
    #[inline]
    pub(super) fn takes_last(&self) -> bool {
        !self.has_versions() && !self.schema.roles().combines()
    }

    /// Without versions, a deleted row is as good as a tombstone.
    #[inline]
    pub(super) fn is_removal(&self, row: &[u8]) -> bool {
        !self.has_versions() && self.is_deleted(row)
    }

    #[inline]
    fn is_deleted(&self, row: &[u8]) -> bool {
        let is_set = |position| column_of(&self.schema, row, position) == Value::Boolean(true);
        self.schema.roles().deleted.is_some_and(is_set)
    }

    #[inline]
    pub(super) fn has_versions(&self) -> bool {
        self.schema.roles().version.is_some()
    }

    #[inline]
    pub(super) fn version(&self, row: &[u8]) -> Option<i128> {
        column_of(&self.schema, row, self.schema.roles().version?).ordinal()
    }
}
