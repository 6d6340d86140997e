//! Lets the survey of a read-only store see into its newest raw runs, which no worker will sort.
//! They are read through the index that serves the open run, so nothing is written.

use std::cmp::Reverse;
use std::sync::Arc;

use notree_formats::block::Block;
use notree_formats::key::Direction;
use notree_formats::manifest::LogStart;
use notree_formats::sorted::HashedKey;
use notree_formats::{Age, Value};
use notree_merge::merge::Source;
use notree_merge::plan::Span;

use super::sample::{Sample, record_bytes};
use crate::Result;
use crate::store::base::Base;
use crate::store::runs::OpenRun;
use crate::store::version::{Interval, IntervalSet};

pub(super) struct RawRuns {
    keyspace: u64,
    runs: Vec<Arc<OpenRun>>,
}

impl RawRuns {
    /// As many as fit in the memory of one job.
    pub fn of(base: &Base, set: &IntervalSet) -> Self {
        let mut raw =
            if base.config.read_only { set.arrangement().raw.clone() } else { Vec::new() };
        raw.sort_by_key(|one| Reverse(one.id()));
        let mut weight = 0;
        let fitting = raw.iter().take_while(|one| {
            weight += one.run.weight();
            weight <= base.config.job_bytes()
        });
        let indexed = fitting.map(|one| {
            let start = LogStart { age: *one.ages().end(), ..LogStart::default() };
            let run = OpenRun::new(one.run.file.clone(), start, &base.memory);
            run.publish(one.run.entry.len);
            Arc::new(run)
        });
        Self { keyspace: set.label.id, runs: indexed.collect() }
    }

    pub fn holds(&self, interval: &Interval) -> bool {
        self.runs.iter().any(|run| run.file.id == interval.id())
    }

    /// Whether one of them has a word on a key that is newer than `age`.
    pub fn hide(&self, key: &[u8], age: Age) -> Result<bool> {
        for run in self.runs.iter().filter(|run| run.start.age > age) {
            if run.get(self.keyspace, HashedKey::new(key), run.len(), u64::MAX)?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// About `count` of the records that a sort of the interval would keep, evenly over their bytes.
    pub fn draw(&self, interval: &Interval, count: u64) -> Result<Drawn> {
        let run = self.runs.iter().find(|run| run.file.id == interval.id()).expect("it is held");
        let source =
            run.source(self.keyspace, None, interval.range(), Direction::Forward, run.len())?;
        let (mut drawn, mut block) = (Drawn::default(), Block::default());
        let Some(mut source) = source else { return Ok(drawn) };
        let (stride_bytes, mut passed_bytes) = (interval.bytes() / count, 0);
        while let Some((records, age)) = source.next_block(&mut block)? {
            for (key, value) in records.map(|at| (block.key(at), block.value(at))) {
                let is_tombstone = value == Value::Removed;
                drawn.values += u64::from(!is_tombstone);
                passed_bytes += record_bytes(key, value);
                if passed_bytes > stride_bytes {
                    let weight = std::mem::take(&mut passed_bytes) as f32;
                    drawn.samples.push(Sample {
                        key: key.to_vec(),
                        age,
                        is_tombstone,
                        has_expired: false,
                        is_patch: false,
                        weight,
                    });
                }
            }
        }
        Ok(drawn)
    }
}

#[derive(Default)]
pub(super) struct Drawn {
    /// Each weighs the bytes that it stands for.
    pub samples: Vec<Sample>,
    /// How many keys the run leaves with a value.
    pub values: u64,
}
