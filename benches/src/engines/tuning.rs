//! The settings of the peers that a sweep tries. Each departs from the usual ones in one respect.
//!
//! Invariant: none changes an engine's memory, threads or durability.

use std::fmt;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
pub enum Tuning {
    /// Levels that are merged in large steps, and light compression
    #[default]
    Usual,
    /// Level 0 is merged early, which leaves a lookup fewer files to try
    Eager,
    /// Runs of like size are merged, which rewrites less than levels do
    Tiered,
    /// Nothing is compressed before the last level
    Uncompressed,
    /// Blocks of 16 KiB
    LargeBlocks,
}

impl fmt::Display for Tuning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.to_possible_value().expect("none is hidden").get_name())
    }
}
