//! One step of a merge: one key range of a group becomes one sorted run.
//!
//! The step's inputs are then clipped to what is left of them. So steps are independent: they can
//! run on any thread and in any order, and a merge can stop after any of them.

use std::sync::Arc;

use notree_formats::block::Block;
use notree_formats::key::{self, Direction, KeyRange};
use notree_formats::{Age, RangeTombstones, Value};
use notree_merge::merge::{AgeRule, Merger};
use notree_merge::plan;

use super::{Manner, OUTPUT_BYTES};
use crate::Result;
use crate::store::core::{Core, State};
use crate::store::disk::Run;
use crate::store::interval::{Interval, IntervalSet, levels_of, tombstones_of};
use crate::store::read::{LevelSource, ReadBudget};
use crate::store::version::Version;

/// After so many records or bytes a merge looks whether the store has been closed, and is paced.
const RECORDS_PER_CHECK: u32 = 1 << 12;
const BYTES_PER_CHECK: u64 = 1 << 20;

/// The result of a step.
#[derive(Debug)]
pub struct Merged {
    keyspace: u64,
    inputs: Vec<Interval>,
    /// None if everything in the range had been removed.
    pub output: Option<Interval>,
}

impl Merged {
    pub fn bytes_read(&self) -> u64 {
        plan::bytes(&self.inputs)
    }

    pub fn bytes_written(&self) -> u64 {
        self.output.as_ref().map_or(0, |output| output.run.entry.len)
    }

    /// The set after the step, unless another merge has taken some of its inputs.
    pub fn apply(&self, set: &IntervalSet) -> Option<Arc<IntervalSet>> {
        set.replacing(&self.inputs, self.output.clone())
    }

    /// Applies the step to the current version, and tells whether that was still possible.
    pub fn install(&self, version: &mut Version, state: &mut State) -> bool {
        let traffic = state.schedule.merge_traffic.entry(self.keyspace).or_default();
        traffic.read += self.bytes_read();
        traffic.written += self.bytes_written();
        let Some(set) = version.keyspaces.get(&self.keyspace).and_then(|set| self.apply(set))
        else {
            return false;
        };
        version.put(set);
        state.uncommitted.merge_steps += 1;
        true
    }
}

impl Core {
    /// Merges what `group` has in `range`. Returns nothing if that is no longer all live in `set`.
    pub fn merge(
        &self,
        set: &IntervalSet,
        group: &[Interval],
        range: &KeyRange,
        manner: Manner<'_>,
    ) -> Result<Option<Merged>> {
        let inputs = group.iter().filter(|interval| interval.overlaps(range));
        let inputs = inputs.map(|interval| interval.clip(range)).collect::<Result<Vec<_>>>()?;
        let Some(rest) = set.replacing(&inputs, None) else { return Ok(None) };
        let outsiders = rest.intervals.iter().filter(|interval| interval.overlaps(range));
        let rule = AgeRule::new(inputs.iter().map(Interval::ages), outsiders.map(Interval::ages));

        let levels = levels_of(&inputs);
        let budget = ReadBudget::new(levels.len(), set.longest_key(), self.config.job_bytes() / 2)
            .expecting_all();
        let _lease = self.memory.wait_for(budget.total_bytes + OUTPUT_BYTES);
        let tombstones = tombstones_of(&inputs, range, Vec::new())?;
        let sources = levels.into_iter().filter_map(|level| {
            LevelSource::new(level, range, Direction::Forward, budget, &tombstones)
        });
        let mut merger = Merger::new(sources, range, Direction::Forward, tombstones.clone());

        let mut output = self.create_output(&set.label, manner)?;
        let (mut count, mut paced) = (0, 0);
        while merger.advance()? {
            count += 1;
            if count == RECORDS_PER_CHECK || output.writer.end() - paced >= BYTES_PER_CHECK {
                self.check_open()?;
                (manner.pace)(output.writer.end() - paced);
                (count, paced) = (0, output.writer.end());
            }
            if let Some((block, oldest)) = merger.whole_block()
                && merger.source().run().entry.contents.level >= manner.level
                && is_unchanged(block, oldest, &rule)
                && let Some(stored) = merger.source().stored()
            {
                output.writer.copy_block(block, &stored)?;
                merger.pass_block();
                continue;
            }
            let (key, age) = (merger.key(), rule.stored(merger.age()));
            match merger.value() {
                Value::Removed if !rule.keeps_tombstone(merger.age()) => {}
                Value::Large(large) => {
                    let run = merger.source().run();
                    output.writer.push_large(key, large.len, age, |take| {
                        run.file.read_pieces(run.entry.len, large, take)
                    })?;
                }
                value => output.writer.push(key, value, age)?,
            }
        }

        let kept = tombstones.as_slice().iter().filter(|(_, age)| rule.keeps_tombstone(*age));
        let kept = kept.map(|(removed, age)| (removed.clone(), rule.stored(*age))).collect();
        (manner.pace)(output.writer.end() - paced);
        let ages = rule.output();
        let written =
            output.finish(set.label.clone(), *ages.start(), RangeTombstones::new(kept))?;
        let mut output = written.map(|(file, footer)| Run::written(file, footer, ages));
        if let Some(Interval { part, .. }) = &mut output {
            // A run's own range may be a little wider than its keys, and so reach into the next step.
            part.range = key::intersection(&part.range, range);
        }
        tracing::debug!(keyspace = &*set.label.name, inputs = inputs.len(), "merged a key range");
        Ok(Some(Merged { keyspace: set.label.id, inputs, output }))
    }
}

/// Whether the output would hold a block's records just as the block does.
fn is_unchanged(block: &Block, oldest: Age, rule: &AgeRule) -> bool {
    (0..block.count()).all(|index| {
        matches!(block.value(index), Value::Inline(_))
            && rule.stored(oldest + block.age(index)) == block.age(index)
    })
}
