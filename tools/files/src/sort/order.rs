//! Puts records that are in memory in order. They stay where they are: only small entries move.
//!
//! Entries are sorted by their heads alone. Where many heads tie, those entries get new heads from
//! where their keys start to differ, and are sorted again.

use std::hint::black_box;

use notree_formats::key::{head_after, shared_len};

use super::plan::Keep;
use super::radix::{self, Entry};
use super::record::{Record, all_in};

/// Up to this many entries with one head are sorted by their whole keys.
const MAX_COMPARED_TIES: usize = 16;

/// How many records are brought into the cache at a time.
const TOUCHED_RECORDS: usize = 64;

/// So many bytes of records are in the cache already, since their keys have just been read.
const CACHED_BYTES: usize = 2 << 20;

/// So much of a record is brought into the cache. The processor sees where a longer one goes on.
const MAX_TOUCHED_BYTES: usize = 128;

/// The place of a record is the number of its buffer and then its start, so an earlier one is less.
#[inline(always)]
fn place(buffer: usize, start: usize) -> u64 {
    (buffer as u64) << 32 | start as u64
}

/// The bytes from an entry's record on.
#[inline(always)]
fn bytes_at<'a>(entry: &Entry, buffers: &[&'a [u8]]) -> &'a [u8] {
    &buffers[(entry.place() >> 32) as usize][entry.place() as u32 as usize..]
}

#[inline(always)]
fn record_of<'a>(entry: &Entry, buffers: &[&'a [u8]]) -> Record<'a> {
    Record::at(bytes_at(entry, buffers), 0)
}

/// Gives entries the heads that follow the first `shared` bytes of their keys.
fn take_heads(entries: &mut [Entry], buffers: &[&[u8]], shared: usize) {
    for entry in entries {
        *entry = Entry::new(head_after(record_of(entry, buffers).key(), shared), entry.place());
    }
}

/// Orders one set of records after another, in the same memory.
#[derive(Default)]
pub struct Order {
    entries: Vec<Entry>,
    scratch: Vec<Entry>,
}

impl Order {
    /// Gives the records to keep in the order of their keys, and then in that which they had.
    /// `count` is how many the buffers hold.
    pub fn sort<'a>(&'a mut self, buffers: &'a [&'a [u8]], count: usize, keep: Keep) -> Kept<'a> {
        self.entries.clear();
        self.entries.reserve_exact(count);
        let shared = self.enter(buffers);
        sort(&mut self.entries, &mut self.scratch, buffers, shared);
        let bytes = buffers.iter().map(|buffer| buffer.len()).sum::<usize>();
        let reach_bytes = (bytes > CACHED_BYTES).then(|| (bytes / count).min(MAX_TOUCHED_BYTES));
        Kept { entries: &self.entries, buffers, keep, reach_bytes, next: 0 }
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
                self.entries.push(Entry::new(head_after(key, common.len()), place(number, start)));
            }
        }
        take_heads(&mut self.entries[..outdated], buffers, common.len());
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
fn sort(entries: &mut [Entry], scratch: &mut Vec<Entry>, buffers: &[&[u8]], shared: usize) {
    let mut pending = vec![(entries, shared)];
    while let Some((entries, shared)) = pending.pop() {
        radix::sort(entries, scratch);
        let groups = entries.chunk_by_mut(|first, second| first.head() == second.head());
        for tied in groups.filter(|tied| tied.len() > 1) {
            if tied.len() > MAX_COMPARED_TIES
                && let Some(shared) = renew_heads(tied, buffers, shared)
            {
                pending.push((tied, shared));
            } else {
                tied.sort_unstable_by_key(|entry| (record_of(entry, buffers).key(), entry.place()));
            }
        }
    }
}

/// Takes heads from after what the keys share, and returns its length if any of them differ.
fn renew_heads(tied: &mut [Entry], buffers: &[&[u8]], shared: usize) -> Option<usize> {
    let rest = |entry: &Entry| &record_of(entry, buffers).key()[shared..];
    let common = tied
        .iter()
        .fold(rest(&tied[0]), |common, entry| &common[..shared_len(common, rest(entry))]);
    let shared = shared + common.len();
    take_heads(tied, buffers, shared);
    tied.iter().any(|entry| entry.head() != tied[0].head()).then_some(shared)
}

/// The records of sorted entries, without those that lose to another of their key.
pub struct Kept<'a> {
    entries: &'a [Entry],
    buffers: &'a [&'a [u8]],
    keep: Keep,
    /// How much of each record is brought into the cache ahead of its use.
    reach_bytes: Option<usize>,
    next: usize,
}

impl<'a> Iterator for Kept<'a> {
    type Item = Record<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Record<'a>> {
        loop {
            let (index, entry) = (self.next, self.entries.get(self.next)?);
            self.next += 1;
            if let Some(reach_bytes) = self.reach_bytes
                && index.is_multiple_of(TOUCHED_RECORDS)
            {
                touch(&self.entries[index..], self.buffers, reach_bytes);
            }
            let record = record_of(entry, self.buffers);
            let rival = match self.keep {
                Keep::All => None,
                Keep::First => self.entries[..index].last(),
                Keep::Last => self.entries.get(index + 1),
            };
            let loses = rival.is_some_and(|rival| {
                rival.head() == entry.head()
                    && !record.has_null_in_key()
                    && record_of(rival, self.buffers).key() == record.key()
            });
            if !loses {
                return Some(record);
            }
        }
    }
}

/// The records lie in random order, and only in a tight loop do the waits for memory overlap. So
/// their places are worked out first.
#[inline(never)]
fn touch(entries: &[Entry], buffers: &[&[u8]], reach_bytes: usize) {
    let mut places = [[&0; 3]; TOUCHED_RECORDS];
    for (entry, places) in entries.iter().zip(&mut places) {
        let bytes = bytes_at(entry, buffers);
        let last = reach_bytes.min(bytes.len() - 1);
        *places = [&bytes[0], &bytes[last / 2], &bytes[last]];
    }
    black_box(black_box(&places).as_flattened().iter().fold(0, |touched, &byte| touched ^ byte));
}
