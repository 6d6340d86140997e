//! The values: ticks, after the NoTree paper's test, and large ones that compress to about half.
//!
//! | bytes | a tick's field, little-endian or padded with spaces |
//! | --- | --- |
//! | 0..8 | symbol |
//! | 8..16 | time in milliseconds, `u64` |
//! | 16..32 | bid and ask price, `f64` each |
//! | 32..40 | bid and ask volume, `u32` each |
//! | 40..52 | feed |
//!
//! Invariant: a tick depends on the ticks before it in its walk, a large value on its index alone.

use super::keys::mix;

pub const TICK_BYTES: usize = 52;

const SYMBOLS: [[u8; 8]; 4] = [*b"EURUSD  ", *b"USDJPY  ", *b"GBPUSD  ", *b"XAUUSD  "];
const FEEDS: [[u8; 12]; 4] =
    [*b"north-feed  ", *b"east-feed   ", *b"south-feed  ", *b"west-feed   "];
const PIECE_BYTES: usize = 128;

/// A random walk of four prices.
pub struct RandomWalk {
    time: u64,
    prices: [i64; 4],
}

impl RandomWalk {
    pub fn new() -> Self {
        Self { time: 1_700_000_000_000, prices: [1_000_000; 4] }
    }

    #[inline]
    pub fn step(&mut self, index: u64) -> [u8; TICK_BYTES] {
        let random = mix(index | 1 << 63);
        let bits = |start: u32, count: u32| (random >> start) & ((1 << count) - 1);
        let symbol = bits(0, 2) as usize;
        self.time += bits(2, 10);
        self.prices[symbol] += bits(12, 4) as i64 * 2 - 15;
        let bid = self.prices[symbol];
        let ask = bid + bits(16, 3) as i64;

        let mut value = [0; TICK_BYTES];
        value[0..8].copy_from_slice(&SYMBOLS[symbol]);
        value[8..16].copy_from_slice(&self.time.to_le_bytes());
        value[16..24].copy_from_slice(&(bid as f64 / 1e4).to_le_bytes());
        value[24..32].copy_from_slice(&(ask as f64 / 1e4).to_le_bytes());
        value[32..36].copy_from_slice(&(bits(19, 13) as u32).to_le_bytes());
        value[36..40].copy_from_slice(&(bits(32, 13) as u32).to_le_bytes());
        value[40..52].copy_from_slice(&FEEDS[bits(45, 2) as usize]);
        value
    }
}

/// Appends a tick without its trailing spaces. Their number is random, so a loop that stopped at the
/// last would take longer than all else.
#[inline]
pub fn append_trimmed(tick: &[u8; TICK_BYTES], output: &mut Vec<u8>) {
    let end = u64::from_le_bytes(*tick.last_chunk().expect("a tick is longer than a word"));
    let spaces = (end ^ u64::from_le_bytes([b' '; 8])).leading_zeros() as usize / 8;
    output.extend_from_slice(tick);
    output.truncate(output.len() - spaces);
}

/// Appends random pieces, each twice, so that every compressor finds the same redundancy.
pub fn append_large(index: u64, value_bytes: usize, output: &mut Vec<u8>) {
    let mut counter = mix(index | 1 << 63);
    for _ in 0..value_bytes / (2 * PIECE_BYTES) {
        let mut piece = [0; PIECE_BYTES];
        for word in piece.as_chunks_mut().0 {
            *word = mix(counter).to_le_bytes();
            counter = counter.wrapping_add(1);
        }
        output.extend_from_slice(&piece);
        output.extend_from_slice(&piece);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_values_compress_to_about_half() {
        let mut bytes = Vec::new();
        (0..100).for_each(|index| append_large(index, 1024, &mut bytes));
        assert_eq!(bytes.len(), 102_400);
        let compressed = zstd::encode_all(bytes.as_slice(), 3).unwrap();
        assert!((50_000..58_000).contains(&compressed.len()), "{}", compressed.len());
    }
}
