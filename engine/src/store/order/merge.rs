//! One step of a merge: one key range of a group becomes one sorted run.
//!
//! The step's inputs are then clipped to what is left of them. So steps are independent: they can
//! run on any thread and in any order, and a merge can stop after any of them.

use std::collections::BTreeMap;
use std::sync::Arc;

use notree_formats::block::Block;
use notree_formats::fold::Rule;
use notree_formats::key::{Direction, KeyRange};
use notree_formats::{Age, RangeTombstones, Value};
use notree_merge::merge::{AgeRule, Merger};
use notree_merge::plan::{self, Span};

use super::divide::Step;
use super::gather::Gatherer;
use super::level::{LevelSource, ReadBudget};
use super::output::{Output, OutputOptions, Outputs, output_bytes};
use super::records::write_folded;
use crate::Result;
use crate::store::base::{Base, Mutex, Rank};
use crate::store::commit::Versions;
use crate::store::version::{Estimate, Interval, IntervalSet, levels_of, tombstones_of};

/// After so many records or bytes a merge looks whether the store has been closed.
const RECORDS_PER_CHECK: u32 = 1 << 12;
const BYTES_PER_CHECK: u64 = 1 << 20;

/// The result of a step.
#[derive(Debug, Clone)]
pub struct Merged {
    keyspace: u64,
    /// The rule by which it was merged.
    rule: Option<Arc<Rule>>,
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

    /// The table may have been altered since, so that rows which had expired then are still needed.
    fn may_have_dropped_too_much_for(&self, set: &IntervalSet) -> bool {
        let rules = self.rule.as_deref().zip(set.rule.as_deref());
        rules.is_some_and(|(then, now)| then.expires() && then.history() != now.history())
    }

    /// An output that is alone is all live. Of any other, as much is known as was of its inputs.
    fn with_estimate(&self, output: Interval, before: &IntervalSet) -> Interval {
        let over = before.intervals.iter().filter(|one| one.overlaps(output.range()));
        let is_input = |one: &Interval| self.inputs.iter().any(|input| input.id() == one.id());
        let estimate = if output.tombstone_count() == 0 && over.into_iter().all(is_input) {
            Estimate::ALL_LIVE
        } else {
            Estimate::inherited(before.live_bytes_in(&self.inputs), output.bytes())
        };
        Interval { estimate, ..output }
    }
}

/// The bytes that merges have moved.
#[derive(Debug, Clone, Copy, Default)]
pub struct Traffic {
    pub read: u64,
    pub written: u64,
}

#[derive(Debug)]
pub struct RunMerger {
    base: Arc<Base>,
    versions: Arc<Versions>,
    outputs: Outputs,
    /// By keyspace.
    traffic: Mutex<BTreeMap<u64, Traffic>>,
}

impl RunMerger {
    pub fn new(base: &Arc<Base>, versions: &Arc<Versions>, outputs: &Outputs) -> Self {
        let traffic = Mutex::new(Rank::MergeTraffic, BTreeMap::new());
        Self { base: base.clone(), versions: versions.clone(), outputs: outputs.clone(), traffic }
    }

    pub fn traffic_of(&self, keyspace: u64) -> Traffic {
        self.traffic.lock().get(&keyspace).copied().unwrap_or_default()
    }

    pub fn total_traffic(&self) -> Traffic {
        let all = self.traffic.lock();
        Traffic {
            read: all.values().map(|one| one.read).sum(),
            written: all.values().map(|one| one.written).sum(),
        }
    }

    /// Applies a step to the current version, and tells whether that was still possible. It is taken
    /// by value, so that it keeps none of its inputs' files when the committer is woken.
    pub fn install(&self, merged: Merged) -> bool {
        self.count(&merged);
        self.versions.edit(move |version, uncommitted| {
            let Some(before) = version.keyspaces.get(&merged.keyspace) else { return false };
            if merged.may_have_dropped_too_much_for(before) {
                return false;
            }
            let output = merged.output.clone().map(|output| merged.with_estimate(output, before));
            let Some(after) = before.replacing(&merged.inputs, output) else { return false };
            uncommitted.note_step(after.bytes_released_since(before));
            version.put(after);
            drop(merged);
            true
        })
    }

    fn count(&self, merged: &Merged) {
        let mut all = self.traffic.lock();
        let traffic = all.entry(merged.keyspace).or_default();
        traffic.read += merged.bytes_read();
        traffic.written += merged.bytes_written();
    }

    /// Merges a step of a keyspace as it is now. Returns nothing if the inputs are no longer all live.
    pub fn merge_step(
        &self,
        keyspace: u64,
        step: Step,
        options: OutputOptions,
    ) -> Result<Option<Merged>> {
        let Some(set) = self.versions.keyspace(keyspace) else { return Ok(None) };
        self.merge(set, &step.inputs, &step.range, options)
    }

    /// Merges what `group` has in `range`. Returns nothing if that is no longer all live in `set`.
    pub fn merge(
        &self,
        set: Arc<IntervalSet>,
        group: &[Interval],
        range: &KeyRange,
        options: OutputOptions,
    ) -> Result<Option<Merged>> {
        let inputs = group.iter().filter(|interval| interval.overlaps(range));
        let inputs = inputs.map(|interval| interval.clip(range)).collect::<Result<Vec<_>>>()?;
        let Some(rest) = set.replacing(&inputs, None) else { return Ok(None) };
        let outsiders = rest.intervals.iter().filter(|interval| interval.overlaps(range));
        let ages = AgeRule::new(inputs.iter().map(Interval::ages), outsiders.map(Interval::ages));
        let ages = if self.base.config.is_part { ages.over_unknown() } else { ages };
        let (label, rule, longest_key) = (set.label.clone(), set.rule.clone(), set.longest_key());
        // They would keep the files that other merges replace meanwhile.
        drop((set, rest));

        let levels = levels_of(&inputs);
        let spare_bytes = self.base.config.job_bytes() / 2;
        let budget = ReadBudget::new(levels.len(), longest_key, spare_bytes).expecting_all();
        let budget = budget.with_groups_of(&levels, &self.base.config);
        let output_bytes = output_bytes(&self.base.config, &label, options.zstd_level);
        let _lease = self.base.memory.wait_for(budget.total_bytes + output_bytes);
        let tombstones = tombstones_of(&inputs, range, Vec::new())?;
        let sources = levels.into_iter().filter_map(|level| {
            LevelSource::new(level, range, Direction::Forward, budget, &tombstones)
        });
        let merger = Merger::new(sources, range, Direction::Forward, tombstones.clone());

        let mut output = self.outputs.create(&label, options)?;
        self.write_merged(merger, &mut output, &ages, rule.as_deref(), options.zstd_level)?;

        let kept = tombstones.as_slice().iter().filter(|(_, age)| ages.keeps_tombstone(*age));
        let kept = kept.map(|(removed, age)| (removed.clone(), ages.stored(*age))).collect();
        let ages = ages.output();
        let written = output.finish(label.clone(), *ages.start(), RangeTombstones::new(kept))?;
        let output =
            written.map(|(file, footer)| Interval::written(file, footer, ages).within(range));
        tracing::debug!(keyspace = &*label.name, inputs = inputs.len(), "merged a key range");
        Ok(Some(Merged { keyspace: label.id, rule, inputs, output }))
    }

    /// Writes the newest record of each key, or what its records fold into. A block that would come
    /// out the same is copied.
    fn write_merged(
        &self,
        mut merger: Merger<LevelSource>,
        output: &mut Output,
        ages: &AgeRule,
        rule: Option<&Rule>,
        zstd_level: u8,
    ) -> Result<()> {
        let (mut count, mut checked, mut gatherer) = (0, 0, Gatherer::default());
        let now = self.base.time_for(rule);
        let stays = |key: &[u8], value: Value| match value {
            Value::Inline(value) => rule.is_none_or(|rule| rule.keeps_as_stored(key, value, now)),
            Value::Large(_) | Value::Removed => false,
        };
        while merger.advance()? {
            count += 1;
            if count == RECORDS_PER_CHECK || output.writer.end() - checked >= BYTES_PER_CHECK {
                self.base.health.check_open()?;
                (count, checked) = (0, output.writer.end());
            }
            if !output.writer.is_by_column()
                && let Some((block, oldest)) = merger.whole_block()
                && merger.source().run().entry.contents.zstd_level >= zstd_level
                && is_unchanged(block, oldest, ages, stays)
                && let Some(stored) = merger.source().stored()
            {
                output.writer.copy_block(block, &stored)?;
                merger.pass_block();
                continue;
            }
            let age = ages.stored(merger.age());
            if let Some(rule) = rule
                && (merger.has_older() || !stays(merger.key(), merger.value()))
            {
                let layers = gatherer.gather(&mut merger)?;
                if let Some(value) = layers.merge(rule, merger.key(), ages, now) {
                    write_folded(merger.key(), value, age, &mut output.writer)?;
                }
                continue;
            }
            let key = merger.key();
            match merger.value() {
                Value::Removed if !ages.keeps_tombstone(merger.age()) => {}
                Value::Large(large) => {
                    let run = merger.source().run();
                    output.writer.push_large(key, large.len, age, |take| {
                        run.file.read_pieces(run.entry.len, large, take)
                    })?;
                }
                value => output.writer.push(key, value, age)?,
            }
        }
        Ok(())
    }
}

/// Whether the output would hold a block's records just as the block does.
fn is_unchanged(
    block: &Block,
    oldest: Age,
    ages: &AgeRule,
    stays: impl Fn(&[u8], Value) -> bool,
) -> bool {
    (0..block.count()).all(|index| {
        stays(block.key(index), block.value(index))
            && ages.stored(oldest + block.age(index)) == block.age(index)
    })
}
