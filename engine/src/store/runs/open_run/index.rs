//! What a raw run holds, in memory: for each keyspace, a prefix tree with every record of each key.

use std::collections::BTreeMap;
use std::ops::Bound;

use notree_formats::key::KeyRange;
use notree_formats::raw::{Beginning, Change, Operation};
use notree_formats::{LargeValue, Value};

use super::remembered::Remembered;
use super::removals::Removals;
use crate::index::prefix_tree::{PrefixTree, Values};
use crate::store::base::Lease;
use crate::store::runs::{Gaps, index_weight};

pub(super) struct Index {
    pub len: u64,
    pub keyspaces: BTreeMap<u64, Indexed>,
    values: Vec<u8>,
    large_values: Vec<LargeValue>,
    pub weight: usize,
    pub lease: Lease,
}

#[derive(Default)]
pub(super) struct Indexed {
    pub tree: PrefixTree<Record>,
    pub removed: Removals,
    /// They hold for the whole keyspace: while a run is open, all else that it holds stays the same.
    pub gaps: Gaps,
    pub remembered: Remembered,
}

/// A run that is indexed is no heavier than `Config::run_weight`, so 32 bits are enough.
#[derive(Clone, Copy)]
pub(super) struct Record {
    pub offset: u32,
    value: Stored,
}

#[derive(Clone, Copy)]
enum Stored {
    Inline { at: u32, len: u16 },
    Large { index: u32 },
    Removed,
}

impl Index {
    pub fn new(lease: Lease) -> Self {
        let (keyspaces, values, large_values) = Default::default();
        Self { len: Beginning::END, keyspaces, values, large_values, weight: 0, lease }
    }

    pub fn add(&mut self, Operation { keyspace, offset, change }: Operation) {
        // A byte earlier, so that even an empty key at the end of a batch lies before that end.
        let offset = offset - 1;
        let indexed = self.keyspaces.entry(keyspace).or_default();
        self.weight += index_weight(0, 1, 0);
        let (key, value) = match change {
            Change::Key(key, value) => (key, value),
            Change::Range(range) => return indexed.removed.add(range, offset),
        };
        if value != Value::Removed {
            indexed.gaps.fill(key);
        }
        let value = match value {
            Value::Inline(bytes) => {
                let at = self.values.len() as u32;
                self.values.extend_from_slice(bytes);
                Stored::Inline { at, len: bytes.len() as u16 }
            }
            Value::Large(large) => {
                self.large_values.push(large);
                Stored::Large { index: self.large_values.len() as u32 - 1 }
            }
            Value::Removed => Stored::Removed,
        };
        indexed.tree.insert(key, Record { offset: offset as u32, value });
    }

    pub fn value(&self, record: Record) -> Value<'_> {
        match record.value {
            Stored::Inline { at, len } => Value::Inline(&self.values[at as usize..][..len.into()]),
            Stored::Large { index } => Value::Large(self.large_values[index as usize]),
            Stored::Removed => Value::Removed,
        }
    }
}

impl Indexed {
    /// Whether a key in a range is set at or after an offset.
    pub fn has_inserts(&self, range: &KeyRange, offset: u64) -> bool {
        let Some(bounds) = bounds(range) else { return false };
        self.tree.range(bounds).any(|(_, records)| {
            let mut later = records.take_while(|record| u64::from(record.offset) >= offset);
            later.any(|record| !matches!(record.value, Stored::Removed))
        })
    }
}

type Bounds<'a> = (Bound<&'a [u8]>, Bound<&'a [u8]>);

pub(super) fn bounds(range: &KeyRange) -> Option<Bounds<'_>> {
    let end = range.end.key().map_or(Bound::Unbounded, Bound::Excluded);
    Some((Bound::Included(range.start.key()?), end))
}

pub(super) fn newest_before(mut records: Values<Record>, len: u64) -> Option<Record> {
    records.find(|record| u64::from(record.offset) < len).copied()
}
