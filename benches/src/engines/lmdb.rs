//! LMDB, a memory-mapped B-tree, through heed, with one transaction per batch.
//!
//! Invariant: its durability is notree's default. Each batch reaches the operating system before
//! the commit returns, and the load ends with a sync.

use std::ops::Bound;
use std::path::Path;

use anyhow::Result;
use heed::types::Bytes;
use heed::{CommitOrAbort, Database, Env, EnvFlags, EnvOpenOptions};

use super::{Engine, Setup};
use crate::workloads::batch::Batch;

/// Only address space: the file grows as it is written.
const MAP_BYTES: usize = 1 << 40;

pub struct Lmdb {
    environment: Env,
    database: Database<'static, Bytes, Bytes>,
}

impl Engine for Lmdb {
    /// LMDB has no cache but the operating system's, so it cannot be held to a budget.
    #[expect(unsafe_code, reason = "heed has no safe way to open an environment")]
    fn create(directory: &Path, _: Setup) -> Result<Self> {
        let mut options = EnvOpenOptions::new();
        options.map_size(MAP_BYTES);
        // SAFETY: the directory is this trial's own, so nothing else changes the mapped file.
        // Without `WRITE_MAP`, `NO_SYNC` can only do harm in a crash of the whole system.
        let environment = unsafe { options.flags(EnvFlags::NO_SYNC).open(directory)? };
        let database = environment
            .create_databases_and_commit(environment.write_txn()?, |opener, transaction| {
                opener.create_database(transaction, None).map(CommitOrAbort::<_, ()>::Commit)
            })?
            .unwrap_commit();
        Ok(Self { environment, database })
    }

    fn write(&self, batch: &Batch) -> Result<()> {
        let mut transaction = self.environment.write_txn()?;
        for (key, value) in batch.records() {
            self.database.put(&mut transaction, key, value)?;
        }
        Ok(transaction.commit()?)
    }

    fn sync(&self) -> Result<()> {
        Ok(self.environment.force_sync()?)
    }

    fn scan_from(
        &self,
        start: &[u8],
        limit: usize,
        mut visit: impl FnMut(&[u8], &[u8]),
    ) -> Result<()> {
        let transaction = self.environment.read_txn()?;
        // LMDB refuses an empty key, even as a bound.
        let start = if start.is_empty() { Bound::Unbounded } else { Bound::Included(start) };
        for record in self.database.range(&transaction, &(start, Bound::Unbounded))?.take(limit) {
            let (key, value) = record?;
            visit(key, value);
        }
        Ok(())
    }

    /// A B-tree is one level already, and LMDB cannot compact in place.
    fn settle(&mut self) -> Result<()> {
        Ok(())
    }

    fn get(&self, key: &[u8], visit: impl FnOnce(&[u8])) -> Result<()> {
        let transaction = self.environment.read_txn()?;
        if let Some(value) = self.database.get(&transaction, key)? {
            visit(value);
        }
        Ok(())
    }
}
