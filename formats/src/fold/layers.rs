//! Folds any number of changes of one key: as they come, or by their ages.

use std::ops::Range;

use super::change::{LAYERS, StoredChange};
use super::expiry::Time;
use super::pair::{self, Winner};
use super::rule::Rule;
use crate::error::Malformed;
use crate::record::Age;
use crate::wire::{Reader, put_bytes, put_varint};

/// Folds changes and removals that come oldest first. It reuses its buffers from key to key.
#[derive(Debug, Default)]
pub struct Fold {
    state: State,
    value: Vec<u8>,
    spare: Vec<u8>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Empty,
    Removed,
    Changed,
}

impl Fold {
    /// Begins another key.
    pub fn clear(&mut self) {
        self.state = State::Empty;
    }

    /// Whether nothing has been pushed.
    pub fn is_empty(&self) -> bool {
        self.state == State::Empty
    }

    /// Takes in the next change, or with `None` a removal.
    pub fn push(&mut self, rule: &Rule, key: &[u8], newer: Option<&[u8]>) {
        let Some(newer) = newer else { return self.state = State::Removed };
        let folded = match std::mem::replace(&mut self.state, State::Changed) {
            State::Empty => Ok(Winner::Newer),
            State::Removed => StoredChange::read(newer)
                .map(|change| pair::start_afresh(rule, change, &mut self.spare)),
            State::Changed => pair::fold(rule, key, (&self.value, newer), &mut self.spare),
        };
        match folded {
            Ok(Winner::Older) => {}
            Ok(Winner::Newer) | Err(_) => newer.clone_into(&mut self.value),
            Ok(Winner::Output) => std::mem::swap(&mut self.value, &mut self.spare),
        }
    }

    /// The one change that has the effect of all so far. `None` if that is a removal.
    pub fn value(&self) -> Option<&[u8]> {
        (self.state == State::Changed).then_some(&self.value)
    }

    /// Leaves out what matters only to older changes, and what has expired.
    fn end_history(&mut self, rule: &Rule, key: &[u8], now: Time) {
        let Some(Ok(change)) = self.value().map(StoredChange::read) else { return };
        if rule.is_removal(change.row) {
            return self.state = State::Removed;
        }
        if rule.is_garbage(key, &self.value, now) {
            return match rule.remains_of_expired(key, &self.value, now).flatten() {
                Some(small) => self.value = small,
                None => self.state = State::Removed,
            };
        }
        let mut change = StoredChange::read(&self.value).expect("it was read just now");
        // A late version may still fill in a column that a patch lacks, and so may `first`.
        if rule.takes_last() {
            change.details = &[];
        }
        StoredChange { is_fresh: false, cutoff: None, ..change }.write(&mut self.spare);
        std::mem::swap(&mut self.value, &mut self.spare);
    }
}

/// What a merge knows of the changes that it leaves out.
pub trait Surroundings {
    /// Whether there may be one whose age lies between these two.
    fn has_between(&self, older: Age, newer: Age) -> bool;

    /// Whether there may be one that is older than this.
    fn has_older(&self, age: Age) -> bool;
}

/// Folds the records of one key, which come in any order and may each hold several layers.
#[derive(Debug, Default)]
pub struct Layers {
    /// Each with where it is in `bytes`. A removal takes none.
    layers: Vec<(Age, Range<usize>)>,
    bytes: Vec<u8>,
    fold: Fold,
    record: Vec<u8>,
}

impl Layers {
    /// Begins another key.
    pub fn clear(&mut self) {
        self.layers.clear();
        self.bytes.clear();
    }

    /// Takes in a record, which is `None` for a tombstone.
    pub fn add(&mut self, age: Age, record: Option<&[u8]>) {
        let (record, count) = (record.unwrap_or_default(), self.layers.len());
        match record.strip_prefix(&LAYERS).map(|layers| self.add_layers(age, Reader::new(layers))) {
            Some(Ok(())) => {}
            None | Some(Err(_)) => {
                self.layers.truncate(count);
                self.add_layer(age, record);
            }
        }
    }

    /// Leaves out what a range tombstone of this age hides.
    pub fn remove_before(&mut self, removed_at: Age) {
        self.layers.retain(|(age, _)| *age >= removed_at);
    }

    /// The one change that all of a key's records come to, unless that is a removal or nothing.
    pub fn fold(&mut self, rule: &Rule, key: &[u8]) -> Option<&[u8]> {
        let Self { layers, bytes, fold, .. } = self;
        if let [(_, only)] = &layers[..] {
            return change_at(bytes, only);
        }
        layers.sort_unstable_by_key(|(age, _)| *age);
        fold.clear();
        layers.iter().for_each(|(_, at)| fold.push(rule, key, change_at(bytes, at)));
        fold.value()
    }

    /// The record that a merge writes for these, at the age of the newest: `Some(None)` for a
    /// tombstone, and `None` if it writes nothing. Only neighbours are folded.
    pub fn merge(
        &mut self,
        rule: &Rule,
        key: &[u8],
        around: &impl Surroundings,
        now: Time,
    ) -> Option<Option<&[u8]>> {
        let Self { layers, bytes, fold, record } = self;
        layers.sort_unstable_by_key(|(age, _)| *age);
        let newest = layers.last()?.0;
        record.clear();
        for neighbours in
            layers.chunk_by(|(older, _), (newer, _)| !around.has_between(*older, *newer))
        {
            fold.clear();
            neighbours.iter().for_each(|(_, at)| fold.push(rule, key, change_at(bytes, at)));
            let age = neighbours[neighbours.len() - 1].0;
            if !around.has_older(age) {
                fold.end_history(rule, key, now);
                if fold.value().is_none() {
                    continue;
                }
            }
            if rule.hides_older(fold.value()) {
                record.clear();
            }
            if record.is_empty() {
                if age == newest {
                    return Some(fold.value());
                }
                record.extend(LAYERS);
            }
            put_varint(record, newest - age);
            put_bytes(record, fold.value().unwrap_or_default());
        }
        (!record.is_empty()).then_some(Some(record))
    }

    /// Whether a record holds several layers.
    pub fn is_layered(record: &[u8]) -> bool {
        record.starts_with(&LAYERS)
    }

    fn add_layers(&mut self, newest: Age, mut reader: Reader<'_>) -> Result<(), Malformed> {
        while reader.remaining() > 0 {
            self.add_layer(newest.saturating_sub(reader.varint()?), reader.bytes()?);
        }
        Ok(())
    }

    fn add_layer(&mut self, age: Age, change: &[u8]) {
        self.layers.push((age, self.bytes.len()..self.bytes.len() + change.len()));
        self.bytes.extend_from_slice(change);
    }
}

/// No change is empty, since a row starts with a count.
fn change_at<'a>(bytes: &'a [u8], at: &Range<usize>) -> Option<&'a [u8]> {
    (!at.is_empty()).then(|| &bytes[at.clone()])
}
