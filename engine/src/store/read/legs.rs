//! Cuts a scan into legs that can each be streamed, and orders a leg only when it is reached.
//!
//! A leg can be streamed if nothing in it is raw and its depth is at most k. What is sorted or
//! merged for that goes into the scan's own copy of the intervals, and into the store too if it
//! still fits there.

use std::sync::Arc;
use std::thread;

use notree_formats::key::{Direction, KeyRange};
use notree_merge::plan::{self, Span};

use super::Moment;
use crate::Result;
use crate::store::background::panic_error;
use crate::store::core::Core;
use crate::store::disk::Run;
use crate::store::interval::{Interval, IntervalSet, Level, levels_of};
use crate::store::order::ranges_between;

#[derive(Debug)]
pub struct Legs {
    pub set: Arc<IntervalSet>,
    direction: Direction,
    /// What is left, the next last, each with whether it is known to be no larger than a step.
    ahead: Vec<(KeyRange, bool)>,
}

impl Legs {
    pub fn new(set: Arc<IntervalSet>, range: KeyRange, direction: Direction) -> Self {
        let ahead = if range.is_empty() { Vec::new() } else { vec![(range, false)] };
        Self { set, direction, ahead }
    }

    /// The next leg, and the levels that hold its sorted records.
    pub fn next(&mut self, core: &Core, moment: &Moment) -> Result<Option<(KeyRange, Vec<Level>)>> {
        while let Some((range, is_step)) = self.ahead.pop() {
            let range = self.sort_nearest(core, moment, range)?;
            let arrangement = self.set.arrangement();
            let k = core.config.k(arrangement.longest_key);
            if arrangement.levels.len() <= k {
                return Ok(Some((range, arrangement.levels.clone())));
            }

            let within = self.set.sorted_within(&range)?;
            let Some(deep) = plan::clusters(&within).into_iter().find(|one| plan::depth(one) > k)
            else {
                return Ok(Some((range, levels_of(&within))));
            };
            if is_step {
                self.merge(core, &plan::settle(&deep, k).expect("it is deep"), &range)?;
                self.ahead.push((range, true));
            } else {
                let mut steps =
                    ranges_between(&range, core.cuts(&within, core.config.step_bytes(k))?);
                if self.direction == Direction::Forward {
                    steps.reverse();
                }
                self.ahead.extend(steps.into_iter().map(|step| (step, true)));
            }
        }
        Ok(None)
    }

    /// Shortens a range to the far end of its nearest raw interval, and sorts all that is raw in it.
    fn sort_nearest(&mut self, core: &Core, moment: &Moment, range: KeyRange) -> Result<KeyRange> {
        let raw: Vec<_> = moment.unordered(&self.set).filter(|raw| raw.overlaps(&range)).collect();
        let ranges = raw.iter().map(|raw| raw.range());
        let cut = match self.direction {
            Direction::Forward => ranges.min_by_key(|raw| &raw.start).map(|raw| &raw.end),
            Direction::Backward => ranges.max_by_key(|raw| &raw.end).map(|raw| &raw.start),
        };
        let Some(cut) = cut else { return Ok(range) };
        let mut parts = ranges_between(&range, vec![cut.clone()]);
        let near =
            parts.remove(if self.direction == Direction::Forward { 0 } else { parts.len() - 1 });
        self.ahead.extend(parts.pop().map(|far| (far, false)));

        // Newest first, since the workers start at the oldest.
        let mut runs: Vec<_> =
            raw.iter().filter(|raw| raw.overlaps(&near)).map(|raw| raw.run.clone()).collect();
        runs.sort_by_key(|run| std::cmp::Reverse(run.entry.id));
        if core.config.read_only && !core.config.stepped {
            sort_on_threads(core, &runs)?;
        }
        for run in &runs {
            self.set = core.sort_in(&self.set, run)?;
        }
        Ok(near)
    }

    fn merge(&mut self, core: &Core, group: &[Interval], range: &KeyRange) -> Result<()> {
        let merged = core.order_for_reader(|| core.merge(&self.set, group, range, false))?;
        let merged = merged.expect("the group is from this very set");
        self.set = merged.apply(&self.set).expect("the group is from this very set");
        core.edit(|version, state| merged.install(version, state));
        Ok(())
    }
}

/// A read-only store has no workers, so its readers bring their own.
fn sort_on_threads(core: &Core, runs: &[Arc<Run>]) -> Result<()> {
    thread::scope(|scope| {
        let shares = runs.chunks(runs.len().div_ceil(core.config.threads).max(1));
        let threads: Vec<_> = shares
            .filter_map(|share| {
                let sort = || share.iter().try_for_each(|run| core.sort(run).map(drop));
                // Whatever gets no thread is sorted by the caller afterwards.
                thread::Builder::new().name("notree-sorter".into()).spawn_scoped(scope, sort).ok()
            })
            .collect();
        threads.into_iter().try_for_each(|thread| thread.join().map_err(panic_error)?)
    })
}
