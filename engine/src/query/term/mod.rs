//! An expression tied to its inputs, with a known type. It is evaluated for many rows at a time.

mod arithmetic;
mod scope;
mod tree;
mod types;

pub(super) use self::scope::{Aggregate, Grouping, Scope};
pub(super) use self::tree::Term;
pub(super) use self::types::scale_of;
