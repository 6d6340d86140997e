//! Carries a compaction out: sorts what is raw, and then merges one group of each cluster at a time,
//! planning again after each.

use std::collections::BTreeMap;
use std::sync::Arc;

use notree_formats::key::KeyRange;
use notree_merge::plan::{self, Forecast};
use parking_lot::Mutex;

use super::throttle::Throttle;
use super::{Goal, intervals_of};
use crate::Result;
use crate::store::background::{Settling, share_out};
use crate::store::core::Core;
use crate::store::disk::{Reach, Run};
use crate::store::interval::Interval;
use crate::store::order::Manner;

/// What a compaction has done.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CompactionReport {
    /// The greatest depth in what it concerns, when it began.
    pub depth_before: usize,
    /// The same when it ended. It is 0 until then.
    pub depth_after: usize,
    /// What its sorts and merges have read.
    pub bytes_read: u64,
    /// What they have written.
    pub bytes_written: u64,
    /// About how much they will have read in the end.
    pub bytes_to_read: u64,
}

struct Compactor<'a> {
    core: &'a Core,
    goal: &'a Goal,
    /// Later writes are left alone, or a busy store would never be done.
    settling: Settling,
    /// The range in each keyspace.
    ranges: BTreeMap<u64, KeyRange>,
    throttle: Throttle,
    report: Mutex<CompactionReport>,
    watch: &'a (dyn Fn(&CompactionReport) + Sync),
}

/// One key range of a group. A group's files can go once its last step is dropped.
struct Step {
    keyspace: u64,
    inputs: Arc<[Interval]>,
    range: KeyRange,
    is_final: bool,
}

impl Core {
    pub fn compact(
        &self,
        goal: &Goal,
        watch: &(dyn Fn(&CompactionReport) + Sync),
    ) -> Result<CompactionReport> {
        let mut log = self.pause_writes()?;
        self.seal(&mut log)?;
        let version = self.version();
        let sets = version.keyspaces.values().filter(|set| goal.concerns(set));
        let ranges = sets.map(|set| (set.label.id, goal.range_in(set))).collect();
        let settling = Settling { keyspace: goal.keyspace, horizon: version.log.age };
        drop((log, version));

        let (throttle, report) = (Throttle::new(goal.bytes_per_second), Mutex::default());
        let compactor = Compactor { core: self, goal, settling, ranges, throttle, report, watch };
        self.state.lock().schedule.begin_compaction();
        self.memory.trim();
        let report = compactor.run();
        self.state.lock().schedule.compactions -= 1;
        self.workers.ring();
        self.memory.trim_all();
        report
    }
}

impl Compactor<'_> {
    fn run(&self) -> Result<CompactionReport> {
        let core = self.core;
        self.report.lock().depth_before = self.depth();
        share_out(core.config.workers(), self.raw_runs(), |run| self.sort(&run))?;
        loop {
            let steps = self.next_steps().map_err(|error| core.stop(error))?;
            if steps.is_empty() {
                break;
            }
            share_out(core.config.workers(), steps, |step| {
                self.merge(step).map_err(|error| core.stop(error))
            })?;
        }
        core.checkpoint(Reach::Sealed)?;
        core.remove_garbage()?;
        let report = *self.report.lock();
        Ok(CompactionReport {
            depth_after: self.depth(),
            bytes_to_read: report.bytes_read,
            ..report
        })
    }

    /// For each keyspace, the intervals that reach into its range.
    fn concerned(&self) -> Vec<(u64, &KeyRange, Vec<Interval>)> {
        let version = self.core.version();
        let of_keyspace = |(&id, range)| {
            let mut intervals = self.settling.concerned(version.keyspaces.get(&id)?);
            intervals.retain(|interval| interval.overlaps(range));
            Some((id, range, intervals))
        };
        self.ranges.iter().filter_map(of_keyspace).collect()
    }

    fn depth(&self) -> usize {
        let depths = self
            .concerned()
            .into_iter()
            .map(|(_, range, intervals)| super::depth_in(&intervals, range));
        depths.max().unwrap_or(0)
    }

    fn raw_runs(&self) -> Vec<Arc<Run>> {
        let intervals =
            Vec::from_iter(self.concerned().into_iter().flat_map(|(_, _, intervals)| intervals));
        let raw = intervals.iter().filter(|interval| interval.is_raw());
        let runs = BTreeMap::from_iter(raw.map(|raw| (raw.id(), raw.run.clone())));
        self.report.lock().bytes_to_read =
            runs.values().map(|run| run.entry.len).sum::<u64>() + plan::bytes(&intervals);
        runs.into_values().collect()
    }

    fn sort(&self, run: &Arc<Run>) -> Result<()> {
        self.core.check_writable()?;
        let form = self.core.sort(run).map_err(|error| self.core.stop(error))?;
        let written = form.iter().map(|(_, interval)| interval.run.entry.len).sum();
        self.count(run.entry.len, written);
        self.throttle.pass(written);
        Ok(())
    }

    fn next_steps(&self) -> Result<Vec<Step>> {
        let (goal, mut steps, mut bytes_left) = (self.goal, Vec::new(), 0);
        for (keyspace, range, intervals) in self.concerned() {
            let longest_key = intervals.iter().map(|one| one.run.entry.contents.longest_key).max();
            let (k, subjects) =
                (self.core.config.k(longest_key.unwrap_or(0)), goal.subjects(&intervals, range)?);
            bytes_left += Forecast::new(&subjects, k, goal.max_depth).bytes();
            for cluster in plan::clusters(&subjects) {
                let Some(group) = plan::next_groups(&cluster, k, goal.max_depth).into_iter().next()
                else {
                    continue;
                };
                let is_final = group.len() == cluster.len();
                let division =
                    self.core.divide(&intervals_of(&group), |interval| goal.is_done(interval))?;
                let inputs = Arc::<[Interval]>::from(division.inputs);
                steps.extend(division.steps.into_iter().map(|range| Step {
                    keyspace,
                    inputs: inputs.clone(),
                    range,
                    is_final,
                }));
            }
        }
        let mut report = self.report.lock();
        report.bytes_to_read = report.bytes_read + bytes_left;
        Ok(steps)
    }

    /// A step whose inputs a reader has merged meanwhile is dropped, and planned again.
    fn merge(&self, Step { keyspace, inputs, range, is_final }: Step) -> Result<()> {
        let core = self.core;
        core.check_writable()?;
        let Some(set) = core.version().keyspaces.get(&keyspace).cloned() else { return Ok(()) };
        let pace = |bytes| self.throttle.pass(bytes);
        let manner = Manner {
            level: if is_final { self.goal.level } else { 0 },
            pace: &pace,
            is_trial: false,
        };
        if let Some(merged) = core.merge(&set, &inputs, &range, manner)? {
            core.edit(|version, state| merged.install(version, state));
            self.count(merged.bytes_read(), merged.bytes_written());
        }
        drop((set, inputs));
        let is_ahead = core.is_ahead_of_checkpoint(&core.state.lock());
        if is_ahead { core.checkpoint(Reach::Sorted) } else { Ok(()) }
    }

    fn count(&self, read: u64, written: u64) {
        let mut report = self.report.lock();
        report.bytes_read += read;
        report.bytes_written += written;
        report.bytes_to_read = report.bytes_to_read.max(report.bytes_read);
        (self.watch)(&report);
    }
}
