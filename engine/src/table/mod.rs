//! Typed tables over keyspaces.
//!
//! A table is a keyspace whose metadata holds its definition. Each row is one record, and every
//! record is checked against the schema before it is written, so rows always decode.

mod alter;
mod arrival;
mod buffer;
pub(crate) mod catalog;
mod conflicts;
mod copy;
mod counters;
mod encoding;
mod exclusive;
pub(crate) mod external_sort;
mod handle;
pub(crate) mod loader;
pub(crate) mod names;
pub(crate) mod part;
pub(crate) mod purge;
mod repair;
mod rewrite;
mod rows;
mod unreadable;
pub(crate) mod upsert;
mod verify;
pub(crate) mod widening;

pub use self::alter::Alteration;
pub use self::buffer::RowBuffer;
pub use self::conflicts::OnConflict;
pub(crate) use self::copy::copy;
pub use self::counters::{CounterScan, Counters};
pub use self::handle::Table;
pub use self::loader::TableLoader;
pub use self::part::{Part, PartWriter};
pub(crate) use self::repair::repair_tables;
pub(crate) use self::rewrite::{Change, rewrite};
pub(crate) use self::rows::LendRows;
pub use self::rows::Rows;
pub(crate) use self::verify::verify_tables;

/// Compiles and runs the manual's example.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/tables.md")]
struct Manual;
