//! The handle of one keyspace.

use std::sync::Arc;

use notree_formats::Label;
use notree_formats::key::{self, KeyRange};
use notree_formats::limits::MAX_INLINE_BYTES;
use notree_formats::sorted::HashedKey;

use super::handle::{ClaimedNumbers, Store};
use super::loader::Loader;
use super::scan::{KeyBounds, Scan};
use super::stats::KeyspaceStats;
use crate::store::base::{Local, check_record};
use crate::store::version::{IntervalSet, Version};
use crate::store::write::{Load, Target};
use crate::{Error, Result};

/// An ordered map from byte keys of up to 64 KiB to byte values of up to 1 GiB.
///
/// Each read sees the store at one moment, with every write that had returned by then.
#[derive(Debug, Clone)]
pub struct Keyspace {
    store: Store,
    pub(super) target: Target,
}

impl Keyspace {
    pub(super) fn new(store: &Store, label: &Label) -> Self {
        Self { store: store.clone(), target: Target::of(label) }
    }

    /// The keyspace's name.
    pub fn name(&self) -> &str {
        &self.target.name
    }

    /// Sets a key. Many keys go much faster in a [`Batch`](super::Batch) or a [`Loader`].
    pub fn insert(&self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<()> {
        let (key, value) = (key.as_ref(), value.as_ref());
        check_record(key, value)?;
        if value.len() > MAX_INLINE_BYTES {
            return self.store.shared.writer.write_large(&self.target, key, value);
        }
        self.store
            .shared
            .writer
            .write_single(&self.target, |batch| batch.insert(self.target.id, key, value))
    }

    /// Removes a key, if it is there.
    pub fn remove(&self, key: impl AsRef<[u8]>) -> Result<()> {
        check_record(key.as_ref(), &[])?;
        self.store
            .shared
            .writer
            .write_single(&self.target, |batch| batch.remove(self.target.id, key.as_ref()))
    }

    /// Removes every key in a range, at the cost of one write however many there are.
    pub fn remove_range(&self, range: impl KeyBounds) -> Result<()> {
        let range = range.key_range().0;
        self.store
            .shared
            .writer
            .write_single(&self.target, |batch| batch.remove_range(self.target.id, &range))
    }

    /// The value of a key.
    pub fn get(&self, key: impl AsRef<[u8]>) -> Result<Option<Vec<u8>>> {
        let (reader, key) = (&self.store.shared.reader, HashedKey::new(key.as_ref()));
        let point = reader.point_to_look_up(key);
        reader.get(&point, self.set_in(&point.version)?, key)
    }

    /// The value of each key, in the same order and all as they were at one moment. From a few dozen
    /// keys on, this is quicker than a [`get`](Self::get) for each.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let store = notree::Store::open(folder.path())?;
    /// let seen = store.keyspace("seen")?;
    /// seen.insert("order-7", "May")?;
    /// assert_eq!(seen.get_many(["order-8", "order-7"])?, [None, Some(b"May".to_vec())]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn get_many(
        &self,
        keys: impl IntoIterator<Item: AsRef<[u8]>>,
    ) -> Result<Vec<Option<Vec<u8>>>> {
        self.store.snapshot().get_many(self, keys)
    }

    /// The records in a range of keys, such as `"a".."n"`.
    pub fn range(&self, range: impl KeyBounds) -> Scan {
        self.scan(range.key_range().0)
    }

    /// The records whose keys start with `prefix`.
    pub fn prefix(&self, prefix: impl AsRef<[u8]>) -> Scan {
        self.scan(key::starting_with(prefix.as_ref()))
    }

    /// All records.
    pub fn iter(&self) -> Scan {
        self.range(..)
    }

    /// Begins a bulk load.
    pub fn loader(&self) -> Result<Loader> {
        let core = &self.store.shared;
        let label = self.set_in(&core.versions.current())?.label.clone();
        let load =
            Load::new(core.ingest.clone(), &label.name, Some(label.clone()), &label.metadata)?;
        Ok(Loader::new(self.store.clone(), load))
    }

    /// Like [`Store::settle`], for this keyspace alone.
    pub fn settle(&self) -> Result<()> {
        self.store.shared.settle(Some(self.target.id))
    }

    /// The keyspace's shape, and the merging done on it since the store was opened.
    pub fn stats(&self) -> KeyspaceStats {
        KeyspaceStats::of(&self.store.shared, self.target.id)
    }

    pub(crate) fn store(&self) -> &Store {
        &self.store
    }

    pub(crate) fn metadata(&self) -> Result<Arc<[u8]>> {
        Ok(self.set_in(&self.store.shared.versions.current())?.label.metadata.clone())
    }

    /// A handle of the same keyspace, by its name and definition as they are now.
    pub(crate) fn renewed(&self) -> Result<Self> {
        let set = self.store.shared.versions.keyspace(self.target.id);
        let set = set.ok_or_else(|| Error::NoSuchKeyspace { name: self.name().to_owned() })?;
        Ok(Self::new(&self.store, &set.label))
    }

    /// Gives the keyspace another name, durably.
    pub(crate) fn rename(&self, new: &str) -> Result<()> {
        self.store.shared.catalog.rename_keyspace(self.target.id, self.name(), new)
    }

    /// Numbers that all handles of the keyspace share, for as long as the store is open.
    pub(crate) fn claimed_numbers(&self) -> Result<ClaimedNumbers> {
        self.store.shared.base.health.check_process()?;
        Ok(self.store.shared.claimed_numbers(self.target.id))
    }

    /// A place for what has been worked out about the keyspace.
    #[cfg(feature = "arrow")]
    pub(crate) fn note(&self) -> Result<super::notes::Note> {
        let core = &self.store.shared;
        core.base.health.check_open()?;
        Ok(core.notes.of(self.target.id, &core.versions.current()))
    }

    /// Does for a view what every read of the store does first: buffered batches go to the
    /// operating system, or else the feeds lose track, since the batches are lost.
    #[inline]
    pub(crate) fn prepare_to_read(&self) -> Result<()> {
        let core = &self.store.shared;
        core.base.health.check_process().map(|()| core.log.flush_for_reader())
    }

    fn scan(&self, range: KeyRange) -> Scan {
        let point = self.store.shared.reader.point_to_read();
        let set = self.set_in(&point.version).cloned();
        Scan::new(self.store.clone(), Local::new(point), set, range)
    }

    /// Refuses the keyspace of a table, whose bytes are not the user's to touch.
    pub(super) fn if_plain(self) -> Result<Self> {
        if self.metadata()?.is_empty() {
            return Ok(self);
        }
        Err(Error::invalid(format!("{:?} is a table, not a keyspace", self.name())))
    }

    #[inline]
    pub(super) fn id_in(&self, store: &Store) -> Result<u64> {
        if Arc::ptr_eq(&self.store.shared, &store.shared) {
            return Ok(self.target.id);
        }
        Err(Error::invalid(format!("{:?} belongs to another open store", self.name())))
    }

    pub(super) fn set_in<'a>(&self, version: &'a Version) -> Result<&'a Arc<IntervalSet>> {
        self.store.shared.base.health.check_process()?;
        let set = version.keyspaces.get(&self.target.id);
        let set = set.ok_or_else(|| Error::NoSuchKeyspace { name: self.name().to_owned() })?;
        self.target.check_revision(set).map(|()| set)
    }
}
