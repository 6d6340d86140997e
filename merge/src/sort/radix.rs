//! A stable radix sort of entries by their keys, most significant bits first.
//!
//! Entries are sorted by their heads alone, without touching the keys. Where heads tie, the tied
//! entries get new heads from where their keys start to differ, and are sorted again.

use std::hint::{black_box, select_unpredictable};
use std::ops::Range;

use notree_formats::key::{head_after, shared_len};

use super::entry::Entry;

/// Up to this many entries are sorted by insertion.
const MAX_INSERTION_SORT: usize = 24;

/// Up to this many entries stay in the cache while they are scattered, and may have many buckets.
const MAX_CACHED_ENTRIES: usize = 1 << 13;
const CACHED_RADIX_BITS: u32 = 12;

/// More entries go to few buckets, since each is a page whose address must stay translated.
const UNCACHED_RADIX_BITS: u32 = 8;

/// Among so many entries at a time, the keys of those that tie are brought into the cache.
const TOUCHED_ENTRIES: usize = 256;

/// Sorts entries whose keys share `shared` bytes, and marks all but the last of each key
/// unless it `keeps_repeats`.
pub(super) fn sort(
    entries: &mut [Entry],
    scratch: &mut Vec<Entry>,
    window: &[u8],
    shared: usize,
    keeps_repeats: bool,
) {
    let mut pending = vec![(0..entries.len(), shared)];
    while let Some((part, shared)) = pending.pop() {
        let (entries, first) = (&mut entries[part.clone()], part.start);
        sort_by_head(entries, scratch);
        let (mut next, mut touched) = (0, 0);
        while let Some(ties) = next_ties(entries, next) {
            if ties.start >= touched {
                touched = entries.len().min(ties.start + TOUCHED_ENTRIES);
                touch_tied_keys(&entries[ties.start..touched], window);
            }
            next = ties.end;
            let (part, tied) = (first + ties.start..first + ties.end, &mut entries[ties]);
            if tied.len() > MAX_INSERTION_SORT
                && let Some(shared) = renew_heads(tied, window, shared)
            {
                pending.push((part, shared));
            } else {
                tied.sort_by_key(|entry| entry.key(window));
                if !keeps_repeats {
                    mark_superseded(tied, window);
                }
            }
        }
    }
}

/// The first neighbours from `start` on that have one head.
#[inline]
fn next_ties(entries: &[Entry], start: usize) -> Option<Range<usize>> {
    let start = start + entries[start..].array_windows().position(|[a, b]| a.head == b.head)?;
    let tied = entries[start..].iter().take_while(|entry| entry.head == entries[start].head);
    Some(start..start + tied.count())
}

/// The keys lie in random order, and only in a tight loop do the waits for memory overlap.
#[inline(never)]
fn touch_tied_keys(entries: &[Entry], window: &[u8]) {
    let mut touched = 0;
    for [entry, next] in entries.array_windows() {
        let places =
            select_unpredictable(entry.head == next.head, [entry.key_at, next.key_at], [0; 2]);
        for at in places {
            touched ^= window.get(at as usize).copied().unwrap_or(0);
        }
    }
    black_box(touched);
}

/// Takes heads from after what the keys share, and returns its length if any of them differ.
fn renew_heads(tied: &mut [Entry], window: &[u8], shared: usize) -> Option<usize> {
    let rest = |entry: &Entry| entry.key(window).get(shared..).unwrap_or_default();
    let common = tied
        .iter()
        .fold(rest(&tied[0]), |common, entry| &common[..shared_len(common, rest(entry))]);
    let shared = shared + common.len();
    for entry in tied.iter_mut() {
        entry.head = head_after(entry.key(window), shared);
    }
    tied.iter().any(|entry| entry.head != tied[0].head).then_some(shared)
}

fn mark_superseded(tied: &mut [Entry], window: &[u8]) {
    for index in 1..tied.len() {
        if tied[index - 1].key(window) == tied[index].key(window) {
            tied[index - 1].supersede();
        }
    }
}

fn sort_by_head(entries: &mut [Entry], scratch: &mut Vec<Entry>) {
    if entries.len() > MAX_INSERTION_SORT && !entries.is_sorted_by_key(|entry| entry.head) {
        let mut start = 0;
        for end in scatter(entries, scratch) {
            let bucket = &mut entries[start..end as usize];
            start = end as usize;
            if bucket.len() > MAX_INSERTION_SORT {
                sort_by_head(bucket, scratch);
            }
        }
    }
    // Only the small buckets are still out of order.
    for index in 1..entries.len() {
        let entry = entries[index];
        let mut place = index;
        while place > 0 && entries[place - 1].head > entry.head {
            entries[place] = entries[place - 1];
            place -= 1;
        }
        entries[place] = entry;
    }
}

/// Spreads entries over buckets by the top bits in which their heads differ, and returns where
/// each bucket ends.
fn scatter(entries: &mut [Entry], scratch: &mut Vec<Entry>) -> Vec<u32> {
    let (least, greatest) = entries.iter().fold((u64::MAX, 0), |(least, greatest), entry| {
        (entry.head.min(least), entry.head.max(greatest))
    });
    let is_cached = entries.len() <= MAX_CACHED_ENTRIES;
    let max_bits = if is_cached { CACHED_RADIX_BITS } else { UNCACHED_RADIX_BITS };
    // Two to four buckets for each entry leave little to the insertion sort.
    let bits = (entries.len().ilog2() + 2).min(max_bits);
    let differing_bits = (greatest - least).ilog2() + 1;
    let shift = differing_bits.saturating_sub(bits);
    let bucket = |entry: &Entry| ((entry.head - least) >> shift) as usize;

    let mut places = vec![0; 1 << bits];
    entries.iter().for_each(|entry| places[bucket(entry)] += 1);
    let mut bucket_start = 0;
    for place in &mut places {
        let count = *place;
        *place = bucket_start;
        bucket_start += count;
    }
    scratch.clear();
    scratch.extend_from_slice(entries);
    for entry in scratch.iter() {
        let place = &mut places[bucket(entry)];
        entries[*place as usize] = *entry;
        *place += 1;
    }
    places
}
