//! Ticks, after the NoTree paper's test: random 8-byte keys with 52-byte records of a random walk.
//!
//! | bytes | field, little-endian or padded with spaces |
//! | --- | --- |
//! | 0..8 | symbol |
//! | 8..16 | time in milliseconds, `u64` |
//! | 16..32 | bid and ask price, `f64` each |
//! | 32..40 | bid and ask volume, `u32` each |
//! | 40..52 | feed |
//!
//! Invariant: the keys are all distinct, because `mix` is a bijection.

use anyhow::{Result, ensure};

use super::Batches;

const KEY_BYTES: usize = 8;
const VALUE_BYTES: usize = 52;
pub const RECORD_BYTES: u64 = (KEY_BYTES + VALUE_BYTES) as u64;
pub const BATCH_RECORDS: usize = 1000;

const SYMBOLS: [[u8; 8]; 4] = [*b"EURUSD  ", *b"USDJPY  ", *b"GBPUSD  ", *b"XAUUSD  "];
const FEEDS: [[u8; 12]; 4] =
    [*b"north-feed  ", *b"east-feed   ", *b"south-feed  ", *b"west-feed   "];

/// The output function of the SplitMix64 generator.
fn mix(index: u64) -> u64 {
    let mut state = index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    state = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    state = (state ^ state >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    state ^ state >> 31
}

pub fn key(index: u64) -> [u8; KEY_BYTES] {
    mix(index).to_be_bytes()
}

/// The index of the tick that lookup number `lookup` asks for.
pub fn lookup_index(lookup: u64, records: u64) -> u64 {
    mix(lookup ^ 0xabcd) % records
}

type Tick = ([u8; KEY_BYTES], [u8; VALUE_BYTES]);

/// Yields the ticks in arrival order, without end.
struct Walk {
    index: u64,
    time: u64,
    prices: [i64; 4],
}

impl Walk {
    fn new() -> Self {
        Self { index: 0, time: 1_700_000_000_000, prices: [1_000_000; 4] }
    }
}

impl Iterator for Walk {
    type Item = Tick;

    #[inline]
    fn next(&mut self) -> Option<Tick> {
        let random = mix(self.index | 1 << 63);
        let bits = |start: u32, count: u32| (random >> start) & ((1 << count) - 1);
        let symbol = bits(0, 2) as usize;
        self.time += bits(2, 10);
        self.prices[symbol] += bits(12, 4) as i64 * 2 - 15;
        let bid = self.prices[symbol];
        let ask = bid + bits(16, 3) as i64;

        let mut value = [0; VALUE_BYTES];
        value[0..8].copy_from_slice(&SYMBOLS[symbol]);
        value[8..16].copy_from_slice(&self.time.to_le_bytes());
        value[16..24].copy_from_slice(&(bid as f64 / 1e4).to_le_bytes());
        value[24..32].copy_from_slice(&(ask as f64 / 1e4).to_le_bytes());
        value[32..36].copy_from_slice(&(bits(19, 13) as u32).to_le_bytes());
        value[36..40].copy_from_slice(&(bits(32, 13) as u32).to_le_bytes());
        value[40..52].copy_from_slice(&FEEDS[bits(45, 2) as usize]);

        let key = key(self.index);
        self.index += 1;
        Some((key, value))
    }
}

/// The first so many ticks, in batches of [`BATCH_RECORDS`].
pub struct Ticks {
    walk: Walk,
    records: u64,
    batch: Vec<Tick>,
}

impl Ticks {
    pub fn new(records: u64) -> Self {
        let batch = vec![([0; KEY_BYTES], [0; VALUE_BYTES]); BATCH_RECORDS];
        Self { walk: Walk::new(), records, batch }
    }
}

impl Batches for Ticks {
    fn next_batch(&mut self) -> Option<impl ExactSizeIterator<Item = (&[u8], &[u8])>> {
        let count = (self.records - self.walk.index).min(BATCH_RECORDS as u64) as usize;
        let batch = &mut self.batch[..count];
        batch.iter_mut().zip(&mut self.walk).for_each(|(place, tick)| *place = tick);
        (count > 0).then(|| batch.iter().map(|(key, value)| (key.as_slice(), value.as_slice())))
    }
}

/// A summary of the ticks that an engine returned, to compare with those it was given.
#[derive(Default)]
pub struct Tally {
    count: u64,
    checksum: u64,
    malformed: u64,
    out_of_order: u64,
    last_key: Option<u64>,
}

impl Tally {
    /// The tally of the first `records` ticks.
    pub fn of_all(records: u64) -> Self {
        let mut tally = Self::default();
        (0..records).zip(Walk::new()).for_each(|(_, (key, value))| tally.add(&key, &value));
        tally
    }

    /// The tally of the ticks with these indexes, each as often as it is named.
    pub fn of_some(mut indexes: Vec<u64>) -> Self {
        // A record depends on all before it, so they can only be made in order.
        indexes.sort_unstable();
        let mut tally = Self::default();
        let mut walk = Walk::new();
        for repeats in indexes.chunk_by(|left, right| left == right) {
            let gap = (repeats[0] - walk.index) as usize;
            let (key, value) = walk.nth(gap).expect("the walk has no end");
            repeats.iter().for_each(|_| tally.add(&key, &value));
        }
        tally
    }

    pub fn checksum(&self) -> u64 {
        self.checksum
    }

    #[inline]
    pub fn add(&mut self, key: &[u8], value: &[u8]) {
        self.count += 1;
        let (Ok(key), Ok(value)) = (key.try_into(), <&[u8; VALUE_BYTES]>::try_from(value)) else {
            self.malformed += 1;
            return;
        };
        let key = u64::from_be_bytes(key);
        self.out_of_order += u64::from(self.last_key >= Some(key));
        self.last_key = Some(key);
        let words = value.as_chunks().0.iter().chain(value.last_chunk());
        let sum = words.fold(0, |sum, word| u64::from_le_bytes(*word).wrapping_add(sum));
        self.checksum = self.checksum.wrapping_add(key.wrapping_mul(sum));
    }

    /// Fails unless both tallies saw the same ticks, in whatever order.
    pub fn check_against(&self, expected: &Self) -> Result<()> {
        let Self { count, checksum, malformed, .. } = *self;
        ensure!(count == expected.count, "got {count} records instead of {}", expected.count);
        ensure!(malformed == 0, "{malformed} records have a key or value of the wrong length");
        ensure!(
            checksum == expected.checksum,
            "got checksum {checksum:016x} instead of {:016x}",
            expected.checksum
        );
        Ok(())
    }

    /// Fails unless the keys came strictly ascending.
    pub fn check_order(&self) -> Result<()> {
        ensure!(self.out_of_order == 0, "{} records are out of order", self.out_of_order);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tally(ticks: &[Tick]) -> Tally {
        let mut tally = Tally::default();
        ticks.iter().for_each(|(key, value)| tally.add(key, value));
        tally
    }

    #[test]
    fn checksums_are_the_published_ones() {
        assert_eq!(Tally::of_all(1000).checksum(), 0xaf2e_4045_15d2_c7ef);
        assert_eq!(Tally::of_all(1_000_000).checksum(), 0x9ecd_3349_1fdc_1503);
    }

    #[test]
    fn batches_are_full_but_for_the_last() {
        let (mut ticks, mut seen, mut lengths) = (Ticks::new(2500), Tally::default(), Vec::new());
        while let Some(batch) = ticks.next_batch() {
            lengths.push(batch.len());
            batch.for_each(|(key, value)| seen.add(key, value));
        }
        assert_eq!(lengths, [1000, 1000, 500]);
        assert!(seen.check_against(&Tally::of_all(2500)).is_ok());
    }

    #[test]
    fn a_selection_counts_repeated_indexes() {
        let ticks: Vec<_> = Walk::new().take(10).collect();
        let selection = tally(&[ticks[7], ticks[0], ticks[7], ticks[8]]);
        assert!(selection.check_against(&Tally::of_some(vec![7, 0, 7, 8])).is_ok());
    }

    #[test]
    fn wrong_results_are_caught() {
        let expected = Tally::of_all(100);
        let mut ticks: Vec<_> = Walk::new().take(100).collect();
        assert!(tally(&ticks).check_order().is_err());
        ticks.sort_unstable();
        assert!(tally(&ticks).check_order().is_ok());
        assert!(tally(&[ticks[0], ticks[0]]).check_order().is_err());

        let complaint = |tally: Tally| tally.check_against(&expected).unwrap_err().to_string();
        assert_eq!(complaint(tally(&ticks[1..])), "got 99 records instead of 100");
        let mut truncated = tally(&ticks[1..]);
        truncated.add(&ticks[0].0, &ticks[0].1[1..]);
        assert!(complaint(truncated).contains("wrong length"));
        ticks[50].1[20] ^= 1;
        assert!(complaint(tally(&ticks)).contains("checksum"));
    }
}
