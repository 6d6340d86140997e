//! The set of intervals that makes up a keyspace, and what is worked out about it when first needed.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use notree_formats::Label;
use notree_formats::fold::Rule;
use notree_formats::key::KeyRange;
use notree_formats::manifest::RunId;
use notree_formats::sorted::UsedFile;
use notree_merge::plan::{Span, Weighed};

use super::accounts::{Accounts, value_files, weigh};
use super::interval::{Interval, Level, levels_of};
use crate::Result;
use crate::store::base::{Config, Rank, RwLock};
use crate::store::runs::Gaps;

/// One keyspace in one version. It never changes.
#[derive(Debug)]
pub struct IntervalSet {
    pub label: Label,
    /// How the records of one key fold, unless the newest simply wins.
    pub rule: Option<Arc<Rule>>,
    pub intervals: Vec<Interval>,
    arrangement: OnceLock<Arrangement>,
    accounts: OnceLock<Accounts>,
    value_files: OnceLock<Vec<UsedFile>>,
    /// Whether a reader has told the scheduler about this set, which one need do only once.
    pub was_read_deep: AtomicBool,
    /// Whether the scheduler has looked at it for something to trim.
    pub is_trimmed: AtomicBool,
    /// For the moments at which the open run holds nothing of the keyspace.
    pub gaps: RwLock<Gaps>,
}

/// The intervals of a set as readers need them.
#[derive(Debug)]
pub struct Arrangement {
    pub levels: Vec<Level>,
    pub raw: Vec<Interval>,
    /// The sorted intervals that hold range tombstones.
    pub removing: Vec<Interval>,
    pub longest_key: u64,
}

impl IntervalSet {
    pub fn new(label: Label, intervals: Vec<Interval>) -> Arc<Self> {
        Self::with_rule(Rule::of(&label.metadata), label, intervals)
    }

    /// The same keyspace with other intervals.
    pub fn with_only(&self, intervals: Vec<Interval>) -> Arc<Self> {
        Self::with_rule(self.rule.clone(), self.label.clone(), intervals)
    }

    fn with_rule(rule: Option<Arc<Rule>>, label: Label, intervals: Vec<Interval>) -> Arc<Self> {
        let (arrangement, accounts, value_files, was_read_deep, is_trimmed) = Default::default();
        let gaps = RwLock::new(Rank::Gaps, Gaps::default());
        Arc::new(Self {
            label,
            rule,
            intervals,
            arrangement,
            accounts,
            value_files,
            was_read_deep,
            is_trimmed,
            gaps,
        })
    }

    pub fn accounts(&self, config: &Config) -> &Accounts {
        self.accounts.get_or_init(|| {
            Accounts::of(&self.intervals, self.value_files(), self.longest_key(), config)
        })
    }

    /// Its value files, each with the most that its intervals may refer to.
    pub fn value_files(&self) -> &[UsedFile] {
        self.value_files.get_or_init(|| value_files(&self.intervals))
    }

    /// Sorted intervals of this set, or clips of them, as the planner weighs them.
    pub fn weigh(&self, intervals: &[Interval]) -> Vec<Weighed<Interval>> {
        weigh(&self.intervals, intervals)
    }

    pub fn arrangement(&self) -> &Arrangement {
        self.arrangement.get_or_init(|| {
            let (raw, mut sorted): (Vec<_>, Vec<_>) =
                self.intervals.iter().cloned().partition(Interval::is_raw);
            let levels = levels_of(&sorted);
            sorted.retain(|interval| interval.run.entry.contents.range_tombstones > 0);
            Arrangement { levels, raw, removing: sorted, longest_key: self.longest_key() }
        })
    }

    pub fn longest_key(&self) -> u64 {
        let lengths = self.intervals.iter().map(|interval| interval.run.entry.contents.longest_key);
        lengths.max().unwrap_or(0)
    }

    /// What the sorted intervals have in a range.
    pub fn sorted_within(&self, range: &KeyRange) -> Result<Vec<Interval>> {
        let within = self.intervals.iter().filter(|one| !one.is_raw() && one.overlaps(range));
        within.map(|one| one.clip(range)).collect()
    }

    /// What the latest survey takes to be live of these intervals or clips: in themselves, and in
    /// value files.
    pub fn live_bytes_in(&self, clips: &[Interval]) -> (u64, u64) {
        let surveyed = clips.iter().filter_map(|clip| {
            let whole = &self.intervals[position_around(&self.intervals, clip)?];
            Some(Interval { estimate: whole.estimate, ..clip.clone() })
        });
        surveyed.fold((0, 0), |(own, referred), one| {
            (own + one.live_bytes(), referred + one.live_referred_bytes())
        })
    }

    /// The size of the files that an earlier set had a part of, and this one has not.
    pub fn bytes_released_since(&self, earlier: &Self) -> u64 {
        let mut released = BTreeMap::from_iter(earlier.file_sizes());
        self.file_sizes().for_each(|(id, _)| _ = released.remove(&id));
        released.values().sum()
    }

    fn file_sizes(&self) -> impl Iterator<Item = (RunId, u64)> {
        let runs = self.intervals.iter().map(|one| (one.id(), one.run.entry.len));
        runs.chain(self.value_files().iter().map(|used| (used.file.id, used.file.len)))
    }

    /// The set with more intervals.
    pub fn with(&self, added: impl IntoIterator<Item = Interval>) -> Arc<Self> {
        self.with_only(self.intervals.iter().cloned().chain(added).collect())
    }

    /// The set with `outputs` in place of `inputs`, which are intervals of it or clips of them.
    /// There is none if any part of an input is no longer live.
    pub fn replacing(
        &self,
        inputs: &[Interval],
        outputs: impl IntoIterator<Item = Interval>,
    ) -> Option<Arc<Self>> {
        let mut intervals = self.intervals.clone();
        for input in inputs {
            let whole = intervals.swap_remove(position_around(&intervals, input)?);
            intervals.extend(whole.without(&input.slice));
        }
        intervals.extend(outputs);
        Some(self.with_only(intervals))
    }
}

fn position_around(intervals: &[Interval], clip: &Interval) -> Option<usize> {
    intervals.iter().position(|whole| {
        Arc::ptr_eq(&whole.run, &clip.run)
            && whole.range().start <= clip.range().start
            && clip.range().end <= whole.range().end
    })
}
