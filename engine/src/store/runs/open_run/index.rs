//! What a raw run holds, in memory: for each keyspace, a prefix tree with every record of each key.

use std::collections::BTreeMap;
use std::ops::Bound;
use std::sync::Arc;

use notree_formats::columns::Strings;
use notree_formats::key::KeyRange;
use notree_formats::raw::{Beginning, Change, Operation};
use notree_formats::sorted::HashedKey;
use notree_formats::{LargeValue, Value, arrays};

use super::remembered::Remembered;
use super::removals::Removals;
use crate::index::prefix_tree::{PrefixTree, Values};
use crate::store::base::{Lease, Memory};
use crate::store::runs::{Gaps, index_weight};

/// So many records of a keyspace go into its tree together.
const RECORDS_AT_ONCE: usize = 32;

/// The filter takes this share of the memory that is leased out, up to a size that suits the largest runs.
const FILTER_SHARE: usize = 256;
const MAX_FILTER_BYTES: usize = 512 << 10;

pub(super) struct Index {
    pub len: u64,
    pub keyspaces: BTreeMap<u64, Indexed>,
    /// A Bloom filter of all keys, which stays in the processor's cache as the trees do not.
    filter: Vec<u64>,
    waiting: Waiting,
    values: Vec<u8>,
    large_values: Vec<LargeValue>,
    pub weight: usize,
    lease: Lease,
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

/// The records of one keyspace that are not in its tree yet.
#[derive(Default)]
struct Waiting {
    keyspace: u64,
    records: Vec<Record>,
    keys: Strings,
}

impl Index {
    pub fn new(memory: &Arc<Memory>) -> Self {
        let filter_bytes = (memory.limit_bytes() / FILTER_SHARE).min(MAX_FILTER_BYTES);
        let (filter, lease) = (vec![0; filter_bytes / 8], memory.take(0));
        let (keyspaces, waiting, values, large_values) = Default::default();
        Self {
            len: Beginning::END,
            keyspaces,
            filter,
            waiting,
            values,
            large_values,
            weight: 0,
            lease,
        }
    }

    /// Every record of a key, newest first.
    #[inline]
    pub fn records_of<'a>(&self, indexed: &'a Indexed, key: HashedKey) -> Values<'a, Record> {
        let (word, bits) = key.word_and_bits(self.filter.len());
        if self.filter[word] & bits == bits {
            indexed.tree.get(key.bytes)
        } else {
            indexed.tree.no_values()
        }
    }

    /// Readers see it only after [`insert_waiting`](Self::insert_waiting).
    #[inline]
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
        if self.waiting.keyspace != keyspace || self.waiting.records.len() == RECORDS_AT_ONCE {
            self.insert_waiting();
            self.waiting.keyspace = keyspace;
        }
        self.waiting.records.push(Record { offset: offset as u32, value });
        self.waiting.keys.push(key);
    }

    pub fn insert_waiting(&mut self) {
        let Waiting { keyspace, records, keys } = &mut self.waiting;
        let Some(Indexed { tree, .. }) = self.keyspaces.get_mut(keyspace) else { return };
        for key in keys.iter() {
            let (word, bits) = HashedKey::new(key).word_and_bits(self.filter.len());
            self.filter[word] |= bits;
        }
        if records.len() > 1 {
            tree.prefetch(keys.iter());
        }
        keys.iter().zip(records.drain(..)).for_each(|(key, record)| tree.insert(key, record));
        keys.truncate(0);
    }

    /// Leases the memory that the records so far have taken.
    pub fn grow_lease(&mut self) {
        self.lease.grow_to(self.weight + size_of_val(&self.filter[..]));
    }

    pub fn value(&self, record: Record) -> Value<'_> {
        match record.value {
            Stored::Inline { at, len } => Value::Inline(&self.values[at as usize..][..len.into()]),
            Stored::Large { index } => Value::Large(self.large_values[index as usize]),
            Stored::Removed => Value::Removed,
        }
    }
}

impl Drop for Index {
    fn drop(&mut self) {
        arrays::release(&mut self.values);
        std::mem::take(&mut self.keyspaces).into_values().for_each(|one| one.tree.free());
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
