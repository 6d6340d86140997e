//! `notree-bench ticks`: compares engines on a load under random keys.
//!
//! Invariant: it measures just what `run --workload random` does.

use anyhow::Result;

use super::compare::Comparison;
use crate::workloads::{Workload, WorkloadName};

#[derive(clap::Args)]
pub struct Arguments {
    /// How many ticks to load
    #[arg(long, value_name = "N", value_parser = super::parse_records())]
    records: u64,
    #[command(flatten)]
    comparison: Comparison,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    arguments.comparison.run(&[Workload::new(WorkloadName::Random, arguments.records)])
}
