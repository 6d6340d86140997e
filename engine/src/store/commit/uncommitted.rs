//! What has happened to the current version since the manifest was written.

use std::collections::VecDeque;
use std::sync::Arc;

use notree_formats::manifest::{LogStart, RunId};

use crate::store::runs::RunFile;

/// How many sealed runs a checkpoint leaves in the log at most. Recovery reads all of them.
const MAX_LOG_RUNS: usize = 8;

#[derive(Debug, Default)]
pub struct Uncommitted {
    /// The sealed runs that are still in the log, oldest first.
    log: VecDeque<LogRun>,
    jobs: FinishedJobs,
    /// Whether a job has left an unfinished file.
    has_leftovers: bool,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct FinishedJobs {
    sorts: usize,
    pub merge_steps: usize,
    /// The size of the runs that have left the version, until they can be removed.
    pub replaced_bytes: u64,
}

#[derive(Debug)]
struct LogRun {
    file: Arc<RunFile>,
    start: LogStart,
    is_sorted: bool,
}

impl Uncommitted {
    pub fn note_seal(&mut self, file: Arc<RunFile>, start: LogStart) {
        self.log.push_back(LogRun { file, start, is_sorted: false });
    }

    /// Notes the sort of a raw run, which has done away with so much of it.
    pub fn note_sort(&mut self, id: RunId, released_bytes: u64) {
        self.jobs.sorts += 1;
        self.jobs.replaced_bytes += released_bytes;
        self.log.iter_mut().filter(|run| run.file.id == id).for_each(|run| run.is_sorted = true);
    }

    /// Notes a merge step or a trim, which has done away with runs of this size.
    pub fn note_step(&mut self, released_bytes: u64) {
        self.jobs.merge_steps += 1;
        self.jobs.replaced_bytes += released_bytes;
    }

    pub(super) fn note_leftovers(&mut self) {
        self.has_leftovers = true;
    }

    /// Notes a checkpoint that holds these jobs, and whose log starts here.
    pub(super) fn note_checkpoint(&mut self, jobs: FinishedJobs, log: LogStart) {
        self.log.retain(|run| run.start.number >= log.number);
        self.jobs.sorts -= jobs.sorts;
        self.jobs.merge_steps -= jobs.merge_steps;
    }

    pub(super) fn note_removal(&mut self, replaced_bytes: u64) {
        self.jobs.replaced_bytes -= replaced_bytes;
    }

    pub(super) fn take_leftovers(&mut self) -> bool {
        std::mem::take(&mut self.has_leftovers)
    }

    pub(super) fn jobs(&self) -> FinishedJobs {
        self.jobs
    }

    /// Whether the committer has anything to do.
    pub(super) fn is_owed(&self) -> bool {
        self.is_due() || self.jobs.replaced_bytes > 0 || self.has_leftovers
    }

    /// Whether a checkpoint in the background would do any good.
    pub(super) fn is_due(&self) -> bool {
        self.jobs.sorts + self.jobs.merge_steps > 0 || self.log.len() > MAX_LOG_RUNS
    }

    pub(super) fn is_empty(&self) -> bool {
        !self.is_due() && self.log.is_empty()
    }

    /// Where the newest raw runs start that a checkpoint may leave out, if there are any.
    pub(super) fn optional_runs(&self) -> Option<LogStart> {
        let newest = self.log.iter().rev().take(MAX_LOG_RUNS);
        newest.take_while(|run| !run.is_sorted).last().map(|run| run.start)
    }
}
