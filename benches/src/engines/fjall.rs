//! fjall, an LSM tree, set up for a load under random keys.
//!
//! Invariant: its durability is notree's default. Each batch reaches the operating system before
//! the commit returns, and the load ends with a sync.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use fjall::compaction::Leveled;
use fjall::config::BlockSizePolicy;
use fjall::{
    Database, DatabaseBuilder, Keyspace, KeyspaceCreateOptions, KvSeparationOptions,
    OwnedWriteBatch, PersistMode,
};

use super::{Budget, Engine, SEPARATE_VALUE_BYTES, Setup, Tuning};
use crate::workloads::batch::Batch;

/// Merging level 0 in big steps rewrites the next level less often. fjall slows writers down from
/// 20 runs on, so this stays below that. The default is 4.
const LEVEL_0_RUNS_PER_MERGE: u8 = 16;

pub struct Fjall {
    database: Database,
    keyspace: Keyspace,
}

/// fjall has no overall budget. Its documentation gives the cache a quarter of the memory, which
/// leaves room for the active memtable and two that wait to be flushed. Up to four may wait.
pub(super) fn quarter_bytes(budget: Budget) -> u64 {
    budget.memory_bytes as u64 / 4
}

pub(super) fn builder(directory: &Path, budget: Budget) -> DatabaseBuilder<Database> {
    let builder = Database::builder(directory).cache_size(quarter_bytes(budget));
    match budget.threads {
        Some(threads) => builder.worker_threads(threads.get()),
        None => builder,
    }
}

impl Engine for Fjall {
    fn create(directory: &Path, setup: Setup) -> Result<Self> {
        let Setup { budget, value_bytes, is_buffered, tuning } = setup;
        let database = builder(directory, budget).manual_journal_persist(is_buffered).open()?;
        let strategy = match tuning {
            Tuning::Eager => Leveled::default(),
            _ => Leveled::default().with_l0_threshold(LEVEL_0_RUNS_PER_MERGE),
        };
        let mut options = KeyspaceCreateOptions::default()
            .max_memtable_size(quarter_bytes(budget))
            .compaction_strategy(Arc::new(strategy))
            .manual_journal_persist(is_buffered)
            .with_kv_separation(
                (value_bytes >= SEPARATE_VALUE_BYTES).then(KvSeparationOptions::default),
            );
        if tuning == Tuning::LargeBlocks {
            options = options.data_block_size_policy(BlockSizePolicy::all(16 << 10));
        }
        let keyspace = database.keyspace("records", || options)?;
        Ok(Self { database, keyspace })
    }

    fn write(&self, records: &Batch) -> Result<()> {
        let records = records.records();
        let mut batch = OwnedWriteBatch::with_capacity(self.database.clone(), records.len())
            .durability(Some(PersistMode::Buffer));
        records.for_each(|(key, value)| batch.insert(&self.keyspace, key, value));
        Ok(batch.commit()?)
    }

    fn write_single(&self, batch: &Batch) -> Result<()> {
        Ok(batch.records().try_for_each(|(key, value)| self.keyspace.insert(key, value))?)
    }

    fn sync(&self) -> Result<()> {
        Ok(self.database.persist(PersistMode::SyncAll)?)
    }

    fn scan_from(
        &self,
        start: &[u8],
        limit: usize,
        mut visit: impl FnMut(&[u8], &[u8]),
    ) -> Result<()> {
        for guard in self.keyspace.range(start..).take(limit) {
            let (key, value) = guard.into_inner()?;
            visit(&key, &value);
        }
        Ok(())
    }

    fn settle(&mut self) -> Result<()> {
        self.keyspace.rotate_memtable_and_wait()?;
        Ok(self.keyspace.major_compact()?)
    }

    fn get(&self, key: &[u8], visit: impl FnOnce(&[u8])) -> Result<()> {
        if let Some(value) = self.keyspace.get(key)? {
            visit(&value);
        }
        Ok(())
    }
}
