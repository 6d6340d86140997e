//! Finds rival records: two of one key and one age, so that neither wins. No sound store has any.
//!
//! Ranges alone cannot show them. Small intervals that are joined across a large one of their age
//! come to overlap it, with no key in common.

use std::sync::Arc;

use notree_formats::key::{self, Direction};
use notree_merge::merge::Merger;
use notree_merge::plan;

use super::level::{LevelSource, ReadBudget};
use crate::Result;
use crate::store::version::{Interval, IntervalSet, levels_of};

/// Whether there are rivals among the intervals that have a single age. It reads only those that
/// overlap another of their age, which is rare.
pub fn has_rival_records(set: &IntervalSet) -> Result<bool> {
    let single_age = set.intervals.iter().filter(|one| one.ages().start() == one.ages().end());
    let mut single_age: Vec<_> = single_age.cloned().collect();
    single_age.sort_by_key(|interval| *interval.ages().start());
    let clusters = single_age.chunk_by(|a, b| a.ages() == b.ages()).flat_map(plan::clusters);
    for cluster in clusters.filter(|cluster| cluster.len() > 1) {
        // A raw run has its ages to itself.
        if cluster.iter().any(Interval::is_raw) || share_a_key(&cluster, set.longest_key())? {
            return Ok(true);
        }
    }
    Ok(false)
}

fn share_a_key(sorted: &[Interval], longest_key: u64) -> Result<bool> {
    let (levels, range, tombstones) = (levels_of(sorted), key::everything(), Arc::default());
    let budget = ReadBudget::new(levels.len(), longest_key, 0);
    let sources = levels.into_iter().filter_map(|level| {
        LevelSource::new(level, &range, Direction::Forward, budget, &tombstones)
    });
    let mut merger = Merger::new(sources, &range, Direction::Forward, tombstones.clone());
    while merger.advance()? {
        if merger.has_older() {
            return Ok(true);
        }
    }
    Ok(false)
}
