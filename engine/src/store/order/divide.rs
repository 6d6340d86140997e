//! Divides a group into key ranges of about one step each, and finds the intervals that its merge
//! can skip.

use std::collections::BTreeSet;
use std::sync::Arc;

use notree_formats::block::Block;
use notree_formats::key::{self, Cut, Direction, KeyRange};
use notree_formats::manifest::RunId;
use notree_formats::sorted::BlockCursor;
use notree_merge::plan::{self, Span};

use crate::Result;
use crate::store::base::Config;
use crate::store::version::{Interval, cuts_at};

const MAX_STEPS: u64 = 4096;
const SAMPLES_PER_STEP: u64 = 16;

/// A smaller share of a step is merged even if it could be skipped, so that small runs coalesce.
const MIN_SKIPPED_SHARE: u64 = 8;

/// One key range of a merge, and the inputs that reach into it.
#[derive(Debug)]
pub struct Step {
    pub inputs: Vec<Interval>,
    pub range: KeyRange,
    /// The value files out of which it copies what its inputs refer to.
    pub emptied: Arc<BTreeSet<RunId>>,
}

impl Step {
    /// A whole group as one step.
    pub fn whole(inputs: Vec<Interval>) -> Self {
        Self {
            range: key::hull(inputs.iter().map(Interval::range)).expect("no group is empty"),
            inputs,
            emptied: Arc::default(),
        }
    }
}

/// The steps of a merge in key order, none of them across a fence. Only an interval that
/// `may_stay` is skipped.
pub fn divide(
    config: &Config,
    group: &[Interval],
    step_bytes: u64,
    fences: &[Cut],
    may_stay: impl Fn(&Interval) -> bool,
) -> Result<Vec<Step>> {
    let mut inputs = Vec::new();
    let mut skipped: Vec<&KeyRange> = Vec::new();
    for (index, interval) in group.iter().enumerate() {
        let others = group[..index].iter().chain(&group[index + 1..]);
        if may_stay(interval)
            && interval.weight() as u64 >= step_bytes / MIN_SKIPPED_SHARE
            && !skipped.iter().any(|range| interval.overlaps(range))
            && are_all_empty_in(others, interval.range())?
        {
            skipped.push(interval.range());
        } else {
            inputs.push(interval.clone());
        }
    }

    let step_bytes = evened_out(step_bytes, plan::bytes(&inputs), config.workers() as u64);
    // The step over a skipped interval writes nothing, and clips the others out of its way.
    let mut cuts = cuts(config, &inputs, step_bytes)?;
    cuts.extend(skipped.iter().flat_map(|range| [range.start.clone(), range.end.clone()]));
    cuts.extend_from_slice(fences);
    let whole = key::hull(inputs.iter().map(Interval::range));
    let ranges = whole.map_or(Vec::new(), |whole| ranges_between(&whole, cuts));
    let steps = ranges.into_iter().map(|range| Step {
        inputs: inputs.iter().filter(|input| input.overlaps(&range)).cloned().collect(),
        range,
        emptied: Arc::default(),
    });
    Ok(steps.filter(|step| !step.inputs.is_empty()).collect())
}

/// The steps that rewrite a group to empty value files. Its clusters stay apart, since other intervals
/// may lie between them.
pub fn divide_to_empty(
    config: &Config,
    group: &[Interval],
    step_bytes: u64,
    emptied: &Arc<BTreeSet<RunId>>,
) -> Result<Vec<Step>> {
    // Steps are cut by their keys, but are to have about the usual size with what they copy.
    let key_bytes = plan::bytes(group);
    let count = ((key_bytes + bytes_to_copy(group, emptied)) / step_bytes).max(1);
    let (step_key_bytes, mut steps) = (key_bytes / count + 1, Vec::new());
    for cluster in plan::clusters(group) {
        let divided = divide(config, &cluster, step_key_bytes, &[], |_| false)?;
        steps.extend(divided.into_iter().map(|step| Step { emptied: emptied.clone(), ..step }));
    }
    Ok(steps)
}

/// About how much some intervals refer to in these value files.
pub(super) fn bytes_to_copy(inputs: &[Interval], emptied: &BTreeSet<RunId>) -> u64 {
    let of_interval = |one: &Interval| {
        let references = &one.run.entry.references;
        let used = references.files.iter().filter(|used| emptied.contains(&used.file.id));
        let share = one.referred_bytes() as f64 / references.bytes().max(1) as f64;
        (used.map(|used| used.used_bytes).sum::<u64>() as f64 * share) as u64
    };
    inputs.iter().map(of_interval).sum()
}

/// Where threads take several steps each, a size at which none is left idle during the last.
fn evened_out(step_bytes: u64, total_bytes: u64, threads: u64) -> u64 {
    match total_bytes.div_ceil(step_bytes) {
        steps if steps > threads => total_bytes.div_ceil(steps.next_multiple_of(threads)),
        _ => step_bytes,
    }
}

/// Cuts that leave about `step_bytes` of sorted intervals between each two, from a sample of
/// their blocks.
pub fn cuts(config: &Config, intervals: &[Interval], step_bytes: u64) -> Result<Vec<Cut>> {
    let total = plan::bytes(intervals);
    let longest_key = intervals.iter().map(|one| one.run.entry.contents.longest_key).max();
    let affordable = config.job_bytes() as u64 / 2 / (longest_key.unwrap_or(0) + 64);
    let steps = total.div_ceil(step_bytes).min(MAX_STEPS).min(affordable);
    if steps < 2 {
        return Ok(Vec::new());
    }
    let per_step = SAMPLES_PER_STEP.min(affordable / steps);

    // Multiples of the golden ratio spread evenly, and keep in step with no pattern of sizes.
    let fraction = |index: u64| u128::from(index.wrapping_mul(0x9E37_79B9_7F4A_7C15));
    let mut positions: Vec<_> = (1..=steps * per_step)
        .map(|index| ((fraction(index) * u128::from(total)) >> 64) as u64)
        .collect();
    positions.sort_unstable();

    let mut samples = cuts_at(intervals, positions)?;
    samples.sort();
    Ok(samples.into_iter().step_by(per_step as usize).skip(1).collect())
}

/// The ranges into which cuts divide `whole`, in key order.
pub fn ranges_between(whole: &KeyRange, mut cuts: Vec<Cut>) -> Vec<KeyRange> {
    cuts.retain(|cut| whole.contains(cut));
    cuts.extend([whole.start.clone(), whole.end.clone()]);
    cuts.sort();
    cuts.dedup();
    cuts.array_windows().map(|[start, end]| start.clone()..end.clone()).collect()
}

/// Whether no record and no range tombstone of these intervals lies in `range`.
fn are_all_empty_in<'a>(
    intervals: impl Iterator<Item = &'a Interval>,
    range: &KeyRange,
) -> Result<bool> {
    let mut block = Block::default();
    for interval in intervals.filter(|interval| interval.overlaps(range)) {
        let live = key::intersection(interval.range(), range);
        let mut cursor = BlockCursor::new(live, Direction::Forward, 0);
        if !interval.tombstones(range)?.is_empty()
            || cursor.next_block(&*interval.run, &mut block)?.is_some()
        {
            return Ok(false);
        }
    }
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_are_evened_out_only_where_a_thread_takes_several() {
        let steps = |total_bytes: u64, threads| {
            total_bytes.div_ceil(evened_out(1000, total_bytes, threads))
        };
        assert_eq!(
            [0, 1, 3500, 4000, 4001, 9000].map(|bytes| steps(bytes, 4)),
            [0, 1, 4, 4, 8, 12]
        );
        assert_eq!(steps(9000, 1), 9);
    }
}
