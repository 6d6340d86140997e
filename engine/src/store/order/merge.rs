//! One step of a merge: one key range of a group becomes one sorted run.
//!
//! The step's inputs are then clipped to what is left of them. So steps are independent: they can
//! run on any thread and in any order, and a merge can stop after any of them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use notree_formats::RangeTombstones;
use notree_formats::fold::Rule;
use notree_formats::key::{Direction, KeyRange};
use notree_formats::manifest::RunId;
use notree_merge::merge::{AgeRule, Merger};
use notree_merge::plan::{self, Span};

use super::copier::Copier;
use super::divide::{Step, bytes_to_copy};
use super::large_values::Placement;
use super::level::{LevelSource, ReadBudget};
use super::output::{OutputOptions, Outputs, output_bytes};
use crate::Result;
use crate::store::base::{Base, Mutex, Rank};
use crate::store::commit::Versions;
use crate::store::version::{Estimate, Interval, IntervalSet, levels_of, tombstones_of};

/// The result of a step.
#[derive(Debug, Clone)]
pub struct Merged {
    keyspace: u64,
    /// The rule by which it was merged.
    rule: Option<Arc<Rule>>,
    inputs: Vec<Interval>,
    /// None if everything in the range had been removed.
    pub output: Option<Interval>,
    /// With the large values that it has copied.
    pub traffic: Traffic,
}

impl Merged {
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
            let (own, referred) = before.live_bytes_in(&self.inputs);
            let share = |part: u64, whole: u64| part as f32 / whole.max(1) as f32;
            Estimate::inherited(
                share(own, output.bytes()),
                share(referred, output.referred_bytes()),
            )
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
        traffic.read += merged.traffic.read;
        traffic.written += merged.traffic.written;
    }

    /// Merges a step of a keyspace as it is now. Returns nothing if the inputs are no longer all live.
    pub fn merge_step(
        &self,
        keyspace: u64,
        step: Step,
        options: OutputOptions,
    ) -> Result<Option<Merged>> {
        let Some(set) = self.versions.keyspace(keyspace) else { return Ok(None) };
        self.merge_emptying(set, &step.inputs, &step.range, &step.emptied, options)
    }

    /// Merges what `group` has in `range`. Returns nothing if that is no longer all live in `set`.
    pub fn merge(
        &self,
        set: Arc<IntervalSet>,
        group: &[Interval],
        range: &KeyRange,
        options: OutputOptions,
    ) -> Result<Option<Merged>> {
        self.merge_emptying(set, group, range, &BTreeSet::new(), options)
    }

    fn merge_emptying(
        &self,
        set: Arc<IntervalSet>,
        group: &[Interval],
        range: &KeyRange,
        emptied: &BTreeSet<RunId>,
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

        let placement = Placement::of_copies(bytes_to_copy(&inputs, emptied), &self.base.config);
        let mut output = self.outputs.create(&label, options, placement)?;
        let (base, zstd_level) = (&*self.base, options.zstd_level);
        let copier = Copier { base, ages: &ages, rule: rule.as_deref(), emptied, zstd_level };
        let moved_bytes = copier.copy(merger, &mut output)?;

        let kept = tombstones.as_slice().iter().filter(|(_, age)| ages.keeps_tombstone(*age));
        let kept = kept.map(|(removed, age)| (removed.clone(), ages.stored(*age))).collect();
        let ages = ages.output();
        let written = output.finish(label.clone(), *ages.start(), RangeTombstones::new(kept))?;
        let traffic = Traffic {
            read: plan::bytes(&inputs) + moved_bytes,
            written: written.as_ref().map_or(0, |run| run.written_bytes),
        };
        let output = written.map(|run| Interval::written(run, ages).within(range));
        tracing::debug!(keyspace = &*label.name, inputs = inputs.len(), "merged a key range");
        Ok(Some(Merged { keyspace: label.id, rule, inputs, output, traffic }))
    }
}
