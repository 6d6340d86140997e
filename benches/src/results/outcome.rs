//! How one engine did on one workload: in one trial, or as the medians of several.
//!
//! Invariant: the names of the fields and figures are the JSON output, which scripts rely on. Every
//! figure is there in every line, and a failed outcome has a number for none.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::figures::Figures;
use super::histogram::Histogram;
use crate::engines::{Budget, EngineName};
use crate::usage;
use crate::workloads::Workload;

const FIGURES: [&str; 17] = [
    "insert_s",
    "read_s",
    "first_record_ms",
    "total_s",
    "cpu_s",
    "settle_s",
    "get_many_us",
    "records_written",
    "records_per_s",
    "first_tenth_per_s",
    "last_tenth_per_s",
    "baseline_mib",
    "peak_mib",
    "peak_anonymous_mib",
    "written_x",
    "disk_x",
    "peak_disk_x",
];

/// The calls whose latencies are measured: the start of their figures' names, and their titles.
pub const OPERATIONS: [(&str, &str); 6] = [
    ("batch", "batch"),
    ("get", "lookup"),
    ("absent", "absent-key lookup"),
    ("scan", "100-record scan"),
    ("ingest_get", "lookup during ingest"),
    ("ingest_scan", "scan during ingest"),
];

/// From best to worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    #[default]
    Finished,
    Skipped,
    TimeLimit,
    Failed,
}

impl Status {
    /// The name, with a star if a time limit cut its trial short.
    pub fn mark(self, name: &str) -> String {
        format!("{name}{}", if self == Self::TimeLimit { "*" } else { "" })
    }

    /// The status in words with its note, unless all went well.
    pub fn remark(self, note: Option<&str>) -> Option<String> {
        let status = match self {
            Self::Finished => return None,
            Self::Skipped => "skipped",
            Self::TimeLimit => "time limit",
            Self::Failed => "failed",
        };
        Some(format!("{status}: {}", note.unwrap_or_default()))
    }
}

/// What must be equal for two outcomes to be compared, beside the number of records.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub memory_mib: f64,
    pub threads: Option<usize>,
    pub writers: u64,
    pub rate: Option<u64>,
    pub debug_build: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Outcome {
    pub engine: String,
    pub workload: String,
    pub records: u64,
    pub settings: Settings,
    /// How the engine was set up, unless in the usual way.
    pub tuning: Option<String>,
    /// When the command began, in milliseconds since 1970, which tells runs apart.
    pub run: u64,
    pub trials: usize,
    pub status: Status,
    /// Why it was skipped, how it failed, or how far it got.
    pub note: Option<String>,
    /// The phase that the time limit cut short.
    pub phase: Option<String>,
    pub checksum: Option<String>,
    #[serde(flatten)]
    pub figures: Figures,
    /// Each figure's least and greatest value.
    pub spread: BTreeMap<String, (f64, f64)>,
    /// Records written, and the seconds by then.
    pub progress: Vec<(u64, f64)>,
}

impl Outcome {
    pub fn new(engine: EngineName, workload: &Workload, budget: Budget) -> Self {
        let mut outcome = Self {
            engine: engine.to_string(),
            workload: workload.name.to_string(),
            records: workload.records,
            settings: Settings {
                memory_mib: usage::mib(budget.memory_bytes as f64),
                threads: budget.threads.map(usize::from),
                writers: workload.writers,
                rate: workload.rate,
                debug_build: cfg!(debug_assertions),
            },
            figures: Figures::unmeasured(&FIGURES),
            ..Self::default()
        };
        for (operation, _) in OPERATIONS {
            outcome.set_latencies(operation, &Histogram::new());
        }
        outcome
    }

    pub fn get(&self, figure: &str) -> Option<f64> {
        self.figures.get(figure)
    }

    pub fn set(&mut self, figure: &str, value: impl Into<Option<f64>>) {
        self.figures.set(figure, value);
    }

    pub fn set_latencies(&mut self, operation: &str, latencies: &Histogram) {
        self.figures.set_latencies(operation, latencies);
    }

    /// The engine's name, marked if a time limit cut it short.
    pub fn label(&self) -> String {
        self.status.mark(&self.engine)
    }

    /// What a reader must know beside the figures, if anything.
    pub fn remark(&self) -> Option<String> {
        let tuned = self.tuning.as_ref().map(|tuning| format!("tuned as {tuning}"));
        self.status.remark(self.note.as_deref()).or(tuned)
    }

    /// Each figure's own median and spread over the trials that got as far as measuring it. The
    /// status is the worst trial's, and the progress that of the trial of median speed.
    pub fn summarize(trials: &[Self]) -> Self {
        let worst = trials.iter().max_by_key(|trial| trial.status).expect("there is a trial");
        let mut summary = Self { trials: trials.len(), ..worst.clone() };
        if summary.status == Status::Failed {
            return summary;
        }
        if summary.status == Status::TimeLimit && trials.len() > 1 {
            let stopped = trials.iter().filter(|trial| trial.status == Status::TimeLimit).count();
            let note = summary.note.get_or_insert_default();
            *note += &format!(" ({stopped} of {} trials were stopped)", trials.len());
        }
        for figure in worst.figures.names() {
            let mut values: Vec<_> = trials.iter().filter_map(|trial| trial.get(figure)).collect();
            values.sort_by(f64::total_cmp);
            if let Some(last) = values.len().checked_sub(1) {
                summary.set(figure, values[last / 2].midpoint(values[last.div_ceil(2)]));
                summary.spread.insert(figure.clone(), (values[0], values[last]));
            }
        }
        let mut by_speed: Vec<_> = trials.iter().collect();
        by_speed.sort_by_key(|trial| trial.get("records_per_s").unwrap_or(0.0) as u64);
        summary.progress = by_speed[trials.len() / 2].progress.clone();
        summary.checksum = trials.iter().find_map(|trial| trial.checksum.clone());
        summary
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn trial(status: Status, total_s: Option<f64>) -> Outcome {
        let mut trial = Outcome { status, ..Outcome::default() };
        trial.set("total_s", total_s);
        trial
    }

    #[test]
    fn a_summary_has_medians_spread_and_the_worst_status() {
        let mut trials = [9.0, 1.0, 2.0].map(|time| trial(Status::Finished, Some(time))).to_vec();
        let summary = Outcome::summarize(&trials);
        assert_eq!((summary.get("total_s"), summary.spread["total_s"]), (Some(2.0), (1.0, 9.0)));
        assert_eq!(Outcome::summarize(&trials[..2]).get("total_s"), Some(5.0));

        trials.insert(1, trial(Status::TimeLimit, None));
        let summary = Outcome::summarize(&trials);
        assert_eq!((summary.status, summary.get("total_s")), (Status::TimeLimit, Some(2.0)));
        assert!(summary.note.unwrap().contains("1 of 4"));

        trials.insert(1, trial(Status::Failed, None));
        let summary = Outcome::summarize(&trials);
        assert_eq!((summary.status, summary.get("total_s")), (Status::Failed, None));
    }
}
