//! `notree-bench run`: compares engines on any of the workloads.
//!
//! Invariant: a flag that belongs to one workload changes no other.

use std::path::PathBuf;

use anyhow::Result;
use clap::ValueEnum;
use clap::builder::{PossibleValue, PossibleValuesParser};

use super::compare::Comparison;
use crate::workloads::{Workload, WorkloadName};

const ALL: &str = "all";

#[derive(clap::Args)]
pub struct Arguments {
    /// The workloads, separated by commas or in repeated flags
    #[arg(long = "workload", value_name = "NAME", value_delimiter = ',', required = true)]
    #[arg(value_parser = workload_names())]
    workloads: Vec<String>,
    /// How many records to load [default: each workload's own size]
    #[arg(long, value_name = "N", value_parser = super::parse_records())]
    records: Option<u64>,
    /// For `paths`: a zstd file with one path per line
    #[arg(long, value_name = "FILE", required_if_eq("workloads", "paths"))]
    paths: Option<PathBuf>,
    /// For `documents`: a zstd file of JSON Lines, or of CSV with a header and no quotes
    #[arg(long, value_name = "FILE", required_if_eq("workloads", "documents"))]
    documents: Option<PathBuf>,
    /// For `writers`: how many threads write
    #[arg(long, value_name = "N", default_value = "4")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=1024))]
    writers: u64,
    /// For `mixed`: the records per second that every engine is offered
    #[arg(long, value_name = "N", default_value = "200000")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    rate: u64,
    /// For `mixed`: offer every engine as many records as it takes
    #[arg(long, conflicts_with = "rate")]
    full_rate: bool,
    #[command(flatten)]
    comparison: Comparison,
}

fn workload_names() -> PossibleValuesParser {
    let names = WorkloadName::value_variants().iter().filter_map(ValueEnum::to_possible_value);
    PossibleValuesParser::new(names.chain([PossibleValue::new(ALL).help("Each of the above")]))
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let mut workloads: Vec<Workload> = Vec::new();
    for asked in &arguments.workloads {
        for &name in WorkloadName::value_variants() {
            if (asked == ALL || *asked == name.to_string())
                && workloads.iter().all(|workload| workload.name != name)
            {
                workloads.push(Workload {
                    name,
                    records: arguments.records.unwrap_or(name.default_records()),
                    writers: if name == WorkloadName::Writers { arguments.writers } else { 1 },
                    rate: (name == WorkloadName::Mixed && !arguments.full_rate)
                        .then_some(arguments.rate),
                    source: match name {
                        WorkloadName::Paths => arguments.paths.clone(),
                        WorkloadName::Documents => arguments.documents.clone(),
                        _ => None,
                    },
                });
            }
        }
    }
    arguments.comparison.run(&workloads)
}
