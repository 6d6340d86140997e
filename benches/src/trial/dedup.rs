//! Drops repeats as a pipeline does: each key is looked up, and written if it is absent.
//!
//! Invariant: a lookup finds just the keys that have been written, or the trial fails.

use std::time::Instant;

use anyhow::{Result, ensure};

use super::monitor::Monitor;
use crate::engines::Engine;
use crate::workloads::batch::Batch;
use crate::workloads::data::Data;
use crate::workloads::keys::mix;
use crate::workloads::{REPEAT_PERIOD, Workload};

pub fn run(
    engine: &impl Engine,
    workload: &Workload,
    data: &Data,
    monitor: &Monitor,
    start: Instant,
) -> Result<()> {
    let mut generator = data.generator(0..workload.written_records(), workload.batch_records());
    let (mut step, mut written, mut single, mut repeated) = (0, 0, Batch::default(), Vec::new());
    while let Some(batch) = generator.next_batch() {
        let (first_step, before) = (step, Instant::now());
        for (key, value) in batch.records() {
            ensure!(!has(engine, key)?, "step {step} found a key that was never written");
            single.clear();
            single.push_record(key, value);
            engine.write_single(&single)?;
            (step, written) = (step + 1, written + 1);

            if step % REPEAT_PERIOD == REPEAT_PERIOD - 1 && step < workload.records {
                data.key(mix(step) % written, &mut repeated);
                ensure!(has(engine, &repeated)?, "step {step} missed a key that was written");
                step += 1;
            }
        }
        let after = Instant::now();
        monitor.writes().add(step - first_step, after - before, after - start);
    }
    Ok(())
}

#[inline]
fn has(engine: &impl Engine, key: &[u8]) -> Result<bool> {
    let mut is_found = false;
    engine.get(key, |_| is_found = true)?;
    Ok(is_found)
}
