//! A trial: one engine loads a workload, scans it, settles, and answers lookups and short scans.
//!
//! Invariant: a process runs one trial and nothing else, so its peak memory, processor time and
//! written bytes are that engine's. A read's figures are published only once it has been checked.

mod dedup;
mod feed;
mod job;
mod monitor;
mod phases;
pub mod process;
mod racing;
pub mod reads;
mod write_log;

use anyhow::{Context, Result};

pub use self::job::Job;
use self::monitor::Monitor;
use self::phases::run;
use crate::engines::{self, EngineName};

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
        (EngineName::BareSort, run::<engines::bare_sort::BareSort>),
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
        #[cfg(feature = "rocksdb")]
        (EngineName::RocksdbZstd, run::<engines::rocksdb::LoggedWithZstd>),
        #[cfg(feature = "rocksdb")]
        (EngineName::RocksdbIngest, run::<engines::rocksdb_ingest::Ingested>),
    ];
    let feature = name.family();
    let phases = built_in.iter().find(|(engine, _)| *engine == name).map(|(_, phases)| *phases);
    phases.with_context(|| format!("this build has no {name}; build with `--features {feature}`"))
}
