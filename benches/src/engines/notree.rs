//! notree, written to through batches or through its bulk loader.
//!
//! Invariant: it runs as a user gets it, with nothing set but the budget.

use std::path::Path;

use anyhow::Result;
use notree::{Keyspace, Stats, Store};

use super::{Budget, Engine};
use crate::workloads::Batches;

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

    /// Commits one batch at the default durability.
    pub fn commit<'a>(&self, records: impl Iterator<Item = (&'a [u8], &'a [u8])>) -> Result<()> {
        let mut batch = self.store.batch();
        for (key, value) in records {
            batch.insert(&self.keyspace, key, value);
        }
        Ok(batch.commit()?)
    }
}

impl<const USES_LOADER: bool> Engine for Notree<USES_LOADER> {
    fn create(directory: &Path, budget: Budget) -> Result<Self> {
        let mut builder = Store::builder(directory).memory(budget.memory_bytes);
        if let Some(threads) = budget.threads {
            builder = builder.threads(threads.get());
        }
        let store = builder.open()?;
        Ok(Self { keyspace: store.keyspace("records")?, store })
    }

    fn load(&mut self, batches: &mut impl Batches) -> Result<()> {
        if USES_LOADER {
            let mut loader = self.keyspace.loader()?;
            while let Some(mut batch) = batches.next_batch() {
                batch.try_for_each(|(key, value)| loader.insert(key, value))?;
            }
            loader.finish()?;
        } else {
            while let Some(batch) = batches.next_batch() {
                self.commit(batch)?;
            }
        }
        Ok(self.store.sync()?)
    }

    fn scan(&self, mut visit: impl FnMut(&[u8], &[u8])) -> Result<()> {
        let mut cursor = self.keyspace.iter().cursor();
        while let Some((key, value)) = cursor.next()? {
            visit(key, value);
        }
        Ok(())
    }

    fn settle(&mut self) -> Result<()> {
        self.store.settle()?;
        Ok(())
    }

    fn get(&self, key: &[u8], visit: impl FnOnce(&[u8])) -> Result<()> {
        if let Some(value) = self.keyspace.get(key)? {
            visit(&value);
        }
        Ok(())
    }

    fn close(self) -> Result<()> {
        Ok(self.store.close()?)
    }
}
