//! Intervals, and the set of them that makes up a keyspace.

use std::ops::RangeInclusive;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use notree_formats::key::{self, Cut, KeyRange};
use notree_formats::manifest::{Part, RunId};
use notree_formats::sorted::SortedRun;
use notree_formats::{Age, Label, RangeTombstones};
use notree_merge::plan::{self, Span};

use super::disk::Run;
use crate::Result;

/// A run, and the part of it that is live.
#[derive(Debug, Clone)]
pub struct Interval {
    pub run: Arc<Run>,
    pub part: Part,
}

impl Span for Interval {
    type Point = Cut;

    fn range(&self) -> &KeyRange {
        &self.part.range
    }

    fn bytes(&self) -> u64 {
        self.part.extent.end - self.part.extent.start
    }

    /// Compressed, free of tombstones, and with at most a quarter of its run dead.
    fn is_settled(&self) -> bool {
        let contents = &self.run.entry.contents;
        contents.level > 0
            && contents.tombstones + contents.range_tombstones == 0
            && self.bytes() >= contents.data_end - contents.data_end / 4
    }
}

impl Interval {
    pub fn id(&self) -> RunId {
        self.run.entry.id
    }

    pub fn ages(&self) -> &RangeInclusive<Age> {
        &self.run.entry.ages
    }

    pub fn is_raw(&self) -> bool {
        matches!(self.id(), RunId::Raw(_))
    }

    pub fn overlaps(&self, range: &KeyRange) -> bool {
        key::overlap(self.range(), range)
    }

    /// What a sorted interval has in a range that it overlaps. Reads the index for the size.
    pub fn clip(&self, range: &KeyRange) -> Result<Self> {
        let Part { range: own, extent, .. } = &self.part;
        let range = key::intersection(own, range);
        let offset_of = |cut: &Cut, own: &Cut, known: u64| {
            if cut == own { Ok(known) } else { self.run.offset_of(cut) }
        };
        let start = offset_of(&range.start, &own.start, extent.start)?;
        let end = offset_of(&range.end, &own.end, extent.end)?;
        Ok(self.narrowed(range, start, end))
    }

    /// What is left on either side of `taken`, which is a clip of this interval.
    fn without(&self, taken: &Part) -> impl Iterator<Item = Self> + use<> {
        let Part { range, extent, .. } = &self.part;
        let before = range.start.clone()..taken.range.start.clone();
        let after = taken.range.end.clone()..range.end.clone();
        let sides = [
            self.narrowed(before, extent.start, taken.extent.start),
            self.narrowed(after, taken.extent.end, extent.end),
        ];
        sides.into_iter().filter(|side| !side.range().is_empty())
    }

    fn narrowed(&self, range: KeyRange, start: u64, end: u64) -> Self {
        if range == self.part.range {
            return self.clone();
        }
        let start = start.clamp(self.part.extent.start, self.part.extent.end);
        let end = end.clamp(start, self.part.extent.end);
        let share = (end - start) as f64 / self.bytes().max(1) as f64;
        let records = (self.part.records as f64 * share).round() as u64;
        Self {
            run: self.run.clone(),
            part: Part { range, extent: start..end, records, clipped: true },
        }
    }

    /// The range tombstones of a sorted interval within `range`, with their ages.
    pub fn tombstones(&self, range: &KeyRange) -> Result<Vec<(KeyRange, Age)>> {
        if self.run.entry.contents.range_tombstones == 0 {
            return Ok(Vec::new());
        }
        let live = key::intersection(self.range(), range);
        let tombstones = self.run.footer()?.tombstones.within(&live);
        Ok(tombstones.map(|(removed, age)| (removed, self.ages().start() + age)).collect())
    }
}

/// The range tombstones of sorted `intervals` within `range`, together with `more`.
pub fn tombstones_of(
    intervals: &[Interval],
    range: &KeyRange,
    mut more: Vec<(KeyRange, Age)>,
) -> Result<Arc<RangeTombstones>> {
    for interval in intervals.iter().filter(|interval| interval.overlaps(range)) {
        more.extend(interval.tombstones(range)?);
    }
    Ok(Arc::new(RangeTombstones::new(more)))
}

/// Sorted intervals in key order, none overlapping another.
pub type Level = Arc<[Interval]>;

pub fn levels_of(intervals: &[Interval]) -> Vec<Level> {
    plan::levels(intervals).into_iter().map(Level::from).collect()
}

/// One keyspace in one version. It never changes.
#[derive(Debug)]
pub struct IntervalSet {
    pub label: Label,
    pub intervals: Vec<Interval>,
    arrangement: OnceLock<Arrangement>,
    /// Whether a reader has told the scheduler about this set, which one need do only once.
    pub reported: AtomicBool,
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
        Arc::new(Self { label, intervals, arrangement: OnceLock::new(), reported: false.into() })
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

    /// The set with more intervals.
    pub fn with(&self, added: impl IntoIterator<Item = Interval>) -> Arc<Self> {
        Self::new(self.label.clone(), self.intervals.iter().cloned().chain(added).collect())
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
            intervals.extend(whole.without(&input.part));
        }
        intervals.extend(outputs);
        Some(Self::new(self.label.clone(), intervals))
    }
}

fn position_around(intervals: &[Interval], clip: &Interval) -> Option<usize> {
    intervals.iter().position(|whole| {
        Arc::ptr_eq(&whole.run, &clip.run)
            && whole.range().start <= clip.range().start
            && clip.range().end <= whole.range().end
    })
}
