//! Which keys a batch or a raw run covers in each keyspace: the makings of its intervals.

use crate::key::{KeyRange, around, head, hull};
use crate::raw::{Change, Operation};
use crate::record::Value;

/// The least and greatest key in each keyspace.
#[derive(Debug, Clone, Default)]
pub struct Coverage {
    /// In the order of their ids.
    keyspaces: Vec<Covered>,
    /// The one that was used last.
    current: usize,
}

/// What is covered in one keyspace.
#[derive(Debug, Clone, Default)]
pub struct Covered {
    /// The keyspace's id.
    pub keyspace: u64,
    /// How many keys are set or removed, repeats included.
    pub records: u64,
    /// How many of those are removed.
    pub removed_keys: u64,
    /// How many ranges are removed.
    pub removed_ranges: u64,
    /// The size of the keys and values, as they are stored.
    pub bytes: u64,
    /// The length of the longest key.
    pub longest_key: usize,
    least: Vec<u8>,
    greatest: Vec<u8>,
    /// The heads of `least` and `greatest`, which decide most comparisons.
    least_head: u64,
    greatest_head: u64,
    removed: Option<KeyRange>,
}

impl Covered {
    /// A range that holds all the keys and removed ranges.
    pub fn range(&self) -> KeyRange {
        let keys = (self.records > 0).then(|| around(&self.least, &self.greatest));
        hull(keys.iter().chain(&self.removed)).expect("a covered keyspace has an operation")
    }

    fn widen(&mut self, key: &[u8]) {
        let head = head(key);
        let first = self.records == 0;
        if first || (head <= self.least_head && key < &self.least[..]) {
            key.clone_into(&mut self.least);
            self.least_head = head;
        }
        if first
            || head > self.greatest_head
            || (head == self.greatest_head && key > &self.greatest[..])
        {
            key.clone_into(&mut self.greatest);
            self.greatest_head = head;
        }
    }

    fn widen_to(&mut self, range: &KeyRange) {
        self.removed = hull(self.removed.iter().chain([range]));
    }
}

impl Coverage {
    /// The keyspaces with at least one operation.
    pub fn iter(&self) -> impl Iterator<Item = &Covered> {
        self.keyspaces.iter().filter(|covered| covered.records + covered.removed_ranges > 0)
    }

    /// Whether any key is set.
    pub fn has_inserts(&self) -> bool {
        self.iter().any(|covered| covered.records > covered.removed_keys)
    }

    /// Counts an operation in.
    pub fn add(&mut self, operation: &Operation) {
        match operation.change {
            Change::Key(key, value) => {
                let value_len = match value {
                    Value::Inline(bytes) => bytes.len() as u64,
                    Value::Large(large) => large.stored_bytes.into(),
                    Value::Removed => return self.add_removed_key(operation.keyspace, key),
                };
                self.add_key(operation.keyspace, key, value_len);
            }
            Change::Range(ref range) => self.add_range(operation.keyspace, range),
        }
    }

    #[inline(always)]
    pub(super) fn add_key(&mut self, keyspace: u64, key: &[u8], value_len: u64) {
        let covered = self.of(keyspace);
        let head = head(key);
        if covered.records == 0 || head <= covered.least_head || head >= covered.greatest_head {
            covered.widen(key);
        }
        covered.records += 1;
        covered.bytes += key.len() as u64 + value_len;
        covered.longest_key = covered.longest_key.max(key.len());
    }

    pub(super) fn add_removed_key(&mut self, keyspace: u64, key: &[u8]) {
        self.add_key(keyspace, key, 0);
        self.of(keyspace).removed_keys += 1;
    }

    pub(super) fn add_range(&mut self, keyspace: u64, range: &KeyRange) {
        let covered = self.of(keyspace);
        covered.widen_to(range);
        covered.removed_ranges += 1;
    }

    /// Counts in all that `other` covers.
    pub fn extend(&mut self, other: &Coverage) {
        for theirs in other.iter() {
            let ours = self.of(theirs.keyspace);
            if theirs.records > 0 {
                ours.widen(&theirs.least);
                ours.records += theirs.records;
                ours.widen(&theirs.greatest);
            }
            theirs.removed.iter().for_each(|range| ours.widen_to(range));
            ours.removed_keys += theirs.removed_keys;
            ours.removed_ranges += theirs.removed_ranges;
            ours.bytes += theirs.bytes;
            ours.longest_key = ours.longest_key.max(theirs.longest_key);
        }
    }

    /// Covers nothing again, but keeps the buffers of one keyspace for the next batch.
    pub fn clear(&mut self) {
        self.keyspaces.truncate(1);
        if let Some(kept) = self.keyspaces.pop() {
            let Covered { keyspace, least, greatest, .. } = kept;
            self.keyspaces.push(Covered { keyspace, least, greatest, ..Covered::default() });
        }
    }

    #[inline]
    fn of(&mut self, keyspace: u64) -> &mut Covered {
        if self.keyspaces.get(self.current).is_none_or(|covered| covered.keyspace != keyspace) {
            self.switch_to(keyspace);
        }
        &mut self.keyspaces[self.current]
    }

    #[cold]
    fn switch_to(&mut self, keyspace: u64) {
        let found = self.keyspaces.binary_search_by_key(&keyspace, |covered| covered.keyspace);
        self.current = found.unwrap_or_else(|place| {
            self.keyspaces.insert(place, Covered { keyspace, ..Covered::default() });
            place
        });
    }
}
