//! The tables of a [`notree::Store`] in [Apache DataFusion](datafusion), which has joins, subqueries,
//! windows and many functions.
//!
//! - [`FullSql`] answers a query within the store's memory budget, in the dialect of `notree-sql`.
//! - A [`Catalog`] has all of a store's tables for a session of your own, and a [`Provider`] one.
//!
//! Columns, filters and limits are pushed down into the scan, which is cut into partitions by key.
//! DataFusion learns the order and the number of the rows, and each query reads one snapshot.
//!
//! ```
//! use notree::{Schema, Store, Type};
//! use notree_datafusion::FullSql;
//!
//! # let folder = tempfile::tempdir()?;
//! let store = Store::open(folder.path())?;
//! let columns = Schema::builder().column("name", Type::Text).column("boss", Type::Text);
//! let staff = store.create_table("staff", columns.key(["name"]).build()?)?;
//! for (name, boss) in [("Ada", "Bo"), ("Bo", "Cy")] {
//!     staff.insert(&[name.into(), boss.into()])?;
//! }
//!
//! let sql = "SELECT b.boss FROM staff a JOIN staff b ON a.boss = b.name WHERE a.name = ?";
//! let batch = FullSql::new(&store).query(sql, &["Ada".into()])?.next().unwrap()?;
//! assert_eq!(notree::arrow::BatchRows::new(&batch)?.get(0)?.get(0), "Cy".into());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![warn(missing_debug_implementations)]

mod convert;
mod error;
mod full_sql;
mod nan;
mod provider;

pub use datafusion;
pub use error::{Error, Result};
pub use full_sql::{Batches, FullSql};
pub use provider::{Catalog, Provider};
