//! Bit-packing in interleaved lanes, after FastLanes.
//!
//! Item *i* lies in lane *i* mod 16, and each lane is a stream of 32-bit words. The lanes' words
//! take turns, so one shift and one mask unpack sixteen neighbouring items at any width. Plain loops
//! over the lanes compile to vector instructions of whatever size the processor has.

use std::ops::Range;

use bytes::Bytes;

use super::source::Source;
use crate::error::Malformed;
use crate::vector::{prefetch, vectorized};

pub const LANES: usize = 16;

/// A word of each lane.
type Stripe = [[u8; 4]; LANES];

/// Items of up to 32 bits.
#[derive(Debug)]
pub struct Packed {
    stripes: Bytes,
    width: usize,
}

impl Packed {
    pub fn read(source: &mut Source, count: usize, width: usize) -> Result<Self, Malformed> {
        Ok(Self { stripes: source.share(packed_bytes(count, width))?, width })
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> u32 {
        if self.width == 0 {
            return 0;
        }
        let (low, high, shift) = self.locate(self.stripes(), index / LANES);
        self.join(low[index % LANES], high[index % LANES], shift)
    }

    /// Asks for what [`get`](Self::get) will read.
    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        let first_bit = index / LANES * self.width;
        for bit in [first_bit, first_bit + self.width.saturating_sub(1)] {
            prefetch(&self.stripes, bit / 32 * size_of::<Stripe>() + index % LANES * 4);
        }
    }

    /// The items of a range.
    #[inline]
    pub fn unpack<T: From<u32> + Copy>(&self, range: Range<usize>) -> Vec<T> {
        if self.width == 0 {
            return vec![0.into(); range.len()];
        }
        let (positions, stripes) = (range.start / LANES..range.end.div_ceil(LANES), self.stripes());
        let mut rows = Vec::<[T; LANES]>::with_capacity(positions.len());
        vectorized(
            #[inline(always)]
            || {
                for position in positions {
                    let (items, mut row) = (self.at(stripes, position), [0.into(); LANES]);
                    for lane in 0..LANES {
                        row[lane] = items[lane].into();
                    }
                    rows.push(row);
                }
            },
        );
        let mut items = rows.into_flattened();
        items.drain(..range.start % LANES);
        items.truncate(range.len());
        items
    }

    /// The sum of a range that starts in the first lane.
    #[inline]
    pub fn sum(&self, range: Range<usize>) -> u64 {
        if self.width == 0 {
            return 0;
        }
        let mut sum = 0;
        for start in range.clone().step_by(LANES) {
            let (items, wanted) = (self.at(self.stripes(), start / LANES), range.end - start);
            for (lane, item) in items.into_iter().enumerate() {
                sum += u64::from(if lane < wanted { item } else { 0 });
            }
        }
        sum
    }

    #[inline(always)]
    fn stripes(&self) -> &[Stripe] {
        self.stripes.as_chunks().0.as_chunks().0
    }

    /// The item at one position of each lane.
    #[inline(always)]
    fn at(&self, stripes: &[Stripe], position: usize) -> [u32; LANES] {
        let ((low, high, shift), mut items) = (self.locate(stripes, position), [0; LANES]);
        for lane in 0..LANES {
            items[lane] = self.join(low[lane], high[lane], shift);
        }
        items
    }

    /// The stripes in which a position starts and may end, and its first bit.
    #[inline(always)]
    fn locate<'a>(&self, stripes: &'a [Stripe], position: usize) -> (&'a Stripe, &'a Stripe, u32) {
        let bit = position * self.width;
        (&stripes[bit / 32], &stripes[(bit + self.width - 1) / 32], bit as u32 % 32)
    }

    #[inline(always)]
    fn join(&self, low: [u8; 4], high: [u8; 4], shift: u32) -> u32 {
        let bits = u32::from_le_bytes(low) >> shift | u32::from_le_bytes(high) << 1 << (31 - shift);
        bits & u32::MAX >> (32 - self.width)
    }
}

pub fn packed_bytes(count: usize, width: usize) -> usize {
    (count.div_ceil(LANES) * width).div_ceil(32) * size_of::<Stripe>()
}

/// Appends `width` bits of each code, from bit `first_bit` on. No code may have a higher one, unless
/// the width is 32.
pub fn pack(codes: &[u64], first_bit: u32, width: usize, output: &mut Vec<u8>) {
    if width == 0 {
        return;
    }
    let (whole, rest) = codes.as_chunks::<LANES>();
    let mut last = [0; LANES];
    last[..rest.len()].copy_from_slice(rest);
    output.reserve(packed_bytes(codes.len(), width));
    vectorized(
        #[inline(always)]
        || {
            let (mut pending, mut bits) = ([0_u64; LANES], 0);
            for codes in whole.iter().chain((!rest.is_empty()).then_some(&last)) {
                for lane in 0..LANES {
                    pending[lane] |= u64::from((codes[lane] >> first_bit) as u32) << bits;
                }
                bits += width;
                if bits >= 32 {
                    flush(&mut pending, output);
                    bits -= 32;
                }
            }
            if bits > 0 {
                flush(&mut pending, output);
            }
        },
    );
}

/// Appends the low half of each lane's pending bits.
#[inline(always)]
fn flush(pending: &mut [u64; LANES], output: &mut Vec<u8>) {
    let mut stripe: Stripe = [[0; 4]; LANES];
    for lane in 0..LANES {
        stripe[lane] = (pending[lane] as u32).to_le_bytes();
        pending[lane] >>= 32;
    }
    output.extend_from_slice(stripe.as_flattened());
}
