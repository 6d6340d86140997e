//! Runs jobs: on a worker, or on the thread of a caller who is waiting for them anyway.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;

use notree_formats::key::KeyRange;
use notree_merge::plan::Span;
use parking_lot::MutexGuard;

use super::goals::Settling;
use super::panic_error;
use super::schedule::Job;
use crate::Result;
use crate::store::core::{Core, State};
use crate::store::disk::Reach;
use crate::store::interval::{Interval, IntervalSet};
use crate::store::order::Manner;
use crate::store::version::Version;

/// Merging pauses when so many steps for each thread wait for a checkpoint. That bounds the work
/// that a crash undoes.
const UNCOMMITTED_STEPS_PER_THREAD: usize = 2;

impl Core {
    /// Runs the next job, and tells whether there was one.
    pub fn work(&self) -> Result<bool> {
        let mut state = self.state.lock();
        self.check_writable()?;
        let is_wanted = self.config.background || !state.schedule.settling.is_empty();
        let Some(job) = is_wanted.then(|| self.next_job(&mut state)).flatten() else {
            return Ok(false);
        };
        drop(state);
        self.run(job).map(|()| true)
    }

    /// Settles what has been written so far, in one keyspace or all, and makes the result durable.
    pub fn settle(&self, keyspace: Option<u64>) -> Result<()> {
        let mut log = self.pause_writes()?;
        self.seal(&mut log)?;
        let settling = Settling { keyspace, horizon: self.version().log.age };
        drop(log);
        self.memory.trim();
        self.state.lock().schedule.begin_settling(settling);
        let settled = self.work_until(|version| settling.unsettled(version).next().is_none());
        let mut state = self.state.lock();
        let waiting = &mut state.schedule.settling;
        waiting.swap_remove(waiting.iter().position(|one| *one == settling).expect("it was added"));
        drop(state);
        self.workers.ring();

        settled?;
        self.checkpoint(Reach::Sealed)?;
        self.remove_garbage()?;
        self.memory.trim_all();
        Ok(())
    }

    /// Holds a writer back while the raw runs pass their bound, if there is one.
    pub fn wait_for_backlog(&self) -> Result<()> {
        match self.config.max_backlog_bytes {
            Some(limit) if self.version().backlog().1 > limit => {
                self.work_until(|version| version.backlog().1 <= limit)
            }
            _ => Ok(()),
        }
    }

    /// Tells the scheduler that a read had to consult several intervals in a range.
    pub fn report_read(&self, set: &IntervalSet, range: impl FnOnce() -> KeyRange) {
        if !set.reported.load(Ordering::Relaxed) {
            set.reported.store(true, Ordering::Relaxed);
            self.state.lock().schedule.last_read = Some((set.label.id, range()));
            self.workers.ring();
        }
    }

    fn work_until(&self, is_done: impl Fn(&Version) -> bool) -> Result<()> {
        let mut state = self.state.lock();
        loop {
            self.check_writable()?;
            if is_done(&self.version()) {
                return Ok(());
            }
            if let Some(job) = self.next_job(&mut state) {
                MutexGuard::unlocked(&mut state, || self.run(job))?;
            } else if self.is_ahead_of_checkpoint(&state) {
                MutexGuard::unlocked(&mut state, || self.checkpoint(Reach::Sorted))?;
            } else {
                self.changed.wait(&mut state);
            }
        }
    }

    pub fn is_ahead_of_checkpoint(&self, state: &State) -> bool {
        state.uncommitted.merge_steps >= UNCOMMITTED_STEPS_PER_THREAD * self.config.threads
    }

    fn next_job(&self, state: &mut State) -> Option<Job> {
        let is_in_the_way = self.scanning.load(Ordering::Relaxed) || state.schedule.compactions > 0;
        let yields = is_in_the_way && state.schedule.settling.is_empty();
        let may_merge = !yields && !self.is_ahead_of_checkpoint(state);
        let job =
            state.schedule.next_job(&self.version(), &self.config, self.is_idle(), may_merge)?;
        // There may be more, for another thread.
        self.workers.ring();
        Some(job)
    }

    /// A job that fails stops the store's writes, and so its error reaches the next writer.
    fn run(&self, job: Job) -> Result<()> {
        let run = AssertUnwindSafe(|| match job {
            Job::Sort(run) => {
                self.sort(&run)?;
                self.edit(|_, state| state.schedule.sorted(run.entry.id));
                Ok(())
            }
            Job::Divide { group, inputs } => {
                let division = self.divide(&inputs, Interval::is_settled)?;
                self.edit(|_, state| state.schedule.divided(group, division));
                Ok(())
            }
            Job::Merge { group, keyspace, inputs, range, compress } => {
                self.merge_step(group, keyspace, &inputs, &range, compress)
            }
        });
        catch_unwind(run)
            .unwrap_or_else(|panic| Err(panic_error(panic)))
            .map_err(|error| self.stop(error))
    }

    fn merge_step(
        &self,
        group: u64,
        keyspace: u64,
        inputs: &[Interval],
        range: &KeyRange,
        compress: bool,
    ) -> Result<()> {
        let set = self.version().keyspaces.get(&keyspace).cloned();
        let merged = set
            .map(|set| self.merge(&set, inputs, range, Manner::new(compress)))
            .transpose()?
            .flatten();
        self.edit(|version, state| match merged {
            Some(merged) if merged.install(version, state) => {
                state.schedule.merged(group, merged.output.as_ref().map(Interval::id));
            }
            _ => state.schedule.abandon(group),
        });
        Ok(())
    }
}
