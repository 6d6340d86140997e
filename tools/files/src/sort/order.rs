//! Puts records that are in memory in order. They stay where they are: only small entries move.
//!
//! Entries are sorted by their heads alone. Where many heads tie, those entries get new heads from
//! where their keys start to differ, and are sorted again.

use std::hint::black_box;

use notree_formats::key::{head_after, shared_len};

use super::plan::Keep;
use super::record::{Record, all_in};

/// The memory that ordering takes for each record.
pub const ENTRY_BYTES: usize = size_of::<Entry>();

/// Up to this many entries with one head are sorted by their whole keys.
const MAX_COMPARED_TIES: usize = 16;

/// How many records are brought into the cache at a time.
const TOUCHED_RECORDS: usize = 64;

/// Eight bytes of a key, the number of its buffer, and its record's place there, from the highest
/// bits down. So among equal heads, the earlier record is the lesser.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry(u128);

impl Entry {
    #[inline(always)]
    fn new(head: u64, buffer: usize, start: usize) -> Self {
        Self(u128::from(head) << 64 | u128::from((buffer as u64) << 32 | start as u64))
    }

    #[inline(always)]
    fn head(self) -> u64 {
        (self.0 >> 64) as u64
    }

    #[inline(always)]
    fn place(self) -> u64 {
        self.0 as u64
    }

    #[inline(always)]
    fn record<'a>(self, buffers: &[&'a [u8]]) -> Record<'a> {
        Record::at(buffers[(self.place() >> 32) as usize], self.place() as u32 as usize)
    }

    #[inline(always)]
    fn take_head(&mut self, buffers: &[&[u8]], shared: usize) {
        let head = head_after(self.record(buffers).key(), shared);
        self.0 = u128::from(head) << 64 | u128::from(self.place());
    }
}

/// Orders one set of records after another, in the same memory.
#[derive(Default)]
pub struct Order {
    entries: Vec<Entry>,
}

impl Order {
    /// Gives the records to keep in the order of their keys, and then in that which they had.
    /// `count` is how many the buffers hold.
    pub fn sort<'a>(&'a mut self, buffers: &'a [&'a [u8]], count: usize, keep: Keep) -> Kept<'a> {
        self.entries.clear();
        self.entries.reserve_exact(count);
        let shared = self.enter(buffers);
        sort(&mut self.entries, buffers, shared);
        Kept { entries: &self.entries, buffers, keep, next: 0 }
    }

    /// Makes the entries, and tells how many bytes all keys share.
    fn enter(&mut self, buffers: &[&[u8]]) -> usize {
        let Some(first) = buffers.iter().find(|buffer| !buffer.is_empty()) else { return 0 };
        let (mut common, mut outdated) = (Record::at(first, 0).key(), 0);
        for (number, buffer) in buffers.iter().enumerate() {
            for (start, record) in all_in(buffer) {
                let key = record.key();
                if !starts_with(key, common) {
                    (common, outdated) = (&common[..shared_len(common, key)], self.entries.len());
                }
                self.entries.push(Entry::new(head_after(key, common.len()), number, start));
            }
        }
        for entry in &mut self.entries[..outdated] {
            entry.take_head(buffers, common.len());
        }
        common.len()
    }
}

/// What keys share is mostly a few bytes, for which a call of `memcmp` is slow.
#[inline(always)]
fn starts_with(key: &[u8], prefix: &[u8]) -> bool {
    match (key.first_chunk(), prefix.len()) {
        (Some(&start), length @ ..=8) => {
            let differing = u64::from_be_bytes(start) ^ head_after(prefix, 0);
            differing.leading_zeros() as usize >= 8 * length
        }
        _ => key.starts_with(prefix),
    }
}

/// Afterwards, the entries of one key have one head.
fn sort(entries: &mut [Entry], buffers: &[&[u8]], shared: usize) {
    let mut pending = vec![(entries, shared)];
    while let Some((entries, shared)) = pending.pop() {
        entries.sort_unstable();
        let groups = entries.chunk_by_mut(|first, second| first.head() == second.head());
        for tied in groups.filter(|tied| tied.len() > 1) {
            if tied.len() > MAX_COMPARED_TIES
                && let Some(shared) = renew_heads(tied, buffers, shared)
            {
                pending.push((tied, shared));
            } else {
                tied.sort_unstable_by_key(|entry| (entry.record(buffers).key(), entry.place()));
            }
        }
    }
}

/// Takes heads from after what the keys share, and returns its length if any of them differ.
fn renew_heads(tied: &mut [Entry], buffers: &[&[u8]], shared: usize) -> Option<usize> {
    let rest = |entry: &Entry| &entry.record(buffers).key()[shared..];
    let common = tied
        .iter()
        .fold(rest(&tied[0]), |common, entry| &common[..shared_len(common, rest(entry))]);
    let shared = shared + common.len();
    tied.iter_mut().for_each(|entry| entry.take_head(buffers, shared));
    tied.iter().any(|entry| entry.head() != tied[0].head()).then_some(shared)
}

/// The records of sorted entries, without those that lose to another of their key.
pub struct Kept<'a> {
    entries: &'a [Entry],
    buffers: &'a [&'a [u8]],
    keep: Keep,
    next: usize,
}

impl<'a> Iterator for Kept<'a> {
    type Item = Record<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Record<'a>> {
        loop {
            let (index, entry) = (self.next, self.entries.get(self.next)?);
            self.next += 1;
            if index % TOUCHED_RECORDS == 0 {
                touch(&self.entries[index..], self.buffers);
            }
            let record = entry.record(self.buffers);
            let rival = match self.keep {
                Keep::All => None,
                Keep::First => self.entries[..index].last(),
                Keep::Last => self.entries.get(index + 1),
            };
            let loses = rival.is_some_and(|rival| {
                rival.head() == entry.head()
                    && !record.has_null_in_key()
                    && rival.record(self.buffers).key() == record.key()
            });
            if !loses {
                return Some(record);
            }
        }
    }
}

/// The records lie in random order, and only in a tight loop do the waits for memory overlap.
#[inline(never)]
fn touch(entries: &[Entry], buffers: &[&[u8]]) {
    let mut touched = 0;
    for entry in entries.iter().take(TOUCHED_RECORDS) {
        let (buffer, start) = (buffers[(entry.place() >> 32) as usize], entry.place() as u32);
        for at in [start as usize, start as usize + 64] {
            touched ^= buffer.get(at).copied().unwrap_or(0);
        }
    }
    black_box(touched);
}
