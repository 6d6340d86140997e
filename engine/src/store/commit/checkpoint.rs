//! Makes the current version durable.
//!
//! A checkpoint covers a whole version, so whatever it holds, it holds everything older too. Only
//! the newest raw runs may be left out: they stay in the log, where recovery finds them, and most
//! are sorted and removed before the disk ever has to take them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use notree_formats::fs::File;
use notree_formats::manifest::{LogStart, RunId};

use super::change::Change;
use super::manifest;
use super::obsolete_files::ObsoleteFiles;
use super::versions::Versions;
use crate::store::base::{Base, Mutex, Rank};
use crate::store::runs::{Files, Reserve, RunFile};
use crate::store::version::Version;
use crate::{Error, Result};

/// The only writer of a store's manifest.
#[derive(Debug)]
pub struct Committer {
    base: Arc<Base>,
    files: Arc<Files>,
    reserve: Arc<Reserve>,
    versions: Arc<Versions>,
    durable: Mutex<Durable>,
}

/// What is known of the manifest on disk.
#[derive(Debug, Default)]
pub struct Durable {
    /// The writer's lock. Without it nothing in the folder is changed.
    pub(super) writer_lock: Option<File>,
    /// A read-only store's lock on a gate.
    pub(super) gate: Option<File>,
    pub(super) log: LogStart,
    /// The runs of the manifest, and of any that may or may not have replaced it.
    pub(super) pinned: Vec<Arc<RunFile>>,
    pub(super) obsolete: ObsoleteFiles,
    /// How much of what has been replaced the manifest no longer names.
    pub(super) removable_bytes: u64,
}

/// How far a checkpoint has to go.
#[derive(Debug, Clone, Copy)]
pub enum Reach {
    /// As far as what has been sorted.
    Sorted,
    /// Over every sealed run.
    Sealed,
    /// Over every sealed run, and a raw run that has been synced up to a length.
    Open { number: u64, synced_len: u64 },
}

impl Committer {
    pub fn new(
        base: &Arc<Base>,
        files: &Arc<Files>,
        reserve: &Arc<Reserve>,
        versions: &Arc<Versions>,
        durable: Durable,
    ) -> Self {
        Self {
            base: base.clone(),
            files: files.clone(),
            reserve: reserve.clone(),
            versions: versions.clone(),
            durable: Mutex::new(Rank::Manifest, durable),
        }
    }

    /// Writes a checkpoint, unless the manifest already goes as far.
    pub fn checkpoint(&self, reach: Reach) -> Result<()> {
        let mut durable = self.durable.lock();
        let is_needed = match reach {
            Reach::Sorted => self.versions.uncommitted().is_due() || durable.obsolete.wants_flip(),
            Reach::Sealed => !self.versions.uncommitted().is_empty(),
            Reach::Open { number, .. } => durable.log.number <= number,
        };
        if is_needed {
            self.write_checkpoint(&mut durable, reach, None)
        } else {
            self.base.health.check_not_stopped()
        }
    }

    /// Writes a checkpoint, and removes the files that it has replaced.
    pub fn checkpoint_and_clear(&self, reach: Reach) -> Result<()> {
        self.checkpoint(reach)?;
        self.remove_obsolete_files().map(drop)
    }

    /// Writes a checkpoint with a change, which nobody sees before it is durable. The caller holds
    /// the log with no run open, so the change has its place among the writes.
    pub fn commit(&self, change: &Change) -> Result<()> {
        self.write_checkpoint(&mut self.durable.lock(), Reach::Sealed, Some(change))
    }

    /// Removes the files that nothing refers to. Returns whether readers still hold some back.
    pub fn remove_obsolete_files(&self) -> Result<bool> {
        let mut durable = self.durable.lock();
        if durable.writer_lock.is_none() {
            return Ok(false);
        }
        let had_leftovers = self.versions.uncommitted().take_leftovers();
        durable.obsolete.add(self.files.take_unreferenced());
        let removal = durable.obsolete.remove(&self.files.folder);
        let are_held_back = removal.map_err(|error| self.base.health.stop(error))?;
        // This fails only if writes have stopped, and the reserve is then for the next writer.
        let _ = self.reserve.measure_if_writable();

        let removed_bytes = std::mem::take(&mut durable.removable_bytes);
        if removed_bytes > 0 || had_leftovers {
            self.versions.uncommitted().note_removal(removed_bytes);
            self.base.signals.work_has_changed();
        }
        Ok(are_held_back)
    }

    /// Lets go of the folder, for good.
    pub fn unlock(&self) {
        let mut durable = self.durable.lock();
        self.reserve.retire();
        (durable.writer_lock, durable.gate) = (None, None);
    }

    /// The runs that the manifest lists, unless a failure has put that in doubt.
    pub(super) fn listed_runs(&self) -> Option<BTreeSet<RunId>> {
        let listed = self.durable.lock().pinned.iter().map(|file| file.id).collect();
        self.base.health.check_not_stopped().is_ok().then_some(listed)
    }

    fn write_checkpoint(
        &self,
        durable: &mut Durable,
        reach: Reach,
        change: Option<&Change>,
    ) -> Result<()> {
        durable.writer_lock.as_ref().ok_or(Error::Closed)?;
        let uncommitted = self.versions.uncommitted();
        // Once writes have stopped, readers put runs in scratch space into the version.
        self.base.health.check_not_stopped()?;
        let mut version = Version::clone(&self.versions.current());
        let jobs = uncommitted.jobs();
        let optional = uncommitted.optional_runs().filter(|_| matches!(reach, Reach::Sorted));
        drop(uncommitted);

        let apply_change = |version: &mut Version| {
            if let Some(change) = change {
                change.apply(version);
            }
        };
        apply_change(&mut version);
        let mut log = optional.unwrap_or(version.log);
        log.synced_len = match reach {
            Reach::Open { number, synced_len } if number == log.number => synced_len,
            _ if durable.log.number == log.number => durable.log.synced_len,
            _ => 0,
        };
        self.replace_manifest(durable, &version, log)
            .map_err(|error| self.base.health.stop(error))?;
        drop(version);
        durable.removable_bytes = jobs.replaced_bytes;

        // Sorts and merges have gone on meanwhile, so the change is made to their version too.
        self.versions.edit(|version, uncommitted| {
            apply_change(version);
            uncommitted.note_checkpoint(jobs, log);
        });
        Ok(())
    }

    fn replace_manifest(
        &self,
        durable: &mut Durable,
        version: &Version,
        log: LogStart,
    ) -> Result<()> {
        let mut manifest = manifest::describe(version, &self.files, log);
        manifest.reader_gate = durable.obsolete.next_gate();
        let runs = version.runs();
        let listed = manifest.runs.iter().flat_map(|entry| runs[&entry.id].files());
        let listed = BTreeMap::from_iter(listed.map(|(file, len)| (file.id, (file, len))));
        listed.values().try_for_each(|(file, len)| file.sync(*len))?;
        let files = Vec::from_iter(listed.values().map(|&(file, _)| file.clone()));
        durable.pinned.extend_from_slice(&files);
        let (folder, encoded) = (&self.files.folder, manifest.encode());
        self.reserve.note_manifest(encoded.len() as u64);
        let draft = match manifest::draft(folder, &encoded) {
            Err(Error::DiskFull { .. }) if self.reserve.spend() => {
                manifest::draft(folder, &encoded)
            }
            draft => draft,
        };
        manifest::put_in_place(folder, &draft?)?;
        (durable.pinned, durable.log) = (files, log);
        tracing::debug!(runs = manifest.runs.len(), log = log.number, "wrote a checkpoint");
        Ok(())
    }
}
