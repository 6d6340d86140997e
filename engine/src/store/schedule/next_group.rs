//! Chooses the group to merge next, from what is wanted of the store.
//!
//! In order: what `settle` waits for; a depth that has passed its bound, garbage and a crowd of
//! small runs, which are urgent; the range that was read last; and, in a keyspace at rest, whatever
//! else is worth it. Each is planned only as far as it fits on the disk.

use std::cell::Cell;

use notree_formats::key::{self, KeyRange};
use notree_merge::plan::{self, Fitted, Span, Thrift, Weighed};

use super::group::{Plan, Purpose};
use super::settling::Settling;
use super::state::{Schedule, Situation};
use crate::store::base::config::{LEAST_JOINED, MAX_DEPTH_WHERE_READ};
use crate::store::order::BurstTable;
use crate::store::space::{Emptying, FileChoice};
use crate::store::version::{Interval, IntervalSet};

pub struct Planner<'a> {
    schedule: &'a Schedule,
    bursts: &'a BurstTable,
    situation: &'a Situation<'a>,
    lacks_room: Cell<bool>,
}

impl<'a> Planner<'a> {
    pub fn new(schedule: &'a Schedule, bursts: &'a BurstTable, situation: &'a Situation) -> Self {
        Self { schedule, bursts, situation, lacks_room: false.into() }
    }

    /// A group that a caller waits for, or that keeps the store within its bounds.
    pub fn pressing(&self, only_urgent: bool) -> Option<Plan> {
        if !only_urgent && let Some(plan) = self.for_settling() {
            return Some(plan);
        }
        if self.situation.config.background { self.urgent() } else { None }
    }

    /// A group that would only make reads faster or the store smaller.
    pub fn optional(&self) -> Option<Plan> {
        let read = self.schedule.last_read.as_ref();
        let for_reader = read.and_then(|(keyspace, range)| self.for_reader(*keyspace, range));
        for_reader.or_else(|| self.for_rest())
    }

    /// Whether a group was wanted that does not fit.
    pub fn lacks_room(&self) -> bool {
        self.lacks_room.get()
    }

    fn for_settling(&self) -> Option<Plan> {
        let settling = self.schedule.settling.iter();
        let mut unsettled = settling.flat_map(|one| one.unsettled(self.situation.version));
        let for_keys = unsettled.find_map(|(set, cluster)| {
            self.is_ready(set, &cluster).then_some(())?;
            let plan = self.fit(set, Purpose::Settle, &plan::settle(&cluster, self.k(set))?)?;
            // Newer runs may lie over it, which the call does not wait for.
            Some(Plan { compress: plan.compress || plan.inputs.len() == cluster.len(), ..plan })
        });
        for_keys.or_else(|| {
            self.schedule.settling.iter().find_map(|one| self.for_settling_values(*one))
        })
    }

    /// This comes last, since only settled runs tell just how much of each value file is dead.
    fn for_settling_values(&self, settling: Settling) -> Option<Plan> {
        let Situation { version, config, .. } = self.situation;
        if settling.unsettled(version).next().is_some() {
            return None;
        }
        let free_bytes = self.schedule.unclaimed_bytes(self.situation);
        let mut sets = self.sets().filter(|set| settling.concerns(set.label.id));
        sets.find_map(|set| {
            // A smaller merge might not pay, and then the call would wait for ever.
            let whole = settling.emptying(set, config, u64::MAX)?;
            let emptying = settling.emptying(set, config, free_bytes).unwrap_or(whole);
            let is_unclaimed = !emptying.inputs().any(|one| self.schedule.has_claimed(one));
            is_unclaimed.then_some(())?;
            self.fit_emptying(set, Purpose::Settle, emptying)
        })
    }

    fn urgent(&self) -> Option<Plan> {
        // A keyspace at rest goes straight for depth 1, which bounds it too.
        let mut loaded = self.sets().filter(|set| !self.is_resting(set));
        let for_depth = |set: &IntervalSet| {
            let max_depth = set.accounts(self.situation.config).max_depth;
            self.for_depth(set, Purpose::Depth, &key::everything(), max_depth)
        };
        (loaded.find_map(for_depth))
            .or_else(|| self.for_space())
            .or_else(|| self.sets().find_map(|set| self.for_joining(set)))
    }

    fn for_reader(&self, keyspace: u64, range: &KeyRange) -> Option<Plan> {
        let set = self.situation.version.keyspaces.get(&keyspace)?;
        if self.is_resting(set) {
            self.for_tidying(set, range)
        } else {
            self.for_depth(set, Purpose::Reader, range, MAX_DEPTH_WHERE_READ)
        }
    }

    fn for_rest(&self) -> Option<Plan> {
        let mut resting = self.sets().filter(|set| self.is_resting(set));
        resting.find_map(|set| self.for_tidying(set, &key::everything()))
    }

    /// Bounds the depth of the clusters that reach into `range`, among what no merge has claimed.
    fn for_depth(
        &self,
        set: &IntervalSet,
        purpose: Purpose,
        range: &KeyRange,
        max_depth: usize,
    ) -> Option<Plan> {
        if set.accounts(self.situation.config).depth < max_depth {
            return None;
        }
        clusters_in(&self.free_intervals(set), range).find_map(|cluster| {
            self.fit(set, purpose, &plan::bound_depth(&cluster, self.k(set), max_depth)?)
        })
    }

    /// One such merge is finished before the next is begun, since only that frees all of its inputs.
    fn for_space(&self) -> Option<Plan> {
        let mut groups = self.schedule.groups.values();
        if groups.any(|group| group.purpose == Purpose::Space && !group.steps.is_empty()) {
            return None;
        }
        let littered = self.sets().filter(|set| {
            let has_garbage = set.accounts(self.situation.config).dead_bytes > 0;
            has_garbage && !self.schedule.is_under_examination(set.label.id)
        });
        let littered = Vec::from_iter(littered);
        self.for_dead_records(&littered)
            .or_else(|| littered.iter().find_map(|set| self.for_dead_values(set)))
    }

    fn for_dead_records(&self, littered: &[&IntervalSet]) -> Option<Plan> {
        let candidates = littered.iter().flat_map(|&set| {
            let clusters = plan::clusters(&set.weigh(&self.free_intervals(set))).into_iter();
            let unclaimed = clusters.filter(move |cluster| !self.is_merging(set, cluster));
            unclaimed.map(move |cluster| (set, self.as_far_as_it_frees(set, cluster)))
        });
        let overhead_bytes = self.situation.config.small_weight() as u64;
        let gain = |(set, cluster): &(&IntervalSet, Vec<_>)| {
            plan::gain(cluster, self.thrift(set), overhead_bytes)
        };
        let (set, cluster) = plan::most_gainful(candidates, gain)?;
        let cluster = Vec::from_iter(cluster.into_iter().map(|weighed| weighed.span));
        let group = plan::settle(&cluster, self.k(set)).unwrap_or(cluster);
        self.fit(set, Purpose::Space, &group)
    }

    fn for_dead_values(&self, set: &IntervalSet) -> Option<Plan> {
        let (file_choice, is_free) =
            (FileChoice::Worthwhile(self.thrift(set)), |one: &Interval| self.is_free(set, one));
        let free_bytes = self.schedule.unclaimed_bytes(self.situation);
        let emptying =
            Emptying::plan(set, self.situation.config, file_choice, is_free, free_bytes)?;
        self.fit_emptying(set, Purpose::Space, emptying)
    }

    fn thrift(&self, set: &IntervalSet) -> Thrift {
        if self.is_resting(set) { Thrift::Strict } else { self.situation.debt.thrift }
    }

    /// Tombstones outlast a merge that leaves out something older.
    fn as_far_as_it_frees(
        &self,
        set: &IntervalSet,
        mut cluster: Vec<Weighed<Interval>>,
    ) -> Vec<Weighed<Interval>> {
        let removes = |one: &&mut Weighed<Interval>| one.span.tombstone_count() > 0;
        for one in cluster.iter_mut().filter(removes) {
            let mut older = set.intervals.iter().filter(|other| other.is_under(&one.span));
            if older.any(|other| !self.is_free(set, other)) {
                (one.kept_bytes, one.dead_bytes) = (one.span.bytes(), 0);
            }
        }
        cluster
    }

    fn for_joining(&self, set: &IntervalSet) -> Option<Plan> {
        let config = self.situation.config;
        let may_join = |one: &Interval| one.is_small(config) && self.is_free(set, one);
        let group = plan::join(&set.intervals, may_join, LEAST_JOINED, self.k(set))?;
        self.fit(set, Purpose::Join, &group)
    }

    fn for_tidying(&self, set: &IntervalSet, range: &KeyRange) -> Option<Plan> {
        // A burst of writes pays for settling, even if most of it was merged while it lasted.
        let paid_bytes = self.bursts.changed_bytes(set.label.id) * plan::WORTHWHILE_SHARE;
        let small_bytes = paid_bytes.max(self.situation.config.run_weight() as u64 / 64);
        clusters_in(&set.intervals, range).find_map(|cluster| {
            self.is_ready(set, &cluster).then_some(())?;
            self.fit(set, Purpose::Tidy, &plan::tidy(&cluster, self.k(set), small_bytes)?)
        })
    }

    /// The group, or as much of it as the disk has room for.
    fn fit(&self, set: &IntervalSet, purpose: Purpose, group: &[Interval]) -> Option<Plan> {
        let fitted = self.within_room(set, |free_bytes| {
            self.situation.config.room(free_bytes, plan::depth(group)).fit(set.weigh(group))
        })?;
        let range = key::hull(fitted.inputs.iter().map(Span::range))?;
        // Under load a merge for space is the last that its records get, whatever comes after it.
        let counts = |one: &&Interval| !(one.is_raw() && purpose == Purpose::Space);
        let over = set.intervals.iter().filter(counts).filter(|one| one.overlaps(&range));
        let is_final = over.count() == fitted.inputs.len();
        Some(Plan::new(set, purpose, fitted, is_final))
    }

    fn fit_emptying(
        &self,
        set: &IntervalSet,
        purpose: Purpose,
        emptying: Emptying,
    ) -> Option<Plan> {
        let fitted =
            self.within_room(set, |free_bytes| emptying.fit(self.situation.config, free_bytes))?;
        Some(Plan { emptied: emptying.files, ..Plan::new(set, purpose, fitted, true) })
    }

    /// What `fit` makes of the free space, if that can begin now.
    fn within_room(
        &self,
        set: &IntervalSet,
        fit: impl FnOnce(u64) -> Option<Fitted<Interval>>,
    ) -> Option<Fitted<Interval>> {
        if self.schedule.is_under_examination(set.label.id) {
            return None;
        }
        let free_bytes = self.schedule.unclaimed_bytes(self.situation);
        // More room is on its way while other merges run or their inputs wait for a checkpoint.
        let is_early = self.situation.replaced_bytes > 0 || !self.schedule.groups.is_empty();
        let fitted = fit(free_bytes).filter(|fitted| !(fitted.is_tight && is_early));
        // Even an empty output takes a file.
        let fitted = fitted.filter(|_| free_bytes > 0);
        self.lacks_room.set(self.lacks_room.get() || fitted.is_none());
        fitted
    }

    fn sets(&self) -> impl Iterator<Item = &IntervalSet> {
        self.situation.version.keyspaces.values().map(|set| &**set)
    }

    fn k(&self, set: &IntervalSet) -> usize {
        set.accounts(self.situation.config).k
    }

    fn is_resting(&self, set: &IntervalSet) -> bool {
        self.schedule.is_resting(set.label.id, self.situation)
    }

    fn free_intervals(&self, set: &IntervalSet) -> Vec<Interval> {
        set.intervals.iter().filter(|one| self.is_free(set, one)).cloned().collect()
    }

    /// Whether it is sorted, and no merge, `settle` or compaction is already seeing to it.
    fn is_free(&self, set: &IntervalSet, interval: &Interval) -> bool {
        !interval.is_raw()
            && !self.schedule.has_claimed(interval)
            && Some(*interval.ages().start()) >= self.schedule.horizon(set.label.id)
    }

    /// Whether a cluster waits for no sort and no merge.
    fn is_ready(&self, set: &IntervalSet, cluster: &[Interval]) -> bool {
        !cluster.iter().any(Interval::is_raw) && !self.is_merging(set, cluster)
    }

    fn is_merging(&self, set: &IntervalSet, cluster: &[impl Span<Point = key::Cut>]) -> bool {
        let mut groups = self.schedule.groups.values().filter(|one| one.keyspace == set.label.id);
        groups.any(|group| cluster.iter().any(|one| key::overlap(one.range(), &group.range)))
    }
}

fn clusters_in(intervals: &[Interval], range: &KeyRange) -> impl Iterator<Item = Vec<Interval>> {
    let clusters = plan::clusters(intervals).into_iter();
    clusters.filter(|cluster| cluster.iter().any(|interval| key::overlap(interval.range(), range)))
}
