//! The records of a range in one direction: each leg is merged as it is read.

use std::ops::Range;
use std::sync::Arc;

use notree_formats::block::Block;
use notree_formats::key::{Direction, KeyRange};
use notree_formats::{Age, RangeTombstones, Value};
use notree_merge::merge::{Merger, Source};

use super::legs::Legs;
use super::open_run::OpenSource;
use super::{LevelSource, Moment, ReadBudget};
use crate::Result;
use crate::store::core::Core;
use crate::store::interval::{IntervalSet, tombstones_of};
use crate::store::memory::Lease;

#[derive(Debug)]
enum Input {
    Level(LevelSource),
    Open(OpenSource),
}

impl Source for Input {
    fn next_block(
        &mut self,
        block: &mut Block,
    ) -> notree_formats::Result<Option<(Range<usize>, Age)>> {
        match self {
            Self::Level(source) => source.next_block(block),
            Self::Open(source) => source.next_block(block),
        }
    }
}

/// After an error it must not be advanced again.
#[derive(Debug)]
pub struct Stream {
    core: Arc<Core>,
    moment: Moment,
    legs: Legs,
    range: KeyRange,
    direction: Direction,
    merger: Merger<Input>,
    lease: Option<Lease>,
    large_value: Vec<u8>,
    /// Whether several levels had to be merged, which the scheduler could spare the next reader.
    has_merged: bool,
}

impl Stream {
    pub fn new(
        core: Arc<Core>,
        moment: Moment,
        set: Arc<IntervalSet>,
        range: KeyRange,
        direction: Direction,
    ) -> Self {
        Self {
            core,
            moment,
            legs: Legs::new(set, range.clone(), direction),
            merger: idle_merger(&range),
            range,
            direction,
            lease: None,
            large_value: Vec::new(),
            has_merged: false,
        }
    }

    /// Moves to the next record that has a value, and tells whether there is one.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        loop {
            if !self.merger.advance()? {
                if self.begin_leg()? {
                    continue;
                }
                return Ok(false);
            }
            match self.merger.value() {
                Value::Inline(_) => return Ok(true),
                Value::Removed => {}
                Value::Large(large) => {
                    let (file, len) = match self.merger.source() {
                        Input::Level(source) => (&source.run().file, source.run().entry.len),
                        Input::Open(source) => (&source.run.file, source.len),
                    };
                    return file.read_large(len, large, &mut self.large_value).map(|()| true);
                }
            }
        }
    }

    #[inline]
    pub fn key(&self) -> &[u8] {
        self.merger.key()
    }

    #[inline]
    pub fn value(&self) -> &[u8] {
        match self.merger.value() {
            Value::Inline(bytes) => bytes,
            _ => &self.large_value,
        }
    }

    #[cold]
    fn begin_leg(&mut self) -> Result<bool> {
        (self.merger, self.lease) = (idle_merger(&self.range), None);
        let Some((range, levels)) = self.legs.next(&self.core, &self.moment)? else {
            return Ok(false);
        };
        let (set, direction) = (&self.legs.set, self.direction);
        let arrangement = set.arrangement();

        let mut inputs = Vec::new();
        let mut removed = Vec::new();
        for (run, len) in self.moment.indexed_runs() {
            if let Some(source) = run.source(set.label.id, &range, direction, len)? {
                removed.extend(source.tombstones());
                inputs.push(Input::Open(source));
            }
        }
        let tombstones = tombstones_of(&arrangement.removing, &range, removed)?;

        let spare_bytes = self.core.memory.free_bytes().min(self.core.config.job_bytes()) / 2;
        let budget = ReadBudget::new(levels.len(), arrangement.longest_key, spare_bytes);
        let indexed = inputs.len();
        inputs.extend(levels.into_iter().filter_map(|level| {
            LevelSource::new(level, &range, direction, budget.read_bytes, &tombstones)
                .map(Input::Level)
        }));
        self.has_merged |= inputs.len() > indexed + 1;
        self.lease = Some(self.core.memory.take(budget.total_bytes));
        self.merger = Merger::new(inputs, &range, direction, tombstones);
        Ok(true)
    }
}

impl Drop for Stream {
    // Reporting only now keeps the merge that follows from competing with this scan.
    fn drop(&mut self) {
        if self.has_merged {
            self.core.report_read(&self.legs.set, || self.range.clone());
        }
    }
}

fn idle_merger(range: &KeyRange) -> Merger<Input> {
    Merger::new([], range, Direction::Forward, Arc::new(RangeTombstones::default()))
}
