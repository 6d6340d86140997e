//! A varint of up to eight bytes as one little-endian word. Nothing here has a branch, so nothing is
//! guessed wrong, and a loop over many words compiles to vector instructions.

/// In each byte, the bit which says that another byte follows.
pub const MORE_BITS: u64 = 0x8080_8080_8080_8080;

/// Gives each seven of the low 56 bits a byte of their own.
#[inline(always)]
pub fn spread(number: u64) -> u64 {
    let halves = (number & 0x0FFF_FFFF) | ((number << 4) & 0x0FFF_FFFF_0000_0000);
    let quarters = (halves & 0x0000_3FFF_0000_3FFF) | ((halves << 2) & 0x3FFF_0000_3FFF_0000);
    (quarters & 0x007F_007F_007F_007F) | ((quarters << 1) & 0x7F00_7F00_7F00_7F00)
}

/// The inverse, whatever the top bit of each byte.
#[inline(always)]
pub fn gather(word: u64) -> u64 {
    let quarters = (word & 0x007F_007F_007F_007F) | ((word & 0x7F00_7F00_7F00_7F00) >> 1);
    let halves = (quarters & 0x0000_3FFF_0000_3FFF) | ((quarters & 0x3FFF_0000_3FFF_0000) >> 2);
    (halves & 0x0FFF_FFFF) | ((halves >> 32) << 28)
}

/// The varint of a number below 2⁵⁶, and then zeros.
#[inline(always)]
pub fn of_number(number: u64) -> u64 {
    let spread = spread(number);
    // The top bit of each byte that is not zero, and then of all bytes below one.
    let used = (spread + !MORE_BITS) & MORE_BITS;
    let more = used >> 8 | used >> 16;
    let more = more | more >> 16;
    spread | more | more >> 32
}

/// The length of the varint that a word starts with, or 9 if it goes on beyond the word.
#[inline(always)]
pub fn varint_len(word: u64) -> u32 {
    (!word & MORE_BITS).trailing_zeros() / 8 + 1
}

/// The bits of that varint, and those of the byte after it. The first are all, if no byte is after it.
#[inline(always)]
pub fn varint_masks(word: u64) -> (u64, u64) {
    let last_bits = !word & MORE_BITS;
    let own = last_bits ^ last_bits.wrapping_sub(1);
    (own, own << 8 & !own)
}
