//! redb, a copy-on-write B-tree, with one transaction per batch.
//!
//! Invariant: it is never asked for more durability than notree. It has no level that survives the
//! process without a sync, so its batches get the weaker one, and only the load's end is durable.

use std::path::Path;

use anyhow::Result;
use redb::{
    CompactionMode, Database, Durability, ReadableDatabase, ReadableTable, TableDefinition,
};

use super::{Engine, Setup};
use crate::workloads::batch::Batch;

const TABLE: TableDefinition<&[u8], &[u8]> = TableDefinition::new("records");

pub struct Redb {
    database: Database,
}

impl Engine for Redb {
    fn create(directory: &Path, Setup { budget, .. }: Setup) -> Result<Self> {
        let file = directory.join("records.redb");
        Ok(Self { database: Database::builder().set_cache_size(budget.memory_bytes).create(file)? })
    }

    fn write(&self, batch: &Batch) -> Result<()> {
        let mut transaction = self.database.begin_write()?;
        transaction.set_durability(Durability::None)?;
        let mut table = transaction.open_table(TABLE)?;
        for (key, value) in batch.records() {
            table.insert(key, value)?;
        }
        drop(table);
        Ok(transaction.commit()?)
    }

    fn sync(&self) -> Result<()> {
        // A commit is durable by default, and takes the earlier ones with it.
        Ok(self.database.begin_write()?.commit()?)
    }

    fn scan_from(
        &self,
        start: &[u8],
        limit: usize,
        mut visit: impl FnMut(&[u8], &[u8]),
    ) -> Result<()> {
        let table = self.database.begin_read()?.open_table(TABLE)?;
        for record in table.range(start..)?.take(limit) {
            let (key, value) = record?;
            visit(key.value(), value.value());
        }
        Ok(())
    }

    fn settle(&mut self) -> Result<()> {
        self.database.compact(CompactionMode::Balanced)?;
        Ok(())
    }

    fn get(&self, key: &[u8], visit: impl FnOnce(&[u8])) -> Result<()> {
        if let Some(value) = self.database.begin_read()?.open_table(TABLE)?.get(key)? {
            visit(value.value());
        }
        Ok(())
    }
}
