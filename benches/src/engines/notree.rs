//! notree, written to through batches or through its bulk loader.
//!
//! Invariant: it runs as a user gets it, with nothing set but the budget and the durability.

use std::path::Path;

use anyhow::Result;
use notree::{Durability, Keyspace, Stats, Store};

use super::{Budget, Engine, Setup};
use crate::workloads::batch::{Batch, BatchSource};

pub type Batched = Notree<false>;
pub type BulkLoaded = Notree<true>;

pub struct Notree<const USES_LOADER: bool> {
    store: Store,
    keyspace: Keyspace,
}

impl<const USES_LOADER: bool> Notree<USES_LOADER> {
    pub fn stats(&self) -> Stats {
        self.store.stats()
    }
}

pub(super) fn open(directory: &Path, budget: Budget, durability: Durability) -> Result<Store> {
    let mut builder = Store::builder(directory).memory(budget.memory_bytes).durability(durability);
    if let Some(threads) = budget.threads {
        builder = builder.threads(threads.get());
    }
    Ok(builder.open()?)
}

impl<const USES_LOADER: bool> Engine for Notree<USES_LOADER> {
    fn create(directory: &Path, setup: Setup) -> Result<Self> {
        let durability = if setup.is_buffered { Durability::Deferred } else { Durability::Process };
        let store = open(directory, setup.budget, durability)?;
        Ok(Self { keyspace: store.keyspace("records")?, store })
    }

    fn write(&self, records: &Batch) -> Result<()> {
        let mut batch = self.store.batch();
        for (key, value) in records.records() {
            batch.insert(&self.keyspace, key, value);
        }
        Ok(batch.commit()?)
    }

    fn load(&self, batches: &mut impl BatchSource) -> Result<()> {
        if !USES_LOADER {
            return batches.drain(|batch| self.commit(batch));
        }
        let mut loader = self.keyspace.loader()?;
        batches.drain(|batch| {
            Ok(batch.records().try_for_each(|(key, value)| loader.insert(key, value))?)
        })?;
        Ok(loader.finish()?)
    }

    fn write_single(&self, batch: &Batch) -> Result<()> {
        Ok(batch.records().try_for_each(|(key, value)| self.keyspace.insert(key, value))?)
    }

    fn sync(&self) -> Result<()> {
        Ok(self.store.sync()?)
    }

    fn scan_from(
        &self,
        start: &[u8],
        limit: usize,
        mut visit: impl FnMut(&[u8], &[u8]),
    ) -> Result<()> {
        let mut cursor = self.keyspace.range(start..).cursor();
        for _ in 0..limit {
            let Some((key, value)) = cursor.next()? else { break };
            visit(key, value);
        }
        Ok(())
    }

    fn scan(&self, mut visit: impl FnMut(&[u8], &[u8])) -> Result<()> {
        let mut cursor = self.keyspace.iter().cursor();
        while let Some((key, value)) = cursor.next()? {
            visit(key, value);
        }
        Ok(())
    }

    fn settle(&mut self) -> Result<()> {
        self.store.compaction().run()?;
        Ok(())
    }

    fn get(&self, key: &[u8], visit: impl FnOnce(&[u8])) -> Result<()> {
        if let Some(value) = self.keyspace.get(key)? {
            visit(&value);
        }
        Ok(())
    }

    fn get_many(&self, keys: &[Vec<u8>], mut visit: impl FnMut(&[u8], &[u8])) -> Result<()> {
        for (key, value) in keys.iter().zip(self.keyspace.get_many(keys)?) {
            value.iter().for_each(|value| visit(key, value));
        }
        Ok(())
    }

    fn close(self) -> Result<()> {
        Ok(self.store.close()?)
    }
}
