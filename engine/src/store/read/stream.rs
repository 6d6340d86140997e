//! The records of a range in one direction: each segment is merged as it is read.

use std::sync::Arc;

use notree_formats::key::{Cut, Direction, KeyRange};
use notree_formats::{RangeTombstones, Value};
use notree_merge::merge::Merger;

use super::inputs::{Input, Inputs, Length};
use super::reader::Reader;
use super::segments::Segments;
use super::sight::Folding;
use super::spec::StreamSpec;
use super::submerge::Sharing;
use crate::Result;
use crate::store::base::Lease;
use crate::store::runs::{HasLargeValues, Large};
use crate::store::version::{IntervalSet, Level, levels_of};

/// Passing fewer tombstones than this takes no longer than noting a gap.
const WORTH_A_GAP: usize = 8;

/// How well the work has to be divided for levels to be shared out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Balance {
    Even,
    Any,
}

/// After an error it must not be advanced again.
#[derive(Debug)]
pub struct Stream {
    reader: Arc<Reader>,
    spec: StreamSpec,
    segments: Segments,
    /// The segment that is being read. Before the first, it is the whole range.
    segment: KeyRange,
    merger: Merger<Input>,
    /// If the keyspace has a rule.
    folding: Option<Box<Folding>>,
    lease: Option<Lease>,
    has_merged: bool,
    /// Whether other threads merge the levels of this segment.
    has_submerges: bool,
    /// Whether a range tombstone lies in any segment so far.
    has_met_removed_range: bool,
}

impl Stream {
    pub fn new(reader: Arc<Reader>, spec: StreamSpec, range: KeyRange) -> Self {
        let segments = Segments::new(spec.set.clone(), range.clone(), spec.direction);
        Self {
            folding: spec.set.rule.clone().map(|rule| Folding::new(rule, spec.sight).into()),
            reader,
            spec,
            segments,
            merger: idle_merger(&range),
            segment: range,
            lease: None,
            has_merged: false,
            has_submerges: false,
            has_met_removed_range: false,
        }
    }

    /// Moves to the next record that has a value, and tells whether there is one.
    #[inline(always)]
    pub fn advance(&mut self) -> Result<bool> {
        loop {
            if self.merger.advance()? {
                let is_seen = match &mut self.folding {
                    None => !matches!(self.merger.value(), Value::Removed),
                    Some(folding) => folding.shows(&mut self.merger)?,
                };
                if is_seen {
                    return Ok(true);
                }
            } else if !self.begin_segment()? {
                return Ok(false);
            }
        }
    }

    /// Like the first [`Self::advance`], but skips what earlier scans have found removed, and
    /// tells later ones what this one finds.
    pub fn start(&mut self) -> Result<bool> {
        // Under a rule, what is a gap to one scan need not be one to another.
        if self.folding.is_some() {
            return self.advance();
        }
        let (range, direction) = (self.segment.clone(), self.spec.direction);
        let (point, set) = (self.spec.point.clone(), self.spec.set.clone());
        let mut rest = point.skip_gaps(&set, &range, direction)?;
        self.segments = Segments::new(set.clone(), rest.clone(), direction);

        let mut tombstones = 0;
        let has_record = loop {
            match self.merger.advance()? {
                true if self.merger.value() == Value::Removed => tombstones += 1,
                true => break true,
                false if self.begin_segment()? => {}
                false => break false,
            }
        };
        if tombstones >= WORTH_A_GAP || self.has_met_removed_range {
            match (direction, has_record) {
                (Direction::Forward, true) => rest.start = Cut::before(self.merger.key()),
                (Direction::Backward, true) => rest.end = Cut::after(self.merger.key()),
                (Direction::Forward, false) => rest.start = range.end.clone(),
                (Direction::Backward, false) => rest.end = range.start.clone(),
            }
            point.note_gap(&set, (&range, &rest), direction)?;
        }
        Ok(has_record)
    }

    #[inline(always)]
    pub fn record(&self) -> (&[u8], Value<'_>) {
        match self.folding.as_deref().and_then(Folding::value) {
            Some(folded) => (self.merger.key(), Value::Inline(folded)),
            None => (self.merger.key(), self.merger.value()),
        }
    }

    /// The current value, if it is large.
    pub fn large(&self) -> Result<Option<Large>> {
        let (_, Value::Large(value)) = self.record() else { return Ok(None) };
        Ok(Some(self.merger.source().locate(value)?))
    }

    /// The intervals, if several had to be merged, which the scheduler could spare the next reader.
    pub fn merged_set(&self) -> Option<&IntervalSet> {
        self.has_merged.then_some(&self.segments.set)
    }

    /// The spec for streams over ranges of the current segment, which find it ordered.
    pub fn spec(&self) -> StreamSpec {
        StreamSpec { set: self.segments.set.clone(), is_shared: true, ..self.spec.clone() }
    }

    /// What comes after the current record in its segment.
    pub fn rest_of_segment(&self) -> KeyRange {
        match self.spec.direction {
            Direction::Forward => Cut::after(self.merger.key())..self.segment.end.clone(),
            Direction::Backward => self.segment.start.clone()..Cut::before(self.merger.key()),
        }
    }

    pub fn check_open(&self) -> Result<()> {
        self.reader.base.health.check_open()
    }

    pub fn leased_bytes(&self) -> usize {
        self.lease.as_ref().map_or(0, Lease::bytes)
    }

    pub fn has_submerges(&self) -> bool {
        self.has_submerges
    }

    /// Has other threads merge the levels from after the current record on, if they are many, and
    /// tells whether they do. Under a rule every record of a key is needed, and a submerge gives only
    /// the newest.
    pub fn share_levels(&mut self, balance: Balance) -> Result<bool> {
        let (rest, set, config) =
            (self.rest_of_segment(), &self.segments.set, &self.reader.base.config);
        if self.folding.is_some() || rest.is_empty() {
            return Ok(false);
        }
        let levels = levels_of(&set.sorted_within(&rest)?);
        let sharing = Sharing::of(&levels, set.longest_key(), config);
        let Some(sharing) =
            sharing.filter(|one| balance == Balance::Any || one.is_even(&levels, config))
        else {
            return Ok(false);
        };
        self.end_segment();
        self.open(rest, levels, Length::Shared(sharing))?;
        self.has_submerges = true;
        Ok(true)
    }

    /// Leaves the rest of the current segment out.
    pub fn end_segment(&mut self) {
        (self.merger, self.lease, self.has_submerges) = (idle_merger(&self.segment), None, false);
    }

    #[cold]
    fn begin_segment(&mut self) -> Result<bool> {
        self.end_segment();
        let Some((range, levels)) = self.segments.next(&self.reader, &self.spec.point)? else {
            return Ok(false);
        };
        let length = if self.segments.has_merged() { Length::Long } else { Length::Unknown };
        self.open(range, levels, length).map(|()| true)
    }

    fn open(&mut self, range: KeyRange, levels: Vec<Level>, length: Length) -> Result<()> {
        let inputs =
            Inputs::open(&self.reader, &self.spec, &self.segments.set, &range, levels, length)?;
        self.has_met_removed_range |= !inputs.tombstones.is_empty();
        self.has_merged |= inputs.levels > 1;
        (self.merger, self.lease) = (inputs.merger, Some(inputs.lease));
        self.segment = range;
        Ok(())
    }
}

fn idle_merger(range: &KeyRange) -> Merger<Input> {
    Merger::new([], range, Direction::Forward, Arc::new(RangeTombstones::default()))
}
