//! The slow part of each job, which is done with no lock of the scheduler's held.
//!
//! No job changes what the store holds, so one that finds the disk full is given up, and writes go on.

use std::sync::Arc;

use notree_formats::manifest::RunId;
use notree_merge::plan::Span;

use super::group::{Plan, Purpose};
use crate::store::base::Base;
use crate::store::commit::Versions;
use crate::store::order::{
    Merged, Order, OutputOptions, Step, divide, divide_to_empty, fences_for_merge,
};
use crate::store::runs::Run;
use crate::store::space::{Trim, survey};
use crate::store::version::{Interval, IntervalSet};
use crate::{Error, Result};

#[derive(Debug)]
pub enum Job {
    Trim(Arc<IntervalSet>),
    Survey { keyspace: u64, thorough: bool },
    Sort(Arc<Run>),
    Divide { group: u64, plan: Plan },
    Merge { group: u64, keyspace: u64, step: Step, compress: bool },
}

/// What is left for the scheduler to note or to apply.
pub enum Outcome {
    Examined(Option<Trim>),
    Sorted {
        run: RunId,
        weight: u64,
    },
    NoRoomToSort {
        run: RunId,
        needed_bytes: u64,
    },
    Divided {
        group: u64,
        steps: Vec<Step>,
    },
    /// There is no result if somebody else has merged the inputs meanwhile.
    Merged {
        group: u64,
        merged: Option<Merged>,
    },
    NoRoomToMerge {
        group: u64,
    },
}

impl Job {
    pub fn run(self, base: &Base, versions: &Versions, order: &Order) -> Result<Outcome> {
        match self {
            Self::Trim(set) => Trim::plan(&set).map(Outcome::Examined),
            Self::Survey { keyspace, thorough } => {
                survey(base, versions, keyspace, thorough).map(|()| Outcome::Examined(None))
            }
            Self::Sort(run) => match order.sorter.sort(&run) {
                Ok(_) => Ok(Outcome::Sorted { run: run.entry.id, weight: run.weight() as u64 }),
                Err(Error::DiskFull { .. }) => {
                    Ok(Outcome::NoRoomToSort { run: run.entry.id, needed_bytes: 2 * run.entry.len })
                }
                Err(error) => Err(error),
            },
            Self::Divide { group, plan } => {
                Ok(Outcome::Divided { group, steps: steps_of(plan, base, versions, order)? })
            }
            Self::Merge { group, keyspace, step, compress } => {
                match order.merger.merge_step(keyspace, step, OutputOptions::in_store(compress)) {
                    Ok(merged) => Ok(Outcome::Merged { group, merged }),
                    Err(Error::DiskFull { .. }) => Ok(Outcome::NoRoomToMerge { group }),
                    Err(error) => Err(error),
                }
            }
        }
    }

    /// Whether it changes how much of the disk is free.
    pub fn writes_a_run(&self) -> bool {
        matches!(self, Self::Sort(_) | Self::Merge { .. })
    }
}

fn steps_of(plan: Plan, base: &Base, versions: &Versions, order: &Order) -> Result<Vec<Step>> {
    let Plan { keyspace, purpose, inputs, step_bytes, emptied, .. } = plan;
    let config = &base.config;
    if !emptied.is_empty() {
        return divide_to_empty(config, &inputs, step_bytes, &emptied);
    }
    match purpose {
        Purpose::Join => Ok(vec![Step::whole(inputs)]),
        Purpose::Space => {
            let Some(set) = versions.keyspace(keyspace) else { return Ok(Vec::new()) };
            let fences = fences_for_merge(config, &order.bursts, &set, &inputs)?;
            drop(set);
            divide(config, &inputs, step_bytes, &fences, Interval::is_spotless)
        }
        _ => divide(config, &inputs, step_bytes, &[], Interval::is_settled),
    }
}
