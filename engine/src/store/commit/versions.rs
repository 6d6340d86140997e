//! The current version, and the only place where it is replaced (LevelDB's `VersionSet`).

use std::sync::Arc;

use super::uncommitted::Uncommitted;
use crate::store::base::{Base, Config, Mutex, MutexGuard, Rank, RwLock};
use crate::store::version::{IntervalSet, Version};

#[derive(Debug)]
pub struct Versions {
    base: Arc<Base>,
    /// Changes together with the current version, so edits take turns at this lock.
    uncommitted: Mutex<Uncommitted>,
    /// Readers take only this one, and so never wait for an edit to be made.
    current: RwLock<Arc<Version>>,
}

/// A version, and how far it was ahead of the manifest when it was current.
#[derive(Debug)]
pub struct Status {
    pub version: Arc<Version>,
    /// The size of the files that go with the next checkpoint.
    pub replaced_bytes: u64,
    /// Whether the committer has anything to do.
    pub is_commit_owed: bool,
    merge_steps: usize,
}

impl Status {
    /// Whether merges have to wait for a checkpoint.
    pub fn is_far_ahead(&self, config: &Config) -> bool {
        self.merge_steps >= config.max_uncommitted_steps()
    }
}

impl Versions {
    pub fn new(base: &Arc<Base>, version: Version) -> Self {
        version.assert_invariants();
        Self {
            base: base.clone(),
            uncommitted: Mutex::new(Rank::VersionEdit, Uncommitted::default()),
            current: RwLock::new(Rank::CurrentVersion, Arc::new(version)),
        }
    }

    /// To a forked child, which must take no lock, the store is empty.
    #[inline]
    pub fn current(&self) -> Arc<Version> {
        match self.base.health.check_process() {
            Ok(()) => self.current.read().clone(),
            Err(_) => Arc::default(),
        }
    }

    /// One keyspace of the current version. It keeps no other keyspace's files.
    pub fn keyspace(&self, id: u64) -> Option<Arc<IntervalSet>> {
        self.current().keyspaces.get(&id).cloned()
    }

    pub fn status(&self) -> Status {
        let uncommitted = self.uncommitted.lock();
        let jobs = uncommitted.jobs();
        Status {
            version: self.current(),
            replaced_bytes: jobs.replaced_bytes,
            is_commit_owed: uncommitted.is_owed(),
            merge_steps: jobs.merge_steps,
        }
    }

    /// Replaces the current version by a changed copy, and wakes whoever may care.
    #[track_caller]
    pub fn edit<T>(&self, change: impl FnOnce(&mut Version, &mut Uncommitted) -> T) -> T {
        let mut uncommitted = self.uncommitted.lock();
        let before = self.current();
        let mut after = Version::clone(&before);
        let result = change(&mut after, &mut uncommitted);
        after.assert_follows(&before);

        let after = Arc::new(after);
        *self.current.write() = after.clone();
        before.forget_indexes_not_in(&after);
        if uncommitted.is_owed() {
            self.base.signals.committer.wake();
        }
        drop((uncommitted, before, after));
        self.base.signals.work_has_changed();
        result
    }

    /// Notes that a job has left an unfinished file, which has to go before the next can be tried.
    pub fn note_leftovers(&self) {
        self.uncommitted.lock().note_leftovers();
        self.base.signals.committer.wake();
    }

    /// No edit is made while this is held.
    pub(super) fn uncommitted(&self) -> MutexGuard<'_, Uncommitted> {
        self.uncommitted.lock()
    }
}

#[cfg(all(test, debug_assertions))]
mod tests {
    use notree_formats::Label;
    use notree_formats::fs::{Folder, OsFileSystem};
    use notree_formats::key::Cut;
    use notree_formats::manifest::{LogStart, Manifest, RunEntry, RunId};

    use super::*;
    use crate::store::runs::{Files, Run, RunSlice};
    use crate::store::version::Interval;

    /// Gives an empty store, whose log is at age 10, a keyspace of runs over one key with these ages.
    fn add_runs_of_ages(ages: &[u64]) {
        let log = LogStart { age: 10, ..LogStart::default() };
        let empty = Version { next_keyspace: 1, log, ..Version::default() };
        let versions = Versions::new(&Base::new("unused".into(), Config::default()), empty);
        let folder = Folder::new(Arc::new(OsFileSystem), "unused".as_ref());
        let files = Files::new(folder, &Manifest::default(), 1 << 20, Default::default());
        let interval = |(&age, number)| {
            let (id, contents) = (RunId::Sorted(number), Default::default());
            let entry = RunEntry {
                id,
                len: 1,
                ages: age..=age,
                contents,
                checksum: 0,
                references: Arc::default(),
            };
            let range = Cut::before(b"key")..Cut::after(b"key");
            let slice = RunSlice { range, extent: 0..1, records: 1, clipped: false };
            Interval::new(Run::sorted(files.existing(id, 1), entry, Vec::new()), slice)
        };
        let label = Label { id: 0, name: "events".into(), metadata: [].into() };
        let set = IntervalSet::new(label, ages.iter().zip(0..).map(interval).collect());
        versions.edit(|version, _| version.put(set));
    }

    #[test]
    #[should_panic = "Sorted(1) is not older than the log"]
    fn no_edit_may_add_a_run_that_is_as_new_as_the_log() {
        add_runs_of_ages(&[9, 10]);
    }
}
