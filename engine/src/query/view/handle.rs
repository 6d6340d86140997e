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
use crate::{Result, Row, Schema, Table, Value};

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
pub struct View(Arc<Local<LiveView>>);

impl View {
    pub(super) fn new(live: LiveView) -> Self {
        Self(Arc::new(Local::new(live)))
    }

    /// The table's name.
    pub fn name(&self) -> &str {
        self.table().name()
    }

    /// The table's columns and key.
    pub fn schema(&self) -> &Schema {
        self.table().schema()
    }

    /// What the view holds, as its last query left it.
    pub fn stats(&self) -> ViewStats {
        self.table().keyspace().prepare_to_read().map(|()| self.0.stats()).unwrap_or_default()
    }

    /// The row with this key, which takes one value for each key column.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`](crate::Error::InvalidArgument) if the key does not suit the
    /// schema, or any error of [`ViewBuilder::build`](crate::ViewBuilder::build).
    pub fn get(&self, key: &[Value<'_>]) -> Result<Option<Row>> {
        by_key::get(&self.state()?, key, self.table().least_live())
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
        self.0.table()
    }

    pub(in crate::query) fn state(&self) -> Result<State> {
        self.0.state()
    }
}

impl fmt::Debug for View {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("View").field("name", &self.name()).finish_non_exhaustive()
    }
}
