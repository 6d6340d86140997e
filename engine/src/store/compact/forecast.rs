//! What a compaction would do. The planner gives the groups and what they read. How well the data
//! packs is found by trial: a few raw runs are sorted, and a few narrow key ranges are merged into
//! scratch space.

use std::collections::BTreeSet;
use std::sync::Arc;

use notree_formats::key::{self, KeyRange};
use notree_formats::manifest::RunId;
use notree_merge::plan::{self, Forecast, Span};

use super::goal::{Candidate, Goal, depth_in, intervals_of};
use super::round::raw_runs;
use crate::Result;
use crate::store::base::config::{Config, SETTLED_ZSTD_LEVEL};
use crate::store::order::{Order, OutputOptions, cuts, divide, ranges_between};
use crate::store::runs::{Run, written_bytes};
use crate::store::version::{Interval, IntervalSet, Version};

const SORT_TRIALS: usize = 4;
const MERGE_TRIALS: usize = 8;

/// A trial merge reads so many blocks from each input, so that their edges hardly count.
const TRIAL_BLOCKS: usize = 8;
const LEAST_TRIAL_BYTES: usize = 1 << 20;

/// What a compaction would do. Byte counts are estimates, which are too high where keys repeat.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CompactionPlan {
    /// The greatest depth in what it concerns.
    pub depth_before: usize,
    /// The same afterwards.
    pub depth_after: usize,
    /// The raw runs that are sorted first.
    pub raw_runs: usize,
    /// The merges. Those of one pass do not wait for each other.
    pub passes: Vec<CompactionPass>,
    /// What sorts and merges would read.
    pub bytes_read: u64,
    /// No plan that merges whole intervals, k at a time, reads less than this.
    pub least_bytes_read: u64,
    /// What they would write.
    pub bytes_written: u64,
    /// The size of the intervals that it concerns, afterwards.
    pub bytes_after: u64,
    /// The free disk space that it needs, if no reader keeps old files.
    pub disk_needed_bytes: u64,
    /// The sum of the NoTree paper's k-partition of the intervals.
    pub partition_sum: u64,
    /// No k-partition has a smaller sum than this.
    pub least_partition_sum: u64,
}

/// Merges that do not wait for each other.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CompactionPass {
    /// How many there are.
    pub groups: usize,
    /// Their inputs.
    pub intervals: usize,
    /// What they read.
    pub bytes_read: u64,
}

impl CompactionPlan {
    /// On a disk that is nearly full, long runs are first merged a few at a time.
    fn allow_for_little_room(&mut self, least_room_bytes: u64) {
        let Some(&last) = self.passes.last().filter(|_| least_room_bytes < self.disk_needed_bytes)
        else {
            return;
        };
        self.disk_needed_bytes = least_room_bytes;
        self.bytes_read += self.bytes_after;
        self.bytes_written += self.bytes_after;
        self.passes.push(CompactionPass { bytes_read: self.bytes_after, ..last });
    }

    fn add_group(&mut self, pass: usize, intervals: usize, bytes: u64) {
        self.passes.resize(self.passes.len().max(pass + 1), CompactionPass::default());
        let pass = &mut self.passes[pass];
        pass.groups += 1;
        pass.intervals += intervals;
        pass.bytes_read += bytes;
        self.bytes_read += bytes;
        self.bytes_written += bytes;
    }
}

pub struct Forecaster<'a> {
    pub config: &'a Config,
    pub order: &'a Order,
    pub goal: &'a Goal,
}

/// A range of a keyspace as it will be once all that is raw in it has been sorted.
struct Expected {
    /// The keyspace, with the runs sorted that were tried.
    set: Arc<IntervalSet>,
    candidates: Vec<Candidate>,
    /// The runs among them that are raw, or were until now.
    fresh: BTreeSet<RunId>,
}

impl Forecaster<'_> {
    /// `free_bytes` is asked after the trials, which take some of the disk.
    pub fn plan(
        &self,
        version: &Version,
        free_bytes: impl FnOnce() -> u64,
    ) -> Result<CompactionPlan> {
        let goal = self.goal;
        let sets = version.keyspaces.values().filter(|set| goal.concerns(set));
        let sets = Vec::from_iter(sets.map(|set| (set, goal.range_in(set))));
        let reaching = sets
            .iter()
            .flat_map(|(set, range)| set.intervals.iter().filter(|one| one.overlaps(range)));
        let raw = raw_runs(reaching);

        let (mut tried_bytes, mut sorted_bytes) = (0, 0);
        let tried = spread(&raw, SORT_TRIALS);
        for run in &tried {
            tried_bytes += run.entry.len;
            sorted_bytes += written_bytes(&self.order.sorter.sort_for_reader(run)?);
        }
        let raw_bytes = raw.iter().map(|run| run.entry.len).sum();
        let mut plan = CompactionPlan {
            raw_runs: raw.len(),
            bytes_read: raw_bytes,
            least_bytes_read: raw_bytes,
            bytes_written: scaled(raw_bytes, share(sorted_bytes, tried_bytes)),
            ..CompactionPlan::default()
        };
        for (set, range) in &sets {
            self.plan_keyspace(set, range, &tried, &mut plan)?;
        }

        // Runs that reach beyond a range outlive its compaction.
        let in_flight = (2 * self.config.threads * self.config.run_weight()) as u64;
        let is_all = goal.range == key::everything();
        plan.disk_needed_bytes = if is_all {
            plan.bytes_written.min(plan.disk_needed_bytes + in_flight)
        } else {
            plan.bytes_written
        };
        if is_all && plan.disk_needed_bytes > free_bytes() / 4 * 3 {
            let sets = sets.iter().map(|(set, _)| plan::least_room_bytes(&set.intervals));
            plan.allow_for_little_room(sets.max().unwrap_or(0));
        }
        Ok(plan)
    }

    fn plan_keyspace(
        &self,
        set: &Arc<IntervalSet>,
        range: &KeyRange,
        tried: &[Arc<Run>],
        plan: &mut CompactionPlan,
    ) -> Result<()> {
        let reaching =
            Vec::from_iter(set.intervals.iter().filter(|one| one.overlaps(range)).cloned());
        plan.depth_before = plan.depth_before.max(depth_in(&reaching, range));
        let Expected { set, candidates, fresh } = self.expected(set, range, tried)?;
        let (k, total_bytes) = (self.config.k(set.longest_key()), plan::bytes(&candidates));
        plan.partition_sum += plan::sum(&plan::k_partition(&candidates, k - 1));
        plan.least_partition_sum += plan::least_sum(&candidates, k - 1);

        let (merged, compressed) = self.to_merge_and_to_compress(&candidates, &fresh)?;
        let packing = self.try_packing(&set, &compressed, k)?;
        self.add_merges(&merged, k, packing, plan);

        let unpacked_bytes = plan::bytes(&compressed);
        let packed_bytes = scaled(unpacked_bytes, packing);
        plan.bytes_written = (plan.bytes_written + packed_bytes).saturating_sub(unpacked_bytes);
        plan.bytes_after += total_bytes - unpacked_bytes + packed_bytes;
        self.add_value_files(&set, &candidates, plan);
        Ok(())
    }

    /// Of the garbage in value files, only that is counted which merges have uncovered.
    fn add_value_files(
        &self,
        set: &IntervalSet,
        candidates: &[Candidate],
        plan: &mut CompactionPlan,
    ) {
        plan.bytes_after += candidates.iter().map(|one| one.referred_bytes).sum::<u64>();
        let moved_bytes = self.goal.bytes_to_move(set, candidates);
        if moved_bytes > 0 {
            plan.add_group(plan.passes.len(), candidates.len(), moved_bytes);
            plan.least_bytes_read += moved_bytes;
            let room_bytes = moved_bytes.min(self.config.emptying_bytes(plan::bytes(candidates)));
            plan.disk_needed_bytes = plan.disk_needed_bytes.max(room_bytes);
        }
    }

    /// What the planner will be given, and all that will be compressed on the way.
    fn to_merge_and_to_compress(
        &self,
        candidates: &[Candidate],
        fresh: &BTreeSet<RunId>,
    ) -> Result<(Vec<Candidate>, Vec<Candidate>)> {
        let goes_to_one_level = self.goal.max_depth == 1;
        let has_usual_level = self.goal.zstd_level == SETTLED_ZSTD_LEVEL;
        let (mut clusters, mut lone) = (plan::clusters(candidates), Vec::new());
        for cluster in &mut clusters {
            match &mut cluster[..] {
                // A raw run that overlaps nothing is compressed as it is sorted, and not merged.
                [only] if fresh.contains(&only.interval.id()) && has_usual_level => {
                    lone.push(only.clone());
                    only.is_done = true;
                }
                [_, _, ..] if goes_to_one_level => self.leave_out_skipped(cluster)?,
                _ => {}
            }
        }
        // Without the skipped intervals, a cluster may have fallen apart.
        let candidates = clusters.concat();
        let is_rewritten = |cluster: &Vec<Candidate>| {
            goes_to_one_level && (cluster.len() > 1 || !cluster[0].is_done)
        };
        let rewritten = plan::clusters(&candidates).into_iter().filter(is_rewritten).flatten();
        Ok((candidates, rewritten.chain(lone).collect()))
    }

    /// Adds the passes of one keyspace, whose last leaves the share `packing` of what it reads.
    fn add_merges(
        &self,
        candidates: &[Candidate],
        k: usize,
        packing: f64,
        plan: &mut CompactionPlan,
    ) {
        let forecast = Forecast::new(candidates, k, self.goal.max_depth);
        let factor = if forecast.passes.len() == 1 { packing } else { packing.max(1.0) };
        for (pass, groups) in forecast.passes.iter().enumerate() {
            for group in groups {
                let bytes = plan::bytes(group);
                plan.add_group(pass, group.len(), bytes);
                plan.disk_needed_bytes = plan.disk_needed_bytes.max(scaled(bytes, factor));
            }
        }
        if plan::depth(candidates) == 1 {
            for group in self.goal.joins(candidates, self.config) {
                plan.add_group(forecast.passes.len(), group.len(), plan::bytes(&group));
            }
        }
        plan.least_bytes_read += plan::least_bytes(candidates, k, self.goal.max_depth);
        plan.depth_after = plan.depth_after.max(plan::depth(&forecast.result));
    }

    fn expected(
        &self,
        original: &Arc<IntervalSet>,
        range: &KeyRange,
        tried: &[Arc<Run>],
    ) -> Result<Expected> {
        let sort_in = |set: Arc<IntervalSet>, run| self.order.sorter.sort_in(&set, run);
        let set = tried.iter().try_fold(original.clone(), sort_in)?;
        let raw_bytes = |set: &IntervalSet| plan::bytes(&set.arrangement().raw);
        let mut candidates =
            self.goal.candidates(self.config, &set.label, &set.intervals, range)?;
        let sorted_bytes = plan::bytes(&candidates) - plan::bytes(&original.sorted_within(range)?);
        let referred_bytes =
            |set: &IntervalSet| set.intervals.iter().map(Interval::referred_bytes).sum::<u64>();
        let tried_bytes = raw_bytes(original) - raw_bytes(&set);
        let shrinking = share(sorted_bytes, tried_bytes);
        let referring =
            (referred_bytes(&set) - referred_bytes(original)) as f64 / tried_bytes.max(1) as f64;
        for raw in set.arrangement().raw.iter().filter(|raw| raw.overlaps(range)) {
            let mut interval = raw.clone();
            interval.slice.range = key::intersection(raw.range(), range);
            candidates.push(Candidate {
                interval,
                bytes: scaled(raw.bytes(), shrinking),
                referred_bytes: scaled(raw.bytes(), referring),
                is_done: false,
            });
        }
        let mut fresh = BTreeSet::from_iter(set.intervals.iter().map(Interval::id));
        for sorted in original.intervals.iter().filter(|one| !one.is_raw()) {
            fresh.remove(&sorted.id());
        }
        Ok(Expected { set, candidates, fresh })
    }

    /// Takes out the intervals that no other has a key in. Which those are only sorted runs tell.
    fn leave_out_skipped(&self, cluster: &mut Vec<Candidate>) -> Result<()> {
        if cluster.iter().any(|one| one.is_done) && !cluster.iter().any(|one| one.interval.is_raw())
        {
            let step_bytes = self.config.step_bytes(plan::depth(cluster));
            let done = BTreeSet::from_iter(
                cluster.iter().filter(|one| one.is_done).map(|one| one.interval.id()),
            );
            let is_done = |one: &Interval| done.contains(&one.id());
            let steps = divide(self.config, &intervals_of(cluster), step_bytes, &[], is_done)?;
            let inputs = steps.iter().flat_map(|step| &step.inputs).map(Interval::id);
            let inputs = BTreeSet::from_iter(inputs);
            cluster.retain_mut(|one| {
                !std::mem::take(&mut one.is_done) || inputs.contains(&one.interval.id())
            });
        }
        Ok(())
    }

    /// What share of their bytes is left when these are merged and compressed.
    fn try_packing(
        &self,
        set: &Arc<IntervalSet>,
        candidates: &[Candidate],
        k: usize,
    ) -> Result<f64> {
        let sorted =
            Vec::from_iter(intervals_of(candidates).into_iter().filter(|one| !one.is_raw()));
        let levels = plan::levels(&sorted);
        let inputs = spread(&levels, k).concat();
        let Some(whole) = key::hull(inputs.iter().map(Interval::range)) else { return Ok(1.0) };
        let trial_bytes =
            (levels.len().min(k) * TRIAL_BLOCKS * self.config.block_bytes).max(LEAST_TRIAL_BYTES);
        let (mut read, mut written) = (0, 0);
        let ranges = ranges_between(&whole, cuts(self.config, &inputs, trial_bytes as u64)?);
        let options = OutputOptions { zstd_level: self.goal.zstd_level, is_aside: true };
        for range in spread(&ranges, MERGE_TRIALS) {
            if let Some(merged) = self.order.merger.merge(set.clone(), &inputs, &range, options)? {
                (read, written) = (read + merged.traffic.read, written + merged.traffic.written);
            }
        }
        Ok(share(written, read))
    }
}

/// At most `count` items, evenly apart.
fn spread<T: Clone>(items: &[T], count: usize) -> Vec<T> {
    let count = count.min(items.len());
    (0..count).map(|index| items[(2 * index + 1) * items.len() / (2 * count)].clone()).collect()
}

fn share(part: u64, whole: u64) -> f64 {
    if whole == 0 { 1.0 } else { part as f64 / whole as f64 }
}

fn scaled(bytes: u64, factor: f64) -> u64 {
    (bytes as f64 * factor).round() as u64
}
