//! `notree-bench steady`: watches the scheduler under a fixed rate of writes, and then at rest.
//!
//! Invariant: until the watching ends, the store gets no call but commits and `stats`. A read, a
//! sync or a settle would do or prompt the work that the scheduler has to do by itself.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use notree::Stats;
use serde::Serialize;

use super::{Scratch, parse_seconds};
use crate::checks::tally::Tally;
use crate::engines::notree::Batched;
use crate::engines::{Budget, Engine, Setup, Tuning};
use crate::trial::reads;
use crate::usage;
use crate::workloads::data::Data;
use crate::workloads::{Workload, WorkloadName};

/// Much shorter than the time between printed rows, so that brief peaks of depth are seen too.
const SAMPLE_PERIOD: Duration = Duration::from_millis(10);

#[derive(clap::Args)]
pub struct Arguments {
    /// Ticks to write per second
    #[arg(long, value_name = "N", default_value = "1000000")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    rate: u64,
    /// How long to write
    #[arg(long = "seconds", value_name = "SECONDS", default_value = "30")]
    #[arg(value_parser = parse_seconds)]
    duration: Duration,
    /// The time between printed rows
    #[arg(long, value_name = "SECONDS", default_value = "1", value_parser = parse_seconds)]
    every: Duration,
    /// Fail if the idle store has not reached depth 1 by then
    #[arg(long, value_name = "SECONDS", default_value = "300", value_parser = parse_seconds)]
    idle_limit: Duration,
    #[command(flatten)]
    budget: Budget,
    #[command(flatten)]
    scratch: Scratch,
    /// Print one JSON object per row, and one for the summary
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Row {
    time_s: f64,
    phase: &'static str,
    records: u64,
    depth: usize,
    intervals: usize,
    raw_runs: usize,
    raw_mib: f64,
    merged_mib: f64,
    disk_mib: f64,
}

#[derive(Serialize)]
struct Summary {
    records: u64,
    /// Below the rate asked for if the writer could not keep up.
    records_per_s: f64,
    greatest_depth: usize,
    greatest_raw_runs: usize,
    /// From the last commit to depth 1 with no raw runs.
    idle_s: f64,
    peak_mib: f64,
    checksum: String,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let records = (arguments.rate as f64 * arguments.duration.as_secs_f64()).ceil() as u64;
    let directory = arguments.scratch.create()?;
    let workload = Workload::new(WorkloadName::Random, records);
    let data = Data::open(&workload)?;
    let store = Batched::create(
        directory.path(),
        Setup::new(arguments.budget, workload.name, Tuning::Usual),
    )?;
    let progress = Progress::default();
    let mut watch = DepthMonitor::start(arguments, &store, &progress)?;

    let writing_time = thread::scope(|scope| {
        let writer =
            scope.spawn(|| write_at_rate(&store, &workload, &data, arguments.rate, &progress));
        let watched = watch.until("write", |_| writer.is_finished());
        progress.cancelled.store(true, Relaxed);
        let written = writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        watched.and(written)
    })?;

    let idle_start = Instant::now();
    let is_level = |stats: &Stats| stats.depth <= 1 && stats.raw_runs == 0;
    let limit = arguments.idle_limit;
    let last = watch.until("idle", |stats| is_level(stats) || idle_start.elapsed() > limit)?;
    let idle_s = idle_start.elapsed().as_secs_f64();
    ensure!(
        is_level(&last),
        "after {idle_s:.1} s at rest, the depth is {} with {} raw runs; see --idle-limit",
        last.depth,
        last.raw_runs
    );

    let mut expected = Tally::default();
    data.for_each(&workload, |_, key, value| expected.add(key, value));
    reads::full_scan(&store, &expected)?;
    let summary = Summary {
        records,
        records_per_s: records as f64 / writing_time.as_secs_f64(),
        greatest_depth: watch.greatest_depth,
        greatest_raw_runs: watch.greatest_raw_runs,
        idle_s,
        peak_mib: usage::peak_resident_mib()?,
        checksum: format!("{:016x}", expected.checksum),
    };
    store.close()?;
    print(&summary, summary.text(), arguments.json)
}

/// What the writer and the watch tell each other.
#[derive(Default)]
struct Progress {
    records: AtomicU64,
    cancelled: AtomicBool,
}

/// Returns the time taken. Batches are due on a fixed schedule, so a late one is caught up on.
fn write_at_rate(
    store: &Batched,
    workload: &Workload,
    data: &Data,
    rate: u64,
    progress: &Progress,
) -> Result<Duration> {
    let start = Instant::now();
    let mut ticks = data.generator(0..workload.records, workload.batch_records());
    let mut written = 0;
    while let Some(batch) = ticks.next_batch()
        && !progress.cancelled.load(Relaxed)
    {
        written += batch.records().len() as u64;
        let due = Duration::from_secs_f64(written as f64 / rate as f64);
        thread::sleep(due.saturating_sub(start.elapsed()));
        store.commit(batch).context("writing")?;
        progress.records.store(written, Relaxed);
    }
    Ok(start.elapsed())
}

struct DepthMonitor<'a> {
    arguments: &'a Arguments,
    store: &'a Batched,
    progress: &'a Progress,
    start: Instant,
    next_row: Duration,
    greatest_depth: usize,
    greatest_raw_runs: usize,
}

impl<'a> DepthMonitor<'a> {
    fn start(arguments: &'a Arguments, store: &'a Batched, progress: &'a Progress) -> Result<Self> {
        if !arguments.json {
            writeln!(io::stdout(), "{}", Row::HEADINGS)?;
        }
        Ok(Self {
            arguments,
            store,
            progress,
            start: Instant::now(),
            next_row: arguments.every,
            greatest_depth: 0,
            greatest_raw_runs: 0,
        })
    }

    /// Samples and prints until a sample ends the phase, and returns that sample.
    fn until(&mut self, phase: &'static str, is_over: impl Fn(&Stats) -> bool) -> Result<Stats> {
        loop {
            let (time, stats) = (self.start.elapsed(), self.store.stats());
            self.greatest_depth = self.greatest_depth.max(stats.depth);
            self.greatest_raw_runs = self.greatest_raw_runs.max(stats.raw_runs);
            let is_over = is_over(&stats);
            if is_over || time >= self.next_row {
                let row = Row::new(time, phase, self.progress.records.load(Relaxed), &stats);
                print(&row, row.text(), self.arguments.json)?;
            }
            if time >= self.next_row {
                self.next_row += self.arguments.every;
            }
            if is_over {
                return Ok(stats);
            }
            thread::sleep(SAMPLE_PERIOD);
        }
    }
}

impl Row {
    const HEADINGS: &str =
        " time s  phase      records  depth  intervals  raw runs  raw MiB  merged MiB  disk MiB";

    fn new(time: Duration, phase: &'static str, records: u64, stats: &Stats) -> Self {
        Self {
            time_s: time.as_secs_f64(),
            phase,
            records,
            depth: stats.depth,
            intervals: stats.intervals,
            raw_runs: stats.raw_runs,
            raw_mib: usage::mib(stats.raw_bytes as f64),
            merged_mib: usage::mib(stats.merge_bytes_written as f64),
            disk_mib: usage::mib(stats.disk_bytes as f64),
        }
    }

    fn text(&self) -> String {
        let Self { time_s, phase, records, depth, intervals, raw_runs, .. } = self;
        let Self { raw_mib, merged_mib, disk_mib, .. } = self;
        format!(
            "{time_s:7.2}  {phase:5}  {records:11}  {depth:5}  {intervals:9}  {raw_runs:8}  \
             {raw_mib:7.0}  {merged_mib:10.0}  {disk_mib:8.0}"
        )
    }
}

impl Summary {
    fn text(&self) -> String {
        let Self { records, records_per_s, greatest_depth, greatest_raw_runs, .. } = self;
        let Self { idle_s, peak_mib, checksum, .. } = self;
        format!(
            "\n{records} records at {records_per_s:.0} a second, checksum {checksum}\n\
             greatest depth {greatest_depth}, at most {greatest_raw_runs} raw runs, \
             peak {peak_mib:.0} MiB\n\
             depth 1 with no raw runs after {idle_s:.2} s at rest"
        )
    }
}

fn print(fields: &impl Serialize, text: String, json: bool) -> Result<()> {
    let line = if json { serde_json::to_string(fields)? } else { text };
    Ok(writeln!(io::stdout(), "{line}")?)
}
