//! Hands out jobs and takes their results: on a worker, or on the thread of a caller who is waiting
//! for them anyway.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use notree_formats::key::KeyRange;

use super::activity::Activity;
use super::debt::Debt;
use super::jobs::{Job, Outcome};
use super::next_job::JobPicker;
use super::settling::Settling;
use super::state::{Schedule, Situation};
use crate::Result;
use crate::store::base::{Base, Mutex, Rank, panic_error};
use crate::store::commit::{Committer, Reach, Status, Versions};
use crate::store::order::Order;
use crate::store::runs::Reserve;
use crate::store::space::Trim;
use crate::store::version::{Interval, IntervalSet};

#[derive(Debug)]
pub struct Scheduler {
    base: Arc<Base>,
    reserve: Arc<Reserve>,
    versions: Arc<Versions>,
    committer: Arc<Committer>,
    order: Arc<Order>,
    pub activity: Arc<Activity>,
    schedule: Mutex<Schedule>,
    /// The weight of the runs that jobs have sorted.
    sorted_weight: AtomicU64,
}

/// What a caller who waits for background work can do about it.
enum Help {
    Run(Job),
    Checkpoint,
    Wait,
    Nothing,
}

/// How background work stands, for a writer who may have to wait for it.
pub(super) struct Strain {
    pub debt: Debt,
    /// Whether there are too many small runs, and sorts and joins are free to see to them.
    pub is_crowded: bool,
    /// Whether a merge needs most of the free space.
    pub has_tight_merge: bool,
    pub has_running_jobs: bool,
}

impl Scheduler {
    pub fn new(
        base: &Arc<Base>,
        reserve: &Arc<Reserve>,
        versions: &Arc<Versions>,
        committer: &Arc<Committer>,
        order: &Arc<Order>,
    ) -> Self {
        Self {
            base: base.clone(),
            reserve: reserve.clone(),
            versions: versions.clone(),
            committer: committer.clone(),
            order: order.clone(),
            activity: Arc::new(Activity::new(base)),
            schedule: Mutex::new(Rank::Schedule, Schedule::default()),
            sorted_weight: 0.into(),
        }
    }

    /// Runs the next job, and tells whether there was one.
    pub fn work(&self) -> Result<bool> {
        self.reserve.measure_if_writable()?;
        let mut schedule = self.schedule.lock();
        self.base.health.check_writable()?;
        if !self.base.config.background && schedule.settling.is_empty() {
            return Ok(false);
        }
        let Help::Run(job) = self.next_help(&mut schedule) else { return Ok(false) };
        drop(schedule);
        self.run(job).map(|()| true)
    }

    /// Helps and waits until what has been sealed is settled, and makes the result durable.
    pub fn settle(&self, settling: Settling) -> Result<()> {
        self.reserve.measure_if_writable()?;
        self.base.memory.trim();
        self.schedule.lock().begin_settling(settling);
        let is_done = || settling.is_done(&self.versions.current(), &self.base.config);
        let is_settled = match self.help_until(is_done) {
            // The last job's inputs may have been in use until just now.
            Ok(false) => self
                .committer
                .checkpoint_and_clear(Reach::Sorted)
                .and_then(|()| self.help_until(is_done)),
            is_settled => is_settled,
        };
        self.schedule.lock().end_settling(settling);
        self.base.signals.workers.wake();

        if !is_settled? {
            return Err(self.reserve.disk_is_full());
        }
        self.committer.checkpoint_and_clear(Reach::Sealed)?;
        self.base.memory.trim_all();
        Ok(())
    }

    /// Leaves some runs to a compaction, until [`Self::end_compaction`].
    pub fn begin_compaction(&self, compaction: Settling) {
        self.schedule.lock().begin_compaction(compaction);
    }

    pub fn end_compaction(&self, compaction: Settling) {
        self.schedule.lock().end_compaction(compaction);
        self.base.signals.workers.wake();
    }

    /// Applies a trim, sparing the merges under way.
    pub fn trim(&self, trim: Trim) {
        self.apply_trim(trim, &self.schedule.lock());
    }

    /// Whether there is work that waits for disk space, which may come without any signal.
    pub fn waits_for_room(&self) -> bool {
        self.schedule.lock().lacks_room
    }

    /// Notes that a read had to consult several intervals in a range.
    pub fn note_deep_read(&self, set: &IntervalSet, range: impl FnOnce() -> KeyRange) {
        if !set.was_read_deep.load(Relaxed) {
            set.was_read_deep.store(true, Relaxed);
            self.schedule.lock().last_read = Some((set.label.id, range()));
            self.base.signals.workers.wake();
        }
    }

    /// Notes which keyspaces are not being written to.
    pub fn set_resting(&self, resting: BTreeSet<u64>) {
        let mut schedule = self.schedule.lock();
        if schedule.resting != resting {
            schedule.resting = resting;
            self.base.signals.workers.wake();
        }
    }

    /// Has these keyspaces surveyed if there is any doubt about their garbage.
    pub fn set_stale(&self, stale: BTreeSet<u64>) {
        self.schedule.lock().stale = stale;
        self.base.signals.workers.wake();
    }

    /// Forgets the merges under way, so that they keep no files.
    pub fn forget_merges(&self) {
        self.schedule.lock().groups.clear();
    }

    /// Helps and waits until `is_done`. Returns false if nothing is left that could bring that about.
    pub(super) fn help_until(&self, mut is_done: impl FnMut() -> bool) -> Result<bool> {
        let progress = &self.base.signals.progress;
        loop {
            let seen = progress.count();
            self.base.health.check_writable()?;
            if is_done() {
                return Ok(true);
            }
            let help = self.next_help(&mut self.schedule.lock());
            match help {
                Help::Run(job) => self.run(job)?,
                Help::Checkpoint => self.committer.checkpoint_and_clear(Reach::Sorted)?,
                Help::Wait => progress.wait_beyond(seen),
                // An edit is seen before it is counted, so the last one may have come just now.
                Help::Nothing if progress.count() == seen => return Ok(is_done()),
                Help::Nothing => {}
            }
        }
    }

    pub(super) fn strain(&self) -> Strain {
        let schedule = self.schedule.lock();
        let status = self.versions.status();
        let has_crowd = |set: &Arc<IntervalSet>| schedule.has_crowd(set, &self.base.config);
        let has_small_runs = status.version.keyspaces.values().any(has_crowd);
        let has_tight_merge = schedule.groups.values().any(|group| group.is_tight);
        let (has_running_jobs, is_unhindered) = (schedule.running() > 0, schedule.is_unhindered());
        drop(schedule);
        let debt = self.debt(&status);
        let is_crowded = is_unhindered && (debt.has_crowd_of_raw_runs || has_small_runs);
        Strain { debt, is_crowded, has_tight_merge, has_running_jobs }
    }

    /// What jobs have sorted and merges have read, since the store was opened.
    pub(super) fn work_done_bytes(&self) -> u64 {
        self.sorted_weight.load(Relaxed) + self.order.merger.total_traffic().read
    }

    fn next_help(&self, schedule: &mut Schedule) -> Help {
        let is_busy = schedule.running() > 0;
        // Held first, so that no burst is forgotten whose runs this version lacks.
        let mut bursts = self.order.bursts.lock();
        let (status, config) = (self.versions.status(), &self.base.config);
        let debt = self.debt(&status);
        let is_awaited = !schedule.settling.is_empty() || debt.pressure() > 0.0;
        let yields_to_scan = self.activity.is_scanning() && !is_awaited;
        // A merge's output is on top of all that waits for the checkpoint.
        let lacks_room = debt.is_at_the_bound() && status.replaced_bytes > 0;
        let situation = &Situation {
            version: &status.version,
            config,
            debt,
            is_idle: self.activity.is_idle(),
            are_merges_paused: yields_to_scan || lacks_room || status.is_far_ahead(config),
            free_bytes: self.reserve.free_bytes(),
            replaced_bytes: status.replaced_bytes,
        };
        match (JobPicker { schedule, bursts: &mut bursts, situation }).pick() {
            Some(job) => {
                // There may be more, for another thread.
                self.base.signals.workers.wake();
                Help::Run(job)
            }
            None if status.is_far_ahead(config) => Help::Checkpoint,
            None if is_busy => Help::Wait,
            None if status.is_commit_owed => Help::Checkpoint,
            None => Help::Nothing,
        }
    }

    fn debt(&self, status: &Status) -> Debt {
        let free_bytes = self.reserve.free_bytes();
        Debt::of(&status.version, &self.base.config, status.replaced_bytes, free_bytes)
    }

    /// Any failure but a full disk stops the store's writes, and so reaches the next writer.
    fn run(&self, job: Job) -> Result<()> {
        let run = AssertUnwindSafe(|| {
            let writes_a_run = job.writes_a_run();
            let outcome = job.run(&self.base, &self.versions, &self.order)?;
            if writes_a_run {
                self.reserve.measure_if_writable()?;
            }
            self.finish(outcome);
            Ok(())
        });
        let result = catch_unwind(run).unwrap_or_else(|panic| Err(panic_error(panic)));
        result.map_err(|error| self.base.health.stop(error))
    }

    fn finish(&self, outcome: Outcome) {
        let mut schedule = self.schedule.lock();
        match outcome {
            Outcome::Examined(trim) => {
                trim.into_iter().for_each(|trim| self.apply_trim(trim, &schedule));
                schedule.examined();
            }
            Outcome::Sorted { run, weight } => {
                self.sorted_weight.fetch_add(weight, Relaxed);
                schedule.end_sort(run);
            }
            Outcome::NoRoomToSort { run, needed_bytes } => {
                self.note_full_disk(&mut schedule, needed_bytes);
                schedule.end_sort(run);
            }
            Outcome::Divided { group, steps } => schedule.divided(group, steps),
            Outcome::Merged { group, merged: None } => schedule.abandon(group),
            Outcome::Merged { group, merged: Some(merged) } => {
                // Under the lock, so that no other merge takes the output before it is claimed.
                let output = merged.output.as_ref().map(Interval::id);
                match self.order.merger.install(merged) {
                    true => schedule.merged(group, output),
                    false => schedule.abandon(group),
                }
            }
            Outcome::NoRoomToMerge { group } => {
                let needed_bytes = schedule.groups.get(&group).map_or(0, |one| one.needed_bytes);
                self.note_full_disk(&mut schedule, needed_bytes);
                schedule.abandon(group);
            }
        }
        drop(schedule);
        self.base.signals.work_has_changed();
    }

    fn note_full_disk(&self, schedule: &mut Schedule, needed_bytes: u64) {
        tracing::info!(needed_bytes, "gave up a sort or merge, since the disk is full");
        schedule.note_full_disk(needed_bytes);
        self.versions.note_leftovers();
    }

    fn apply_trim(&self, trim: Trim, schedule: &Schedule) {
        trim.apply(&self.versions, |interval| schedule.has_claimed(interval));
    }
}
