//! Text over at most sixteen different bytes, such as digits or hexadecimal, in four bits a byte.
//! A symbol table cannot halve such text, and takes many times as long.

use std::ops::Range;

/// The byte that each nibble stands for.
pub type Alphabet = [u8; 16];

/// The alphabet of some bytes, if they have one.
pub fn alphabet_of(bytes: &[u8]) -> Option<Alphabet> {
    let mut is_used = [false; 256];
    // Most text shows in its first few bytes that it has none.
    let (first, rest) = bytes.split_at(bytes.len().min(256));
    for part in [first, rest] {
        part.iter().for_each(|&byte| is_used[usize::from(byte)] = true);
        if is_used.iter().filter(|&&is_used| is_used).count() > size_of::<Alphabet>() {
            return None;
        }
    }
    let mut used = (0..=u8::MAX).filter(|&byte| is_used[usize::from(byte)]);
    Some(std::array::from_fn(|_| used.next().unwrap_or(0)))
}

/// Two bytes in each, the first in the low half.
pub fn pack(bytes: &[u8], alphabet: &Alphabet) -> Vec<u8> {
    let mut nibbles = [0; 256];
    (0..16).rev().for_each(|nibble| nibbles[usize::from(alphabet[usize::from(nibble)])] = nibble);
    let nibble = |byte: u8| nibbles[usize::from(byte)];
    let (pairs, rest) = bytes.as_chunks();
    let packed = pairs.iter().map(|&[first, second]| nibble(first) | nibble(second) << 4);
    packed.chain(rest.iter().map(|&last| nibble(last))).collect()
}

/// Appends the bytes of some nibbles, which `packed` must have.
pub fn unpack(packed: &[u8], alphabet: &Alphabet, nibbles: Range<usize>, output: &mut Vec<u8>) {
    let byte = |nibble: u8| alphabet[usize::from(nibble & 15)];
    if nibbles.is_empty() {
        return;
    }
    if nibbles.start % 2 == 1 {
        output.push(byte(packed[nibbles.start / 2] >> 4));
    }
    let pairs = &packed[nibbles.start.div_ceil(2)..nibbles.end / 2];
    output.extend(pairs.iter().flat_map(|&pair| [byte(pair), byte(pair >> 4)]));
    if nibbles.end % 2 == 1 {
        output.push(byte(packed[nibbles.end / 2]));
    }
}
