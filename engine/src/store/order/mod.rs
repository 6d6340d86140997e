//! Restores order: sorts raw runs and merges sorted ones, for the scheduler or for a reader.
//!
//! Neither changes what a store holds, so either may be abandoned, or done twice, at any time.

mod bursts;
mod copier;
mod divide;
mod fences;
mod gather;
mod large_values;
mod level;
mod merge;
mod output;
mod pieces;
mod records;
mod rivals;
mod sort;
mod training;

use std::sync::Arc;

pub use self::bursts::{BurstTable, Bursts};
pub use self::divide::{Step, cuts, divide, divide_to_empty, ranges_between};
pub use self::fences::fences_for_merge;
pub use self::gather::Gatherer;
pub use self::large_values::Placement;
pub use self::level::{LevelSource, ReadBudget};
pub use self::merge::{Merged, RunMerger, Traffic};
pub use self::output::{Output, OutputOptions, Outputs, table_schema};
pub use self::records::write_records;
pub use self::rivals::has_rival_records;
pub use self::sort::RunSorter;
pub use self::training::Training;
use super::base::Base;
use super::commit::Versions;
use super::runs::{Files, Reserve};

/// What writes the sorted runs of one store.
#[derive(Debug)]
pub struct Order {
    pub outputs: Outputs,
    pub bursts: Arc<Bursts>,
    pub sorter: RunSorter,
    pub merger: RunMerger,
}

impl Order {
    pub fn new(
        base: &Arc<Base>,
        files: &Arc<Files>,
        reserve: &Arc<Reserve>,
        versions: &Arc<Versions>,
    ) -> Self {
        let (outputs, bursts) = (Outputs::new(base, files, reserve), Arc::default());
        Self {
            sorter: RunSorter::new(base, versions, &outputs, &bursts),
            merger: RunMerger::new(base, versions, &outputs),
            outputs,
            bursts,
        }
    }
}
