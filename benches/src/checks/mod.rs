//! What an engine must give back, and the comparison with what it did.
//!
//! Invariant: an expectation comes from the generators alone, never from an engine.

pub mod audit;
pub mod expectation;
pub mod tally;
