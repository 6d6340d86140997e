//! Cuts key ranges into shares of about equal size. It reads only the runs' indexes.

use notree_formats::key::{self, Cut, KeyRange};
use notree_merge::plan;

use crate::Result;
use crate::store::version::{IntervalSet, cuts_at};

/// A smaller share is read before another thread has begun.
const MIN_SHARE_BYTES: u64 = 64 << 10;

/// The cuts between at most so many shares, in order and within the ranges. The largest level decides,
/// since the others are small beside it.
pub fn even_cuts(set: &IntervalSet, ranges: &[KeyRange], most: usize) -> Result<Vec<Cut>> {
    let largest = set.arrangement().levels.iter().max_by_key(|level| plan::bytes(level));
    let (Some(level), Some(hull)) = (largest, key::hull(ranges)) else { return Ok(Vec::new()) };
    let within = level.iter().filter(|interval| interval.overlaps(&hull));
    let clips = within.map(|interval| interval.clip(&hull)).collect::<Result<Vec<_>>>()?;
    let total_bytes = plan::bytes(&clips);
    let shares = (total_bytes / MIN_SHARE_BYTES).min(most as u64);

    let mut cuts = Vec::new();
    for cut in cuts_at(&clips, (1..shares).map(|share| total_bytes / shares * share))? {
        if cut > *cuts.last().unwrap_or(&hull.start) && cut < hull.end {
            cuts.push(cut);
        }
    }
    Ok(cuts)
}
