//! Codes of a few bits each, end to end and least significant bit first.
//!
//! They are read eight bytes at a time, so whatever holds them ends with padding.

use crate::error::{Malformed, require};
use crate::limits::MAX_UNPACKED_BYTES;
use crate::wire::{Reader, put_varint};

/// A longer code might not lie within eight bytes, so it is stored as the whole word.
pub(super) const MAX_CODE_BITS: u32 = 56;

/// Appends codes of up to 56 bits, or of 64.
#[inline(always)]
pub(super) fn put_codes(out: &mut Vec<u8>, bits: u32, codes: impl ExactSizeIterator<Item = u64>) {
    if bits == 64 {
        return out.extend(codes.flat_map(u64::to_le_bytes));
    }
    if bits == 0 {
        return;
    }
    let (start, bits) = (out.len(), bits as usize);
    let len = (codes.len() * bits).div_ceil(8);
    out.resize(start + len + 8, 0);
    let space = &mut out[start..];
    let (mut pending, mut position) = (0_u64, 0);
    for code in codes {
        let (at, shift) = (position / 8, position % 8);
        pending |= code << shift;
        space[at..at + 8].copy_from_slice(&pending.to_le_bytes());
        pending >>= (shift + bits) & !7;
        position += bits;
    }
    out.truncate(start + len);
}

/// The same for codes of up to four bits, eight of which make whole bytes.
#[inline(always)]
pub(super) fn put_indexes(out: &mut Vec<u8>, bits: u32, indexes: &[u8]) {
    let end = out.len() + (indexes.len() * bits as usize).div_ceil(8);
    let (eights, rest) = indexes.as_chunks::<8>();
    let mut last = [0; 8];
    last[..rest.len()].copy_from_slice(rest);
    for eight in eights.iter().chain([&last]) {
        // Neighbours are joined into pairs, the pairs into fours, and the fours into one.
        let mut codes = u64::from_le_bytes(*eight);
        for (round, mask) in
            [(0, 0x00FF_00FF_00FF_00FF), (1, 0x0000_FFFF_0000_FFFF), (2, 0xFFFF_FFFF)]
        {
            codes = codes & mask | (codes & !mask) >> ((8 - bits) << round);
        }
        let len = out.len() + bits as usize;
        out.extend((codes as u32).to_le_bytes());
        out.truncate(len);
    }
    out.truncate(end);
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Codes<'a> {
    /// With eight more than the codes take.
    bytes: &'a [u8],
    bits: usize,
}

impl<'a> Codes<'a> {
    #[inline(always)]
    pub fn read(reader: &mut Reader<'a>, bits: u32, count: usize) -> Result<Self, Malformed> {
        let len = (count * bits as usize).div_ceil(8) as u64;
        let bytes = reader.clone().take(len + 8)?;
        reader.take(len)?;
        Ok(Self { bytes, bits: bits as usize })
    }

    /// A code, with stray bits above it.
    #[inline(always)]
    pub fn get(self, index: usize) -> u64 {
        let position = index * self.bits;
        let word =
            self.bytes[position / 8..position / 8 + 8].try_into().expect("it is eight bytes");
        u64::from_le_bytes(word) >> (position % 8)
    }
}

/// Small numbers, each stored as what it has over the least of them.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lengths<'a> {
    least: usize,
    mask: u64,
    codes: Codes<'a>,
}

impl<'a> Lengths<'a> {
    /// Appends some, and gives the least and the greatest.
    #[inline(always)]
    pub fn put(out: &mut Vec<u8>, lengths: &[u32]) -> (usize, usize) {
        let (least, greatest) = lengths
            .iter()
            .fold((u32::MAX, 0), |(least, greatest), &len| (least.min(len), greatest.max(len)));
        let least = least.min(greatest);
        let bits = u32::BITS - (greatest - least).leading_zeros();
        put_varint(out, least.into());
        out.push(bits as u8);
        let (eights, rest) =
            lengths.split_at(if (1..=8).contains(&bits) { lengths.len() / 8 * 8 } else { 0 });
        for eight in eights.as_chunks::<8>().0 {
            let codes = eight.iter().rfold(0, |codes, len| codes << bits | u64::from(len - least));
            let len = out.len() + bits as usize;
            out.extend(codes.to_le_bytes());
            out.truncate(len);
        }
        put_codes(out, bits, rest.iter().map(|len| (len - least).into()));
        (least as usize, greatest as usize)
    }

    #[inline(always)]
    pub fn read(reader: &mut Reader<'a>, count: usize) -> Result<Self, Malformed> {
        let (least, [bits]) = (reader.varint()?, reader.array()?);
        let is_possible =
            least <= MAX_UNPACKED_BYTES as u64 && u32::from(bits) <= MAX_UNPACKED_BYTES.ilog2();
        require(is_possible, "packed lengths are impossibly long")?;
        let codes = Codes::read(reader, bits.into(), count)?;
        Ok(Self { least: least as usize, mask: (1 << bits) - 1, codes })
    }

    /// The length of all, if they have one.
    #[inline(always)]
    pub fn common(self) -> Option<usize> {
        (self.mask == 0).then_some(self.least)
    }

    #[inline(always)]
    pub fn get(self, index: usize) -> usize {
        self.least + (self.codes.get(index) & self.mask) as usize
    }

    /// No length lies outside these, though none need be the greatest.
    #[inline(always)]
    pub fn bounds(self) -> (usize, usize) {
        (self.least, self.least + self.mask as usize)
    }

    /// The eight from an index on, which is a multiple of eight. Their codes have at most eight bits.
    #[inline(always)]
    pub fn eight(self, index: usize) -> impl Iterator<Item = usize> {
        let mut codes = self.codes.get(index);
        std::iter::repeat_with(move || {
            let code = codes & self.mask;
            codes >>= self.codes.bits;
            self.least + code as usize
        })
    }

    /// The sum of what those before an index have over `floor`.
    #[inline(always)]
    pub fn excess_before(self, index: usize, floor: usize) -> usize {
        match self.common() {
            Some(len) => index * len.saturating_sub(floor),
            None if self.codes.bits <= 8 => {
                let sum = |first: usize| -> usize {
                    self.eight(first)
                        .take(8.min(index - first))
                        .map(|len| len.saturating_sub(floor))
                        .sum()
                };
                (0..index).step_by(8).map(sum).sum()
            }
            None => (0..index).map(|earlier| self.get(earlier).saturating_sub(floor)).sum(),
        }
    }
}
