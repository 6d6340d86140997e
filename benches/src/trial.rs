//! A trial: one engine loads the ticks, scans them, settles, and looks keys up.
//!
//! Invariant: a process runs one trial and nothing else, so its peak memory, processor time and
//! written bytes are that engine's. Expected results are worked out while no clock runs.

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};

use crate::engines::{self, Budget, Engine, EngineName};
use crate::measurement::Measurement;
use crate::usage;
use crate::workloads::ticks::{self, Tally, Ticks};

const LOOKUPS: u64 = 100_000;

/// What is the same in all trials of a comparison.
#[derive(clap::Args)]
pub struct Plan {
    /// How many ticks to load
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub records: u64,
    #[command(flatten)]
    pub budget: Budget,
    /// Stop after the scan
    #[arg(long)]
    pub no_settle: bool,
}

type Trial = fn(EngineName, &Plan, &Path) -> Result<Measurement>;

/// The trial compiled for one engine. Fails if this build leaves the engine out.
pub fn select(name: EngineName) -> Result<Trial> {
    let trial: Option<Trial> = match name {
        EngineName::Notree => Some(run::<engines::notree::Batched>),
        EngineName::NotreeLoader => Some(run::<engines::notree::BulkLoaded>),
        EngineName::Floor => Some(run::<engines::floor::Floor>),
        #[cfg(feature = "fjall")]
        EngineName::Fjall => Some(run::<engines::fjall::Fjall>),
        #[cfg(not(feature = "fjall"))]
        EngineName::Fjall => None,
    };
    trial.with_context(|| format!("this build has no {name}; build with `--features {name}`"))
}

fn run<E: Engine>(name: EngineName, plan: &Plan, directory: &Path) -> Result<Measurement> {
    let expected = Tally::of_all(plan.records);
    let mut engine = E::create(directory, plan.budget).context("creating the store")?;

    let cpu_before = usage::cpu_seconds()?;
    let insert_s = timed(|| engine.load(&mut Ticks::new(plan.records))).context("loading")?;
    let read_s = timed(|| check_scan(&engine, &expected))?;
    let cpu_s = usage::cpu_seconds()? - cpu_before;

    let (mut settle_s, mut get_us) = (None, None);
    if E::ORDERED && !plan.no_settle {
        settle_s = Some(timed(|| engine.settle()).context("settling")?);
        get_us = Some(time_lookups(&engine, plan.records).context("looking keys up")?);
    }
    engine.close().context("closing the store")?;

    let per_record_byte = |bytes| bytes as f64 / plan.records as f64 / ticks::RECORD_BYTES as f64;
    Ok(Measurement {
        engine: name.to_string(),
        records: plan.records,
        trials: 1,
        insert_s,
        read_s,
        total_s: insert_s + read_s,
        cpu_s,
        settle_s,
        get_us,
        peak_mib: usage::peak_resident_mib()?,
        written_x: usage::written_bytes().map(per_record_byte),
        disk_x: per_record_byte(usage::disk_bytes(directory)?),
        checksum: format!("{:016x}", expected.checksum()),
    })
}

/// Scans the whole store, and fails unless count, checksum and order are right.
pub fn check_scan<E: Engine>(engine: &E, expected: &Tally) -> Result<()> {
    let mut seen = Tally::default();
    engine.scan(|key, value| seen.add(key, value)).context("scanning")?;
    seen.check_against(expected).context("checking the scan")?;
    if E::ORDERED {
        seen.check_order().context("checking the scan")?;
    }
    Ok(())
}

/// Returns the mean microseconds of a lookup.
fn time_lookups(engine: &impl Engine, records: u64) -> Result<f64> {
    let mut indexes = (0..LOOKUPS).map(|lookup| ticks::lookup_index(lookup, records));
    let expected_indexes = indexes.clone();
    let mut seen = Tally::default();
    let seconds = timed(|| {
        indexes.try_for_each(|index| {
            let key = ticks::key(index);
            engine.get(&key, |value| seen.add(&key, value))
        })
    })?;
    seen.check_against(&Tally::of_some(expected_indexes.collect()))?;
    Ok(seconds * 1e6 / LOOKUPS as f64)
}

fn timed(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work()?;
    Ok(start.elapsed().as_secs_f64())
}
