//! Reading a key as an endless string of digits: its bits, followed by zeros.
//!
//! A *position* is the offset of a digit in bits. Invariant: it is a multiple of the prefix length,
//! so no digit spans two bytes.

/// How many bits of a key one node consumes.
///
/// A longer prefix makes the tree shallower, and its nodes larger and emptier.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PrefixLength {
    /// Nodes of 2 slots.
    OneBit = 1,
    /// Nodes of 4 slots.
    TwoBits = 2,
    /// Nodes of 16 slots, the size of a cache line.
    #[default]
    FourBits = 4,
    /// Nodes of 256 slots. A key in a sparse set can cost 1 KiB.
    EightBits = 8,
}

impl PrefixLength {
    #[inline]
    pub(super) fn bits(self) -> usize {
        self as usize
    }

    #[inline]
    pub(super) fn greatest_digit(self) -> usize {
        (1 << self.bits()) - 1
    }

    /// How many whole digits fit into `bits`.
    #[inline]
    pub(super) fn digits_in(self, bits: usize) -> usize {
        bits >> self.bits().trailing_zeros()
    }

    #[inline]
    pub(super) fn digit(self, key: &[u8], position: usize) -> usize {
        let byte = usize::from(padded_byte(key, position / 8));
        (byte >> (8 - self.bits() - position % 8)) & self.greatest_digit()
    }

    /// The position of the first digit in which two keys differ, or `None` for twins.
    #[inline]
    pub(super) fn first_difference(self, left: &[u8], right: &[u8]) -> Option<usize> {
        let (left_words, right_words) = (left.as_chunks::<8>().0, right.as_chunks::<8>().0);
        let equal_words = std::iter::zip(left_words, right_words).take_while(|(a, b)| a == b);
        (equal_words.count() * 8..left.len().max(right.len())).step_by(8).find_map(|offset| {
            let difference = padded_word(left, offset) ^ padded_word(right, offset);
            let bit = offset * 8 + difference.leading_zeros() as usize;
            (difference != 0).then(|| self.digits_in(bit) * self.bits())
        })
    }
}

#[inline]
fn padded_byte(key: &[u8], offset: usize) -> u8 {
    key.get(offset).copied().unwrap_or(0)
}

/// The eight bytes from `offset` on, the first of them in the highest place.
#[inline]
pub(super) fn padded_word(key: &[u8], offset: usize) -> u64 {
    let bytes = match key.get(offset..).and_then(<[u8]>::first_chunk) {
        Some(bytes) => *bytes,
        None => std::array::from_fn(|index| padded_byte(key, offset + index)),
    };
    u64::from_be_bytes(bytes)
}
