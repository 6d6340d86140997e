//! What can be done with a whole store.

use std::path::Path;

use notree_formats::fold::{Rule, Time};

use super::batch::Batch;
use super::builder::{StoreBuilder, absolute};
use super::compaction::Compaction;
use super::handle::Store;
use super::keyspace::Keyspace;
use super::loader::Loader;
use super::scan::KeyBounds;
use super::snapshot::Snapshot;
use super::stats::{IntervalStats, Stats};
use crate::store::base::Task;
use crate::store::maintenance::{self, Verification};
use crate::store::parts::{self, PartFolder};
use crate::store::write::Load;
use crate::{Error, Result};

impl Store {
    /// Opens or creates the store in a folder, with the default options.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::builder(path).open()
    }

    /// Begins opening the store in a folder.
    pub fn builder(path: impl AsRef<Path>) -> StoreBuilder {
        StoreBuilder::new(path.as_ref().to_owned())
    }

    /// The store's folder.
    pub fn path(&self) -> &Path {
        self.shared.files.folder.path()
    }

    /// The keyspace of this name. Unless the store is read-only, a missing one is created.
    pub fn keyspace(&self, name: &str) -> Result<Keyspace> {
        self.shared.base.health.check_open()?;
        match self.find_keyspace(name)? {
            Some(keyspace) => keyspace.if_plain(),
            None if self.shared.base.config.read_only => {
                Err(Error::NoSuchKeyspace { name: name.into() })
            }
            None => match self.create_keyspace(name, &[]) {
                Err(Error::AlreadyExists { .. }) => self.keyspace(name),
                created => created,
            },
        }
    }

    /// Begins a bulk load into the keyspace of this name. A missing one comes to exist only when the
    /// load finishes.
    pub fn keyspace_loader(&self, name: &str) -> Result<Loader> {
        match self.find_keyspace(name)? {
            Some(keyspace) => keyspace.if_plain()?.loader(),
            None => self.loader(name, None, &[]),
        }
    }

    /// The names of the keyspaces, in order. Tables are not among them.
    pub fn keyspaces(&self) -> Vec<String> {
        let plain = self.catalog().into_iter().filter_map(|keyspace| keyspace.if_plain().ok());
        plain.map(|keyspace| keyspace.name().to_owned()).collect()
    }

    /// Drops a keyspace with all that it holds, durably. Earlier snapshots still see it.
    pub fn drop_keyspace(&self, name: &str) -> Result<()> {
        let found =
            self.find_keyspace(name)?.ok_or_else(|| Error::NoSuchKeyspace { name: name.into() });
        self.remove_keyspace(&found?.if_plain()?)
    }

    /// Begins a batch of writes, to any keyspaces, that count all together or not at all.
    pub fn batch(&self) -> Batch {
        Batch::new(self.clone())
    }

    /// The whole store as it is now.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::new(self.clone())
    }

    /// Makes every write so far survive power loss.
    pub fn sync(&self) -> Result<()> {
        self.shared.writer.group_commit.sync()
    }

    /// Merges all that has been written so far into one compressed level, durably.
    ///
    /// A store that is left idle does this by itself. Reads and writes go on meanwhile.
    pub fn settle(&self) -> Result<()> {
        self.shared.settle(None)
    }

    /// The store's shape and the work that it has done since it was opened.
    pub fn stats(&self) -> Stats {
        Stats::of(&self.shared)
    }

    /// The intervals of a keyspace or table, in as many levels as it is deep, the largest first.
    /// Each level is in key order.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchKeyspace`] if there is neither of this name.
    pub fn levels(&self, name: &str) -> Result<Vec<Vec<IntervalStats>>> {
        self.shared.base.health.check_process()?;
        let version = self.shared.versions.current();
        let set = version.named(name).ok_or_else(|| Error::NoSuchKeyspace { name: name.into() })?;
        Ok(IntervalStats::levels_of(set))
    }

    /// Begins to describe a compaction, by default of the whole store to a depth of 1.
    pub fn compaction(&self) -> Compaction {
        Compaction::new(self.clone())
    }

    /// Copies the store as it is now into a new or empty folder, durably, while writes go on.
    ///
    /// The copy is a store of its own. On one file system it shares the runs by hard links, so it
    /// takes little time and space, but then does not guard against damage to them.
    pub fn backup(&self, destination: impl AsRef<Path>) -> Result<()> {
        let destination = absolute(destination.as_ref())?;
        let files = &self.shared.files;
        maintenance::backup(&self.shared.reader, files, &files.folder.elsewhere(&destination))
    }

    /// Makes every write durable, stops background work and releases the store.
    ///
    /// Handles that outlive this return [`Error::Closed`]. Dropping the last handle closes the
    /// store as well, but cannot report an error.
    pub fn close(&self) -> Result<()> {
        self.shared.close()
    }

    pub(crate) fn budget_bytes(&self) -> usize {
        self.shared.base.config.memory_bytes
    }

    /// The time by which rows expire under a rule.
    pub(crate) fn time_for(&self, rule: &Rule) -> Time {
        self.shared.base.time_for(Some(rule))
    }

    /// Runs work on one of the store's threads.
    pub(crate) fn spawn<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<Task<T>> {
        self.shared.base.spawn(work)
    }

    /// The same for a job that is given back if there is no thread to be had.
    pub(crate) fn try_spawn<J: Send + 'static, T: Send + 'static>(
        &self,
        job: J,
        work: impl FnOnce(J) -> T + Send + 'static,
    ) -> Result<Task<T>, J> {
        self.shared.base.pool.try_spawn(job, work)
    }

    /// Does some jobs on at most so many of them, and gives the results in the order of the jobs.
    pub(crate) fn map_on_threads<J: Send + 'static, T: Send + 'static>(
        &self,
        threads: usize,
        jobs: Vec<J>,
        work: impl Fn(J) -> T + Send + Sync + 'static,
    ) -> Result<Vec<T>> {
        self.shared.base.pool.map(threads.min(self.workers()), jobs, work)
    }

    /// How many threads a call may spread its work over.
    pub(crate) fn workers(&self) -> usize {
        self.shared.base.config.workers()
    }

    pub(crate) fn check_open(&self) -> Result<()> {
        self.shared.base.health.check_open()
    }

    pub(crate) fn verify_files(&self) -> Result<Verification> {
        maintenance::verify(&self.shared.reader, &self.shared.files.folder)
    }

    /// Every keyspace, those of tables included, in the order of their names.
    pub(crate) fn catalog(&self) -> Vec<Keyspace> {
        let version = self.shared.versions.current();
        let mut all: Vec<_> =
            version.keyspaces.values().map(|set| Keyspace::new(self, &set.label)).collect();
        all.sort_by(|a, b| a.name().cmp(b.name()));
        all
    }

    pub(crate) fn find_keyspace(&self, name: &str) -> Result<Option<Keyspace>> {
        self.shared.base.health.check_process()?;
        Ok(self.shared.versions.current().named(name).map(|set| Keyspace::new(self, &set.label)))
    }

    pub(crate) fn create_keyspace(&self, name: &str, metadata: &[u8]) -> Result<Keyspace> {
        Ok(Keyspace::new(self, &self.shared.catalog.create_keyspace(name, metadata)?))
    }

    pub(crate) fn remove_keyspace(&self, keyspace: &Keyspace) -> Result<()> {
        self.shared.catalog.drop_keyspace(keyspace.id_in(self)?, keyspace.name())
    }

    /// Begins a load that also gives a keyspace its `metadata`. The keyspace must have the
    /// `expected` metadata, or not exist if there is none, now and when the load finishes.
    pub(crate) fn loader(
        &self,
        name: &str,
        expected: Option<&[u8]>,
        metadata: &[u8],
    ) -> Result<Loader> {
        self.shared.base.health.check_process()?;
        let found = self.shared.versions.current().label_of(name).cloned();
        if found.as_ref().map(|label| &*label.metadata) != expected {
            return Err(Error::Conflict { name: name.into() });
        }
        Ok(Loader::new(self.clone(), Load::new(self.shared.ingest.clone(), name, found, metadata)?))
    }

    pub(crate) fn merge_part_folders(
        &self,
        parts: &[&PartFolder],
        range: impl KeyBounds,
    ) -> Result<()> {
        let core = &self.shared;
        parts::merge_parts(&core.files, &core.catalog, &core.compactor, parts, &range.key_range().0)
    }

    pub(crate) fn finish_part(self) -> Result<PartFolder> {
        // Closing releases the store's own hold.
        let folder = self.shared.files.folder.hold()?;
        self.close()?;
        PartFolder::from_closed_store(&folder)
    }

    /// `check` is given the metadata of the keyspace, if that exists.
    pub(crate) fn adopt_part_folders(
        &self,
        name: &str,
        parts: &[&PartFolder],
        reads_all: bool,
        check: impl FnOnce(Option<&[u8]>) -> Result<()>,
    ) -> Result<usize> {
        let found = self.shared.versions.current().label_of(name).cloned();
        check(found.as_ref().map(|label| &*label.metadata))?;
        parts::adopt(&self.shared.ingest, &self.shared.files, name, found, parts, reads_all)
    }
}

/// What this workspace's tests need to reach every state of a store quickly and repeatably.
#[cfg(feature = "testing")]
#[doc(hidden)]
impl Store {
    /// Does what a worker would do next, and tells whether there was anything.
    pub fn step_worker(&self) -> Result<bool> {
        self.shared.scheduler.work()
    }

    /// Does what the committer would do next.
    pub fn step_committer(&self) -> Result<()> {
        self.shared.committer.checkpoint_and_clear(crate::store::commit::Reach::Sorted)
    }

    /// Does what the clock does after a second without writes.
    pub fn step_clock(&self) -> Result<()> {
        self.shared.clock().become_idle(&mut self.shared.log.lock_to_write()?)
    }

    /// How many sorted intervals keep an age for each record, having merged around a waiting run.
    pub fn intervals_of_mixed_age(&self) -> usize {
        let version = self.shared.versions.current();
        let sorted = version.intervals().filter(|interval| !interval.is_raw());
        sorted.filter(|interval| interval.ages().start() != interval.ages().end()).count()
    }

    /// How many small records hold changes that a merge could not fold, since a run between them waited.
    pub fn layered_records(&self) -> Result<usize> {
        use notree_formats::{
            Value, block::Block, fold::Layers, key::Direction, sorted::BlockCursor,
        };
        let (version, mut block, mut count) = (self.shared.versions.current(), Block::default(), 0);
        let is_layered =
            |value: Value| matches!(value, Value::Inline(bytes) if Layers::is_layered(bytes));
        for interval in version.intervals().filter(|interval| !interval.is_raw()) {
            let mut cursor = BlockCursor::new(interval.slice.range.clone(), Direction::Forward, 0);
            while let Some(records) = cursor.next_block(&*interval.run, &mut block)? {
                count += records.filter(|&at| is_layered(block.value(at))).count();
            }
        }
        Ok(count)
    }

    /// Seals the open run.
    pub fn step_seal(&self) -> Result<()> {
        self.shared.log.lock_to_write()?.seal()
    }
}
