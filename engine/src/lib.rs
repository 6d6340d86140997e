//! An embedded store for data that arrives fast, in any order, and outgrows memory.
//!
//! A write is only an append. Background threads restore order later, within one memory budget, and
//! a read orders its own range first.
//!
//! - A [`Store`] is a folder. It holds [`Keyspace`]s of bytes and [`Table`]s of typed rows.
//! - Writes go in one by one, in an atomic [`Batch`], or through a [`Loader`] of any size. What they
//!   survive is their [`Durability`].
//! - A table's [`Rules`] say which version of a row wins or how its columns add up, so that an upsert
//!   is an append too.
//! - Reads are lookups and [`Scan`]s, of the present or of a [`Snapshot`].
//! - A settled table is stored by column. A [`Query`] filters, groups and orders its rows, and
//!   computes [`Expression`]s and aggregates of them, on all cores.
//! - A [`View`] holds a table in memory, keeps up with its writes, and finds rows by any mix of its
//!   columns without a scan.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! let store = notree::Store::open(folder.path())?;
//! let visits = store.keyspace("visits")?;
//!
//! let mut loader = visits.loader()?;
//! for (page, time) in [("/news", "09:00"), ("/about", "09:01"), ("/news", "09:07")] {
//!     loader.insert(page, time)?;
//! }
//! loader.finish()?;
//!
//! assert_eq!(visits.iter().count(), 2);
//! assert_eq!(visits.get("/news")?.unwrap(), b"09:07");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod api;
#[cfg(feature = "arrow")]
pub mod arrow;
mod error;
pub mod index;
mod query;
mod store;
#[cfg(feature = "serde")]
mod structs;
mod table;

pub use error::{Error, Result};
pub use index::sorted_lists::SortedLists;
pub use notree_formats::typed::{
    Column, Combine, Date, Decimal, ElementType, InvalidSchema, List, ListBuf, Row, Rules, Schema,
    SchemaBuilder, Timestamp, Type, Value,
};
pub use query::{
    COUNT, ColumnName, Expression, Filter, Interrupt, Matches, Operand, Order, Query, Route, View,
    ViewBuilder, ViewStats, Work, col, lit,
};
pub use store::{
    Batch, Compaction, CompactionPass, CompactionPlan, CompactionReport, Cursor, Durability,
    IntervalStats, KeyBounds, KeySpan, Keyspace, KeyspaceStats, Loader, Repair, Scan, Snapshot,
    Stats, Store, StoreBuilder, Verification,
};
pub use table::{
    Alteration, CounterScan, Counters, OnConflict, Part, PartWriter, RowBuffer, Rows, Table,
    TableLoader,
};

/// What the workspace's other crates share with this one. The compatibility promise does not cover
/// it.
#[doc(hidden)]
pub mod internal {
    pub use crate::api::widening::can_become;
    #[cfg(feature = "arrow")]
    pub use crate::arrow::fit::{find_column, push_fitted};
    #[cfg(feature = "arrow")]
    pub use crate::arrow::loose::{BatchBuilder, TimeSurvey};
    #[cfg(feature = "arrow")]
    pub use crate::arrow::scan::batches_with_views;
    #[cfg(feature = "arrow")]
    pub use crate::arrow::vectors::push_batch;
    pub use crate::query::{
        ClauseFault, Clauses, Costs, RowCount, are_same, build_cost, check_clauses, check_filter,
        costs, partitions, remove_where, row_count, type_of, update_where,
    };
    pub use crate::table::catalog::still_exists;
    pub use crate::table::loader::evolve_schema;
    pub use crate::table::names::closest_name;

    /// Fails if a store has been closed.
    ///
    /// # Errors
    ///
    /// [`Error::Closed`](crate::Error::Closed) or [`Error::Forked`](crate::Error::Forked).
    pub fn check_open(store: &crate::Store) -> crate::Result<()> {
        store.check_open()
    }

    /// The figures of a keyspace, if there is one of this name. None is created.
    pub fn keyspace_stats(store: &crate::Store, name: &str) -> Option<crate::KeyspaceStats> {
        Some(store.find_keyspace(name).ok()??.stats())
    }

    /// A store's memory budget.
    pub fn budget_bytes(store: &crate::Store) -> usize {
        store.budget_bytes()
    }

    /// How many threads a store lets a call spread its work over.
    pub fn workers(store: &crate::Store) -> usize {
        store.workers()
    }
}

/// Compiles and runs the README's example.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct ReadMe;

/// Compiles and runs the examples of the tutorial and of the manual's page on stores.
#[cfg(doctest)]
#[doc = include_str!("../../docs/tutorial.md")]
#[doc = include_str!("../../docs/store.md")]
struct Manual;
