//! A radix sort of entries by their heads, which are eight bytes of their keys.
//!
//! Text uses few of a byte's values, and so would fill few buckets. Each head is therefore replaced
//! by a dense one, in which every byte has become a digit with only as many values as occur in its
//! place. That keeps the order of heads, and which of them are equal.

use std::array;

/// The memory that sorting takes for each entry.
pub const ENTRY_BYTES: usize = 2 * size_of::<Entry>();

/// Fewer are sorted by comparisons, in less time than it takes to make the tables.
const MIN_ENTRIES: usize = 1 << 10;

/// With more buckets, their ends no longer stay in the cache.
const MAX_DIGIT_BITS: u32 = 11;

/// A head and the place of its record. As one number, two are compared without a branch.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry(u128);

impl Entry {
    #[inline(always)]
    pub fn new(head: u64, place: u64) -> Self {
        Self(u128::from(head) << 64 | u128::from(place))
    }

    #[inline(always)]
    pub fn head(self) -> u64 {
        (self.0 >> 64) as u64
    }

    #[inline(always)]
    pub fn place(self) -> u64 {
        self.0 as u64
    }
}

/// Entries with one head must be in order already.
pub fn sort(entries: &mut [Entry], scratch: &mut Vec<Entry>) {
    if entries.len() < MIN_ENTRIES || entries.is_sorted() {
        return entries.sort_unstable();
    }
    // Two digits make several buckets for each entry, so that few share one.
    let digit_bits = (entries.len().ilog2() / 2 + 2).min(MAX_DIGIT_BITS);
    let (values, head_bits) = byte_values(entries);
    let shift = head_bits.saturating_sub(2 * digit_bits);
    let bucket = |entry: &Entry| (entry.head() >> shift) as usize;
    let low_digit = |entry: &Entry| bucket(entry) & ((1 << digit_bits) - 1);
    let high_digit = |entry: &Entry| bucket(entry) >> digit_bits;

    let (mut low_counts, mut high_counts) = (vec![0; 1 << digit_bits], vec![0; 1 << digit_bits]);
    for entry in entries.iter_mut() {
        let parts = values.iter().zip(entry.head().to_le_bytes());
        let dense = parts.map(|(values, byte)| values[usize::from(byte)]).sum();
        *entry = Entry::new(dense, entry.place());
        low_counts[low_digit(entry)] += 1;
        high_counts[high_digit(entry)] += 1;
    }
    scratch.reserve_exact(entries.len().saturating_sub(scratch.len()));
    scratch.resize(entries.len(), Entry::default());
    scatter(entries, scratch, low_counts, low_digit);
    scatter(scratch, entries, high_counts, high_digit);

    sort_within_buckets(entries, bucket);
}

/// Sorts those of the buckets that are out of order.
#[inline(always)]
fn sort_within_buckets(entries: &mut [Entry], bucket: impl Fn(&Entry) -> usize) {
    let mut next = 1;
    while let Some(found) = entries[next - 1..].array_windows().position(|[a, b]| a > b) {
        let (before, after) = entries.split_at(next + found);
        let is_shared = |entry: &&Entry| bucket(entry) == bucket(&after[0]);
        let start = before.len() - before.iter().rev().take_while(is_shared).count();
        next = before.len() + after.iter().take_while(is_shared).count();
        entries[start..next].sort_unstable();
    }
}

/// What each byte adds to a dense head in each place, from the last, and the bits of the greatest.
fn byte_values(entries: &[Entry]) -> ([[u64; 256]; 8], u32) {
    let mut occurs = [[false; 256]; 8];
    for &entry in entries {
        for (occurs, byte) in occurs.iter_mut().zip(entry.head().to_le_bytes()) {
            occurs[usize::from(byte)] = true;
        }
    }
    let mut heads = 1_u128;
    let values = occurs.map(|occurs| {
        let (unit, mut digits) = (heads as u64, 0);
        let values = array::from_fn(|byte| {
            let value = digits * unit;
            digits += u64::from(occurs[byte]);
            value
        });
        heads *= u128::from(digits);
        values
    });
    (values, u128::BITS - (heads - 1).leading_zeros())
}

/// Copies entries in the order of a digit, and otherwise in their own.
#[inline(always)]
fn scatter(
    from: &[Entry],
    to: &mut [Entry],
    mut counts: Vec<u32>,
    digit: impl Fn(&Entry) -> usize,
) {
    let mut start = 0;
    for count in &mut counts {
        (*count, start) = (start, start + *count);
    }
    for entry in from {
        let place = &mut counts[digit(entry)];
        to[*place as usize] = *entry;
        *place += 1;
    }
}
