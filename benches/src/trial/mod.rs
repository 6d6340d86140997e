//! A trial: one engine loads a workload, scans it, settles, and answers lookups and short scans.
//!
//! Invariant: a process runs one trial and nothing else, so its peak memory, processor time and
//! written bytes are that engine's. A read's figures are published only once it has been checked.

pub mod feed;
mod monitor;
mod phases;
pub mod process;
mod racing;
pub mod reads;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use self::monitor::Monitor;
use self::phases::run;
use crate::checks::expectation::Expectation;
use crate::engines::{self, Budget, EngineName};
use crate::workloads::Workload;

/// All that a trial's process is told.
#[derive(Serialize, Deserialize)]
pub struct Job {
    pub engine: EngineName,
    pub workload: Workload,
    pub expected: Expectation,
    pub budget: Budget,
    pub settles: bool,
    pub time_limit: Option<Duration>,
    pub directory: PathBuf,
}

type Phases = fn(&Job, &Monitor) -> Result<()>;

/// Fails, naming the feature, if this build leaves the engine out.
pub fn require(name: EngineName) -> Result<()> {
    select(name).map(drop)
}

/// The phases, compiled for one engine.
fn select(name: EngineName) -> Result<Phases> {
    let built_in: &[(EngineName, Phases)] = &[
        (EngineName::Notree, run::<engines::notree::Batched>),
        (EngineName::NotreeLoader, run::<engines::notree::BulkLoaded>),
        (EngineName::Floor, run::<engines::floor::Floor>),
        #[cfg(feature = "fjall")]
        (EngineName::Fjall, run::<engines::fjall::Fjall>),
        #[cfg(feature = "redb")]
        (EngineName::Redb, run::<engines::redb::Redb>),
        #[cfg(feature = "lmdb")]
        (EngineName::Lmdb, run::<engines::lmdb::Lmdb>),
        #[cfg(feature = "leveldb")]
        (EngineName::Leveldb, run::<engines::leveldb::Leveldb>),
        #[cfg(feature = "rocksdb")]
        (EngineName::Rocksdb, run::<engines::rocksdb::Logged>),
        #[cfg(feature = "rocksdb")]
        (EngineName::RocksdbBulk, run::<engines::rocksdb::BulkLoaded>),
    ];
    let feature = if name == EngineName::RocksdbBulk { EngineName::Rocksdb } else { name };
    let phases = built_in.iter().find(|entry| entry.0 == name).map(|entry| entry.1);
    phases.with_context(|| format!("this build has no {name}; build with `--features {feature}`"))
}
