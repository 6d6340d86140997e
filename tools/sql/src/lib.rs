//! SQL on the tables of a [`notree::Store`].
//!
//! A statement is a `SELECT`, an `UPDATE`, a `DELETE` or a `DESCRIBE` of one table, or `SHOW TABLES`. It
//! is either understood in full or refused by the name of what is not supported: no clause is ever
//! ignored. `notree-datafusion` answers the queries that are refused here, such as joins.
//!
//! - [`query`] answers one `SELECT` by a scan, within the store's memory budget.
//! - A [`Session`] runs statements of any kind, with parameters, and loads a table into memory once
//!   that pays.
//! - [`parse`], [`Plan`] and [`parse_filter`] are the single steps, for a table or view of your
//!   own. [`parse_filter_with`] takes a condition with parameters.
//!
//! ```
//! use notree::{Schema, Store, Type, Value};
//!
//! # let folder = tempfile::tempdir()?;
//! let store = Store::open(folder.path())?;
//! let schema = Schema::builder().column("city", Type::Text).build()?;
//! let mut loader = store.table_loader("visits", schema)?;
//! for city in ["Oslo", "Lima", "Oslo"] {
//!     loader.insert(&[city.into()])?;
//! }
//! loader.finish()?;
//!
//! let answer = notree_sql::query(&store, "SELECT count(*) AS n FROM visits WHERE city = 'Oslo'")?;
//! assert_eq!(answer.headings(), ["n"]);
//! assert_eq!(answer.rows()?.next_row()?.unwrap().get(0), Value::Integer(2));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![warn(missing_debug_implementations)]

mod change;
mod check;
mod clauses;
mod condition;
mod error;
mod expression;
mod listing;
mod literal;
mod outcome;
mod parse;
mod plan;
mod select;
mod session;
mod statement;
mod view_or_scan;

pub use error::{Error, Result};
pub use listing::Listing;
pub use outcome::{Answer, Outcome, ViewEvent};
pub use parse::{is_complete, parse, parse_filter, parse_filter_with, parse_one};
pub use plan::Plan;
pub use session::{Session, query};
pub use statement::Statement;
pub use view_or_scan::{Reason, ViewPolicy};
