//! Carries a compaction out: sorts what is raw, and then merges one group of each cluster at a time,
//! planning again after each.

use std::collections::BTreeMap;
use std::sync::Arc;

use notree_formats::key::KeyRange;
use notree_merge::plan::{self, Forecast};

use super::forecast::{CompactionPlan, Forecaster};
use super::goal::{Goal, depth_in};
use super::round::{MergeTask, Round, raw_runs};
use super::throttle::Throttle;
use crate::store::base::Base;
use crate::store::commit::{Committer, Reach, Versions};
use crate::store::order::{Order, OutputOptions, Traffic};
use crate::store::runs::{Reserve, Run, written_bytes};
use crate::store::schedule::{Scheduler, Settling};
use crate::store::space::{Trim, survey};
use crate::store::version::Interval;
use crate::store::write::Log;
use crate::{Error, Result};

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

#[derive(Debug, Clone)]
pub struct Compactor {
    pub base: Arc<Base>,
    pub reserve: Arc<Reserve>,
    pub versions: Arc<Versions>,
    pub committer: Arc<Committer>,
    pub order: Arc<Order>,
    pub scheduler: Arc<Scheduler>,
    pub log: Arc<Log>,
}

impl Compactor {
    pub fn plan(&self, goal: &Goal) -> Result<CompactionPlan> {
        self.base.health.check_open()?;
        if !self.base.config.read_only {
            self.log.lock_to_write()?.seal()?;
        }
        let forecaster = Forecaster { config: &self.base.config, order: &self.order, goal };
        forecaster.plan(&self.versions.current(), || self.reserve.free_bytes_of_disk())
    }

    pub fn run(&self, goal: &Goal, watch: &dyn Fn(&CompactionReport)) -> Result<CompactionReport> {
        let mut log = self.log.lock_to_write()?;
        self.reserve.measure_if_writable()?;
        log.seal()?;
        let version = self.versions.current();
        let sets = version.keyspaces.values().filter(|set| goal.concerns(set));
        let ranges = sets.map(|set| (set.label.id, goal.range_in(set))).collect();
        let settling = Settling { keyspace: goal.keyspace, horizon: version.log.age };
        drop((log, version));

        self.scheduler.begin_compaction(settling);
        let (throttle, report) = (Throttle::new(goal.bytes_per_second), Default::default());
        let mut running =
            Running { compactor: self, goal, settling, ranges, throttle, report, watch };
        self.base.memory.trim();
        running.complete()
    }

    fn sort(&self, run: Arc<Run>) -> Result<Option<Traffic>> {
        self.base.health.check_writable()?;
        let written = written_bytes(&self.order.sorter.sort(&run)?);
        Ok(Some(Traffic { read: run.entry.len, written }))
    }

    /// A step whose inputs somebody else has merged meanwhile is dropped, and planned again.
    fn merge(
        &self,
        MergeTask { keyspace, step, zstd_level }: MergeTask,
    ) -> Result<Option<Traffic>> {
        self.base.health.check_writable()?;
        let options = OutputOptions { zstd_level, is_aside: false };
        let Some(merged) = self.order.merger.merge_step(keyspace, step, options)? else {
            return Ok(None);
        };
        let traffic = merged.traffic;
        self.order.merger.install(merged);
        if self.versions.status().is_far_ahead(&self.base.config) {
            self.committer.checkpoint_and_clear(Reach::Sorted)?;
        }
        Ok(Some(traffic))
    }
}

/// One compaction, from its beginning to its end.
struct Running<'a> {
    compactor: &'a Compactor,
    goal: &'a Goal,
    /// Later writes are left alone, or a busy store would never be done.
    settling: Settling,
    /// The range in each keyspace.
    ranges: BTreeMap<u64, KeyRange>,
    throttle: Throttle,
    report: CompactionReport,
    watch: &'a dyn Fn(&CompactionReport),
}

/// The intervals of one keyspace that reach into its range.
struct Concerned<'a> {
    keyspace: u64,
    range: &'a KeyRange,
    intervals: Vec<Interval>,
}

impl Drop for Running<'_> {
    // Also when `watch` panics, or the scheduler would leave these runs alone for good.
    fn drop(&mut self) {
        self.compactor.scheduler.end_compaction(self.settling);
        self.compactor.base.memory.trim_all();
    }
}

impl Running<'_> {
    fn complete(&mut self) -> Result<CompactionReport> {
        self.report.depth_before = self.depth();
        let ordered = self.sort_all().and_then(|()| self.merge_all());
        ordered.map_err(|error| match error {
            Error::DiskFull { .. } => error,
            error => self.compactor.base.health.stop(error),
        })?;
        self.compactor.committer.checkpoint_and_clear(Reach::Sealed)?;
        let bytes_to_read = self.report.bytes_read;
        Ok(CompactionReport { depth_after: self.depth(), bytes_to_read, ..self.report })
    }

    /// On a disk without room for all of them twice, the smallest go first, one at a time: a
    /// range removal among them may spare the others their sort.
    fn sort_all(&mut self) -> Result<()> {
        let reserve = &self.compactor.reserve;
        let raw_bytes: u64 = self.raw_runs().iter().map(|run| run.entry.len).sum();
        let sizes = self.concerned().into_iter().map(|one| plan::bytes(&one.intervals));
        self.report.bytes_to_read = raw_bytes + sizes.sum::<u64>();
        reserve.measure_if_writable()?;
        let has_room_for = |bytes| bytes <= reserve.free_bytes() / 2;
        if has_room_for(raw_bytes) {
            return self.do_all(self.raw_runs(), Compactor::sort);
        }
        while let Some(run) = self.smallest_raw_run() {
            if has_room_for(run.entry.len) {
                self.do_all(vec![run], Compactor::sort)?;
                reserve.measure_if_writable()?;
                continue;
            }
            drop(run);
            self.make_room()?;
            if self.smallest_raw_run().is_some_and(|run| !has_room_for(run.entry.len)) {
                return Err(reserve.disk_is_full());
            }
        }
        Ok(())
    }

    fn merge_all(&mut self) -> Result<()> {
        let reserve = &self.compactor.reserve;
        let mut has_made_room = false;
        loop {
            reserve.measure_if_writable()?;
            let round = self.next_round()?;
            if round.is_cramped && !has_made_room {
                drop(round);
                self.make_room()?;
                has_made_room = true;
            } else if !round.tasks.is_empty() {
                self.do_all(round.tasks, Compactor::merge)?;
                has_made_room = false;
            } else {
                return if round.is_cramped { Err(reserve.disk_is_full()) } else { Ok(()) };
            }
        }
    }

    /// Spreads sorts or merges over the threads. Each is counted and throttled on this one, after it
    /// has given back its memory, which others may be waiting for.
    fn do_all<J: Send + 'static>(
        &mut self,
        jobs: Vec<J>,
        work: fn(&Compactor, J) -> Result<Option<Traffic>>,
    ) -> Result<()> {
        let (base, compactor) = (&self.compactor.base, self.compactor.clone());
        let work = move |job| work(&compactor, job);
        base.pool.run_all(base.config.workers(), jobs, work, |traffic| {
            let Some(Traffic { read, written }) = traffic else { return Ok(()) };
            self.report.bytes_read += read;
            self.report.bytes_written += written;
            self.report.bytes_to_read = self.report.bytes_to_read.max(self.report.bytes_read);
            (self.watch)(&self.report);
            self.throttle.pass(written, || base.health.check_open())
        })
    }

    /// Removes what can go without a merge, and finds out what a merge would not have to write.
    fn make_room(&self) -> Result<()> {
        let Compactor { base, versions, committer, scheduler, .. } = self.compactor;
        for &keyspace in self.ranges.keys() {
            let trim = versions.keyspace(keyspace).map_or(Ok(None), |set| Trim::plan(&set))?;
            if let Some(trim) = trim {
                scheduler.trim(trim);
            }
            survey(base, versions, keyspace, true)?;
        }
        committer.checkpoint_and_clear(Reach::Sorted)
    }

    /// Also brings the report's estimate of what is left up to date.
    fn next_round(&mut self) -> Result<Round> {
        let (Compactor { base, reserve, versions, .. }, goal) = (self.compactor, self.goal);
        let (mut round, mut bytes_left) = (Round::default(), 0);
        for Concerned { keyspace, range, intervals } in self.concerned() {
            let Some(set) = versions.keyspace(keyspace) else { continue };
            let candidates = goal.candidates(&base.config, &set.label, &intervals, range)?;
            let k = base.config.k(set.longest_key());
            bytes_left += Forecast::new(&candidates, k, goal.max_depth).bytes();
            bytes_left += goal.bytes_to_move(&set, &candidates);
            round.add(&base.config, reserve.free_bytes(), goal, &set, &candidates)?;
        }
        self.report.bytes_to_read = self.report.bytes_read + bytes_left;
        Ok(round)
    }

    fn concerned(&self) -> Vec<Concerned<'_>> {
        let version = self.compactor.versions.current();
        let of_keyspace = |(&keyspace, range)| {
            let mut intervals = self.settling.concerned(version.keyspaces.get(&keyspace)?);
            intervals.retain(|interval| interval.overlaps(range));
            Some(Concerned { keyspace, range, intervals })
        };
        self.ranges.iter().filter_map(of_keyspace).collect()
    }

    fn depth(&self) -> usize {
        let depths = self.concerned().into_iter().map(|one| depth_in(&one.intervals, one.range));
        depths.max().unwrap_or(0)
    }

    fn raw_runs(&self) -> Vec<Arc<Run>> {
        raw_runs(self.concerned().iter().flat_map(|one| &one.intervals))
    }

    fn smallest_raw_run(&self) -> Option<Arc<Run>> {
        self.raw_runs().into_iter().min_by_key(|run| run.entry.len)
    }
}
