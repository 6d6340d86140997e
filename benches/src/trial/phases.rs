//! The phases of a trial, in their order.
//!
//! Invariant: the read follows the load at once, so work that an engine has put off is paid for in
//! `total_s`. Only a cold trial has anything in between.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, ScopedJoinHandle};
use std::time::Instant;

use anyhow::{Context, Result};

use super::feed::Feed;
use super::monitor::Monitor;
use super::racing::RacingReads;
use super::{Job, dedup, reads};
use crate::engines::{Engine, Setup};
use crate::workloads::WorkloadName;
use crate::workloads::data::Data;
use crate::{files, usage};

pub fn run<E: Engine>(job: &Job, monitor: &Monitor) -> Result<()> {
    let Job { workload, expected, directory, .. } = job;
    let data = Data::open(workload)?;
    monitor.set("baseline_mib", usage::peak_resident_mib()?);
    let mut engine = E::create(directory, Setup::new(job.budget, workload.name, job.tuning))
        .context("creating the store")?;
    let cool = || match workload.name {
        WorkloadName::Cold => files::evict(directory).context("emptying the page cache"),
        _ => Ok(()),
    };

    monitor.enter("insert");
    let cpu_before = usage::cpu_seconds()?;
    let (insert_s, racing_reads) = load(&engine, job, &data, monitor).context("loading")?;
    monitor.set("insert_s", insert_s);

    monitor.enter("read");
    cool()?;
    let contents = if E::ORDERED { expected.live } else { expected.written };
    let start = Instant::now();
    let until_first = reads::full_scan(&engine, &contents)?;
    let read_s = start.elapsed().as_secs_f64();
    monitor.set("first_record_ms", until_first.as_secs_f64() * 1e3);
    monitor.set("cpu_s", usage::cpu_seconds()? - cpu_before);
    monitor.set("read_s", read_s);
    monitor.set("total_s", insert_s + read_s);
    monitor.outcome().checksum = Some(format!("{:016x}", contents.checksum));
    monitor.sample(job)?;
    if let Some(racing_reads) = racing_reads {
        racing_reads
            .publish(workload, &data, monitor)
            .context("checking the reads during ingest")?;
    }

    if E::SEARCHABLE && job.settles {
        monitor.enter("settle");
        monitor.set("settle_s", timed(|| engine.settle()).context("settling")?);
        monitor.enter("lookups");
        cool()?;
        let latencies = reads::lookups(&engine, job, &data).context("looking keys up")?;
        monitor.outcome().set_latencies("get", &latencies);
        cool()?;
        let latencies =
            reads::absent_lookups(&engine, job, &data).context("looking absent keys up")?;
        monitor.outcome().set_latencies("absent", &latencies);
        cool()?;
        let each_us =
            reads::batched_lookups(&engine, job, &data).context("looking many keys up")?;
        monitor.set("get_many_us", each_us);
        monitor.enter("scans");
        cool()?;
        let latencies = reads::short_scans(&engine, job, &data).context("scanning from keys")?;
        monitor.outcome().set_latencies("scan", &latencies);
    }

    monitor.enter("close");
    monitor.sample(job)?;
    engine.close().context("closing the store")?;
    let per_record_byte = |bytes| bytes as f64 / expected.written.bytes as f64;
    monitor.set("written_x", usage::written_bytes().map(per_record_byte));
    monitor.set("disk_x", per_record_byte(files::disk_bytes(directory)?));
    monitor.sample(job)
}

/// Returns the seconds up to and including the sync, and what was read meanwhile.
fn load(
    engine: &impl Engine,
    job: &Job,
    data: &Data,
    monitor: &Monitor,
) -> Result<(f64, Option<RacingReads>)> {
    let workload = &job.workload;
    let is_over = AtomicBool::new(false);
    let start = Instant::now();
    thread::scope(|scope| {
        let read = || RacingReads::run(engine, workload, monitor, &is_over);
        let reader = (workload.name == WorkloadName::Mixed).then(|| scope.spawn(read));
        let spawn_writer = |share| {
            let generator = data.generator(share, workload.batch_records());
            let mut feed = Feed { generator, monitor, start, rate: workload.rate };
            scope.spawn(move || match workload.name {
                WorkloadName::Dedup => dedup::run(engine, workload, data, monitor, start),
                _ => engine.load(&mut feed),
            })
        };
        let writers: Vec<_> = workload.shares().map(spawn_writer).collect();
        let written = writers.into_iter().try_for_each(join);
        is_over.store(true, Relaxed);
        written?;
        engine.sync()?;
        Ok((start.elapsed().as_secs_f64(), reader.map(join).transpose()?))
    })
}

fn join<T>(thread: ScopedJoinHandle<'_, Result<T>>) -> Result<T> {
    thread.join().ok().context("a thread panicked")?
}

fn timed(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work()?;
    Ok(start.elapsed().as_secs_f64())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;
    use std::path::Path;
    use std::sync::Mutex;

    use super::*;
    use crate::checks::expectation::Expectation;
    use crate::engines::{Budget, EngineName, Tuning};
    use crate::workloads::Workload;
    use crate::workloads::batch::Batch;

    const SOUND: u8 = 0;
    const KEEPS_FIRST_VALUE: u8 = 1;
    const SCANS_BACKWARDS: u8 = 2;
    const FINDS_NOTHING: u8 = 3;
    const FINDS_NEXT_KEY: u8 = 4;
    const SCANS_TOO_FEW: u8 = 5;

    struct Flawed<const FLAW: u8>(Mutex<BTreeMap<Vec<u8>, Vec<u8>>>);

    impl<const FLAW: u8> Engine for Flawed<FLAW> {
        fn create(_: &Path, _: Setup) -> Result<Self> {
            Ok(Self(Mutex::default()))
        }

        fn write(&self, batch: &Batch) -> Result<()> {
            let mut map = self.0.lock().unwrap();
            for (key, value) in batch.records() {
                if FLAW != KEEPS_FIRST_VALUE || !map.contains_key(key) {
                    map.insert(key.to_vec(), value.to_vec());
                }
            }
            Ok(())
        }

        fn sync(&self) -> Result<()> {
            Ok(())
        }

        fn scan_from(
            &self,
            start: &[u8],
            limit: usize,
            mut visit: impl FnMut(&[u8], &[u8]),
        ) -> Result<()> {
            let map = self.0.lock().unwrap();
            let limit = limit - usize::from(FLAW == SCANS_TOO_FEW);
            let mut records: Vec<_> = map.range(start.to_vec()..).take(limit).collect();
            if FLAW == SCANS_BACKWARDS {
                records.reverse();
            }
            records.into_iter().for_each(|(key, value)| visit(key, value));
            Ok(())
        }

        fn settle(&mut self) -> Result<()> {
            Ok(())
        }

        fn get(&self, key: &[u8], visit: impl FnOnce(&[u8])) -> Result<()> {
            if let Some((found, value)) = self.0.lock().unwrap().range(key.to_vec()..).next()
                && FLAW != FINDS_NOTHING
                && (found == key || FLAW == FINDS_NEXT_KEY)
            {
                visit(value);
            }
            Ok(())
        }
    }

    fn complaint<const FLAW: u8>(name: WorkloadName) -> String {
        let directory = tempfile::tempdir().unwrap();
        let workload = Workload::new(name, 2000);
        let job = Job {
            engine: EngineName::Notree,
            expected: Expectation::of(&workload, &Data::open(&workload).unwrap()),
            workload,
            budget: Budget { memory_bytes: 0, threads: None },
            tuning: Tuning::Usual,
            settles: true,
            time_limit: None,
            directory: directory.path().to_owned(),
        };
        run::<Flawed<FLAW>>(&job, &Monitor::new(&job))
            .err()
            .map_or_else(String::new, |error| format!("{error:#}"))
    }

    #[test]
    fn each_flaw_of_an_engine_fails_the_phase_that_meets_it() {
        use WorkloadName::{Dedup, Mixed, Skewed};

        assert_eq!(complaint::<SOUND>(Skewed), "");
        assert_eq!(complaint::<SOUND>(Mixed), "");
        assert_eq!(complaint::<SOUND>(Dedup), "");
        for (complaint, expected) in [
            (complaint::<FINDS_NOTHING>(Dedup), "step 3 missed a key"),
            (complaint::<FINDS_NEXT_KEY>(Dedup), "found a key that was never written"),
            (complaint::<KEEPS_FIRST_VALUE>(Skewed), "checking the scan: got checksum"),
            (complaint::<SCANS_BACKWARDS>(Skewed), "out of order"),
            (complaint::<FINDS_NOTHING>(Skewed), "looking keys up: got 0 records"),
            (complaint::<FINDS_NOTHING>(Mixed), "checking the reads during ingest"),
            (complaint::<FINDS_NEXT_KEY>(Skewed), "looking absent keys up"),
            (complaint::<SCANS_TOO_FEW>(Skewed), "scanning from keys"),
        ] {
            assert!(complaint.contains(expected), "{complaint:?} lacks {expected:?}");
        }
    }
}
