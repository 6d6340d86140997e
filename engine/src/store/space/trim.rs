//! Drops what needs no merge to go: whatever newer range tombstones cover at either end of an
//! interval, and then the intervals that hold only tombstones and have nothing left to hide.
//!
//! A trim writes nothing but the manifest, so it works on a full disk. It leaves the middle of an
//! interval to merges, since cutting that out would free no file.

use std::sync::Arc;

use notree_formats::key::{self, KeyRange};
use notree_formats::{Age, RangeTombstones};
use notree_merge::plan::Span;

use crate::Result;
use crate::store::commit::Versions;
use crate::store::version::{Interval, IntervalSet, tombstones_of};

/// What can go from one keyspace.
pub struct Trim {
    keyspace: u64,
    covered: Vec<Covered>,
}

impl Trim {
    /// Reads the range tombstones, and finds nothing if the set would stay as it is.
    pub fn plan(set: &IntervalSet) -> Result<Option<Self>> {
        let covered = covered_parts(set)?;
        let has_effect = !covered.is_empty() || without_spent(set).is_some();
        Ok(has_effect.then_some(Self { keyspace: set.label.id, covered }))
    }

    /// Trims the current version, as far as it still has the same intervals.
    pub fn apply(self, versions: &Versions, is_being_merged: impl Fn(&Interval) -> bool) {
        versions.edit(move |version, uncommitted| {
            let Some(before) = version.keyspaces.get(&self.keyspace).cloned() else { return };
            let mut after = before.clone();
            for Covered { interval, is_whole } in self.covered {
                // Clipping an input ends its merge, which only a whole file is worth.
                if is_whole || !is_being_merged(&interval) {
                    after = after.replacing(&[interval], None).unwrap_or(after);
                }
            }
            after = without_spent(&after).unwrap_or(after);
            if !Arc::ptr_eq(&before, &after) {
                uncommitted.note_step(after.bytes_released_since(&before));
                tracing::debug!(keyspace = &*after.label.name, "trimmed what has been removed");
                version.put(after);
            }
        });
    }
}

/// Whether a trim could find anything. This reads no file.
pub fn may_be_trimmed(set: &IntervalSet) -> bool {
    let removes = |one: &Interval| one.run.entry.contents.range_tombstones > 0;
    set.intervals.iter().any(|one| !one.is_raw() && (removes(one) || only_removes(one)))
}

struct Covered {
    interval: Interval,
    is_whole: bool,
}

fn covered_parts(set: &IntervalSet) -> Result<Vec<Covered>> {
    let tombstones = tombstones_of(&set.arrangement().removing, &key::everything(), Vec::new())?;
    let mut covered = Vec::new();
    for interval in &set.intervals {
        let whole = interval.range();
        let rest = uncovered(whole, *interval.ages().end(), &tombstones);
        if rest.is_empty() {
            covered.push(Covered { interval: interval.clone(), is_whole: true });
        } else if !interval.is_raw() {
            let ends = [whole.start.clone()..rest.start, rest.end..whole.end.clone()];
            for end in ends.iter().filter(|end| !end.is_empty()) {
                covered.push(Covered { interval: interval.clip(end)?, is_whole: false });
            }
        }
    }
    Ok(covered)
}

/// What is left of a range when tombstones that are newer than `age` eat into it from both ends.
fn uncovered(range: &KeyRange, age: Age, tombstones: &RangeTombstones) -> KeyRange {
    let newer = tombstones.within(range).filter(|(_, removed_at)| *removed_at > age);
    let (newer, mut rest) = (Vec::from_iter(newer.map(|(removed, _)| removed)), range.clone());
    for removed in &newer {
        if removed.start == rest.start {
            rest.start = removed.end.clone();
        }
    }
    for removed in newer.iter().rev() {
        if removed.end == rest.end {
            rest.end = removed.start.clone();
        }
    }
    rest
}

/// The set without the intervals of tombstones that lie over nothing older, if it has any.
fn without_spent(set: &IntervalSet) -> Option<Arc<IntervalSet>> {
    let is_spent = |one: &Interval| {
        only_removes(one) && !set.intervals.iter().any(|other| other.is_under(one))
    };
    let kept = Vec::from_iter(set.intervals.iter().filter(|one| !is_spent(one)).cloned());
    (kept.len() < set.intervals.len()).then(|| set.with_only(kept))
}

fn only_removes(interval: &Interval) -> bool {
    let contents = &interval.run.entry.contents;
    !interval.is_raw() && contents.records == contents.tombstones
}

#[cfg(test)]
mod tests {
    use notree_formats::key::Cut;

    use super::*;

    #[test]
    fn only_newer_tombstones_that_reach_an_end_shorten_a_range() {
        let range = |start: u8, end: u8| Cut::before(&[start])..Cut::before(&[end]);
        let removed = [(0, 2, 7), (2, 3, 9), (4, 5, 9), (6, 7, 9), (7, 9, 8)];
        let removed = removed.map(|(start, end, age)| (range(start, end), age));
        let tombstones = RangeTombstones::new(removed.into());
        assert_eq!(uncovered(&range(1, 8), 6, &tombstones), range(3, 6));
        assert_eq!(uncovered(&range(1, 8), 7, &tombstones), range(1, 6));
        assert_eq!(uncovered(&range(1, 8), 8, &tombstones), range(1, 8));
        assert!(uncovered(&range(1, 3), 6, &tombstones).is_empty());
    }
}
