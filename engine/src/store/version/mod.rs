//! A version: every keyspace's intervals at one moment. Holding one keeps its files on disk.

mod accounts;
mod changes;
mod estimate;
mod interval;
mod invariants;
mod lookup;
mod set;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use notree_formats::Label;
use notree_formats::manifest::{LogStart, RunId};
use notree_formats::raw::{self, Coverage};

pub use self::changes::Changes;
pub use self::estimate::Estimate;
pub use self::interval::{Interval, Level, cuts_at, levels_of, tombstones_of};
pub use self::lookup::{Newest, is_absorbed, is_superseded, sorted_over};
pub use self::set::IntervalSet;
use super::runs::{OpenRun, Run, RunFile};

#[derive(Debug, Clone, Default)]
pub struct Version {
    pub keyspaces: BTreeMap<u64, Arc<IntervalSet>>,
    pub next_keyspace: u64,
    /// The id of a keyspace with that of each part that it has adopted.
    pub adopted: Arc<BTreeSet<(u64, u128)>>,
    /// The number and age of the open run, or of the next one if none is open.
    pub log: LogStart,
    pub open: Option<Arc<OpenRun>>,
    /// The run that was sealed last, if it has an index and is still raw. Readers go on using
    /// that index, so a seal does not make them wait for a sort. No interval is newer than it.
    pub sealed: Option<Arc<OpenRun>>,
}

impl Version {
    pub fn named(&self, name: &str) -> Option<&Arc<IntervalSet>> {
        self.keyspaces.values().find(|set| *set.label.name == *name)
    }

    pub fn label_of(&self, name: &str) -> Option<&Label> {
        self.named(name).map(|set| &set.label)
    }

    pub fn intervals(&self) -> impl Iterator<Item = &Interval> {
        self.keyspaces.values().flat_map(|set| &set.intervals)
    }

    /// Every run that has a live slice, by its id.
    pub fn runs(&self) -> BTreeMap<RunId, &Arc<Run>> {
        self.intervals().map(|interval| (interval.id(), &interval.run)).collect()
    }

    /// The files of those runs and their value files, each with its length.
    pub fn files(&self) -> BTreeMap<RunId, (&Arc<RunFile>, u64)> {
        let files = self.runs().into_values().flat_map(|run| run.files());
        files.map(|(file, len)| (file.id, (file, len))).collect()
    }

    /// The number and size of the raw runs.
    pub fn backlog(&self) -> (usize, u64) {
        let raw = self.intervals().filter(|interval| interval.is_raw());
        let sizes: BTreeMap<_, _> = raw.map(|raw| (raw.id(), raw.run.entry.len)).collect();
        (sizes.len(), sizes.values().sum())
    }

    /// Panics in a debug build if the version breaks any of its [`invariants`].
    #[inline]
    #[track_caller]
    pub fn assert_invariants(&self) {
        if cfg!(debug_assertions) {
            invariants::assert_keyspaces(&self.keyspaces, self.next_keyspace);
            let (open, sealed) = (self.open.as_deref(), self.sealed.as_deref());
            invariants::assert_log(self.log, open, sealed, self.intervals());
        }
    }

    /// The same, for a version that has been made from `earlier`.
    #[track_caller]
    pub fn assert_follows(&self, earlier: &Self) {
        if cfg!(debug_assertions) {
            self.assert_invariants();
            invariants::assert_log_advances(earlier.log, self.log);
        }
    }

    /// Frees the indexes that a later version does not need. A snapshot of this one can build
    /// them again, and most never do.
    pub fn forget_indexes_not_in(&self, later: &Self) {
        let is_needed =
            |run| later.open.iter().chain(&later.sealed).any(|other| Arc::ptr_eq(run, other));
        self.open
            .iter()
            .chain(&self.sealed)
            .filter(|run| !is_needed(run))
            .for_each(|run| run.forget_index());
    }

    pub fn put(&mut self, set: Arc<IntervalSet>) {
        self.keyspaces.insert(set.label.id, set);
    }

    /// Turns the first `len` bytes of the run that the log is at into intervals, and moves the
    /// log on.
    pub fn seal(&mut self, file: Arc<RunFile>, len: u64, coverage: &Coverage) {
        let ages = self.log.age..=self.log.age + raw::age_span(len) - 1;
        self.log = LogStart { number: self.log.number + 1, age: ages.end() + 1, synced_len: 0 };
        let label = |keyspace| self.keyspaces.get(&keyspace).map(|set| set.label.clone());
        let run = Run::sealed(file, len, ages, coverage, label);
        for (label, slice) in &run.raw_slices {
            let interval = Interval::new(run.clone(), slice.clone());
            self.put(self.keyspaces[&label.id].with([interval]));
        }
    }
}
