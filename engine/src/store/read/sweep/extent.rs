//! What is known of a keyspace's rows without reading one.

use notree_formats::key::{self, Direction, KeyRange};

use crate::Result;
use crate::store::read::point::ReadPoint;
use crate::store::version::{Interval, IntervalSet};

/// Of more key ranges than this, only some are measured.
const MEASURED_RANGES: usize = 8;

/// About how many records a sweep will meet.
#[derive(Debug, Clone, Copy, Default)]
pub struct Extent {
    /// Those in column groups.
    pub by_column: u64,
    /// The others, apart from those of the open run.
    pub by_row: u64,
}

impl Extent {
    pub fn of(set: &IntervalSet, ranges: &[KeyRange]) -> Result<Self> {
        let (mut extent, stride) = (Self::default(), ranges.len().div_ceil(MEASURED_RANGES).max(1));
        for range in ranges.iter().step_by(stride) {
            let raw = set.arrangement().raw.iter().filter(|raw| raw.overlaps(range));
            extent.by_row += raw.map(|raw| raw.slice.records).sum::<u64>();
            for interval in set.sorted_within(range)? {
                let count = if interval.is_by_column() {
                    &mut extent.by_column
                } else {
                    &mut extent.by_row
                };
                *count += interval.slice.records * stride as u64;
            }
        }
        Ok(extent)
    }

    pub fn rows(self) -> u64 {
        self.by_column + self.by_row
    }
}

/// The number of rows, if each record that the manifest counts is one.
pub fn known_count(point: &ReadPoint, set: &IntervalSet) -> Result<Option<u64>> {
    let is_all_rows = |interval: &Interval| {
        let contents = &interval.run.entry.contents;
        // Only in a run of several ages can a record have layers, the newest of which is a removal.
        let has_layers = set.rule.is_some() && interval.ages().start() != interval.ages().end();
        !interval.slice.clipped
            && contents.tombstones + contents.range_tombstones == 0
            && !has_layers
    };
    let arrangement = set.arrangement();
    if set.rule.as_ref().is_some_and(|rule| rule.may_hide())
        || !arrangement.raw.is_empty()
        || arrangement.levels.len() > 1
        || !set.intervals.iter().all(is_all_rows)
    {
        return Ok(None);
    }
    for (run, len) in point.indexed_runs() {
        if run.source(set.label.id, None, &key::everything(), Direction::Forward, len)?.is_some() {
            return Ok(None);
        }
    }
    Ok(Some(set.intervals.iter().map(|interval| interval.run.entry.contents.records).sum()))
}
