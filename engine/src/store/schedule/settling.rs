//! What a call to `settle`, or a compaction, is waiting for.

use std::collections::BTreeSet;

use notree_formats::Age;
use notree_merge::plan::{self, Span, Thrift};

use crate::store::base::Config;
use crate::store::space::{Emptying, FileChoice};
use crate::store::version::{Interval, IntervalSet, Version};

/// A call that waits for what had been written before it to be settled.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Settling {
    /// One keyspace, or all.
    pub keyspace: Option<u64>,
    /// The age of the first write that it does not wait for.
    pub horizon: Age,
}

impl Settling {
    pub fn concerns(self, keyspace: u64) -> bool {
        self.keyspace.is_none_or(|id| id == keyspace)
    }

    pub fn is_done(self, version: &Version, config: &Config) -> bool {
        let mut sets = version.keyspaces.values().filter(|set| self.concerns(set.label.id));
        self.unsettled(version).next().is_none()
            && sets.all(|set| self.emptying(set, config, u64::MAX).is_none())
    }

    /// The next merge that it needs for the value files of a keyspace whose runs are settled.
    pub fn emptying(self, set: &IntervalSet, config: &Config, free_bytes: u64) -> Option<Emptying> {
        set.value_files().first()?;
        let concerned = BTreeSet::from_iter(self.concerned(set).iter().map(Interval::id));
        let is_concerned = |one: &Interval| concerned.contains(&one.id());
        Emptying::plan(set, config, FileChoice::Worthwhile(Thrift::Firm), is_concerned, free_bytes)
    }

    /// The clusters that are not settled yet, each with its set.
    pub fn unsettled(
        self,
        version: &Version,
    ) -> impl Iterator<Item = (&IntervalSet, Vec<Interval>)> {
        let sets = version.keyspaces.values();
        sets.filter(move |set| self.concerns(set.label.id)).flat_map(move |set| {
            let clusters = plan::clusters(&self.concerned(set)).into_iter();
            let unsettled = clusters.filter(|one| one.len() > 1 || !one[0].is_settled());
            unsettled.map(move |cluster| (&**set, cluster))
        })
    }

    /// The intervals before the horizon, and those that merges have mixed in age with them. With
    /// any of the latter left out, tombstones could never be dropped.
    pub fn concerned(self, set: &IntervalSet) -> Vec<Interval> {
        let mut by_age: Vec<_> = set.intervals.iter().collect();
        by_age.sort_by_key(|interval| interval.ages().start());
        let mut horizon = self.horizon;
        let concerned = by_age.into_iter().take_while(|interval| {
            let is_before = *interval.ages().start() < horizon;
            horizon = horizon.max(interval.ages().end() + 1);
            is_before
        });
        concerned.cloned().collect()
    }
}
