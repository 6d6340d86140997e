//! Finds garbage.
//!
//! A *survey* samples the runs to estimate what is dead in each. A *trim* drops what range
//! tombstones cover, without a merge. *Emptying* frees the value files that are partly dead.

mod emptying;
mod sample;
mod survey;
mod survey_raw;
mod trim;

pub use emptying::{Emptying, FileChoice};
pub use survey::survey;
pub use trim::{Trim, may_be_trimmed};
