//! Compares engines on a list of workloads, and puts the results out as each workload completes.
//!
//! Invariant: every trial has a process of its own, and the engines take turns, so that a noisy
//! stretch of the machine does not fall on one of them alone. No trial's fate ends the run.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::{Duration, UNIX_EPOCH};

use anyhow::{Context, Result, ensure};

use super::report::save;
use super::tuning_choice::TuningChoice;
use super::{Scratch, parse_seconds};
use crate::checks::expectation::Expectation;
use crate::engines::{Budget, EngineName};
use crate::results::outcome::{Outcome, Status};
use crate::results::table;
use crate::trial::{self, Job};
use crate::workloads::data::Data;
use crate::workloads::{Workload, WorkloadName};

/// What a process may take beside the phases that count, as for reading its input.
const SWEEP_SLACK: Duration = Duration::from_secs(3);

#[derive(clap::Args)]
pub struct Comparison {
    /// The engines to compare, separated by commas or in repeated flags
    #[arg(long = "engine", value_name = "NAME", value_delimiter = ',', required = true)]
    engines: Vec<EngineName>,
    #[command(flatten)]
    budget: Budget,
    #[command(flatten)]
    scratch: Scratch,
    /// Stop after the scan
    #[arg(long)]
    no_settle: bool,
    /// Run every engine this often, in turns, and report medians
    #[arg(long, value_name = "N", default_value = "1")]
    repeat: NonZeroUsize,
    /// Try each of a peer's tunings once, and run its trials with the quickest
    #[arg(long)]
    sweep: bool,
    /// The tuning of one peer, or of all that have it. The last that applies counts [default: usual]
    #[arg(
        long = "tuning",
        value_name = "[ENGINE=]NAME",
        value_delimiter = ',',
        conflicts_with = "sweep"
    )]
    tunings: Vec<TuningChoice>,
    /// Stop a trial after this long, report how far it got, and go on [default: none]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    time_limit: Option<Duration>,
    /// Print one JSON object per workload and engine instead of tables
    #[arg(long)]
    json: bool,
    /// Also write a report with charts to this file
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

impl Comparison {
    pub fn run(&self, workloads: &[Workload]) -> Result<()> {
        // A missing peer, input or folder should fail now, not after minutes of trials.
        self.engines.iter().try_for_each(|&engine| trial::require(engine))?;
        for workload in workloads.iter().filter(|workload| workload.source.is_some()) {
            Data::open(workload)?;
        }
        let mut all = Vec::new();
        self.save_report(&all)?;
        super::warn_of_debug_build();

        let run = UNIX_EPOCH.elapsed()?.as_millis() as u64;
        for workload in workloads {
            let mut outcomes = self.compare(workload)?;
            outcomes.iter_mut().for_each(|outcome| outcome.run = run);
            all.extend_from_slice(&outcomes);
            self.save_report(&all)?;
            self.print(&outcomes)?;
        }
        let failures = all.iter().filter(|outcome| outcome.status == Status::Failed).count();
        ensure!(failures == 0, "{failures} of {} results are failures", all.len());
        Ok(())
    }

    fn reason_to_skip(engine: EngineName, workload: &Workload) -> Option<String> {
        match (workload.name, workload.name.source_flag()) {
            (_, Some(flag)) if workload.source.is_none() => Some(format!("it needs {flag}")),
            (WorkloadName::Cold, _) if !cfg!(target_os = "linux") => Some("it needs Linux".into()),
            (name, _) => engine.reason_to_skip(name).map(Into::into),
        }
    }

    fn compare(&self, workload: &Workload) -> Result<Vec<Outcome>> {
        let mut trials = vec![Vec::new(); self.engines.len()];
        let takes_part = |&engine: &EngineName| Self::reason_to_skip(engine, workload).is_none();
        if self.engines.iter().any(takes_part) {
            let expected = Expectation::of(workload, &Data::open(workload)?);
            let mut entrants = Vec::new();
            for (&engine, trials) in self.engines.iter().zip(&mut trials) {
                if takes_part(&engine) {
                    entrants.push((self.tuned_job(engine, workload, expected)?, trials));
                }
            }
            for round in 1..=self.repeat.get() {
                for (job, trials) in &mut entrants {
                    let title = format!("trial {round} of {}", self.repeat);
                    trials.push(self.run_trial(job.clone(), &title)?);
                }
            }
        }
        let summarize =
            |(&engine, trials): (_, Vec<_>)| match Self::reason_to_skip(engine, workload) {
                Some(reason) => {
                    eprintln!("{engine} on {}: skipped: {reason}", workload.name);
                    let outcome = Outcome::new(engine, workload, self.budget);
                    Outcome { status: Status::Skipped, note: Some(reason), ..outcome }
                }
                None => Outcome::summarize(&trials),
            };
        Ok(self.engines.iter().zip(trials).map(summarize).collect())
    }

    /// The job of an engine's trials, but for its folder.
    fn tuned_job(
        &self,
        engine: EngineName,
        workload: &Workload,
        expected: Expectation,
    ) -> Result<Job> {
        let tunings = engine.tunings();
        let mut job = Job {
            engine,
            workload: workload.clone(),
            expected,
            budget: self.budget,
            tuning: self.tunings.iter().rev().find_map(|one| one.of(engine)).unwrap_or_default(),
            settles: !self.no_settle,
            time_limit: self.time_limit,
            directory: PathBuf::new(),
        };
        let mut best: Option<Duration> = None;
        for &tuning in tunings.iter().filter(|_| self.sweep && tunings.len() > 1) {
            // One that is still at work when the best had ended has lost.
            let time_limit = best.map(|best| best + SWEEP_SLACK).or(self.time_limit);
            let trial = Job { tuning, settles: false, time_limit, ..job.clone() };
            let total_s = self.run_trial(trial, &format!("tuned as {tuning}"))?.get("total_s");
            if let Some(total) = total_s.map(Duration::from_secs_f64)
                && best.is_none_or(|best| total < best)
            {
                (job.tuning, best) = (tuning, Some(total));
            }
        }
        Ok(job)
    }

    fn run_trial(&self, job: Job, title: &str) -> Result<Outcome> {
        let directory = self.scratch.create()?;
        let job = Job { directory: directory.path().to_owned(), ..job };
        let outcome = trial::process::spawn(&job)?;
        directory.close().context("cannot remove the store")?;
        let total = || format!("total {:.2} s", outcome.get("total_s").unwrap_or(f64::NAN));
        let result = outcome.status.remark(outcome.note.as_deref()).unwrap_or_else(total);
        eprintln!("{}, {title} on {}: {result}", job.engine, job.workload.name);
        Ok(outcome)
    }

    fn print(&self, outcomes: &[Outcome]) -> Result<()> {
        let mut output = io::stdout().lock();
        if !self.json {
            return Ok(table::write(&mut output, outcomes)?);
        }
        for outcome in outcomes {
            writeln!(output, "{}", serde_json::to_string(outcome)?)?;
        }
        Ok(())
    }

    fn save_report(&self, outcomes: &[Outcome]) -> Result<()> {
        self.html.as_ref().map_or(Ok(()), |file| save(file, &crate::report::page(outcomes)))
    }
}
