//! The methods that higher layers give to the handles of lower ones, in a file for each handle.
//!
//! A store knows nothing of tables, and a table nothing of queries, Arrow or serde. So that users
//! can still write `store.table("flights")?.query()`, such methods are here, above all of them.
//! They hold documentation and pass the work down.

mod batch;
#[cfg(any(feature = "arrow", feature = "serde"))]
mod query;
mod snapshot;
mod store;
mod store_builder;
mod table;
mod table_loader;
mod view;
pub(crate) mod widening;
