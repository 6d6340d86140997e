//! Queries in the dialect of `notree-sql`, and within a store's budget.
//!
//! Where both engines take a statement, they give the same rows. So its [`names`] and [`literals`] are
//! rewritten before DataFusion plans it, and its [`arithmetic`] and [`coercion`] while it does.

mod arithmetic;
mod batches;
mod coercion;
mod engine;
mod headings;
mod literals;
mod names;
mod session;
mod spill;
mod statement;
mod yielding;

pub use self::batches::Batches;
pub use self::engine::FullSql;
