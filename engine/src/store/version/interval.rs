//! An interval: a run, and the slice of it that is live.

use std::ops::RangeInclusive;
use std::sync::Arc;

use notree_formats::key::{self, Cut, KeyRange};
use notree_formats::manifest::{RunEntry, RunId};
use notree_formats::sorted::SortedRun;
use notree_formats::{Age, RangeTombstones};
use notree_merge::plan::{self, Span};

use super::estimate::{Estimate, share_of};
use crate::Result;
use crate::store::base::Config;
use crate::store::runs::{Run, RunSlice, SortedPiece, WrittenRun, index_weight};

/// A run, and the slice of it that is live.
#[derive(Debug, Clone)]
pub struct Interval {
    pub run: Arc<Run>,
    pub slice: RunSlice,
    pub estimate: Estimate,
}

impl Span for Interval {
    type Point = Cut;

    fn range(&self) -> &KeyRange {
        &self.slice.range
    }

    fn bytes(&self) -> u64 {
        self.slice.extent.end - self.slice.extent.start
    }

    /// Compressed, free of tombstones, and with at most a quarter of its run and its references dead.
    fn is_settled(&self) -> bool {
        let RunEntry { contents, references, .. } = &self.run.entry;
        contents.zstd_level > 0
            && contents.tombstones + contents.range_tombstones == 0
            && self.bytes() >= contents.data_end - contents.data_end / 4
            && self.referred_bytes() >= references.bytes() - references.bytes() / 4
    }
}

impl Interval {
    pub fn new(run: Arc<Run>, slice: RunSlice) -> Self {
        Self { run, slice, estimate: Estimate::UNKNOWN }
    }

    /// The whole of a sorted run that has just been written.
    pub fn written(run: WrittenRun, ages: RangeInclusive<Age>) -> Self {
        let (run, slice) = Run::written(run, ages);
        Self::new(run, slice)
    }

    pub fn id(&self) -> RunId {
        self.run.entry.id
    }

    pub fn ages(&self) -> &RangeInclusive<Age> {
        &self.run.entry.ages
    }

    pub fn is_raw(&self) -> bool {
        matches!(self.id(), RunId::Raw(_))
    }

    pub fn is_by_column(&self) -> bool {
        self.run.entry.contents.is_by_column
    }

    pub fn overlaps(&self, range: &KeyRange) -> bool {
        key::overlap(self.range(), range)
    }

    /// About how much of value files its records refer to. Its [`bytes`](Span::bytes) are without that,
    /// since a merge need not read it.
    pub fn referred_bytes(&self) -> u64 {
        self.run.entry.references.bytes_in(&self.slice.extent)
    }

    /// The value files that it keeps on the disk.
    pub fn value_files(&self) -> impl Iterator<Item = RunId> {
        self.run.entry.references.files.iter().map(|used| used.file.id)
    }

    /// Whether it may hold something that `other` hides.
    pub fn is_under(&self, other: &Self) -> bool {
        self.id() != other.id()
            && self.ages().start() < other.ages().end()
            && self.overlaps(other.range())
    }

    /// Whether it is sorted, and too small to be worth a file.
    pub fn is_small(&self, config: &Config) -> bool {
        !self.is_raw() && self.weight() < config.small_weight()
    }

    /// Its size with a share for each record, so that one that is well packed does not pass for small.
    pub fn weight(&self) -> usize {
        index_weight(self.bytes() as usize, self.slice.records as usize, 0)
    }

    /// For a new run that was written for `range`. Its own range may be a little wider than its
    /// keys, and so reach into that of its neighbour.
    pub fn within(mut self, range: &KeyRange) -> Self {
        self.slice.range = key::intersection(&self.slice.range, range);
        self
    }

    /// What a sorted interval has in a range that it overlaps. Reads the index for the size.
    pub fn clip(&self, range: &KeyRange) -> Result<Self> {
        let RunSlice { range: own, extent, .. } = &self.slice;
        let range = key::intersection(own, range);
        let offset_of = |cut: &Cut, own: &Cut, known: u64| {
            if cut == own { Ok(known) } else { self.run.offset_of(cut) }
        };
        let start = offset_of(&range.start, &own.start, extent.start)?;
        let end = offset_of(&range.end, &own.end, extent.end)?;
        Ok(self.narrowed(range, start, end))
    }

    /// What is left on either side of `taken`, which is a clip of this interval.
    pub(super) fn without(&self, taken: &RunSlice) -> impl Iterator<Item = Self> + use<> {
        let RunSlice { range, extent, .. } = &self.slice;
        let before = range.start.clone()..taken.range.start.clone();
        let after = taken.range.end.clone()..range.end.clone();
        let sides = [
            self.narrowed(before, extent.start, taken.extent.start),
            self.narrowed(after, taken.extent.end, extent.end),
        ];
        sides.into_iter().filter(|side| !side.range().is_empty())
    }

    fn narrowed(&self, range: KeyRange, start: u64, end: u64) -> Self {
        if range == self.slice.range {
            return self.clone();
        }
        let start = start.clamp(self.slice.extent.start, self.slice.extent.end);
        let end = end.clamp(start, self.slice.extent.end);
        let share = (end - start) as f64 / self.bytes().max(1) as f64;
        let records = (self.slice.records as f64 * share).round() as u64;
        let slice = RunSlice { range, extent: start..end, records, clipped: true };
        Self { run: self.run.clone(), slice, estimate: self.estimate }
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

/// Its garbage, as far as that is known.
impl Interval {
    pub fn live_bytes(&self) -> u64 {
        share_of(self.bytes(), self.estimate.live)
    }

    pub fn dead_bytes(&self) -> u64 {
        share_of(self.bytes(), self.estimate.dead)
    }

    pub fn live_referred_bytes(&self) -> u64 {
        share_of(self.referred_bytes(), self.estimate.live_referred)
    }

    pub fn dead_referred_bytes(&self) -> u64 {
        if self.estimate.is_surveyed {
            self.referred_bytes() - self.live_referred_bytes()
        } else {
            0
        }
    }

    /// Whether a merge for space would gain nothing by rewriting it.
    pub fn is_spotless(&self) -> bool {
        self.is_settled()
            && !self.slice.clipped
            && self.dead_bytes() + self.dead_referred_bytes() == 0
    }

    /// The share of its records that are tombstones.
    pub fn tombstone_share(&self) -> f32 {
        let contents = &self.run.entry.contents;
        contents.tombstones as f32 / contents.records.max(1) as f32
    }

    pub fn tombstone_count(&self) -> u64 {
        if self.slice.clipped {
            share_of(self.slice.records, self.tombstone_share())
        } else {
            self.run.entry.contents.tombstones.min(self.slice.records)
        }
    }

    /// About how many of its records reads can see.
    pub fn live_records(&self) -> u64 {
        share_of(self.slice.records - self.tombstone_count(), self.estimate.live_records)
    }
}

impl From<&SortedPiece> for Interval {
    fn from(piece: &SortedPiece) -> Self {
        Self::new(piece.run.clone(), piece.slice.clone())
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

/// The cuts near some ascending positions among the bytes of sorted intervals, laid end to end.
pub fn cuts_at(
    intervals: &[Interval],
    positions: impl IntoIterator<Item = u64>,
) -> Result<Vec<Cut>> {
    let mut positions = positions.into_iter().peekable();
    let (mut cuts, mut passed) = (Vec::new(), 0);
    for interval in intervals {
        while let Some(position) = positions.next_if(|&next| next < passed + interval.bytes()) {
            cuts.push(interval.run.cut_near(interval.slice.extent.start + position - passed)?);
        }
        passed += interval.bytes();
    }
    Ok(cuts)
}
