//! notree under endless writes.
//!
//! Invariant: it runs as a user gets it, with nothing set but the budget, and a removed range is
//! open at its start.

use std::path::Path;

use anyhow::Result;
use notree::{Keyspace, Store};

use super::SoakEngine;
use crate::engines::{self, Budget};
use crate::workloads::soak::changes::{Change, Changes};
use crate::workloads::soak::workload::{KeyspaceName, Workload};

pub struct Notree {
    store: Store,
    keyspaces: Vec<Keyspace>,
}

impl SoakEngine for Notree {
    fn open(directory: &Path, budget: Budget, workload: &Workload) -> Result<Self> {
        let store = engines::notree::open(directory, budget, notree::Durability::Process)?;
        let keyspaces = workload.spaces().iter().map(|space| store.keyspace(space.name()));
        Ok(Self { keyspaces: keyspaces.collect::<Result<_, _>>()?, store })
    }

    fn commit(&self, space: KeyspaceName, changes: &Changes) -> Result<()> {
        let keyspace = &self.keyspaces[space as usize];
        if let Some((key, value)) = changes.single_insert() {
            return Ok(keyspace.insert(key, value)?);
        }
        let mut batch = self.store.batch();
        for change in changes.iter() {
            match change {
                Change::Insert(key, value) => batch.insert(keyspace, key.to_be_bytes(), value),
                Change::Remove(key) => batch.remove(keyspace, key.to_be_bytes()),
                Change::RemoveOldest(keys) => {
                    batch.remove_range(keyspace, ..=keys.end().to_be_bytes())
                }
            }
        }
        Ok(batch.commit()?)
    }

    fn scan(
        &self,
        space: KeyspaceName,
        limit: usize,
        mut visit: impl FnMut(&[u8], &[u8]),
    ) -> Result<()> {
        let mut cursor = self.keyspaces[space as usize].iter().cursor();
        for _ in 0..limit {
            let Some((key, value)) = cursor.next()? else { break };
            visit(key, value);
        }
        Ok(())
    }

    fn get(&self, key: &[u8]) -> Result<Option<impl AsRef<[u8]>>> {
        Ok(self.keyspaces[KeyspaceName::Main as usize].get(key)?)
    }

    fn settle(&self) -> Result<()> {
        self.store.compaction().run()?;
        Ok(())
    }

    fn close(self) -> Result<()> {
        Ok(self.store.close()?)
    }
}
