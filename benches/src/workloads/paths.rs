//! Real file paths as keys: a file's distinct lines, copied under `0/`, `1/` and so on, shuffled.
//!
//! Invariant: different indexes give different keys, and no key holds a line feed.

use std::fs::File;
use std::path::Path;

use anyhow::{Result, ensure};

pub struct Paths {
    text: Vec<u8>,
    lines: Vec<(u32, u32)>,
    records: u64,
}

impl Paths {
    /// Reads a zstd file with one path per line.
    pub fn read(file: &Path, records: u64) -> Result<Self> {
        Self::new(zstd::decode_all(File::open(file)?)?, records)
    }

    pub fn new(text: Vec<u8>, records: u64) -> Result<Self> {
        ensure!(text.len() < u32::MAX as usize, "it unpacks to 4 GiB or more");
        let (mut lines, mut start) = (Vec::new(), 0);
        for line in text.split(|&byte| byte == b'\n') {
            let end = start + line.len() as u32;
            lines.extend((start < end).then_some((start, end)));
            start = end + 1;
        }
        let line = |&(start, end): &(u32, u32)| &text[start as usize..end as usize];
        lines.sort_unstable_by_key(line);
        lines.dedup_by_key(|bounds| line(bounds));
        ensure!(!lines.is_empty(), "it holds no paths");
        Ok(Self { text, lines, records })
    }

    #[inline]
    pub fn append_key(&self, index: u64, output: &mut Vec<u8>) {
        let place = shuffle(index, self.records);
        let count = self.lines.len() as u64;
        let (mut copy, (start, end)) = (place / count, self.lines[(place % count) as usize]);
        let digits_start = output.len();
        while output.len() == digits_start || copy > 0 {
            output.push(b'0' + (copy % 10) as u8);
            copy /= 10;
        }
        output[digits_start..].reverse();
        output.push(b'/');
        output.extend_from_slice(&self.text[start as usize..end as usize]);
    }
}

/// A permutation of `0..count` that needs no table: a bijection on the next power of two, applied
/// until the result is in range.
#[inline]
fn shuffle(mut index: u64, count: u64) -> u64 {
    let bits = count.next_power_of_two().ilog2();
    loop {
        for _ in 0..3 {
            index = index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15) & ((1 << bits) - 1);
            index ^= index >> (bits / 2 + 1);
        }
        if index < count {
            return index;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shuffle_is_a_permutation_without_order() {
        for count in [1, 2, 3, 1000, 1024, 1025] {
            let mut places: Vec<_> = (0..count).map(|index| shuffle(index, count)).collect();
            let rises = places.windows(2).filter(|pair| pair[0] < pair[1]).count();
            assert!(count < 1000 || (430..590).contains(&rises), "{rises}");
            places.sort_unstable();
            assert!(places.into_iter().eq(0..count));
        }
    }

    #[test]
    fn distinct_lines_are_copied_until_there_are_enough() {
        let paths = Paths::new(b"b/c\n\na\nb/c".to_vec(), 5).unwrap();
        let mut keys = vec![Vec::new(); 5];
        (0..).zip(&mut keys).for_each(|(index, key)| paths.append_key(index, key));
        keys.sort();
        assert_eq!(keys, ["0/a", "0/b/c", "1/a", "1/b/c", "2/a"].map(str::as_bytes));
        assert!(Paths::new(b"\n".to_vec(), 5).is_err());
    }
}
