//! The reads of a store that is no longer written to.
//!
//! Invariant: each fails, rather than return a figure, unless it got just what was expected.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::Job;
use crate::checks::tally::{Order, Tally};
use crate::engines::Engine;
use crate::results::histogram::Histogram;
use crate::workloads::SCAN_RECORDS;
use crate::workloads::data::Data;

/// Gives the time until its first record.
pub fn full_scan<E: Engine>(engine: &E, expected: &Tally) -> Result<Duration> {
    let (start, mut until_first) = (Instant::now(), Duration::ZERO);
    let (mut seen, mut order) = (Tally::default(), Order::default());
    let visit = |key: &[u8], value: &[u8]| {
        if seen.count == 0 {
            until_first = start.elapsed();
        }
        seen.add(key, value);
        if E::ORDERED {
            order.add(key);
        }
    };
    engine.scan(visit).context("scanning")?;
    seen.check_against(expected).and(order.check()).context("checking the scan")?;
    Ok(until_first)
}

pub fn lookups(engine: &impl Engine, job: &Job, data: &Data) -> Result<Histogram> {
    let (mut latencies, mut seen, mut key) = (Histogram::new(), Tally::default(), Vec::new());
    for index in job.workload.lookups() {
        data.key(index, &mut key);
        latencies.time(|| engine.get(&key, |value| seen.add(&key, value)))?;
    }
    seen.check_against(&job.expected.lookups)?;
    Ok(latencies)
}

/// Gives the microseconds for each key.
pub fn batched_lookups(engine: &impl Engine, job: &Job, data: &Data) -> Result<f64> {
    let indexes = Vec::from_iter(job.workload.batched_lookups());
    let (mut spent, mut seen, mut keys) = (Duration::ZERO, Tally::default(), Vec::new());
    for call in indexes.chunks(job.workload.keys_per_call()) {
        keys.resize(call.len(), Vec::new());
        call.iter().zip(&mut keys).for_each(|(&index, key)| data.key(index, key));
        let start = Instant::now();
        engine.get_many(&keys, |key, value| seen.add(key, value))?;
        spent += start.elapsed();
    }
    seen.check_against(&job.expected.batched_lookups)?;
    Ok(spent.as_secs_f64() * 1e6 / indexes.len() as f64)
}

pub fn absent_lookups(engine: &impl Engine, job: &Job, data: &Data) -> Result<Histogram> {
    let (mut latencies, mut found, mut key) = (Histogram::new(), 0, Vec::new());
    for index in job.workload.lookups() {
        data.absent_key(index, &mut key);
        latencies.time(|| engine.get(&key, |_| found += 1))?;
    }
    ensure!(found == 0, "found {found} keys that were never written");
    Ok(latencies)
}

pub fn short_scans(engine: &impl Engine, job: &Job, data: &Data) -> Result<Histogram> {
    let (mut latencies, mut start) = (Histogram::new(), Vec::new());
    let (mut seen, mut order) = (Tally::default(), Order::default());
    for index in job.workload.scans() {
        data.key(index, &mut start);
        order.restart();
        let visit = |key: &[u8], value: &[u8]| {
            seen.add(key, value);
            order.add(key);
        };
        latencies.time(|| engine.scan_from(&start, SCAN_RECORDS, visit))?;
    }
    seen.check_against(&job.expected.scans).and(order.check())?;
    Ok(latencies)
}
