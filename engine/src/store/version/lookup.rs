//! Finds the newest word on one key among sorted intervals.

use std::sync::Arc;

use notree_formats::block::Lone;
use notree_formats::fold::Rule;
use notree_formats::sorted::{Found, Lead, Lookups, SortedRun};
use notree_formats::{Age, Value, key};
use notree_merge::plan::Span;

use super::interval::Interval;
use super::set::IntervalSet;
use crate::Result;
use crate::store::runs::{HasLargeValues, Run};

/// The newest word on a key so far.
#[derive(Default)]
pub struct Newest {
    pub age: Option<Age>,
    word: Word,
}

#[derive(Default)]
enum Word {
    /// Nothing so far, or a range tombstone.
    #[default]
    Absent,
    Record(Arc<Run>, Found),
    /// Found in a raw run.
    Value(Vec<u8>),
}

impl Newest {
    /// What a raw run says: a value, or that there is none.
    pub fn in_raw_run(age: Age, value: Option<Vec<u8>>) -> Self {
        Self { age: Some(age), word: value.map_or(Word::Absent, Word::Value) }
    }

    /// Takes in what a sorted run says of the key.
    pub fn consult(&mut self, run: &Arc<Run>, key: &[u8], lead: Lead) -> Result<()> {
        self.consider(run, key, run.look_up(key, lead)?)
    }

    pub fn into_value(self) -> Result<Option<Vec<u8>>> {
        match self.word {
            Word::Absent => Ok(None),
            Word::Value(value) | Word::Record(_, Found::Alone(Lone::Inline(value), _)) => {
                Ok(Some(value))
            }
            Word::Record(run, found) => Ok(run.read_value(found.value())?),
        }
    }

    /// Takes in a run's record of a key, if it has one, and its range tombstones.
    fn consider(&mut self, run: &Arc<Run>, key: &[u8], record: Option<Found>) -> Result<()> {
        let oldest = run.entry.ages.start();
        if let Some(found) = record {
            let age = Some(oldest + found.age());
            if age > self.age {
                *self = Self { age, word: Word::Record(run.clone(), found) };
            }
        }
        let removed = run.footer()?.tombstones.over(key).map(|(_, age)| oldest + age);
        if removed > self.age {
            *self = Self { age: removed, word: Word::Absent };
        }
        Ok(())
    }
}

/// Whether a sorted interval has a word on a key that is newer than `age`.
pub fn is_superseded(set: &IntervalSet, key: &[u8], age: Age) -> Result<bool> {
    let mut newest = Newest::default();
    for interval in sorted_over(set, key).filter(|one| *one.ages().end() > age) {
        newest.consider(&interval.run, key, interval.run.peek(key)?)?;
        if newest.age > Some(age) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The same under a rule, of the space that a record takes. Of a key's records, the newest whole one
/// is taken to stand for their fold, or else the newest patch.
pub fn is_absorbed(
    set: &IntervalSet,
    rule: &Rule,
    key: &[u8],
    age: Age,
    is_patch: bool,
) -> Result<bool> {
    for Interval { run, .. } in
        sorted_over(set, key).filter(|one| is_patch || *one.ages().end() > age)
    {
        let oldest = run.entry.ages.start();
        if run.footer()?.tombstones.over(key).is_some_and(|(_, removed)| oldest + removed > age) {
            return Ok(true);
        }
        let Some(found) = run.peek(key)? else { continue };
        let is_newer = oldest + found.age() > age;
        let absorbs = match found.value() {
            Value::Removed => is_newer,
            Value::Inline(value) if rule.is_patch(value) => is_newer && is_patch,
            _ => is_newer || is_patch,
        };
        if absorbs {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The sorted intervals whose range holds a key.
pub fn sorted_over<'a>(set: &'a IntervalSet, key: &[u8]) -> impl Iterator<Item = &'a Interval> {
    let nearest = set.arrangement().levels.iter().filter_map(move |level| {
        level.get(level.partition_point(|interval| !interval.range().end.follows(key)))
    });
    nearest.filter(move |one| key::holds(one.range(), key))
}
