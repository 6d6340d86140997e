//! What a merge may forget.
//!
//! Groups are chosen by key range and not by age, so runs 1 and 3 may merge while run 2 waits.
//! The output must then still say which records are older than run 2 and which are newer, and a
//! tombstone from run 3 must stay to hide what run 2 holds.

use std::ops::RangeInclusive;

use notree_formats::Age;
use notree_formats::fold::Surroundings;

/// The ages and tombstones that the output of a merge has to keep.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct AgeRule {
    output: RangeInclusive<Age>,
    oldest_outsider: Age,
    /// The ages of the outsiders that lie among the inputs.
    among: Vec<RangeInclusive<Age>>,
    is_over_unknown: bool,
}

impl AgeRule {
    /// The rule for `inputs`, given the ages of all other intervals that overlap the merged range.
    pub fn new<'a>(
        inputs: impl IntoIterator<Item = &'a RangeInclusive<Age>>,
        outsiders: impl IntoIterator<Item = &'a RangeInclusive<Age>>,
    ) -> Self {
        let (oldest, newest) = inputs.into_iter().fold((Age::MAX, 0), |(oldest, newest), ages| {
            (oldest.min(*ages.start()), newest.max(*ages.end()))
        });
        let mut rule = Self {
            output: newest..=newest,
            oldest_outsider: Age::MAX,
            among: Vec::new(),
            is_over_unknown: false,
        };
        for ages in outsiders {
            rule.oldest_outsider = rule.oldest_outsider.min(*ages.start());
            if *ages.start() <= newest && oldest <= *ages.end() {
                rule.output = oldest..=newest;
                rule.among.push(ages.clone());
            }
        }
        rule
    }

    /// The rule for runs that will come to lie over others, as those of a part do.
    pub fn over_unknown(self) -> Self {
        Self { is_over_unknown: true, ..self }
    }

    /// The oldest and the newest age of the output. They are one if no outsider lies between.
    pub fn output(&self) -> RangeInclusive<Age> {
        self.output.clone()
    }

    /// What to store for a record of this age, counted from the output's oldest.
    #[inline]
    pub fn stored(&self, age: Age) -> Age {
        age.saturating_sub(*self.output.start())
    }

    /// Whether a tombstone of this age may still have something to hide.
    #[inline]
    pub fn keeps_tombstone(&self, age: Age) -> bool {
        self.oldest_outsider < age
    }
}

impl Surroundings for AgeRule {
    fn has_between(&self, older: Age, newer: Age) -> bool {
        self.among.iter().any(|ages| *ages.start() <= newer && older <= *ages.end())
    }

    fn has_older(&self, age: Age) -> bool {
        self.is_over_unknown || self.oldest_outsider <= age
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ages_and_tombstones_survive_around_a_waiting_run() {
        let rule = AgeRule::new(&[1..=1, 3..=3], &[2..=2]);
        assert_eq!((rule.output(), rule.stored(1), rule.stored(3)), (1..=3, 0, 2));
        assert!(rule.keeps_tombstone(3) && !rule.keeps_tombstone(1));
    }

    #[test]
    fn neighbours_in_age_become_one_age() {
        let rule = AgeRule::new(&[2..=2, 3..=4], &[1..=1, 5..=6]);
        assert_eq!((rule.output(), rule.stored(2), rule.stored(4)), (4..=4, 0, 0));
        assert!(rule.keeps_tombstone(2));
        assert!(!AgeRule::new(&[2..=2, 3..=4], &[5..=6]).keeps_tombstone(4));
    }
}
