//! Views and the queries that they answer.
//!
//! A query runs on a view or scans its table, as its [`source`] says. Both take their conditions from
//! the same [`predicate`], and share the [`term`]s that compute values, the [`aggregate`]s and the
//! [`stages`] that order rows, so they cannot disagree.

mod aggregate;
mod builder;
mod clauses;
mod cost;
mod cutoff;
mod execute;
mod expression;
mod filter;
mod interrupt;
#[cfg(feature = "arrow")]
mod matched_vectors;
mod matches;
mod order;
mod partitions;
mod plan;
mod predicate;
mod scan;
mod sieve;
mod source;
mod stages;
mod stream;
mod term;
#[cfg(feature = "arrow")]
mod times;
mod vectors;
mod view;
mod work;

pub use self::builder::Query;
pub use self::clauses::{COUNT, ClauseFault, Clauses};
pub use self::cost::{Costs, build_cost, costs};
pub use self::expression::{ColumnName, Expression, Operand, are_same, col, lit};
pub use self::filter::Filter;
pub use self::interrupt::Interrupt;
#[cfg(feature = "arrow")]
pub(crate) use self::matched_vectors::MatchedVectors;
pub use self::matches::Matches;
pub use self::order::Order;
pub use self::partitions::{RowCount, partitions, row_count};
pub use self::plan::{check_clauses, check_filter, type_of};
pub(crate) use self::scan::Scanned;
pub use self::scan::{remove_where, update_where};
pub(crate) use self::source::Source;
#[cfg(feature = "arrow")]
pub(crate) use self::times::TimeNeeds;
pub use self::view::{View, ViewBuilder, ViewStats};
pub use self::work::{Route, Work};

/// Compiles and runs the manual's example.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/queries.md")]
struct Manual;
