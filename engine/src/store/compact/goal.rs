//! What a compaction is asked for, and which intervals that leaves to be merged.

use std::collections::BTreeSet;

use notree_formats::Label;
use notree_formats::key::{self, KeyRange};
use notree_merge::plan::{self, Span};

use crate::Result;
use crate::store::base::config::{Config, SETTLED_ZSTD_LEVEL};
use crate::store::order::table_schema;
use crate::store::space::FileChoice;
use crate::store::version::{Interval, IntervalSet};

/// What a compaction is to reach, and where.
#[derive(Debug, Clone)]
pub struct Goal {
    /// One keyspace, or all.
    pub keyspace: Option<u64>,
    pub range: KeyRange,
    pub max_depth: usize,
    pub zstd_level: u8,
    pub bytes_per_second: Option<u64>,
}

impl Default for Goal {
    fn default() -> Self {
        Self {
            keyspace: None,
            range: key::everything(),
            max_depth: 1,
            zstd_level: SETTLED_ZSTD_LEVEL,
            bytes_per_second: None,
        }
    }
}

/// An interval as the planner sees it under a goal.
#[derive(Debug, Clone)]
pub struct Candidate {
    pub interval: Interval,
    /// For a raw interval, what it is expected to take once it is sorted.
    pub bytes: u64,
    /// Likewise, what it refers to in value files.
    pub referred_bytes: u64,
    pub is_done: bool,
}

impl Span for Candidate {
    type Point = key::Cut;

    fn range(&self) -> &KeyRange {
        self.interval.range()
    }

    fn bytes(&self) -> u64 {
        self.bytes
    }

    fn is_settled(&self) -> bool {
        self.is_done
    }
}

impl Goal {
    pub(super) fn concerns(&self, set: &IntervalSet) -> bool {
        self.keyspace.is_none_or(|id| id == set.label.id)
    }

    /// Settled runs are taken whole: cutting one would leave dead bytes in it.
    pub(super) fn range_in(&self, set: &IntervalSet) -> KeyRange {
        let touched =
            set.intervals.iter().filter(|one| one.is_settled() && one.overlaps(&self.range));
        let ranges = touched.map(Interval::range).chain([&self.range]);
        key::hull(ranges).unwrap_or_else(|| self.range.clone())
    }

    /// A table's run that is still stored by row is written again, unless it is too small for a group.
    pub(super) fn is_done(&self, interval: &Interval, label: &Label, config: &Config) -> bool {
        let is_small = interval.run.entry.contents.records
            < config.group_limits(self.zstd_level).least_rows as u64;
        interval.is_settled()
            && (interval.is_by_column() || is_small || table_schema(label).is_none())
            && !interval.slice.clipped
            && interval.run.entry.contents.zstd_level >= self.zstd_level
    }

    /// What sorted intervals have in a range.
    pub(super) fn candidates(
        &self,
        config: &Config,
        label: &Label,
        intervals: &[Interval],
        range: &KeyRange,
    ) -> Result<Vec<Candidate>> {
        let candidate = |interval: Interval| Candidate {
            bytes: interval.bytes(),
            referred_bytes: interval.referred_bytes(),
            is_done: self.is_done(&interval, label, config),
            interval,
        };
        let within = intervals.iter().filter(|one| !one.is_raw() && one.overlaps(range));
        within.map(|one| one.clip(range).map(candidate)).collect()
    }

    /// The groups of small neighbours in a level.
    pub(super) fn joins(&self, level: &[Candidate], config: &Config) -> Vec<Vec<Candidate>> {
        if self.max_depth > 1 {
            return Vec::new();
        }
        let (mut groups, mut joined) = (Vec::new(), BTreeSet::new());
        loop {
            let is_small = |one: &Candidate| {
                one.interval.is_small(config) && !joined.contains(&one.range().start)
            };
            let Some(group) = plan::join(level, is_small, 2, 2) else { return groups };
            joined.extend(group.iter().map(|one| one.range().start.clone()));
            groups.push(group);
        }
    }

    /// Which value files are emptied, if any.
    pub(super) fn file_choice(&self) -> Option<FileChoice> {
        (self.max_depth == 1).then_some(FileChoice::Imperfect { zstd_level: self.zstd_level })
    }

    /// What is known to be left to copy out of value files.
    pub(super) fn bytes_to_move(&self, set: &IntervalSet, candidates: &[Candidate]) -> u64 {
        let due =
            self.file_choice().map(|file_choice| file_choice.due_files(set, is_among(candidates)));
        due.iter().flatten().map(|file| file.used_bytes).sum()
    }

    /// A step is written in one burst, so under a rate limit it takes about a second, if that does
    /// not make its run small.
    pub(super) fn step_bytes(&self, usual_bytes: u64, config: &Config) -> u64 {
        let least_bytes = 4 * config.small_weight() as u64;
        self.bytes_per_second.map_or(usual_bytes, |rate| rate.max(least_bytes).min(usual_bytes))
    }
}

/// Tells whether the whole of an interval is one of the candidates.
pub fn is_among(candidates: &[Candidate]) -> impl Fn(&Interval) -> bool {
    let ranges =
        candidates.iter().map(|one| (one.interval.id(), &one.range().start, &one.range().end));
    let ranges = BTreeSet::from_iter(ranges);
    move |one| ranges.contains(&(one.id(), &one.range().start, &one.range().end))
}

pub fn intervals_of(candidates: &[Candidate]) -> Vec<Interval> {
    candidates.iter().map(|candidate| candidate.interval.clone()).collect()
}

/// The depth within a range, of intervals that all reach into it.
pub fn depth_in(intervals: &[Interval], range: &KeyRange) -> usize {
    let mut within = intervals.to_vec();
    within.iter_mut().for_each(|one| one.slice.range = key::intersection(one.range(), range));
    plan::depth(&within)
}
