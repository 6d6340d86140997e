//! Looking after a store: verifying it, copying it, and saving what is left of a damaged one.
//! None of these changes the store that it is given.

mod backup;
mod destination;
mod inventory;
mod old_values;
mod repair;
mod rescue;
mod verify;

pub use backup::backup;
pub use repair::{KeySpan, Repair, repair};
pub use verify::{Verification, verify};
