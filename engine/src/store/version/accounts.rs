//! The sums that the scheduler and writers go by. They are worked out once for each set of
//! intervals, so looking at them costs nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use notree_formats::manifest::RunId;
use notree_formats::sorted::UsedFile;
use notree_merge::plan::{self, Span, Weighed};

use super::estimate::share_of;
use super::interval::Interval;
use crate::store::base::Config;
use crate::store::runs::Run;

/// Under load, a keyspace is surveyed once its garbage may have grown by this share of what is live.
const DOUBTFUL_SHARE: u64 = 4;

/// One keyspace's sorted intervals and value files, in bytes, and its shape.
#[derive(Debug)]
pub struct Accounts {
    pub live_bytes: u64,
    /// Dead within the intervals, what has been clipped off their runs, and what none refers to.
    pub dead_bytes: u64,
    pub unsurveyed_bytes: u64,
    /// What a merge may have to write before it can free anything.
    pub merge_room_bytes: u64,
    pub raw_runs: Vec<Arc<Run>>,
    /// With the raw intervals.
    pub depth: usize,
    pub k: usize,
    /// The depth at which merging starts under load.
    pub max_depth: usize,
    /// The mean size of a record with a value.
    pub record_bytes: u64,
    /// About how much garbage the intervals that no survey has seen may have made, if there are any.
    doubtful_bytes: Option<u64>,
}

impl Accounts {
    pub fn of(
        intervals: &[Interval],
        value_files: &[UsedFile],
        longest_key: u64,
        config: &Config,
    ) -> Self {
        let (raw, sorted): (Vec<_>, Vec<_>) = intervals.iter().partition(|one| one.is_raw());
        let sorted = weigh_runs(intervals, sorted);
        let sum = |bytes: fn(&Weighed<Interval>) -> u64| sorted.iter().map(bytes).sum::<u64>();
        let live_bytes = sum(|one| one.span.live_bytes() + one.span.live_referred_bytes());
        let referred_bytes = sum(|one| one.span.referred_bytes());
        let kept_referred_bytes = referred_bytes - sum(|one| one.span.dead_referred_bytes());
        let full_bytes: u64 = value_files.iter().map(|used| used.file.full_bytes).sum();
        let values = sum(|one| one.span.slice.records - one.span.tombstone_count());
        let record_bytes = (plan::bytes(&sorted) + referred_bytes) / values.max(1);
        let copied_bytes = config.emptying_bytes(plan::bytes(&sorted)).min(kept_referred_bytes);
        Self {
            live_bytes,
            dead_bytes: sum(|one| one.dead_bytes) + full_bytes.saturating_sub(kept_referred_bytes),
            unsurveyed_bytes: (sum(|one| one.kept_bytes) + kept_referred_bytes)
                .saturating_sub(live_bytes),
            merge_room_bytes: plan::merge_room_bytes(&sorted) + copied_bytes,
            raw_runs: raw.into_iter().map(|one| one.run.clone()).collect(),
            depth: plan::depth(intervals),
            k: config.k(longest_key),
            max_depth: config.max_depth(longest_key),
            record_bytes,
            doubtful_bytes: doubtful_bytes(&sorted, record_bytes),
        }
    }

    /// Whether any sorted interval has not been surveyed.
    pub fn has_doubts(&self) -> bool {
        self.doubtful_bytes.is_some()
    }

    /// Whether the estimates may be too far off to go by.
    pub fn needs_survey(&self) -> bool {
        self.doubtful_bytes.is_some_and(|bytes| bytes >= self.live_bytes / DOUBTFUL_SHARE)
    }
}

/// However small a record is, it may hide one of the usual size. A range tombstone may hide anything.
fn doubtful_bytes(sorted: &[Weighed<Interval>], record_bytes: u64) -> Option<u64> {
    let doubt = |one: &Interval| {
        let unknown_records = share_of(one.slice.records, 1.0 - one.estimate.live);
        let hiding_records = unknown_records.max(one.tombstone_count());
        let unknown_bytes =
            one.bytes() - one.live_bytes() + one.referred_bytes() - one.live_referred_bytes();
        match one.run.entry.contents.range_tombstones {
            0 => unknown_bytes.max(hiding_records.saturating_mul(record_bytes)),
            _ => u64::MAX,
        }
    };
    let unsurveyed = sorted.iter().map(|one| &one.span).filter(|one| !one.estimate.is_surveyed);
    unsurveyed.map(doubt).reduce(u64::saturating_add)
}

/// The value files of some intervals. One that has been clipped is taken to refer to all that its run does.
pub fn value_files(intervals: &[Interval]) -> Vec<UsedFile> {
    let (mut files, mut runs) = (BTreeMap::new(), BTreeSet::new());
    let referring = intervals.iter().filter(|one| one.run.entry.contents.has_references);
    let distinct = referring.filter(|one| runs.insert(one.id()));
    for &UsedFile { file, used_bytes } in distinct.flat_map(|one| &one.run.entry.references.files) {
        let sum = files.entry(file.id).or_insert(UsedFile { file, used_bytes: 0 });
        sum.used_bytes = (sum.used_bytes + used_bytes).min(sum.file.full_bytes);
    }
    files.into_values().collect()
}

/// Some of `all` intervals of a keyspace, or clips of them, as the planner weighs them. A merge does not
/// write the values that they refer to, but it lets go of the dead ones.
pub fn weigh(all: &[Interval], intervals: &[Interval]) -> Vec<Weighed<Interval>> {
    let lost = clipped_off(all, |run| run.entry.references.bytes(), Interval::referred_bytes);
    let mut weighed = weigh_runs(all, intervals);
    for Weighed { span, dead_bytes, .. } in &mut weighed {
        *dead_bytes += span.dead_referred_bytes() + lost(span);
    }
    weighed
}

/// The same without value files.
fn weigh_runs<'a>(
    all: &[Interval],
    intervals: impl IntoIterator<Item = &'a Interval>,
) -> Vec<Weighed<Interval>> {
    let lost = clipped_off(all, |run| run.entry.contents.data_end, Interval::bytes);
    let weighed = |one: &Interval| Weighed {
        span: one.clone(),
        kept_bytes: one.bytes() - one.dead_bytes(),
        dead_bytes: one.dead_bytes() + lost(one),
    };
    intervals.into_iter().map(weighed).collect()
}

/// Tells an interval's share of what has been clipped off its run, which all that keep the run share.
fn clipped_off(
    all: &[Interval],
    of_run: fn(&Run) -> u64,
    of_interval: fn(&Interval) -> u64,
) -> impl Fn(&Interval) -> u64 {
    let mut clipped: BTreeMap<RunId, (u64, u64)> = BTreeMap::new();
    for one in all.iter().filter(|one| one.slice.clipped) {
        let (lost_bytes, holders) = clipped.entry(one.id()).or_insert((of_run(&one.run), 0));
        (*lost_bytes, *holders) = (lost_bytes.saturating_sub(of_interval(one)), *holders + 1);
    }
    move |one| clipped.get(&one.id()).map_or(0, |(bytes, holders)| bytes / holders)
}
