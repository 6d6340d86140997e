//! A lane: the same eight bytes of every record of a block.
//!
//! Down a lane there are either few different words, which get a dictionary, or words whose halves
//! differ only in their low bits, of which only those bits are kept. Counters, amounts, times, codes
//! and sorted keys are all like that.

use super::bits::{Codes, MAX_CODE_BITS, put_codes, put_indexes};
use crate::error::{Malformed, require};
use crate::wire::Reader;

const MAX_DICTIONARY_WORDS: usize = 16;

/// A lane that had too many different words likely has so in this many more blocks.
const DICTIONARY_BACKOFF_BLOCKS: u8 = 15;

/// A lane starts with the size of its dictionary plus this, or with a smaller number of bits.
const DICTIONARY: u8 = 64;

/// 2⁶⁴ over the golden ratio, which spreads like words over the top bits of the product.
const FIBONACCI_MULTIPLIER: u64 = 0x9E37_79B9_7F4A_7C15;

/// How the bytes of a lane make a word.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reading {
    /// Keys are big-endian, so that sorted ones differ in their low bits.
    pub is_key: bool,
    /// How many of the eight belong to the lane.
    pub bytes: usize,
}

impl Reading {
    /// The lanes of the first `width` bytes, each with its place among them. The last comes first,
    /// since writing its words whole spills into the next record.
    #[inline(always)]
    pub fn lanes(width: usize, is_key: bool) -> impl Iterator<Item = (usize, Self)> {
        (0..width).step_by(8).rev().map(move |at| (at, Self { is_key, bytes: (width - at).min(8) }))
    }

    /// Makes words of bytes that were read as little-endian.
    #[inline(always)]
    pub fn to_words(self, words: &mut [u64]) {
        let unused_bits = 8 * (8 - self.bytes);
        if self.is_key {
            words.iter_mut().for_each(|word| *word = word.swap_bytes() >> unused_bits);
        } else if unused_bits > 0 {
            words.iter_mut().for_each(|word| *word &= u64::MAX >> unused_bits);
        }
    }

    #[inline(always)]
    pub fn to_bytes(self, word: u64) -> [u8; 8] {
        if self.is_key {
            (word << (8 * (8 - self.bytes))).to_be_bytes()
        } else {
            word.to_le_bytes()
        }
    }
}

/// Appends a lane, and spoils its words. `backoff` is for how many more blocks no dictionary is tried.
#[inline(always)]
pub(super) fn put(out: &mut Vec<u8>, words: &mut [u64], indexes: &mut [u8], backoff: &mut u8) {
    let first = words[0];
    let varying = words.iter().fold(0, |varying, word| varying | (word ^ first));
    let low_bits = 32 - (varying as u32).leading_zeros();
    let high_bits = 32 - varying.leading_zeros().min(32);
    let mut halves = Halves::new(low_bits, high_bits);
    if halves.bits() > MAX_CODE_BITS {
        halves = Halves::new(32, 32);
    }

    let mut dictionary = [0; MAX_DICTIONARY_WORDS];
    let is_tried = halves.bits() > 8 && *backoff == 0;
    let size = if is_tried { fill_dictionary(words, &mut dictionary, indexes) } else { None };
    *backoff = if is_tried && size.is_none() {
        DICTIONARY_BACKOFF_BLOCKS
    } else {
        backoff.saturating_sub(1)
    };
    let saves = |size: &usize| {
        let bits_with_dictionary = 64 * size + words.len() * (index_bits(*size) as usize);
        bits_with_dictionary < words.len() * halves.bits() as usize
    };
    if let Some(size) = size.filter(saves) {
        out.push(DICTIONARY + size as u8);
        out.extend(dictionary[..size].iter().flat_map(|word| word.to_le_bytes()));
        put_indexes(out, index_bits(size), indexes);
    } else {
        out.extend([halves.low_bits as u8, halves.high_bits as u8]);
        let base = first & !halves.to_word(u64::MAX);
        out.extend(base.to_le_bytes());
        words.iter_mut().for_each(|word| *word = halves.to_code(*word));
        put_codes(out, halves.bits(), words.iter().copied());
    }
}

/// A lane as it is stored.
pub(super) struct Lane<'a> {
    codes: Codes<'a>,
    meaning: Meaning<'a>,
}

enum Meaning<'a> {
    Index(&'a [[u8; 8]]),
    Bits { base: u64, halves: Halves },
}

impl<'a> Lane<'a> {
    #[inline(always)]
    pub fn read(reader: &mut Reader<'a>, count: usize) -> Result<Self, Malformed> {
        let [first] = reader.array()?;
        if let Some(size) = first.checked_sub(DICTIONARY).map(usize::from) {
            require(
                (1..=MAX_DICTIONARY_WORDS).contains(&size),
                "a lane's dictionary is malformed",
            )?;
            let meaning = Meaning::Index(reader.take(8 * size as u64)?.as_chunks().0);
            return Ok(Self { codes: Codes::read(reader, index_bits(size), count)?, meaning });
        }
        let [second] = reader.array()?;
        let (low_bits, high_bits) = (u32::from(first), u32::from(second));
        let bits = low_bits + high_bits;
        let is_possible = low_bits.max(high_bits) <= 32 && (bits <= MAX_CODE_BITS || bits == 64);
        require(is_possible, "a lane has an impossible width")?;
        let (base, halves) =
            (u64::from_le_bytes(reader.array()?), Halves::new(low_bits, high_bits));
        Ok(Self {
            codes: Codes::read(reader, bits, count)?,
            meaning: Meaning::Bits { base, halves },
        })
    }

    #[inline(always)]
    pub fn word(&self, index: usize) -> u64 {
        let code = self.codes.get(index);
        match self.meaning {
            Meaning::Index(words) => {
                let word = words.get(code as usize & (words.len().next_power_of_two() - 1));
                word.map_or(0, |&word| u64::from_le_bytes(word))
            }
            Meaning::Bits { base, halves } => base | halves.to_word(code),
        }
    }

    /// Writes its words whole, each at the next of some places.
    #[inline(always)]
    pub fn scatter(&self, reading: Reading, places: impl Iterator<Item = usize>, out: &mut [u8]) {
        match self.meaning {
            Meaning::Index(words) => {
                let mut dictionary = [[0; 8]; MAX_DICTIONARY_WORDS];
                for (bytes, &word) in dictionary.iter_mut().zip(words) {
                    *bytes = reading.to_bytes(u64::from_le_bytes(word));
                }
                let mask = (words.len().next_power_of_two() - 1) % MAX_DICTIONARY_WORDS;
                for (index, at) in places.enumerate() {
                    let code = self.codes.get(index) as usize;
                    out[at..at + 8].copy_from_slice(&dictionary[code & mask]);
                }
            }
            Meaning::Bits { base, halves } => {
                for (index, at) in places.enumerate() {
                    let word = base | halves.to_word(self.codes.get(index));
                    out[at..at + 8].copy_from_slice(&reading.to_bytes(word));
                }
            }
        }
    }
}

/// Finds the different words and each word's index among them, unless they are too many.
#[inline(always)]
fn fill_dictionary(
    words: &[u64],
    dictionary: &mut [u64; MAX_DICTIONARY_WORDS],
    indexes: &mut [u8],
) -> Option<usize> {
    // The index last seen for each hash. It is only a guess, which spares most searches.
    let mut guesses = [0_u8; 256];
    dictionary[0] = words[0];
    let mut size = 1;
    for (&word, index) in words.iter().zip(indexes) {
        let hash = word.wrapping_mul(FIBONACCI_MULTIPLIER) >> 56;
        let guess = &mut guesses[hash as usize];
        if dictionary[usize::from(*guess) % MAX_DICTIONARY_WORDS] != word {
            let known = (*guess != 0 || word == words[0])
                .then(|| dictionary[..size].iter().position(|&other| other == word));
            *guess = known.flatten().or_else(|| {
                *dictionary.get_mut(size)? = word;
                size += 1;
                Some(size - 1)
            })? as u8;
        }
        *index = *guess;
    }
    Some(size)
}

fn index_bits(dictionary_size: usize) -> u32 {
    dictionary_size.next_power_of_two().ilog2()
}

/// How many low bits of each half of a word vary.
#[derive(Debug, Clone, Copy)]
struct Halves {
    low_bits: u32,
    high_bits: u32,
    low_mask: u64,
    high_mask: u64,
}

impl Halves {
    fn new(low_bits: u32, high_bits: u32) -> Self {
        Self {
            low_bits,
            high_bits,
            low_mask: (1 << low_bits) - 1,
            high_mask: ((1 << high_bits) - 1) << 32,
        }
    }

    fn bits(self) -> u32 {
        self.low_bits + self.high_bits
    }

    #[inline]
    fn to_code(self, word: u64) -> u64 {
        word & self.low_mask | (word & self.high_mask) >> (32 - self.low_bits)
    }

    /// Bits above the code's own are ignored.
    #[inline]
    fn to_word(self, code: u64) -> u64 {
        code & self.low_mask | code << (32 - self.low_bits) & self.high_mask
    }
}
