//! All that a trial's process is told.

use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::checks::expectation::Expectation;
use crate::engines::{Budget, EngineName, Tuning};
use crate::workloads::Workload;

#[derive(Clone, Serialize, Deserialize)]
pub struct Job {
    pub engine: EngineName,
    pub workload: Workload,
    pub expected: Expectation,
    pub budget: Budget,
    pub tuning: Tuning,
    pub settles: bool,
    pub time_limit: Option<Duration>,
    pub directory: PathBuf,
}
