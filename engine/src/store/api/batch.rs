//! Writes that count together.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;

use notree_formats::raw::RawBatch;

use super::handle::Store;
use super::keyspace::Keyspace;
use super::scan::KeyBounds;
use crate::store::base::{Durability, check_record, check_size};
use crate::{Error, Result};

/// The most that a batch holds, in keys and values and a few bytes for each.
const MAX_BATCH_BYTES: usize = (u32::MAX as usize).saturating_add(1);

/// A batch starts with room for as much as the last one took, up to this.
const MAX_RESERVED_BYTES: usize = 1 << 20;

/// Writes to any keyspaces of one store. Readers and crashes see all of them or none.
///
/// They apply in the order given. A batch is held in memory, outside the store's budget, and may
/// take up to 4 GiB. If a write passes a limit, [`Batch::commit`] fails and writes nothing.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let store = notree::Store::open(folder.path())?;
/// let (events, progress) = (store.keyspace("events")?, store.keyspace("progress")?);
/// let mut batch = store.batch();
/// batch.insert(&events, "sensor-7", "21.5");
/// batch.insert(&progress, "offset", 4096_u64.to_be_bytes());
/// batch.commit()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "a batch does nothing until it is committed"]
pub struct Batch {
    store: Store,
    operations: RawBatch,
    durability: Durability,
    /// The keyspaces written to, each through its most outdated handle.
    keyspaces: BTreeMap<u64, Keyspace>,
    /// The id and the revision of the latest of those.
    last_keyspace: Option<(u64, Option<u64>)>,
    refusal: Option<Error>,
}

impl Batch {
    pub(super) fn new(store: Store) -> Self {
        Self {
            durability: store.shared.base.config.durability,
            operations: RawBatch::with_capacity(
                store.shared.last_batch_bytes.load(Ordering::Relaxed),
            ),
            store,
            keyspaces: BTreeMap::new(),
            last_keyspace: None,
            refusal: None,
        }
    }

    /// Commits with this durability rather than the store's.
    pub fn durability(mut self, durability: Durability) -> Self {
        self.durability = durability;
        self
    }

    /// Sets a key.
    #[inline]
    pub fn insert(&mut self, keyspace: &Keyspace, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) {
        let (key, value) = (key.as_ref(), value.as_ref());
        if let Some(id) = self.admit(keyspace, key, value) {
            self.operations.insert(id, key, value);
        }
    }

    /// Removes a key, if it is there.
    pub fn remove(&mut self, keyspace: &Keyspace, key: impl AsRef<[u8]>) {
        if let Some(id) = self.admit(keyspace, key.as_ref(), &[]) {
            self.operations.remove(id, key.as_ref());
        }
    }

    /// Removes every key in a range.
    pub fn remove_range(&mut self, keyspace: &Keyspace, range: impl KeyBounds) {
        if let Some(id) = self.admit(keyspace, &[], &[]) {
            self.operations.remove_range(id, &range.key_range().0);
        }
    }

    /// Writes the batch.
    ///
    /// # Errors
    ///
    /// After [`Error::Io`] or [`Error::DiskFull`] the batch may or may not be there when the store
    /// is reopened, but never in part.
    pub fn commit(mut self) -> Result<()> {
        self.refusal.take().map_or(Ok(()), Err)?;
        let bytes = self.operations.bytes().len().min(MAX_RESERVED_BYTES);
        self.store.shared.last_batch_bytes.store(bytes, Ordering::Relaxed);
        let target_of = |id| &self.keyspaces[&id].target;
        self.store.shared.writer.write_batch(&mut self.operations, self.durability, target_of)
    }

    /// Makes the commit fail with `error`, unless it already has a reason to.
    #[cold]
    pub(crate) fn refuse(&mut self, error: Error) {
        self.refusal.get_or_insert(error);
    }

    #[inline]
    fn admit(&mut self, keyspace: &Keyspace, key: &[u8], value: &[u8]) -> Option<u64> {
        let size = self.operations.bytes().len() + key.len() + value.len();
        let checked = check_record(key, value)
            .and_then(|()| check_size("batch", size, MAX_BATCH_BYTES))
            .and_then(|()| keyspace.id_in(&self.store));
        let id = checked.map_err(|error| self.refuse(error)).ok()?;
        let revision = keyspace.target.revision;
        if self.last_keyspace != Some((id, revision)) {
            self.last_keyspace = Some((id, revision));
            if self.keyspaces.get(&id).is_none_or(|known| revision < known.target.revision) {
                self.keyspaces.insert(id, keyspace.clone());
            }
        }
        Some(id)
    }
}

impl std::fmt::Debug for Batch {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let bytes = self.operations.bytes().len();
        formatter.debug_struct("Batch").field("bytes", &bytes).finish_non_exhaustive()
    }
}
