//! The algorithms of notree: what to merge next, how a raw run is sorted, and the multiway merge.
//! No files and no threads.
//!
//! This crate is a part of `notree` and promises no stable API of its own.

pub mod merge;
pub mod plan;
pub mod sort;
