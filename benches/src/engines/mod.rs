//! One small adapter per engine, all behind one trait over byte keys and values.
//!
//! Invariant: every engine gets the same memory and threads, and every load ends with a sync to
//! disk. Adapters are called statically and lend their bytes, so the harness adds no virtual
//! call and no allocation per record.

pub mod bare_sort;
#[cfg(feature = "fjall")]
pub mod fjall;
pub mod floor;
#[cfg(feature = "leveldb")]
pub mod leveldb;
#[cfg(feature = "lmdb")]
pub mod lmdb;
pub mod notree;
#[cfg(feature = "redb")]
pub mod redb;
#[cfg(feature = "rocksdb")]
pub mod rocksdb;
#[cfg(feature = "rocksdb")]
pub mod rocksdb_ingest;
pub mod soak;
mod sorters;
mod tuning;

use std::fmt;
use std::num::NonZeroUsize;
use std::path::Path;

use anyhow::Result;
use clap::ValueEnum;
use serde::{Deserialize, Serialize};

pub use self::tuning::Tuning;
use crate::workloads::WorkloadName;
use crate::workloads::batch::{Batch, BatchSource};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
pub enum EngineName {
    /// Logged batches that survive the process being killed
    Notree,
    /// The all-or-nothing bulk loader
    NotreeLoader,
    /// One file in arrival order: what writing and reading the bytes costs
    Floor,
    /// Sorted runs and one merge, with no log or index: what ordering the bytes costs
    BareSort,
    /// An LSM tree, with logged batches (needs `--features fjall`)
    Fjall,
    /// A copy-on-write B-tree (needs `--features redb`)
    Redb,
    /// A memory-mapped B-tree (needs `--features lmdb`)
    Lmdb,
    /// The C++ LSM tree, with logged batches (needs `--features leveldb`)
    Leveldb,
    /// With its log and levelled compaction (needs `--features rocksdb`)
    Rocksdb,
    /// With a vector memtable, no log and no compaction (needs `--features rocksdb`)
    RocksdbBulk,
    /// As `rocksdb`, with zstd and a dictionary at the bottom (needs `--features rocksdb`)
    RocksdbZstd,
    /// From files that are sorted outside it, and then ingested (needs `--features rocksdb`)
    RocksdbIngest,
}

impl EngineName {
    /// Why this engine has nothing to show on this workload, if so.
    pub fn reason_to_skip(self, workload: WorkloadName) -> Option<&'static str> {
        use WorkloadName::{Ascending, Cold, NearlyAscending, Ragged, Random};
        let has_distinct_ticks =
            matches!(workload, Random | Ascending | NearlyAscending | Ragged | Cold);
        let is_bulk = matches!(
            self,
            Self::NotreeLoader | Self::RocksdbBulk | Self::RocksdbIngest | Self::BareSort
        );
        match workload {
            WorkloadName::Single if is_bulk => Some("a bulk load has no single inserts"),
            WorkloadName::Writers if is_bulk => Some("a bulk load has one writer"),
            WorkloadName::Mixed | WorkloadName::Dedup if is_bulk => {
                Some("a bulk load is read only after its end")
            }
            WorkloadName::Mixed | WorkloadName::Dedup if self == Self::Floor => {
                Some("the floor cannot look keys up")
            }
            _ if self == Self::BareSort && !has_distinct_ticks => {
                Some("the bare sort takes only ticks under distinct keys")
            }
            _ => None,
        }
    }

    /// The tunings that it has, the usual one first.
    pub fn tunings(self) -> &'static [Tuning] {
        use Tuning::*;
        match self {
            Self::Rocksdb | Self::RocksdbZstd => &[Usual, Eager, Tiered, Uncompressed, LargeBlocks],
            Self::RocksdbBulk | Self::RocksdbIngest => &[Usual, Uncompressed, LargeBlocks],
            Self::Fjall => &[Usual, Eager, LargeBlocks],
            _ => &[Usual],
        }
    }

    /// The Cargo feature that it needs, if it needs any, has the name of this engine.
    pub fn family(self) -> Self {
        match self {
            Self::RocksdbBulk | Self::RocksdbZstd | Self::RocksdbIngest => Self::Rocksdb,
            other => other,
        }
    }
}

impl fmt::Display for EngineName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.to_possible_value().expect("no engine is hidden").get_name())
    }
}

/// What an engine may use.
#[derive(Clone, Copy, clap::Args, Serialize, Deserialize)]
pub struct Budget {
    /// The memory budget, such as 64MiB or 2GiB
    #[arg(long = "memory", value_name = "SIZE", default_value = "256MiB", value_parser = parse_size)]
    pub memory_bytes: usize,
    /// Background threads [default: the engine's own choice]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
}

impl Budget {
    /// As given, or one for each core.
    pub fn threads_or_cores(self) -> Result<usize> {
        Ok(self.threads.map_or_else(std::thread::available_parallelism, Ok)?.get())
    }
}

pub fn parse_size(text: &str) -> Result<usize> {
    Ok(parse_size::parse_size(text)?.try_into()?)
}

/// What an engine is set up for.
#[derive(Clone, Copy)]
pub struct Setup {
    pub budget: Budget,
    pub value_bytes: usize,
    /// Whether single writes may stay in the process until the sync.
    pub is_buffered: bool,
    #[cfg_attr(not(any(feature = "fjall", feature = "rocksdb")), expect(dead_code))]
    pub tuning: Tuning,
}

impl Setup {
    pub fn new(budget: Budget, workload: WorkloadName, tuning: Tuning) -> Self {
        let is_buffered = workload == WorkloadName::Dedup;
        Self { budget, value_bytes: workload.value_bytes(), is_buffered, tuning }
    }
}

pub trait Engine: Sized + Sync {
    /// Whether it keeps the last record of each key, in key order.
    const ORDERED: bool = true;

    /// Whether it finds keys. If not, it is only scanned.
    const SEARCHABLE: bool = Self::ORDERED;

    /// Creates a store in an empty directory.
    fn create(directory: &Path, setup: Setup) -> Result<Self>;

    /// Commits the records together.
    fn write(&self, batch: &Batch) -> Result<()>;

    /// Commits a batch of one record, for engines that have a call for that.
    fn write_single(&self, batch: &Batch) -> Result<()> {
        self.write(batch)
    }

    /// Commits a batch by the call that suits its length.
    fn commit(&self, batch: &Batch) -> Result<()> {
        if batch.records().len() == 1 { self.write_single(batch) } else { self.write(batch) }
    }

    /// Writes one writer's records.
    fn load(&self, batches: &mut impl BatchSource) -> Result<()> {
        batches.drain(|batch| self.commit(batch))
    }

    /// Makes everything written so far survive a loss of power.
    fn sync(&self) -> Result<()>;

    /// Lends every key and value to `visit`.
    fn scan(&self, visit: impl FnMut(&[u8], &[u8])) -> Result<()> {
        self.scan_from(&[], usize::MAX, visit)
    }

    /// Lends up to `limit` records to `visit`, from the key `start` on.
    fn scan_from(&self, start: &[u8], limit: usize, visit: impl FnMut(&[u8], &[u8])) -> Result<()>;

    /// Does whatever it takes to reach one level.
    fn settle(&mut self) -> Result<()>;

    /// Lends the value of `key` to `visit`, if there is one.
    fn get(&self, key: &[u8], visit: impl FnOnce(&[u8])) -> Result<()>;

    /// Lends each of the `keys` that has a value to `visit`, with that value.
    fn get_many(&self, keys: &[Vec<u8>], mut visit: impl FnMut(&[u8], &[u8])) -> Result<()> {
        keys.iter().try_for_each(|key| self.get(key, |value| visit(key, value)))
    }

    /// Ends all background work, so that the directory can be measured.
    fn close(self) -> Result<()> {
        Ok(())
    }
}

/// From this length on, an LSM tree that can do so keeps values out of its compactions.
#[cfg(any(feature = "fjall", feature = "rocksdb"))]
const SEPARATE_VALUE_BYTES: usize = 1 << 10;
