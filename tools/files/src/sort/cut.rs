//! Cuts sorted runs into small ranges of keys, each of which can be merged on its own.
//!
//! A range ends with the frame that ends first, so all of its records have been read. Records are
//! ranked by their key and then by their run, so even one key that fills the input is cut into
//! small ranges. But those that compete to be kept, of which a run has one for each key, stay
//! together.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::Arc;

use super::frames::{Frame, Run};
use super::plan::{Keep, Plan};
use crate::error::Result;

/// Neighbouring records of one run.
#[derive(Clone)]
pub struct Slice {
    run: usize,
    frame: Arc<Frame>,
    pub records: Range<usize>,
}

impl Slice {
    pub fn bytes(&self) -> &[u8] {
        self.frame.bytes_of(self.records.clone())
    }
}

pub struct Cutter<'a> {
    plan: &'a Plan,
    runs: Vec<Run>,
    /// For each run, what no range has taken of its current frame.
    rests: Vec<Option<Slice>>,
    ends: BinaryHeap<Reverse<End>>,
    range_bytes: usize,
}

impl<'a> Cutter<'a> {
    pub fn new(runs: Vec<Run>, plan: &'a Plan) -> Result<Self> {
        let range_bytes = plan.mergers_of(runs.len()).chunk_bytes.max(plan.batch_bytes);
        let (rests, ends) = (vec![None; runs.len()], BinaryHeap::new());
        let mut cutter = Self { plan, runs, rests, ends, range_bytes };
        (0..cutter.runs.len()).try_for_each(|run| cutter.advance(run).map(drop))?;
        Ok(cutter)
    }

    /// The next range, with earlier runs first, and the memory that it keeps in use.
    pub fn next_range(&mut self) -> Result<Option<(Vec<Slice>, usize)>> {
        let (mut slices, mut ended_bytes, mut bound) = (Vec::new(), 0, None);
        while ended_bytes < self.range_bytes
            && let Some(Reverse(end)) = self.ends.pop()
        {
            ended_bytes += self.size_bytes(&end.frame, 0..end.frame.records());
            slices.extend(self.advance(end.run)?);
            bound = Some(end);
        }
        let Some(bound) = bound else { return Ok(None) };

        let last = bound.frame.last();
        let competes = self.plan.keep != Keep::All && !last.has_null_in_key();
        for rest in self.rests.iter_mut().flatten() {
            let takes_ties = competes || rest.run < bound.run;
            let is_before = |key: &[u8]| match key.cmp(last.key()) {
                Ordering::Equal => takes_ties,
                order => order.is_lt(),
            };
            let end = rest.frame.end_of(rest.records.start, is_before);
            if end > rest.records.start {
                slices.push(Slice { records: rest.records.start..end, ..rest.clone() });
                rest.records.start = end;
            }
        }
        slices.sort_by_key(|slice| slice.run);
        let sizes = slices.iter().map(|slice| self.size_bytes(&slice.frame, slice.records.clone()));
        let size_bytes = sizes.sum::<usize>().max(ended_bytes);
        Ok(Some((slices, size_bytes)))
    }

    /// Reads a run's next frame, and gives the rest of the one before.
    fn advance(&mut self, run: usize) -> Result<Option<Slice>> {
        let next = self.runs[run].next_frame()?.map(Arc::new).map(|frame| {
            self.ends.push(Reverse(End { frame: frame.clone(), run }));
            Slice { run, records: 0..frame.records(), frame }
        });
        Ok(std::mem::replace(&mut self.rests[run], next))
    }

    fn size_bytes(&self, frame: &Frame, records: Range<usize>) -> usize {
        records.len() * self.plan.overhead_bytes + frame.bytes_of(records).len()
    }
}

/// Where the current frame of a run ends.
struct End {
    frame: Arc<Frame>,
    run: usize,
}

impl Ord for End {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.frame.last().key(), self.run).cmp(&(other.frame.last().key(), other.run))
    }
}

impl PartialOrd for End {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for End {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for End {}
