//! Estimates the garbage of a keyspace by looking records up.
//!
//! Records are drawn evenly over the bytes of the intervals that overlap another. One is dead if it
//! is a tombstone, has expired, or if a newer interval has a word on its key. So a tombstone counts
//! for just what it hides, whatever the sizes of the values, and runs need hold nothing for it: the
//! filters that serve lookups make most probes cheap.

use std::sync::Arc;

use notree_merge::plan::{self, Span};

use super::sample::{RuleNow, Sample, draw, draw_all, draw_referring};
use super::survey_raw::RawRuns;
use crate::Result;
use crate::store::base::{Base, Health};
use crate::store::commit::Versions;
use crate::store::version::{Estimate, Interval, IntervalSet, is_absorbed, is_superseded};

/// With so many records, a share is off by about 2 % of the whole.
const SAMPLES: u64 = 512;

/// A first look takes only so many, and is the last if all are live, as in a load of distinct keys.
const FIRST_SAMPLES: u64 = 48;

/// The weight of some samples and the number of those with a value, and how much of each is live.
#[derive(Default)]
struct Tally {
    weight: f32,
    live_weight: f32,
    values: f32,
    live_values: f32,
}

impl Tally {
    fn live_records(&self) -> f32 {
        if self.values > 0.0 { self.live_values / self.values } else { 1.0 }
    }
}

struct Surveyor<'a> {
    health: &'a Health,
    set: &'a IntervalSet,
    raw: RawRuns,
    rule: RuleNow<'a>,
}

/// Surveys a keyspace and notes the result in its intervals. One that is not `thorough` may
/// miss a few per cent of garbage.
pub fn survey(base: &Base, versions: &Versions, keyspace: u64, thorough: bool) -> Result<()> {
    let Some(set) = versions.keyspace(keyspace) else { return Ok(()) };
    let raw = RawRuns::of(base, &set);
    let readable = set.intervals.iter().filter(|one| !one.is_raw() || raw.holds(one));
    let readable = set.with_only(readable.cloned().collect());
    // It would keep the other raw runs on the disk after they have been sorted.
    drop(set);
    let rule = readable.rule.as_deref().map(|rule| (rule, base.time_for(Some(rule))));
    let found = Surveyor { health: &base.health, raw, set: &readable, rule }.run(thorough)?;
    versions.edit(|version, _| {
        if let Some(set) = version.keyspaces.get(&keyspace) {
            version.put(with_estimates(set, found));
        }
    });
    Ok(())
}

impl Surveyor<'_> {
    /// The intervals with their new estimates.
    fn run(&self, thorough: bool) -> Result<Vec<Interval>> {
        let (mut plain, mut doubtful) = (Vec::new(), Vec::new());
        let expires = self.rule.is_some_and(|(rule, _)| rule.expires());
        for cluster in plan::clusters(&self.set.intervals) {
            match &cluster[..] {
                [only] if !only.is_raw() && only.tombstone_count() == 0 && !expires => {
                    plain.push(Interval { estimate: Estimate::ALL_LIVE, ..only.clone() });
                }
                _ => doubtful.extend(cluster),
            }
        }
        let has_garbage = |intervals: &[Interval]| {
            intervals.iter().any(|one| {
                one.estimate.dead > 0.0
                    || one.dead_referred_bytes() > 0
                    || one.tombstone_count() > 0
            })
        };
        let is_expected = thorough || has_garbage(&doubtful);
        if !is_expected {
            self.estimate_all(&mut doubtful, FIRST_SAMPLES)?;
        }
        if is_expected || has_garbage(&doubtful) {
            self.estimate_all(&mut doubtful, SAMPLES)?;
        }
        Ok([plain, doubtful].concat())
    }

    fn estimate_all(&self, intervals: &mut [Interval], samples: u64) -> Result<()> {
        let own_bytes = plan::bytes(intervals);
        let referred_bytes: u64 = intervals.iter().map(Interval::referred_bytes).sum();
        let count =
            |bytes: u64, total_bytes: u64| (bytes * samples).div_ceil(total_bytes.max(1)).max(1);
        for interval in intervals {
            self.health.check_open()?;
            let own = self.estimate(interval, count(interval.bytes(), own_bytes))?;
            let live_referred =
                self.live_referred(interval, count(interval.referred_bytes(), referred_bytes))?;
            interval.estimate = Estimate { live_referred, ..own };
        }
        Ok(())
    }

    fn live_referred(&self, interval: &Interval, count: u64) -> Result<f32> {
        let found = self.look_up(&draw_referring(interval, count, self.rule)?)?;
        Ok(if found.weight > 0.0 { found.live_weight / found.weight } else { 1.0 })
    }

    fn estimate(&self, interval: &Interval, count: u64) -> Result<Estimate> {
        let records = interval.slice.records;
        if interval.is_raw() {
            // The samples leave out what the run itself has replaced, so they are not its whole.
            let drawn = self.raw.draw(interval, count)?;
            let found = self.look_up(&drawn.samples)?;
            let live = found.live_weight / (interval.bytes() + records).max(1) as f32;
            let kept_records = drawn.values as f32 / records.max(1) as f32;
            return Ok(Estimate::surveyed(live, kept_records * found.live_records()));
        }
        let draw = if records <= count { draw_all } else { draw };
        let found = self.look_up(&draw(interval, count, self.rule)?)?;
        Ok(Estimate::surveyed(found.live_weight / found.weight.max(1.0), found.live_records()))
    }

    fn look_up(&self, samples: &[Sample]) -> Result<Tally> {
        let mut tally = Tally::default();
        for &Sample { ref key, age, is_tombstone, has_expired, is_patch, weight } in samples {
            tally.weight += weight;
            if is_tombstone {
                continue;
            }
            tally.values += 1.0;
            let is_replaced = || match self.rule {
                Some((rule, _)) => is_absorbed(self.set, rule, key, age, is_patch),
                None => is_superseded(self.set, key, age),
            };
            if !has_expired && !is_replaced()? && !self.raw.hide(key, age)? {
                tally.live_weight += weight;
                tally.live_values += 1.0;
            }
        }
        Ok(tally)
    }
}

/// The set may have changed meanwhile. What is left of a surveyed interval takes its estimate.
/// A merge's new output forgets what it has inherited, which the survey has outdated.
fn with_estimates(set: &IntervalSet, mut found: Vec<Interval>) -> Arc<IntervalSet> {
    found.sort_by_key(Interval::id);
    let updated = set.intervals.iter().map(|one| {
        let same_run = found[found.partition_point(|other| other.id() < one.id())..].iter();
        let mut same_run = same_run.take_while(|other| other.id() == one.id());
        let surveyed = same_run.find(|other| other.overlaps(one.range()));
        let own = if one.estimate.is_surveyed { one.estimate } else { Estimate::UNKNOWN };
        Interval { estimate: surveyed.map_or(own, |other| other.estimate), ..one.clone() }
    });
    set.with_only(updated.collect())
}
