//! The handle of a view.

use std::fmt;
use std::ops::RangeBounds;
use std::sync::Arc;

use super::by_key;
use super::live::LiveView;
use super::state::State;
use super::stats::ViewStats;
use crate::query::matches::Matches;
use crate::store::Local;
use crate::{Column, Result, Row, Schema, Table, Value};

/// A table in memory, indexed on every column. It sees every write to the table through the same
/// open store, once the call that made it has returned.
///
/// ```
/// use notree::{Schema, Store, Type, col};
///
/// # let folder = tempfile::tempdir()?;
/// let store = Store::open(folder.path())?;
/// let schema = Schema::builder().column("origin", Type::Text).column("delay", Type::Integer);
/// let flights = store.create_table("flights", schema.build()?)?;
/// flights.insert(&["JFK".into(), 5.into()])?;
///
/// let late = flights.view()?.query().filter(col("origin").eq("JFK").and(col("delay").gt(60)));
/// assert_eq!(late.count()?, 0);
/// flights.insert(&["JFK".into(), 75.into()])?;
/// assert_eq!(late.count()?, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct View {
    live: Arc<Local<LiveView>>,
    held: Option<Arc<[usize]>>,
}

impl View {
    pub(super) fn new(live: LiveView, held: Option<Arc<[usize]>>) -> Self {
        Self { live: Arc::new(Local::new(live)), held }
    }

    /// The table's name.
    pub fn name(&self) -> &str {
        self.table().name()
    }

    /// The table's columns and key.
    pub fn schema(&self) -> &Schema {
        self.table().schema()
    }

    /// The columns that the view's rows have: the table's, unless [some](crate::ViewBuilder::columns)
    /// were chosen.
    pub fn columns(&self) -> Vec<&Column> {
        let is_held = |position| self.held_columns().is_none_or(|held| held.contains(&position));
        let all = self.schema().columns().iter().enumerate();
        all.filter(|(position, _)| is_held(*position)).map(|(_, column)| column).collect()
    }

    /// What the view holds, as its last query left it.
    pub fn stats(&self) -> ViewStats {
        self.table().keyspace().prepare_to_read().map(|()| self.live.stats()).unwrap_or_default()
    }

    /// The row with this key, which takes one value for each key column.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`](crate::Error::InvalidArgument) if the key does not suit the
    /// schema, or any error of [`ViewBuilder::build`](crate::ViewBuilder::build).
    pub fn get(&self, key: &[Value<'_>]) -> Result<Option<Row>> {
        let row = by_key::get(&self.state()?, key, self.table().least_live())?;
        let Some(held) = self.held_columns() else { return Ok(row) };
        Ok(row.map(|row| held.iter().map(|&column| row.get(column)).collect()))
    }

    /// The rows in a range of keys, in key order. A bound may have values for just the leading key
    /// columns, and then stands for all keys that start with them.
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get).
    pub fn range<'a>(&self, keys: impl RangeBounds<&'a [Value<'a>]>) -> Result<Matches> {
        let (start, end) = (keys.start_bound().cloned(), keys.end_bound().cloned());
        let rows = by_key::range(self.state()?, start, end, self.table().least_live())?;
        Ok(Matches::new(rows, 0, u64::MAX))
    }

    pub(in crate::query) fn table(&self) -> &Table {
        self.live.table()
    }

    /// The positions of the columns that it holds, in order, if that is not all.
    #[inline]
    pub(in crate::query) fn held_columns(&self) -> Option<&[usize]> {
        self.held.as_deref()
    }

    pub(in crate::query) fn state(&self) -> Result<State> {
        self.live.state()
    }
}

impl fmt::Debug for View {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("View").field("name", &self.name()).finish_non_exhaustive()
    }
}
