//! Chooses the group to merge next, from what is wanted of the store.
//!
//! In order: what `settle` waits for, a depth that has passed its bound, the range that was read
//! last, and, when the store is idle, whatever else is worth it.

use notree_formats::Age;
use notree_formats::key::{self, KeyRange};
use notree_merge::plan::{self, Span};

use super::schedule::{Group, Schedule};
use crate::store::config::{Config, MAX_DEPTH_WHERE_READ};
use crate::store::interval::{Interval, IntervalSet};
use crate::store::version::Version;

/// A call that waits for what had been written before it to be settled.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Settling {
    /// One keyspace, or all.
    pub keyspace: Option<u64>,
    /// The age of the first write that it does not wait for.
    pub horizon: Age,
}

impl Settling {
    pub fn concerns(self, keyspace: u64) -> bool {
        self.keyspace.is_none_or(|id| id == keyspace)
    }

    /// The clusters that are not settled yet, each with its set.
    pub fn unsettled(
        self,
        version: &Version,
    ) -> impl Iterator<Item = (&IntervalSet, Vec<Interval>)> {
        let sets = version.keyspaces.values();
        sets.filter(move |set| self.concerns(set.label.id)).flat_map(move |set| {
            let clusters = plan::clusters(&self.concerned(set)).into_iter();
            let unsettled = clusters.filter(|one| one.len() > 1 || !one[0].is_settled());
            unsettled.map(move |cluster| (&**set, cluster))
        })
    }

    /// The intervals before the horizon, and those that merges have mixed in age with them. With
    /// any of the latter left out, tombstones could never be dropped.
    pub fn concerned(self, set: &IntervalSet) -> Vec<Interval> {
        let mut by_age: Vec<_> = set.intervals.iter().collect();
        by_age.sort_by_key(|interval| interval.ages().start());
        let mut horizon = self.horizon;
        let concerned = by_age.into_iter().take_while(|interval| {
            let is_before = *interval.ages().start() < horizon;
            horizon = horizon.max(interval.ages().end() + 1);
            is_before
        });
        concerned.cloned().collect()
    }
}

impl Schedule {
    pub(super) fn plan(&mut self, version: &Version, config: &Config, idle: bool) -> Option<Group> {
        let sets = || version.keyspaces.values();
        self.plan_settling(version, config)
            .or_else(|| {
                // An idle store goes straight for depth 1, which bounds it too.
                sets().filter(|_| !idle).find_map(|set| {
                    self.plan_depth(
                        set,
                        config,
                        &key::everything(),
                        config.max_depth(set.longest_key()),
                    )
                })
            })
            .or_else(|| self.plan_for_reader(version, config, idle))
            .or_else(|| {
                sets()
                    .filter(|_| idle)
                    .find_map(|set| self.plan_tidying(set, config, &key::everything()))
            })
    }

    fn plan_settling(&self, version: &Version, config: &Config) -> Option<Group> {
        let mut unsettled = self.settling.iter().flat_map(|settling| settling.unsettled(version));
        unsettled.find_map(|(set, cluster)| {
            self.is_ready(set, &cluster).then_some(())?;
            let group = plan::settle(&cluster, config.k(set.longest_key()))?;
            Some(Group::new(set, group.len() == cluster.len(), group))
        })
    }

    fn plan_for_reader(&mut self, version: &Version, config: &Config, idle: bool) -> Option<Group> {
        let (keyspace, range) = self.last_read.take()?;
        let set = version.keyspaces.get(&keyspace)?;
        if idle {
            self.plan_tidying(set, config, &range)
        } else {
            self.plan_depth(set, config, &range, MAX_DEPTH_WHERE_READ)
        }
    }

    /// Bounds the depth of the clusters that reach into `range`, among what no merge has claimed.
    fn plan_depth(
        &self,
        set: &IntervalSet,
        config: &Config,
        range: &KeyRange,
        max_depth: usize,
    ) -> Option<Group> {
        // A call to `settle` is already seeing to it, with fewer passes.
        let settling = self.settling.iter().filter(|settling| settling.concerns(set.label.id));
        let horizon = settling.map(|settling| settling.horizon).max();
        let is_free = |one: &&Interval| {
            !one.is_raw() && !self.has_claimed(one) && Some(*one.ages().start()) >= horizon
        };
        if set.intervals.len() < max_depth {
            return None;
        }
        let free: Vec<_> = set.intervals.iter().filter(is_free).cloned().collect();
        clusters_in(&free, range).find_map(|cluster| {
            let group = plan::bound_depth(&cluster, config.k(set.longest_key()), max_depth)?;
            let is_all = group.len() == cluster.len() && self.is_ready(set, &cluster);
            Some(Group::new(set, is_all, group))
        })
    }

    fn plan_tidying(&self, set: &IntervalSet, config: &Config, range: &KeyRange) -> Option<Group> {
        // A burst of writes pays for settling, even if most of it was merged while it lasted.
        let paid_bytes =
            self.changed_bytes.get(&set.label.id).unwrap_or(&0) * plan::WORTHWHILE_SHARE;
        let small_bytes = paid_bytes.max(config.run_weight() as u64 / 64);
        let k = config.k(set.longest_key());
        clusters_in(&set.intervals, range).find_map(|cluster| {
            self.is_ready(set, &cluster).then_some(())?;
            let inputs = plan::tidy(&cluster, k, small_bytes)?;
            let mut group = Group::new(set, inputs.len() == cluster.len(), inputs);
            group.is_leisure = true;
            Some(group)
        })
    }

    /// Whether a cluster waits for no sort and no merge.
    fn is_ready(&self, set: &IntervalSet, cluster: &[Interval]) -> bool {
        let is_merging = |interval: &Interval| {
            let mut groups = self.groups.values().filter(|group| group.keyspace == set.label.id);
            groups.any(|group| interval.overlaps(&group.range))
        };
        !cluster.iter().any(|interval| interval.is_raw() || is_merging(interval))
    }
}

fn clusters_in(intervals: &[Interval], range: &KeyRange) -> impl Iterator<Item = Vec<Interval>> {
    let clusters = plan::clusters(intervals).into_iter();
    clusters.filter(|cluster| cluster.iter().any(|interval| key::overlap(interval.range(), range)))
}
