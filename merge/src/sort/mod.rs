//! Sorts the operations of a raw run. The bytes stay where they are: only small entries move.
//!
//! Of the records with one key the last survives, or all do where they are to be folded, unless a
//! later range removal covers them.

mod entry;
mod radix;
mod spares;

use notree_formats::key::{self, Cut, KeyRange};
use notree_formats::raw::{Change, for_each_operation, large_value_at};
use notree_formats::vector::CACHE_LINE_BYTES;
use notree_formats::{Age, LargeValue, Malformed, RangeTombstones, Value};

use entry::{Entry, LARGE, REMOVED, SUPERSEDED};
pub use spares::Spares;

/// The memory that sorting takes for each record, beside the record itself.
pub const BYTES_PER_RECORD: usize = 2 * size_of::<Entry>();

/// How many records are brought into the cache at a time.
const PREFETCHED_RECORDS: usize = 128;

/// So much of a record is brought into the cache. The processor sees by itself where a longer one goes on.
const PREFETCHED_BYTES: u32 = 512;

/// Collects the operations in a window of a raw run, which is smaller than 4 GiB.
#[derive(Debug)]
pub struct Sorter<'a> {
    window: &'a [u8],
    /// Where the window starts in its run.
    offset: u64,
    /// In the order of their ids.
    keyspaces: Vec<Unsorted>,
    spares: &'a Spares,
}

#[derive(Debug)]
struct Unsorted {
    keyspace: u64,
    /// How many leading bytes all keys share.
    shared: usize,
    entries: Vec<Entry>,
    /// Each with its place in the window as its age.
    removed: Vec<(KeyRange, Age)>,
    keeps_repeats: bool,
    has_large_values: bool,
}

impl<'a> Sorter<'a> {
    /// A sorter for the bytes at `offset` in a run.
    pub fn new(window: &'a [u8], offset: u64, spares: &'a Spares) -> Self {
        Self { window, offset, keyspaces: Vec::new(), spares }
    }

    /// Asks for a keyspace's operations: about `records` of them, all within `range`. Those of
    /// other keyspaces are passed over.
    pub fn want(&mut self, keyspace: u64, range: &KeyRange, records: usize) {
        let shared = key::shared_by(range);
        let entries = self.spares.take(records);
        let place = self.keyspaces.partition_point(|other| other.keyspace < keyspace);
        let unsorted = Unsorted {
            keyspace,
            shared,
            entries,
            removed: Vec::new(),
            keeps_repeats: false,
            has_large_values: false,
        };
        self.keyspaces.insert(place, unsorted);
    }

    /// Asks for every record of each key of a wanted keyspace, oldest first, and not just the last.
    pub fn keep_repeats(&mut self, keyspace: u64) {
        let wanted = self.keyspaces.iter_mut().filter(|one| one.keyspace == keyspace);
        wanted.for_each(|one| one.keeps_repeats = true);
    }

    /// Collects the operations in the payload at this place in the window, and counts them.
    pub fn add(&mut self, payload: std::ops::Range<usize>) -> Result<usize, Malformed> {
        let offset = self.offset + payload.start as u64;
        let mut count = 0;
        for_each_operation(&self.window[payload], offset, |operation| {
            let found =
                self.keyspaces.binary_search_by_key(&operation.keyspace, |one| one.keyspace);
            let Ok(index) = found else { return };
            let unsorted = &mut self.keyspaces[index];
            let key_at = operation.offset - self.offset;
            count += 1;
            match operation.change {
                Change::Key(key, value) => {
                    let value_code = match value {
                        Value::Inline(bytes) => bytes.len() as u32,
                        Value::Large(_) => {
                            unsorted.has_large_values = true;
                            LARGE
                        }
                        Value::Removed => REMOVED,
                    };
                    let head = key::head_after(key, unsorted.shared);
                    let entry = Entry::new(head, key_at as u32, key.len() as u32, value_code);
                    unsorted.entries.push(entry);
                }
                Change::Range(range) => unsorted.removed.push((range, key_at)),
            }
        })?;
        Ok(count)
    }

    /// Sorts each keyspace that has any operation, one at a time.
    pub fn sort(self) -> impl Iterator<Item = Sorted<'a>> {
        let Self { window, offset, keyspaces, spares } = self;
        let used = keyspaces.into_iter().filter(|one| one.entries.len() + one.removed.len() > 0);
        used.map(
            move |Unsorted {
                      keyspace,
                      shared,
                      mut entries,
                      removed,
                      keeps_repeats,
                      has_large_values,
                  }| {
                let mut scratch = spares.take(entries.len());
                radix::sort(&mut entries, &mut scratch, window, shared, keeps_repeats);
                spares.put(scratch);
                let removed = RangeTombstones::new(removed);
                Sorted { keyspace, window, offset, entries, removed, has_large_values, spares }
            },
        )
    }
}

/// One keyspace of a window, in key order.
#[derive(Debug)]
pub struct Sorted<'a> {
    /// The keyspace's id.
    pub keyspace: u64,
    window: &'a [u8],
    offset: u64,
    entries: Vec<Entry>,
    removed: RangeTombstones,
    has_large_values: bool,
    spares: &'a Spares,
}

impl Drop for Sorted<'_> {
    fn drop(&mut self) {
        self.spares.put(std::mem::take(&mut self.entries));
    }
}

impl<'a> Sorted<'a> {
    /// The surviving records. A large value's offset is one in the raw run.
    #[inline(always)]
    pub fn records(&self) -> impl Iterator<Item = (&'a [u8], Value<'a>)> {
        self.records_within(&key::everything())
    }

    /// Those of them that lie in a range.
    #[inline(always)]
    pub fn records_within<'s>(
        &'s self,
        range: &KeyRange,
    ) -> impl Iterator<Item = (&'a [u8], Value<'a>)> + use<'a, 's> {
        let positions = self.positions(range);
        let first = positions.start;
        self.entries[positions].iter().enumerate().filter_map(move |(index, entry)| {
            if index % PREFETCHED_RECORDS == 0 {
                self.prefetch(first + index);
            }
            self.surviving(entry)
        })
    }

    /// How many keys are set or removed in a range, repeats included.
    pub fn operations_within(&self, range: &KeyRange) -> usize {
        self.positions(range).len()
    }

    /// About what the surviving records take: their number, and the size of their keys and values.
    pub fn size(&self) -> (usize, usize) {
        let surviving = self.entries.iter().filter(|entry| entry.value_code() != SUPERSEDED);
        surviving.fold((0, 0), |(records, bytes), entry| {
            let value_bytes = if entry.value_code() == REMOVED { 0 } else { entry.value_code() };
            let record_bytes = (entry.key_len() + value_bytes) as usize;
            (records + 1, bytes + record_bytes)
        })
    }

    /// The large values among the surviving records in a range.
    pub fn large_values_within(&self, range: &KeyRange) -> impl Iterator<Item = LargeValue> {
        let positions = if self.has_large_values { self.positions(range) } else { 0..0 };
        let large = self.entries[positions].iter().filter(|entry| entry.value_code() == LARGE);
        large.filter_map(|entry| match self.surviving(entry)? {
            (_, Value::Large(value)) => Some(value),
            _ => None,
        })
    }

    /// A range that holds all keys that end up with a value, if any does.
    pub fn inserted_range(&self) -> Option<KeyRange> {
        let records = self.entries.iter().filter_map(|entry| self.surviving(entry));
        let mut keys = records.filter(|(_, value)| *value != Value::Removed).map(|(key, _)| key);
        let least = keys.next()?;
        Some(key::around(least, keys.next_back().unwrap_or(least)))
    }

    fn positions(&self, range: &KeyRange) -> std::ops::Range<usize> {
        let before =
            |cut: &Cut| self.entries.partition_point(|entry| cut.follows(entry.key(self.window)));
        before(&range.start)..before(&range.end)
    }

    #[inline(always)]
    fn surviving(&self, entry: &Entry) -> Option<(&'a [u8], Value<'a>)> {
        let key = entry.key(self.window);
        let value_at = entry.key_at as usize + key.len();
        let rest = &self.window[value_at..];
        let value = match entry.value_code() {
            SUPERSEDED => return None,
            REMOVED => Value::Removed,
            LARGE => Value::Large(large_value_at(rest, self.offset + value_at as u64)),
            len => Value::Inline(&rest[..len as usize]),
        };
        let is_hidden = self.removed.hide(key, Age::from(entry.key_at));
        (!is_hidden).then_some((key, value))
    }

    /// Touches the next records in a tight loop. They lie in random order, and only there do the
    /// waits for memory overlap. Prefetch instructions did not: too many were dropped or stalled.
    #[inline(never)]
    fn prefetch(&self, first: usize) {
        let touch = |at: u32| self.window.get(at as usize).copied().unwrap_or(0);
        let mut touched = 0;
        for entry in self.entries[first..].iter().take(PREFETCHED_RECORDS) {
            let len = (entry.key_len() + entry.value_code()).min(PREFETCHED_BYTES);
            touched ^= touch(entry.key_at) ^ touch(entry.key_at + len);
            for line in 1..len.div_ceil(CACHE_LINE_BYTES as u32) {
                touched ^= touch(entry.key_at + line * CACHE_LINE_BYTES as u32);
            }
        }
        std::hint::black_box(touched);
    }

    /// The removed ranges within `range`. They have been applied to the window's own records, so
    /// they take the same age as those and hide only older runs.
    pub fn tombstones_within(&self, range: &KeyRange) -> RangeTombstones {
        let of_one_age = self.removed.within(range).map(|(removed, _)| (removed, 0));
        RangeTombstones::new(of_one_age.collect())
    }

    /// All removed ranges, likewise.
    pub fn tombstones(&self) -> RangeTombstones {
        self.tombstones_within(&key::everything())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use notree_formats::raw::RawBatch;

    use super::*;

    /// Keys with long shared stretches, trailing zeros and repeats, which is where heads tie.
    fn awkward_key(random: &mut fastrand::Rng, stem: usize, alphabet: u8) -> Vec<u8> {
        let mut key = vec![b'p'; stem];
        for _ in 0..random.usize(..4) {
            key.extend(std::iter::repeat_n(random.u8(..=alphabet), [1, 1, 9][random.usize(..3)]));
        }
        key
    }

    #[test]
    fn a_sorted_window_is_what_a_map_would_hold() {
        for seed in 0..200 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (stem, alphabet) = (random.usize(..20), [1, 5, 255][random.usize(..3)]);
            let mut batch = RawBatch::default();
            let mut model = BTreeMap::new();
            for step in 0..random.u32(1..6000) {
                let key = awkward_key(&mut random, stem, alphabet);
                match random.u32(..2000) {
                    0 => {
                        let end = awkward_key(&mut random, stem, alphabet);
                        batch.remove_range(1, &(Cut::before(&key)..Cut::before(&end)));
                        model.retain(|other, _| !(&key..&end).contains(&other));
                    }
                    1..100 => batch.insert(2, &key, b"unwanted"),
                    100..300 => {
                        batch.remove(1, &key);
                        model.insert(key, None);
                    }
                    _ => {
                        batch.insert(1, &key, &step.to_le_bytes());
                        model.insert(key, Some(step.to_le_bytes()));
                    }
                }
            }

            let spares = Spares::default();
            let mut sorter = Sorter::new(batch.bytes(), 0, &spares);
            sorter.want(1, &batch.coverage().iter().next().unwrap().range(), 0);
            for (_, payload) in batch.payloads() {
                sorter.add(payload).unwrap();
            }
            let sorted: Vec<_> = sorter.sort().collect();
            let expected = model.iter().map(|(key, value)| {
                (&key[..], value.as_ref().map_or(Value::Removed, |value| Value::Inline(value)))
            });
            assert!(sorted.iter().flat_map(Sorted::records).eq(expected.clone()), "seed {seed}");

            let cut = Cut::before(&awkward_key(&mut random, stem, alphabet));
            let halves = [Cut::before(&[])..cut.clone(), cut..Cut::End];
            assert!(halves.iter().flat_map(|half| sorted[0].records_within(half)).eq(expected));
            let inserted = sorted[0].inserted_range();
            let mut keys = model.iter().filter(|(_, value)| value.is_some());
            assert!(keys.all(|(key, _)| key::holds(inserted.as_ref().unwrap(), key)));
        }
    }
}
