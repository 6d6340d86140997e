//! Collects the changes of one key, for a lookup in a keyspace with a rule.

use notree_formats::fold::{Fold, Layers, Rule, Time};
use notree_formats::sorted::{Lead, SortedRun};
use notree_formats::{Age, Value};

use crate::Result;
use crate::store::runs::{HasLargeValues, Run};

pub struct Changes<'a> {
    rule: &'a Rule,
    key: &'a [u8],
    layers: Layers,
    /// What is older has been removed or replaced.
    oldest_needed: Age,
}

impl<'a> Changes<'a> {
    pub fn new(rule: &'a Rule, key: &'a [u8]) -> Self {
        Self { rule, key, layers: Layers::default(), oldest_needed: 0 }
    }

    /// Whether a change of this age could still matter.
    pub fn need(&self, age: Age) -> bool {
        age >= self.oldest_needed
    }

    /// Takes in what a raw run says of the key.
    pub fn add_raw(&mut self, age: Age, fold: &Fold) {
        if !fold.is_empty() {
            self.add(age, fold.value());
        }
    }

    /// Takes in a sorted run's record of the key, if it has one, and its range tombstones.
    pub fn consult(&mut self, run: &Run, lead: Lead) -> Result<()> {
        let oldest = run.entry.ages.start();
        if let Some(found) = run.look_up(self.key, lead)? {
            let age = oldest + found.age();
            match found.value() {
                Value::Inline(value) => self.add(age, Some(value)),
                other => self.add(age, run.read_value(other)?.as_deref()),
            }
        }
        if let Some((_, age)) = run.footer()?.tombstones.over(self.key) {
            self.oldest_needed = self.oldest_needed.max(oldest + age);
        }
        Ok(())
    }

    /// The row that they come to, if a read sees one at this time.
    pub fn into_row(mut self, now: Time) -> Option<Vec<u8>> {
        self.layers.remove_before(self.oldest_needed);
        let folded = self.layers.fold(self.rule, self.key)?;
        self.rule.visible(self.key, folded, now).map(Vec::from)
    }

    fn add(&mut self, age: Age, record: Option<&[u8]>) {
        self.layers.add(age, record);
        if self.rule.hides_older(record) {
            self.oldest_needed = self.oldest_needed.max(age);
        }
    }
}
