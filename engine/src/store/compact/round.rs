//! Plans one round of a compaction: a group of each cluster, or else the joins of small runs, or else
//! the emptying of some value files.

use std::collections::BTreeMap;
use std::sync::Arc;

use notree_merge::plan;

use super::goal::{Candidate, Goal, intervals_of, is_among};
use crate::Result;
use crate::store::base::config::{Config, SETTLED_ZSTD_LEVEL};
use crate::store::order::{Step, divide, divide_to_empty};
use crate::store::runs::Run;
use crate::store::space::Emptying;
use crate::store::version::{Interval, IntervalSet};

/// A step, with what it needs beside its inputs.
pub(super) struct MergeTask {
    pub keyspace: u64,
    pub step: Step,
    pub zstd_level: u8,
}

#[derive(Default)]
pub(super) struct Round {
    pub tasks: Vec<MergeTask>,
    /// Whether a group has been left out, or cut down, to fit on the disk.
    pub is_cramped: bool,
}

impl Round {
    /// Adds the next merges of one keyspace. One that needs most of the disk's room comes alone.
    pub fn add(
        &mut self,
        config: &Config,
        free_bytes: u64,
        goal: &Goal,
        set: &IntervalSet,
        candidates: &[Candidate],
    ) -> Result<()> {
        let k = config.k(set.longest_key());
        let tasks_before = self.tasks.len();
        for cluster in plan::clusters(candidates) {
            let Some(group) = plan::next_groups(&cluster, k, goal.max_depth).into_iter().next()
            else {
                continue;
            };
            let room = config.room(free_bytes, plan::depth(&group));
            let fitted = room.fit(set.weigh(&intervals_of(&group)));
            let is_tight = fitted.as_ref().is_none_or(|fitted| fitted.is_tight);
            self.is_cramped |= is_tight;
            let Some(fitted) = fitted.filter(|_| !self.is_cramped || self.tasks.is_empty()) else {
                continue;
            };
            let zstd_level = match fitted.inputs.len() == cluster.len() {
                true => goal.zstd_level,
                false if is_tight => SETTLED_ZSTD_LEVEL,
                false => 0,
            };
            let inputs = Vec::from_iter(fitted.inputs.into_iter().map(|weighed| weighed.span));
            let step_bytes = goal.step_bytes(fitted.step_bytes, config);
            let steps = divide(config, &inputs, step_bytes, &[], |one| {
                goal.is_done(one, &set.label, config)
            })?;
            self.add_steps(set, steps, zstd_level);
        }
        if self.tasks.len() == tasks_before && !self.is_cramped {
            let joins = goal.joins(candidates, config).into_iter();
            self.add_steps(
                set,
                joins.map(|group| Step::whole(intervals_of(&group))),
                goal.zstd_level,
            );
        }
        if self.tasks.is_empty() && !self.is_cramped {
            self.add_emptying(config, free_bytes, goal, set, candidates)?;
        }
        Ok(())
    }

    fn add_emptying(
        &mut self,
        config: &Config,
        free_bytes: u64,
        goal: &Goal,
        set: &IntervalSet,
        candidates: &[Candidate],
    ) -> Result<()> {
        let plan = |file_choice| {
            Emptying::plan(set, config, file_choice, is_among(candidates), free_bytes)
        };
        let Some(emptying) = goal.file_choice().and_then(plan) else { return Ok(()) };
        let fitted = emptying.fit(config, free_bytes);
        self.is_cramped = fitted.as_ref().is_none_or(|fitted| fitted.is_tight);
        let Some(fitted) = fitted else { return Ok(()) };
        let inputs = Vec::from_iter(fitted.inputs.into_iter().map(|weighed| weighed.span));
        let step_bytes = goal.step_bytes(fitted.step_bytes, config);
        let steps = divide_to_empty(config, &inputs, step_bytes, &emptying.files)?;
        self.add_steps(set, steps, goal.zstd_level);
        Ok(())
    }

    fn add_steps(
        &mut self,
        set: &IntervalSet,
        steps: impl IntoIterator<Item = Step>,
        zstd_level: u8,
    ) {
        let keyspace = set.label.id;
        self.tasks.extend(steps.into_iter().map(|step| MergeTask { keyspace, step, zstd_level }));
    }
}

/// The distinct raw runs among some intervals, oldest first.
pub(super) fn raw_runs<'a>(intervals: impl IntoIterator<Item = &'a Interval>) -> Vec<Arc<Run>> {
    let raw = intervals.into_iter().filter(|one| one.is_raw());
    let runs = BTreeMap::from_iter(raw.map(|raw| (raw.id(), raw.run.clone())));
    runs.into_values().collect()
}
