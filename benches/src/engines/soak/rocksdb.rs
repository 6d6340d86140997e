//! RocksDB, set up for endless writes.
//!
//! Invariant: the log is written and not synced. Removed ranges never overlap: RocksDB cuts range
//! tombstones into fragments, which takes time and memory by the square of those that are nested.

use std::path::Path;

use anyhow::{Result, ensure};
use rocksdb::{ColumnFamily, DB, DBCompressionType, LogLevel, Options, WriteBatch};

use super::SoakEngine;
use crate::engines::rocksdb::{RECORD_HEADER_BYTES, visit_from};
use crate::engines::{self, Budget, Setup, Tuning};
use crate::workloads::soak::changes::{Change, Changes};
use crate::workloads::soak::workload::{KEY_BYTES, KeyspaceName, Workload, WorkloadName};

/// The default. The 8 files of a load would by themselves take twice the budget on disk.
const LEVEL_0_FILES_PER_MERGE: i32 = 4;
/// The oldest blob files are compacted unasked once this share of them is garbage.
const BLOB_GARBAGE_SHARE: f64 = 0.5;
/// The share of blob files that compactions empty, where the oldest are about to die anyway.
const RISING_BLOB_AGE_CUTOFF: f64 = 0.05;
/// A file is compacted at once if half of any run of this many entries are tombstones.
const TOMBSTONE_WINDOW_ENTRIES: usize = 1000;
/// Or if this share of all its entries are.
const TOMBSTONE_SHARE: f64 = 0.3;
/// Reading the head of a queue passes every tombstone, and fragments the memtable's range
/// tombstones anew. So the memtable is flushed when they become many, and compacted at once.
const QUEUE_OPTIONS: &str = "memtable_op_scan_flush_trigger=1000;memtable_max_range_deletions=100;\
                             level0_file_num_compaction_trigger=1";

pub struct Rocksdb {
    database: DB,
    spaces: &'static [KeyspaceName],
}

fn options(budget: Budget, workload: &Workload) -> Result<Options> {
    let mut options = engines::rocksdb::options(
        Setup {
            budget,
            value_bytes: workload.value_bytes,
            is_buffered: false,
            tuning: Tuning::Usual,
        },
        false,
    )?;
    options.create_missing_column_families(true);
    options.set_compression_type(DBCompressionType::None);
    options.set_blob_compression_type(DBCompressionType::None);
    options.set_level_zero_file_num_compaction_trigger(LEVEL_0_FILES_PER_MERGE);
    // A quarter of the budget for each file, so that the base level is as large as level 0.
    options.set_max_bytes_for_level_base(budget.memory_bytes as u64);
    options.set_max_total_wal_size(budget.memory_bytes as u64);
    // Its text log lies in the measured folder, and would grow with every flush.
    options.set_log_level(LogLevel::Error);

    options.set_enable_blob_gc(true);
    options.set_blob_gc_force_threshold(BLOB_GARBAGE_SHARE);
    if workload.name.removal_period().is_some() {
        options.set_blob_gc_age_cutoff(RISING_BLOB_AGE_CUTOFF);
    }
    if workload.name != WorkloadName::Overwrite {
        let window = TOMBSTONE_WINDOW_ENTRIES;
        options.add_compact_on_deletion_collector_factory(window, window / 2, TOMBSTONE_SHARE);
    }

    // The binding has no setters for these. Room that is set aside would count as used.
    let queue_options = if workload.name.is_queue() { QUEUE_OPTIONS } else { "" };
    Ok(options.get_options_from_string(format!("allow_fallocate=false;{queue_options}"))?)
}

impl Rocksdb {
    fn family(&self, space: KeyspaceName) -> &ColumnFamily {
        self.database.cf_handle(space.name()).expect("the workload's keyspaces were created")
    }
}

impl SoakEngine for Rocksdb {
    fn open(directory: &Path, budget: Budget, workload: &Workload) -> Result<Self> {
        let (options, spaces) = (options(budget, workload)?, workload.spaces());
        let families = spaces.iter().map(|space| (space.name(), options.clone()));
        Ok(Self { database: DB::open_cf_with_opts(&options, directory, families)?, spaces })
    }

    fn commit(&self, space: KeyspaceName, changes: &Changes) -> Result<()> {
        let family = self.family(space);
        if let Some((key, value)) = changes.single_insert() {
            return Ok(self.database.put_cf(family, key, value)?);
        }
        let key_bytes = changes.iter().len() * (RECORD_HEADER_BYTES + 2 * KEY_BYTES);
        let mut batch = WriteBatch::with_capacity_bytes(key_bytes + changes.value_bytes());
        for change in changes.iter() {
            match change {
                Change::Insert(key, value) => batch.put_cf(family, key.to_be_bytes(), value),
                Change::Remove(key) => batch.delete_cf(family, key.to_be_bytes()),
                Change::RemoveOldest(keys) => {
                    let (start, end) = (*keys.start(), keys.end() + 1);
                    batch.delete_range_cf(family, start.to_be_bytes(), end.to_be_bytes());
                }
            }
        }
        Ok(self.database.write(batch)?)
    }

    fn scan(
        &self,
        space: KeyspaceName,
        limit: usize,
        visit: impl FnMut(&[u8], &[u8]),
    ) -> Result<()> {
        visit_from(self.database.raw_iterator_cf(self.family(space)), &[], limit, visit)
    }

    fn get(&self, key: &[u8]) -> Result<Option<impl AsRef<[u8]>>> {
        Ok(self.database.get_pinned_cf(self.family(KeyspaceName::Main), key)?)
    }

    fn settle(&self) -> Result<()> {
        for family in self.spaces.iter().map(|&space| self.family(space)) {
            self.database.flush_cf(family)?;
            self.database.compact_range_cf(family, None::<&[u8]>, None::<&[u8]>);
            // The binding drops a compaction's status.
            let left =
                self.database.property_int_value_cf(family, "rocksdb.num-files-at-level0")?;
            ensure!(left == Some(0), "the compaction left {left:?} files at level 0");
        }
        Ok(())
    }
}
