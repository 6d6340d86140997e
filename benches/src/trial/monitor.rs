//! What a trial has measured so far, where another thread can take it at any moment.
//!
//! Invariant: no lock is held during a call to the engine, so a stalled engine cannot keep its
//! trial from being reported.

use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::Result;

use super::Job;
use super::write_log::WriteLog;
use crate::engines::Tuning;
use crate::results::outcome::Outcome;
use crate::{files, usage};

pub struct Monitor {
    outcome: Mutex<Outcome>,
    writes: Mutex<WriteLog>,
}

impl Monitor {
    pub fn new(job: &Job) -> Self {
        let tuning = Some(job.tuning.to_string()).filter(|_| job.tuning != Tuning::Usual);
        let outcome = Outcome { tuning, ..Outcome::new(job.engine, &job.workload, job.budget) };
        let monitor = Self {
            outcome: Mutex::new(outcome),
            writes: Mutex::new(WriteLog::new(job.workload.records)),
        };
        monitor.enter("open");
        monitor
    }

    pub fn outcome(&self) -> MutexGuard<'_, Outcome> {
        self.outcome.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn writes(&self) -> MutexGuard<'_, WriteLog> {
        self.writes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn enter(&self, phase: &str) {
        self.outcome().phase = Some(phase.to_owned());
    }

    pub fn set(&self, figure: &str, value: impl Into<Option<f64>>) {
        self.outcome().set(figure, value);
    }

    /// Raises the peaks that the operating system does not keep.
    pub fn sample(&self, job: &Job) -> Result<()> {
        let disk = files::disk_bytes(&job.directory)? as f64 / job.expected.written.bytes as f64;
        let samples = [("peak_disk_x", Some(disk)), ("peak_anonymous_mib", usage::anonymous_mib())];
        let mut outcome = self.outcome();
        for (figure, sample) in samples {
            let peak = outcome.get(figure).into_iter().chain(sample).reduce(f64::max);
            outcome.set(figure, peak);
        }
        Ok(())
    }

    pub fn snapshot(&self) -> Result<Outcome> {
        let mut outcome = self.outcome().clone();
        self.writes().publish(&mut outcome);
        outcome.set("peak_mib", usage::peak_resident_mib()?);
        Ok(outcome)
    }
}
