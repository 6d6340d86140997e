//! Summaries of records that are cheap enough to take while a clock runs.
//!
//! Invariant: a [`Tally`] does not depend on the order of its records. [`Order`] checks that.

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    pub count: u64,
    pub bytes: u64,
    /// The sum of each key, as a number, times the sum of its value's words.
    pub checksum: u64,
}

impl Tally {
    #[inline]
    pub fn of(key: &[u8], value: &[u8]) -> Self {
        let word = |bytes: &[u8; 8]| u64::from_le_bytes(*bytes);
        let key_number = match key.try_into() {
            Ok(key) => u64::from_be_bytes(key),
            Err(_) => hash(key),
        };
        let (words, rest) = value.as_chunks();
        let last = value.last_chunk().filter(|_| !rest.is_empty()).map_or(0, word);
        let sum = words.iter().map(word).fold(last, u64::wrapping_add);
        let bytes = (key.len() + value.len()) as u64;
        Self { count: 1, bytes, checksum: key_number.wrapping_mul(sum) }
    }

    #[inline]
    pub fn add(&mut self, key: &[u8], value: &[u8]) {
        self.merge(Self::of(key, value));
    }

    #[inline]
    pub fn merge(&mut self, other: Self) {
        self.count += other.count;
        self.bytes += other.bytes;
        self.checksum = self.checksum.wrapping_add(other.checksum);
    }

    /// Fails unless both tallies saw the same records.
    pub fn check_against(&self, expected: &Self) -> Result<()> {
        let Self { count, bytes, checksum } = *self;
        ensure!(count == expected.count, "got {count} records instead of {}", expected.count);
        ensure!(bytes == expected.bytes, "got {bytes} bytes instead of {}", expected.bytes);
        ensure!(
            checksum == expected.checksum,
            "got checksum {checksum:016x} instead of {:016x}",
            expected.checksum
        );
        Ok(())
    }
}

/// Odd, so that multiplying by it loses no bit of the value's sum.
fn hash(key: &[u8]) -> u64 {
    let step =
        |state: u64, word: u64| (state.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let (words, rest) = key.as_chunks();
    let last = rest.iter().fold(1, |word, &byte| word << 8 | u64::from(byte));
    let state = words.iter().map(|word| u64::from_le_bytes(*word)).fold(step(0, last), step);
    step(state, 0) << 1 | 1
}

/// Counts the keys that are not above the one before. No workload has an empty key.
#[derive(Default)]
pub struct Order {
    last_key: Vec<u8>,
    faults: u64,
}

impl Order {
    #[inline]
    pub fn add(&mut self, key: &[u8]) {
        // Calls to compare and copy eight bytes would be a real share of the quickest scans.
        let last_word = <&mut [u8; 8]>::try_from(self.last_key.as_mut_slice());
        if let (Ok(last), Ok(key)) = (last_word, <[u8; 8]>::try_from(key)) {
            self.faults += u64::from(u64::from_be_bytes(*last) >= u64::from_be_bytes(key));
            *last = key;
        } else {
            self.faults += u64::from(self.last_key.as_slice() >= key);
            key.clone_into(&mut self.last_key);
        }
    }

    /// Lets the next key be any.
    pub fn restart(&mut self) {
        self.last_key.clear();
    }

    pub fn check(&self) -> Result<()> {
        ensure!(self.faults == 0, "{} records are out of order", self.faults);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_changed_byte_is_caught() {
        for key_bytes in [8, 21] {
            let mut record = vec![7; key_bytes + 52];
            let tally = |record: &[u8]| Tally::of(&record[..key_bytes], &record[key_bytes..]);
            let expected = tally(&record);
            for place in 0..record.len() {
                record[place] ^= 1;
                assert!(tally(&record).check_against(&expected).is_err(), "{place}");
                record[place] ^= 1;
            }
            assert!(tally(&record).check_against(&expected).is_ok());
        }
    }

    #[test]
    fn keys_must_rise_strictly() {
        let is_ordered = |keys: &[&str]| {
            let mut order = Order::default();
            keys.iter().for_each(|key| order.add(key.as_bytes()));
            order.check().is_ok()
        };
        assert!(is_ordered(&["a", "aaaaaaab", "baaaaaaa", "baaaaaaaa", "c"]));
        assert!(!is_ordered(&["baaaaaaa", "aaaaaaab"]));
        assert!(!is_ordered(&["aaaaaaaa", "aaaaaaaa"]));
        assert!(!is_ordered(&["ab", "a"]));
    }
}
