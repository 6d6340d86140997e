//! Arrays of numbers that take only as many bits each as the greatest needs.

use std::ops::Range;

use bytes::Bytes;
use notree_formats::vector::vectorized;

use super::image;

/// Eight bytes follow the last number, so that each can be read with one load.
#[derive(Debug, Clone)]
pub(super) struct Packed {
    bytes: Bytes,
    bits: usize,
    len: usize,
}

impl Packed {
    /// No number may be greater than `greatest`.
    pub(super) fn new(numbers: &[u32], greatest: u32) -> Self {
        let bits = bits_for(greatest);
        let mut bytes = vec![0; Self::bytes_for(numbers.len(), greatest)];
        vectorized(
            #[inline(always)]
            || match bits {
                ..=7 => pack::<8>(numbers, bits, &mut bytes),
                8..=14 => pack::<4>(numbers, bits, &mut bytes),
                15..=28 => pack::<2>(numbers, bits, &mut bytes),
                _ => pack::<1>(numbers, bits, &mut bytes),
            },
        );
        Self { bytes: bytes.into(), bits, len: numbers.len() }
    }

    pub(super) fn bytes_for(len: usize, greatest: u32) -> usize {
        len * bits_for(greatest) / 8 + 8
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub(super) fn get(&self, index: usize) -> u32 {
        self.all().get(index)
    }

    #[inline(always)]
    pub(super) fn all(&self) -> Slice<'_> {
        Slice { bytes: &self.bytes, bits: self.bits, start: 0, len: self.len }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.bytes.len()
    }

    pub(super) fn save(&self, image: &mut image::Writer) {
        image.number(self.bits);
        image.number(self.len);
        image.bytes(&self.bytes);
    }

    pub(super) fn load(image: &mut image::Reader) -> Option<Self> {
        let (bits, len, bytes) = (image.number()?, image.number()?, image.bytes()?);
        let expected_bytes = len.checked_mul(bits)? / 8 + 8;
        (bits <= 32 && bytes.len() == expected_bytes).then_some(Self { bytes, bits, len })
    }
}

/// It takes `N` numbers at a time, which must fit in seven bytes together.
#[inline(always)]
fn pack<const N: usize>(numbers: &[u32], bits: usize, bytes: &mut [u8]) {
    let (mut pending, mut position) = (0_u64, 0);
    let mut append = |some: &[u32]| {
        let joined =
            some.iter().rev().fold(0, |joined, &number| joined << bits | u64::from(number));
        let (at, end) = (position / 8, position + some.len() * bits);
        pending |= joined << (position % 8);
        bytes[at..at + 8].copy_from_slice(&pending.to_le_bytes());
        (pending, position) = (pending >> (end / 8 * 8 - at * 8), end);
    };
    let (whole, rest) = numbers.as_chunks::<N>();
    for some in whole {
        append(some);
    }
    append(rest);
}

pub(super) fn bits_for(greatest: u32) -> usize {
    (u32::BITS - greatest.leading_zeros()) as usize
}

/// A part of a [`Packed`] array.
#[derive(Debug, Clone, Copy)]
pub(super) struct Slice<'a> {
    bytes: &'a [u8],
    bits: usize,
    start: usize,
    len: usize,
}

impl Slice<'_> {
    pub(super) fn len(self) -> usize {
        self.len
    }

    #[inline(always)]
    pub(super) fn get(self, index: usize) -> u32 {
        debug_assert!(index < self.len);
        let position = (self.start + index) * self.bits;
        let word =
            self.bytes[position / 8..position / 8 + 8].try_into().expect("it is eight bytes");
        let mask = (1 << self.bits) - 1;
        (u64::from_le_bytes(word) >> (position % 8) & mask) as u32
    }

    #[inline(always)]
    pub(super) fn part(self, part: Range<usize>) -> Self {
        debug_assert!(part.start <= part.end && part.end <= self.len);
        Self { start: self.start + part.start, len: part.len(), ..self }
    }

    #[inline(always)]
    pub(super) fn iter(self) -> impl ExactSizeIterator<Item = u32> {
        (0..self.len).map(move |index| self.get(index))
    }
}

/// The first index in `range` that is not `before`, which must hold for a prefix of them.
#[inline(always)]
pub(super) fn bisect(range: Range<usize>, mut before: impl FnMut(usize) -> bool) -> usize {
    let Range { mut start, mut end } = range;
    while start < end {
        let middle = start + (end - start) / 2;
        (start, end) = if before(middle) { (middle + 1, end) } else { (start, middle) };
    }
    start
}

/// The same, in time that grows with the answer's distance from the start.
#[inline(always)]
pub(super) fn gallop(range: Range<usize>, mut before: impl FnMut(usize) -> bool) -> usize {
    let (mut start, mut stride) = (range.start, 1);
    while start + stride <= range.end && before(start + stride - 1) {
        start += stride;
        stride *= 2;
    }
    bisect(start..range.end.min(start + stride - 1), before)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_every_width_come_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for greatest in (0..=32).map(|bits| ((1_u64 << bits) - 1) as u32) {
            let numbers = Vec::from_iter((0..random.usize(..70)).map(|_| random.u32(..=greatest)));
            assert_eq!(Vec::from_iter(Packed::new(&numbers, greatest).all().iter()), numbers);
        }
    }

    #[test]
    fn both_searches_find_every_boundary() {
        for (end, boundary) in (3..40).flat_map(|end| (3..=end).map(move |at| (end, at))) {
            assert_eq!(bisect(3..end, |index| index < boundary), boundary);
            assert_eq!(gallop(3..end, |index| index < boundary), boundary);
        }
    }
}
