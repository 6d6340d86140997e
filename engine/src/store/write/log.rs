//! The log: the row of raw runs, and the lock that puts all writes in one order.
//!
//! Sealing takes no sync and no manifest: the raw runs are numbered in a row, and recovery follows
//! the row. So here a writer waits for nothing but its own write.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use notree_formats::raw::{Covered, RawBatch};
use notree_formats::sorted::HashedKey;

use super::appender::Appender;
use super::buffered::{Buffered, UsedWords};
use super::feeds::Feeds;
use super::seal;
use crate::store::base::{Base, Condvar, Mutex, MutexGuard, Rank};
use crate::store::commit::Versions;
use crate::store::runs::{Files, Reserve};
use crate::store::schedule::Activity;
use crate::{Error, Result};

#[derive(Debug)]
pub struct Log {
    base: Arc<Base>,
    files: Arc<Files>,
    reserve: Arc<Reserve>,
    versions: Arc<Versions>,
    activity: Arc<Activity>,
    state: Mutex<LogState>,
    /// Signalled when writers are let into a keyspace again.
    readmitted: Condvar,
    buffered: Buffered,
}

#[derive(Debug, Default)]
struct LogState {
    open: Option<Appender>,
    /// Counts the writes since the store was opened.
    sequence: u64,
    long_reads: u64,
    /// Whether a run has been sealed since the store was last idle.
    has_sealed: bool,
    /// For each keyspace, its operations in sealed runs and its loads.
    earlier_writes: BTreeMap<u64, u64>,
    /// The keyspaces that only one load may write to.
    excluded: BTreeSet<u64>,
    /// How much more the writer indexes for readers, unless one of them comes back.
    prepaid_bytes: u64,
    feeds: Feeds,
    deferred_words: UsedWords,
    /// Reused for batches of one operation.
    spare_batch: RawBatch,
}

/// The log, held. No batch and no other change comes in between.
pub struct LogGuard<'a> {
    log: &'a Log,
    state: MutexGuard<'a, LogState>,
}

impl Log {
    pub fn new(
        base: &Arc<Base>,
        files: &Arc<Files>,
        reserve: &Arc<Reserve>,
        versions: &Arc<Versions>,
        activity: &Arc<Activity>,
    ) -> Self {
        Self {
            base: base.clone(),
            files: files.clone(),
            reserve: reserve.clone(),
            versions: versions.clone(),
            activity: activity.clone(),
            state: Mutex::new(Rank::Log, LogState::default()),
            readmitted: Condvar::default(),
            buffered: Buffered::default(),
        }
    }

    /// Fails in a forked child, where the lock may be held for ever by a thread that is not there.
    #[inline]
    pub fn lock(&self) -> Result<LogGuard<'_>> {
        self.base.health.check_process()?;
        Ok(LogGuard { log: self, state: self.state.lock() })
    }

    /// Fails too if the store cannot be written.
    #[inline]
    pub fn lock_to_write(&self) -> Result<LogGuard<'_>> {
        let guard = self.lock()?;
        self.base.health.check_writable()?;
        Ok(guard)
    }

    /// Waits too while a load excludes writers from any keyspace that `is_written` to.
    #[inline]
    pub fn lock_to_write_to(&self, is_written: impl Fn(u64) -> bool) -> Result<LogGuard<'_>> {
        let mut guard = self.lock_to_write()?;
        while guard.state.excluded.iter().any(|&keyspace| is_written(keyspace)) {
            self.readmitted.wait(&mut guard.state);
            self.base.health.check_writable()?;
        }
        Ok(guard)
    }

    /// Shows buffered batches to a reader. If that fails, writes stop and those batches are lost.
    #[inline]
    pub fn flush_for_reader(&self) {
        if self.has_buffered() {
            let _ = self.lock().and_then(|mut log| log.flush());
        }
    }

    /// The same, if they may matter to the lookup of this key.
    #[inline]
    pub fn flush_for_lookup(&self, key: HashedKey) {
        if self.buffered.may_concern(key) {
            self.flush_for_reader();
        }
    }

    #[inline]
    pub fn has_buffered(&self) -> bool {
        self.buffered.has_any()
    }

    /// Keeps the store from being idle, unless a writer is doing so anyway.
    pub fn note_long_read(&self) {
        if let Some(mut state) = self.state.try_lock() {
            state.long_reads += 1;
            self.activity.note_long_read();
        }
    }

    pub(super) fn exclude_writers(&self, keyspace: u64) -> Result<()> {
        self.lock_to_write_to(|other| other == keyspace)?.state.excluded.insert(keyspace);
        Ok(())
    }

    pub(super) fn readmit_writers(&self, keyspace: u64) {
        self.state.lock().excluded.remove(&keyspace);
        self.readmitted.notify_all();
    }
}

impl LogGuard<'_> {
    /// Whether the open run holds anything of a keyspace.
    #[inline]
    pub fn covers(&self, keyspace: u64) -> bool {
        self.open().is_some_and(|open| open.has_label_of(keyspace))
    }

    #[inline]
    pub fn feeds(&mut self) -> &mut Feeds {
        &mut self.state.feeds
    }

    /// Hands buffered batches to the operating system, and shows them to readers.
    pub fn flush(&mut self) -> Result<()> {
        self.hand_over()?;
        let LogState { open, prepaid_bytes, .. } = &mut *self.state;
        if let Some(open) = open {
            open.prepare_for_readers(prepaid_bytes, &self.log.base.config);
            open.run.publish(open.writer.end());
        }
        self.log.buffered.clear(&mut self.state.deferred_words);
        Ok(())
    }

    /// Turns the open run, if there is one, into intervals. [`seal`] says when.
    pub fn seal(&mut self) -> Result<()> {
        let Log { base, reserve, versions, buffered, .. } = self.log;
        let Some(open) = &mut self.state.open else { return Ok(()) };
        // On a full disk, even this needs the reserve.
        reserve.measure();
        open.writer.seal();
        self.hand_over()?;

        let open = self.state.open.take().expect("it was there just now");
        let (run, len, coverage) = (&open.run, open.writer.end(), open.writer.coverage());
        let fits_an_index = !seal::is_overweight(&open, &base.config);
        if fits_an_index {
            run.publish(len);
        }
        let is_indexed = run.indexed_len() > 0 && !seal::is_costly_to_index(run, len, &base.config);
        versions.edit(|version, uncommitted| {
            uncommitted.note_seal(run.file.clone(), version.log);
            version.seal(run.file.clone(), len, coverage);
            version.sealed = version.open.take().filter(|_| fits_an_index && is_indexed);
        });
        tracing::debug!(run = run.file.id.file_name(), bytes = len, "sealed a run");
        for covered in coverage.iter() {
            *self.state.earlier_writes.entry(covered.keyspace).or_default() += operations(covered);
        }
        self.state.has_sealed = true;
        buffered.clear(&mut self.state.deferred_words);
        Ok(())
    }

    #[inline]
    pub(super) fn open(&self) -> Option<&Appender> {
        self.state.open.as_ref()
    }

    pub(super) fn open_mut(&mut self) -> Option<&mut Appender> {
        self.state.open.as_mut()
    }

    /// The open run with the labels of these keyspaces, begun if there is none. `name_of` names a
    /// keyspace that turns out to have been dropped.
    #[inline]
    pub(super) fn open_for(
        &mut self,
        keyspaces: impl Iterator<Item = u64>,
        name_of: impl Fn(u64) -> String,
    ) -> Result<&mut Appender> {
        let Log { base, files, versions, .. } = self.log;
        let label = |id| match versions.keyspace(id) {
            Some(set) => Ok(set.label.clone()),
            None => Err(Error::NoSuchKeyspace { name: name_of(id) }),
        };
        let labels =
            keyspaces.filter(|&id| !self.covers(id)).map(label).collect::<Result<Vec<_>>>()?;

        let open = match &mut self.state.open {
            Some(open) => open,
            none => {
                let open = Appender::create(files, versions.current().log, &base.memory);
                let open = open.map_err(|error| base.health.stop(error))?;
                versions.edit(|version, _| version.open = Some(open.run.clone()));
                none.insert(open)
            }
        };
        labels.iter().for_each(|label| open.add_label(label));
        Ok(open)
    }

    #[inline]
    pub(super) fn spare_batch(&mut self) -> &mut RawBatch {
        &mut self.state.spare_batch
    }

    /// The number of the last write.
    #[inline]
    pub(super) fn sequence(&self) -> u64 {
        self.state.sequence
    }

    #[inline]
    pub(super) fn note_write(&mut self) {
        self.state.sequence += 1;
        self.log.activity.note_write();
    }

    #[inline]
    pub(super) fn note_buffered(&self) {
        self.log.buffered.add();
    }

    #[inline]
    pub(super) fn note_deferred(&mut self, batch: &RawBatch) {
        self.log.buffered.defer(batch, &mut self.state.deferred_words);
    }

    /// Notes that runs have joined a keyspace around the log.
    pub(super) fn note_load(&mut self, keyspace: u64) {
        *self.state.earlier_writes.entry(keyspace).or_default() += 1;
        self.note_write();
    }

    pub(super) fn forget_keyspace(&mut self, keyspace: u64) {
        self.state.earlier_writes.remove(&keyspace);
        self.state.feeds.lose_track_of(keyspace);
    }

    /// What the open run holds of each keyspace.
    pub(super) fn covered(&self) -> impl Iterator<Item = &Covered> {
        self.open().into_iter().flat_map(|open| open.writer.coverage().iter())
    }

    /// A count that stands still only while the store is idle.
    pub(super) fn activity_count(&self) -> u64 {
        self.state.sequence + self.state.long_reads
    }

    /// For each keyspace that has been written to, a count that stands still only while it is not.
    pub(super) fn write_counts(&self) -> BTreeMap<u64, u64> {
        let mut counts = self.state.earlier_writes.clone();
        for covered in self.covered() {
            *counts.entry(covered.keyspace).or_default() += operations(covered);
        }
        counts
    }

    /// Whether a run has been sealed since the store was last idle.
    pub(super) fn has_sealed(&self) -> bool {
        self.state.has_sealed
    }

    pub(super) fn note_idleness(&mut self) {
        self.state.has_sealed = false;
        self.log.activity.note_idleness();
    }

    /// Once writes have stopped, buffered batches are lost, although views have been told of them.
    #[inline]
    fn hand_over(&mut self) -> Result<()> {
        let Some(open) = &mut self.state.open else { return Ok(()) };
        let health = &self.log.base.health;
        let flushed = health.check_not_stopped().and_then(|()| Ok(open.writer.flush()?));
        flushed.map_err(|error| {
            if self.log.has_buffered() {
                self.state.feeds.lose_track();
                self.log.buffered.clear(&mut self.state.deferred_words);
            }
            health.stop(error)
        })
    }
}

fn operations(covered: &Covered) -> u64 {
    covered.records + covered.removed_ranges
}
