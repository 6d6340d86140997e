//! Hands out jobs, and keeps track of those under way. It does no I/O.
//!
//! Sorts go first, since a raw run holds up its readers. A group is first divided into steps,
//! which any thread may then take.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use notree_formats::key::{self, KeyRange};
use notree_formats::manifest::RunId;
use notree_merge::plan::Span;

use super::goals::Settling;
use crate::store::config::Config;
use crate::store::disk::Run;
use crate::store::interval::{Interval, IntervalSet};
use crate::store::order::Division;
use crate::store::version::Version;

#[derive(Debug, Default)]
pub struct Schedule {
    sorting: BTreeSet<RunId>,
    has_just_sorted: bool,
    /// The merges under way, by a number that grows.
    pub(super) groups: BTreeMap<u64, Group>,
    next_group: u64,
    pub(super) settling: Vec<Settling>,
    /// The keyspace and range in which a reader last had to consult several intervals.
    pub(super) last_read: Option<(u64, KeyRange)>,
    /// What each keyspace has gained, or lost to removed ranges, since the idle store last had
    /// nothing to do.
    pub(super) changed_bytes: BTreeMap<u64, u64>,
    /// How many compactions are running, for which merges wait.
    pub compactions: usize,
    pub sort_bytes_written: u64,
    pub merge_traffic: BTreeMap<u64, Traffic>,
}

/// The bytes that merges have moved.
#[derive(Debug, Clone, Copy, Default)]
pub struct Traffic {
    pub read: u64,
    pub written: u64,
}

#[derive(Debug)]
pub struct Group {
    pub keyspace: u64,
    pub range: KeyRange,
    inputs: Arc<[Interval]>,
    /// Whether the output is meant to stay, and so is compressed.
    is_final: bool,
    /// Whether it is given up when the store is no longer idle.
    pub(super) is_leisure: bool,
    is_given_up: bool,
    /// The inputs and the outputs so far, which no other merge should take.
    claimed: BTreeSet<RunId>,
    steps: VecDeque<KeyRange>,
    running: usize,
}

#[derive(Debug)]
pub enum Job {
    Sort(Arc<Run>),
    Divide { group: u64, inputs: Arc<[Interval]> },
    Merge { group: u64, keyspace: u64, inputs: Arc<[Interval]>, range: KeyRange, compress: bool },
}

impl Group {
    pub fn new(set: &IntervalSet, is_final: bool, inputs: Vec<Interval>) -> Self {
        Self {
            keyspace: set.label.id,
            range: key::hull(inputs.iter().map(Interval::range)).expect("no group is empty"),
            claimed: inputs.iter().map(Interval::id).collect(),
            inputs: inputs.into(),
            is_final,
            is_leisure: false,
            is_given_up: false,
            steps: VecDeque::new(),
            running: 0,
        }
    }
}

impl Schedule {
    /// Claims the next job, if a thread is free for it. `may_merge` allows more than sorts.
    pub(super) fn next_job(
        &mut self,
        version: &Version,
        config: &Config,
        idle: bool,
        may_merge: bool,
    ) -> Option<Job> {
        let merging: usize = self.groups.values().map(|group| group.running).sum();
        if self.sorting.len() + merging >= config.threads {
            return None;
        }
        let raw =
            version.intervals().filter(|one| one.is_raw() && !self.sorting.contains(&one.id()));
        let mut oldest = raw.min_by_key(|raw| raw.id());
        // A steady stream of new runs must not keep `settle` waiting for ever, so they take turns.
        let horizon = self.settling.iter().map(|settling| settling.horizon).max();
        let is_late = |raw: &Interval| horizon.is_some_and(|age| *raw.ages().start() >= age);
        let postponed = oldest.take_if(|raw| self.has_just_sorted && is_late(raw));

        // Unless somebody waits for them, merges leave a core to the application.
        let merge_threads = if horizon.is_some() { config.threads } else { config.threads - 1 };
        if oldest.is_none()
            && may_merge
            && merging < merge_threads.max(1)
            && let Some(job) = self.next_merge_job(version, config, idle)
        {
            self.has_just_sorted = false;
            return Some(job);
        }
        let raw = oldest.or(postponed)?;
        self.has_just_sorted = true;
        self.sorting.insert(raw.id());
        Some(Job::Sort(raw.run.clone()))
    }

    fn next_merge_job(&mut self, version: &Version, config: &Config, idle: bool) -> Option<Job> {
        let is_loaded = !idle && self.settling.is_empty();
        self.groups.retain(|_, group| {
            if group.is_given_up || (is_loaded && group.is_leisure) {
                group.steps.clear();
            }
            group.running > 0 || !group.steps.is_empty()
        });
        // Under load, new runs pile up while a long merge goes on, and their merge is more urgent.
        let has_steps = self.groups.values().any(|group| !group.steps.is_empty());
        if (is_loaded || !has_steps)
            && let Some(group) = self.plan(version, config, idle)
        {
            let (number, inputs) = (self.next_group, group.inputs.clone());
            self.next_group += 1;
            self.groups.insert(number, Group { running: 1, ..group });
            return Some(Job::Divide { group: number, inputs });
        }
        if idle && self.groups.is_empty() && self.sorting.is_empty() {
            self.changed_bytes.clear();
        }
        let (&number, group) =
            self.groups.iter_mut().rfind(|(_, group)| !group.steps.is_empty())?;
        group.running += 1;
        Some(Job::Merge {
            group: number,
            keyspace: group.keyspace,
            inputs: group.inputs.clone(),
            range: group.steps.pop_front()?,
            compress: group.is_final,
        })
    }

    /// The merges under way are planned anew. They lack the newest runs, so settling would have to
    /// rewrite their output.
    pub(super) fn begin_settling(&mut self, settling: Settling) {
        for group in self.groups.values_mut().filter(|group| settling.concerns(group.keyspace)) {
            group.is_given_up = true;
        }
        self.settling.push(settling);
    }

    /// The merges under way are given up at once, so that they keep no files meanwhile.
    pub fn begin_compaction(&mut self) {
        self.compactions += 1;
        self.groups.retain(|_, group| {
            group.is_given_up = true;
            group.steps.clear();
            group.running > 0
        });
    }

    pub fn note_change(&mut self, keyspace: u64, bytes: u64) {
        *self.changed_bytes.entry(keyspace).or_default() += bytes;
    }

    pub(super) fn has_claimed(&self, interval: &Interval) -> bool {
        self.groups.values().any(|group| group.claimed.contains(&interval.id()))
    }

    pub(super) fn sorted(&mut self, run: RunId) {
        self.sorting.remove(&run);
    }

    pub(super) fn divided(&mut self, group: u64, division: Division) {
        self.finish(group, |group| {
            (group.inputs, group.steps) = (division.inputs.into(), division.steps.into());
        });
    }

    pub(super) fn merged(&mut self, group: u64, output: Option<RunId>) {
        self.finish(group, |group| group.claimed.extend(output));
    }

    /// Gives up a group whose inputs are no longer live. What is left of them is planned anew.
    pub(super) fn abandon(&mut self, group: u64) {
        self.finish(group, |group| group.steps.clear());
    }

    /// Forgets the merges under way, so that they keep no files.
    pub fn clear(&mut self) {
        self.groups.clear();
    }

    fn finish(&mut self, number: u64, update: impl FnOnce(&mut Group)) {
        let Some(group) = self.groups.get_mut(&number) else { return };
        update(group);
        group.running -= 1;
        if group.running == 0 && group.steps.is_empty() {
            self.groups.remove(&number);
        }
    }
}
