//! A filter tied to a table, with no negation left above its leaves.
//!
//! This is the only place that knows what operators and nulls mean. A predicate is true or false:
//! a row for which SQL says "unknown" meets neither it nor that of the negated filter.

mod bind;
mod keys;
mod operand;
mod pattern;
mod ranges;
mod tree;

pub(super) use self::bind::{bind, bind_with};
pub(super) use self::keys::key_ranges;
pub(super) use self::ranges::Ranges;
pub(super) use self::tree::Predicate;
