//! Finds the intervals that may have a word on a key, without reading any of their records.

use std::cmp::Reverse;

use notree_formats::key::{self, Cut};
use notree_formats::manifest::RunId;
use notree_formats::sorted::{HashedKey, Lead};
use notree_merge::plan::Span;
use smallvec::SmallVec;

use super::point::ReadPoint;
use super::reader::Reader;
use crate::store::runs::Probe;
use crate::store::version::{Interval, IntervalSet, sorted_over};

/// Where keys are read, merges keep the depth below this.
const USUAL_DEPTH: usize = 16;

pub(super) type Candidates<'a> = SmallVec<[Candidate<'a>; USUAL_DEPTH]>;

/// An interval over a key.
#[derive(Clone, Copy)]
pub(super) struct Candidate<'a> {
    pub interval: &'a Interval,
    pub key: HashedKey<'a>,
    pub lead: Lead,
}

impl<'a> Probe<'a> for Candidate<'a> {
    #[inline(always)]
    fn run_and_key(&self) -> (RunId, HashedKey<'a>) {
        (self.interval.id(), self.key)
    }

    #[inline(always)]
    fn set_lead(&mut self, lead: Lead) {
        self.lead = lead;
    }
}

/// Appends the intervals over a key, without those that are read through an index.
#[inline]
pub(super) fn add_candidates<'a>(
    reader: &Reader,
    point: &'a ReadPoint,
    set: &'a IntervalSet,
    key: HashedKey<'a>,
    candidates: &mut Candidates<'a>,
) {
    let (before, bytes) = (candidates.len(), key.bytes);
    let raw = point.unsorted(set).filter(|one| key::holds(one.range(), bytes));
    sorted_over(set, bytes)
        .chain(raw)
        .for_each(|interval| candidates.push(Candidate { interval, key, lead: Lead::Unknown }));
    if candidates.len() > before + 1 {
        reader.scheduler.note_deep_read(set, || Cut::before(bytes)..Cut::after(bytes));
    }
}

/// Those of one key's candidates that their filters have not ruled out, newest first.
#[inline]
pub(super) fn shortlist<'s, 'a>(probed: &'s mut [Candidate<'a>]) -> &'s [Candidate<'a>] {
    let mut kept = 0;
    for index in 0..probed.len() {
        let Candidate { interval, lead, .. } = &probed[index];
        if *lead != Lead::Absent || interval.run.entry.contents.range_tombstones > 0 {
            probed.swap(kept, index);
            kept += 1;
        }
    }
    probed[..kept].sort_unstable_by_key(|one| Reverse(*one.interval.ages().end()));
    &probed[..kept]
}
