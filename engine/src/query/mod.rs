//! Views and the queries that they answer.
//!
//! A query runs on a view or streams over its table, as [`view_or_scan`] says. Both take their
//! conditions from the same [`predicate`], and share the [`stages`] that group and order rows, so
//! they cannot disagree.

mod builder;
mod clauses;
mod execute;
mod filter;
mod matches;
mod order;
mod plan;
mod predicate;
mod scan;
mod stages;
mod view;
mod view_or_scan;
mod work;

pub use self::builder::Query;
pub use self::clauses::{COUNT, ClauseFault, Clauses, Field};
pub use self::filter::{ColumnName, Filter, col};
pub use self::matches::Matches;
pub use self::order::Order;
pub(crate) use self::scan::remove_where;
pub use self::view::{View, ViewBuilder, ViewStats};
pub(crate) use self::view_or_scan::Source;
pub use self::work::{Route, Work};

/// Compiles and runs the manual's example.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/queries.md")]
struct Manual;
