//! Merges sorted runs, a range of keys on each thread.
//!
//! Where a frame of every run does not fit in memory, neighbouring runs are first merged into
//! longer ones, but no more of them than it takes.

use std::path::Path;

use super::cut::{Cutter, Slice};
use super::frames::{Run, Spill, append_frame};
use super::order::{Kept, Order};
use super::plan::Plan;
use crate::error::Result;
use crate::resources::{Meter, Phase, Resources};

pub struct Merger<'a> {
    pub plan: &'a Plan,
    pub resources: &'a Resources,
}

impl Merger<'_> {
    /// Leaves so few runs that they can be merged at once.
    pub fn reduce(&self, mut runs: Vec<Run>, folder: &Path) -> Result<Vec<Run>> {
        let fits = |count: usize, bytes: usize| count <= 2 || bytes <= self.plan.reading_bytes;
        while !fits(runs.len(), reading_bytes(&runs)) {
            let meter = self.begin(&runs);
            let (mut count, mut bytes) = (runs.len(), reading_bytes(&runs));
            let mut spill = Spill::new(folder.to_owned());
            let mut rest = std::mem::take(&mut runs).into_iter().peekable();
            while rest.len() > 1 && !fits(count, bytes) {
                let (mut group, mut group_bytes) = (Vec::new(), 0);
                while let Some(run) =
                    rest.next_if(|run| fits(group.len() + 1, group_bytes + run.largest_frame_bytes))
                {
                    group_bytes += run.largest_frame_bytes;
                    group.push(run);
                }
                count -= group.len() - 1;
                let merged = self.merge_into_run(group, &meter, &mut spill)?;
                bytes = bytes - group_bytes + merged.largest_frame_bytes;
                runs.push(merged);
            }
            runs.extend(rest);
        }
        Ok(runs)
    }

    /// Has threads `convert` the records of each range, which is also told how many bytes they have
    /// at most. `take` gets the outcomes in order.
    pub fn merge<T: Send>(
        &self,
        runs: Vec<Run>,
        convert: impl Fn(Kept<'_>, usize) -> T + Sync,
        take: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let meter = self.begin(&runs);
        self.merge_ranges(runs, &meter, convert, take)
    }

    fn begin(&self, runs: &[Run]) -> Meter {
        self.resources.begin(Phase::Writing, Some(runs.iter().map(Run::unread_bytes).sum()))
    }

    fn merge_into_run(&self, runs: Vec<Run>, meter: &Meter, spill: &mut Spill) -> Result<Run> {
        let to_frames = |mut records: Kept<'_>, bytes: usize| {
            let (mut frames, mut largest_bytes) = (Vec::with_capacity(bytes + bytes / 64), 0);
            while let frame_bytes @ 1.. = append_frame(&mut records, self.plan, &mut frames) {
                largest_bytes = largest_bytes.max(frame_bytes);
            }
            (frames, largest_bytes)
        };
        let mut largest_frame_bytes = 0;
        self.merge_ranges(runs, meter, to_frames, |(frames, largest_bytes)| {
            largest_frame_bytes = largest_frame_bytes.max(largest_bytes);
            spill.write(&frames)
        })?;
        Ok(spill.finish_run(largest_frame_bytes))
    }

    fn merge_ranges<T: Send>(
        &self,
        runs: Vec<Run>,
        meter: &Meter,
        convert: impl Fn(Kept<'_>, usize) -> T + Sync,
        mut take: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let mergers = self.plan.mergers_of(runs.len());
        let mut cutter = Cutter::new(runs, self.plan)?;
        // A range fits the cache, where sorting it is quicker than a tournament of its runs.
        let merge_range = |slices: Vec<Slice>| {
            let buffers = Vec::from_iter(slices.iter().map(Slice::bytes));
            let count = slices.iter().map(|slice| slice.records.len()).sum();
            let bytes = buffers.iter().map(|buffer| buffer.len()).sum();
            (convert(Order::default().sort(&buffers, count, self.plan.keep), bytes), bytes)
        };
        let next_range = || cutter.next_range();
        mergers.map(next_range, merge_range, |outcome| {
            let (converted, bytes) = outcome?;
            self.resources.check_interruption()?;
            meter.add_bytes(bytes as u64);
            take(converted)
        })
    }
}

fn reading_bytes(runs: &[Run]) -> usize {
    runs.iter().map(|run| run.largest_frame_bytes).sum()
}
