//! Reads a table by column, as far as it is stored so, and on any number of threads.
//!
//! The largest intervals that are stored by column and do not overlap are the *base*. All the others
//! are a *delta* over it, whatever their age: a key of the delta takes its row out of the base, and
//! what the two come to is given beside the base as a record. The [`Sweep`] cuts key ranges into
//! [`Stretch`]es, each of which gives its [`Portion`]s without the others.

mod cuts;
mod delta;
mod extent;
mod planner;
mod portion;
mod setting;
mod stretch;

pub use cuts::even_cuts;
pub use extent::{Extent, known_count};
pub use planner::Sweep;
pub use portion::Portion;
pub use stretch::Stretch;
