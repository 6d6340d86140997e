//! Lookups and short scans beside one writer of random ticks.
//!
//! Invariant: rounds of reads are spread over the records, not over time, so every engine is read
//! at the same sizes, and a quick reader takes no more turns than a slow one. Their number is
//! bounded, and so are the audit's notes.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use anyhow::Result;

use super::monitor::Monitor;
use crate::checks::audit::Audit;
use crate::engines::Engine;
use crate::results::histogram::Histogram;
use crate::workloads::data::Data;
use crate::workloads::keys::mix;
use crate::workloads::{SCAN_RECORDS, Workload};

const ROUNDS: u64 = 2000;
const LOOKUPS_PER_ROUND: u64 = 50;
const POLL_PERIOD: Duration = Duration::from_millis(1);

pub struct RacingReads {
    lookups: Histogram,
    scans: Histogram,
    audit: Audit,
}

impl RacingReads {
    /// Reads until the load is over. A reader that falls behind leaves the remaining rounds out.
    pub fn run(
        engine: &impl Engine,
        workload: &Workload,
        monitor: &Monitor,
        is_over: &AtomicBool,
    ) -> Result<Self> {
        let mut reads =
            Self { lookups: Histogram::new(), scans: Histogram::new(), audit: Audit::default() };
        let mut round = 0;
        while round < ROUNDS {
            let was_over = is_over.load(Relaxed);
            let committed = monitor.writes().written;
            // Even the shortest load gets one round.
            if was_over && (round > 0 || committed == 0) {
                break;
            }
            if committed * ROUNDS > round * workload.records {
                reads.read_round(engine, round, committed)?;
                round += 1;
            } else {
                thread::sleep(POLL_PERIOD);
            }
        }
        Ok(reads)
    }

    fn read_round(&mut self, engine: &impl Engine, round: u64, committed: u64) -> Result<()> {
        let Self { lookups, scans, audit } = self;
        let pick = |number: u64| mix(round << 32 | number) % committed;
        for index in (0..LOOKUPS_PER_ROUND).map(pick) {
            let key = mix(index).to_be_bytes();
            audit.begin_lookup(index);
            lookups.time(|| engine.get(&key, |value| audit.found(&key, value)))?;
        }
        let start = mix(pick(LOOKUPS_PER_ROUND));
        audit.begin_scan(start, committed);
        scans.time(|| {
            engine.scan_from(&start.to_be_bytes(), SCAN_RECORDS, |key, value| {
                audit.scanned(key, value)
            })
        })
    }

    /// Checks what was read, and only then gives the figures out.
    pub fn publish(self, workload: &Workload, data: &Data, monitor: &Monitor) -> Result<()> {
        self.audit.check(workload, data)?;
        let mut outcome = monitor.outcome();
        outcome.set_latencies("ingest_get", &self.lookups);
        outcome.set_latencies("ingest_scan", &self.scans);
        Ok(())
    }
}
