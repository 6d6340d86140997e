//! Creates, renames and drops keyspaces. Each change is durable before it is seen.

use std::sync::Arc;

use notree_formats::Label;

use super::log::Log;
use crate::store::base::check_label;
use crate::store::commit::{Change, Committer, Versions};
use crate::{Error, Result};

#[derive(Debug)]
pub struct Catalog {
    pub versions: Arc<Versions>,
    pub committer: Arc<Committer>,
    pub log: Arc<Log>,
}

impl Catalog {
    pub fn create_keyspace(&self, name: &str, metadata: &[u8]) -> Result<Label> {
        check_label(name, metadata)?;
        let mut log = self.log.lock_to_write()?;
        if self.versions.current().named(name).is_some() {
            return Err(Error::AlreadyExists { name: name.into() });
        }
        let id = self.versions.current().next_keyspace;
        let label = Label { id, name: name.into(), metadata: metadata.into() };
        log.seal()?;
        self.committer.commit(&Change { target: Some(label.clone()), ..Change::default() })?;
        Ok(label)
    }

    pub fn rename_keyspace(&self, id: u64, old: &str, new: &str) -> Result<()> {
        let mut log = self.log.lock_to_write()?;
        let set = self.versions.keyspace(id).filter(|set| *set.label.name == *old);
        let label = set.ok_or_else(|| Error::NoSuchKeyspace { name: old.into() })?.label.clone();
        check_label(new, &label.metadata)?;
        if self.versions.current().named(new).is_some() {
            return Err(Error::AlreadyExists { name: new.into() });
        }
        log.seal()?;
        let renamed = Label { name: new.into(), ..label };
        self.committer.commit(&Change { target: Some(renamed), ..Change::default() })
    }

    pub fn drop_keyspace(&self, id: u64, name: &str) -> Result<()> {
        let mut log = self.log.lock_to_write()?;
        if self.versions.keyspace(id).is_none() {
            return Err(Error::NoSuchKeyspace { name: name.into() });
        }
        log.seal()?;
        self.committer.commit(&Change { dropped: Some(id), ..Change::default() })?;
        log.forget_keyspace(id);
        drop(log);
        // Whoever drops a keyspace to make room may need it with the very next write.
        self.committer.remove_obsolete_files().map(drop)
    }
}
