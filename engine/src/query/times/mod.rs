//! What it takes to hold the timestamps of a result, for formats in which no unit holds them all.
//!
//! Invariant: the answer for a column depends only on the table's rows. It is the same whichever
//! of them a query picks, and however they are stored.

mod needs;
mod survey;
mod terms;

pub(crate) use self::needs::TimeNeeds;
pub(super) use self::terms::needs_of_plan;
