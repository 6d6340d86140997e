//! Finds the symbols that shorten some text the most, and writes text in them, after FSST.
//!
//! A sample is encoded several times over. Each time, the symbols that were used and the pairs of
//! them that followed each other compete for the next table, by how many bytes they would cover.

use super::symbols::{ESCAPE, MAX_SYMBOL_BYTES, MAX_SYMBOLS};
use crate::columns::Strings;

const SAMPLE_BYTES: usize = 32 << 10;

/// Only so much of a long string goes into the sample, so that the sample has many.
const SAMPLED_STRING_BYTES: usize = 512;

const GENERATIONS: usize = 6;

/// A byte without a symbol takes two, so single bytes are worth more than they cover.
const SINGLE_BYTE_WEIGHT: usize = 4;

const PARTS: usize = 3;

const LONG_SLOTS: usize = 2048;
const PAIR_SLOTS: usize = 2048;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Symbol {
    length: u8,
    /// Its bytes, the first as the least significant.
    word: u64,
}

impl Symbol {
    fn of(word: u64, length: usize) -> Self {
        Self { word: word & u64::MAX >> (64 - 8 * length), length: length as u8 }
    }

    /// As much of both as a symbol holds. This one must not be full.
    fn followed_by(self, next: Self) -> Self {
        let length = usize::from(self.length + next.length).min(MAX_SYMBOL_BYTES);
        Self::of(self.word | next.word << (8 * self.length), length)
    }
}

/// The symbols for some strings, shortest first.
pub fn train(strings: &Strings) -> Vec<Symbol> {
    let stride = strings.bytes().len().div_ceil(SAMPLE_BYTES).max(1);
    let (mut sample, mut symbols) = (Strings::default(), Vec::new());
    for string in strings.iter().flat_map(|long| long.chunks(SAMPLED_STRING_BYTES)).step_by(stride)
    {
        sample.push(string);
    }
    let padded = padded(&sample);
    for generation in 1..=GENERATIONS {
        let (matcher, mut candidates) = (Matcher::new(&symbols), Vec::new());
        for &[start, end] in sample.offsets().array_windows() {
            let (mut at, mut previous) = (start as usize, None::<Symbol>);
            while at < end as usize {
                let word = word_at(&padded, at);
                let (_, length) = matcher.first_of(word, end as usize - at);
                let symbol = Symbol::of(word, length);
                candidates.push(symbol);
                // The last table is chosen from symbols whose use has been counted, not guessed.
                if generation < GENERATIONS {
                    candidates.extend((length > 1).then(|| Symbol::of(word, 1)));
                    let open = previous.filter(|one| usize::from(one.length) < MAX_SYMBOL_BYTES);
                    candidates.extend(open.map(|previous| previous.followed_by(symbol)));
                }
                (at, previous) = (at + length, Some(symbol));
            }
        }
        symbols = best_of(candidates);
    }
    symbols
}

/// The symbols that cover the most, as far as a matcher can hold them together.
fn best_of(mut candidates: Vec<Symbol>) -> Vec<Symbol> {
    candidates.sort_unstable();
    let gain = |uses: &[Symbol]| match uses[0].length {
        1 => uses.len() * SINGLE_BYTE_WEIGHT,
        length => (uses.len() - 1) * usize::from(length),
    };
    let mut rated =
        Vec::from_iter(candidates.chunk_by(|a, b| a == b).map(|all| (gain(all), all[0])));
    rated.retain(|&(gain, _)| gain > 0);
    rated.sort_unstable_by(|a, b| b.cmp(a));
    let mut matcher = Matcher::new(&[]);
    let fitting = rated.into_iter().map(|(_, symbol)| symbol).filter(|&one| matcher.add(one, 0));
    let mut symbols = Vec::from_iter(fitting.take(MAX_SYMBOLS));
    symbols.sort_unstable();
    symbols
}

pub fn write_table(symbols: &[Symbol], output: &mut Vec<u8>) {
    let count =
        |length| symbols.iter().filter(|one| usize::from(one.length) == length).count() as u8;
    output.extend((1..=MAX_SYMBOL_BYTES).map(count));
    for symbol in symbols {
        output.extend_from_slice(&symbol.word.to_le_bytes()[..symbol.length.into()]);
    }
}

/// The codes of each string.
pub fn encode(symbols: &[Symbol], strings: &Strings) -> Strings {
    // Each match waits for the length of the one before, so several parts are encoded in turns.
    let (matcher, padded) = (Matcher::new(symbols), padded(strings));
    let mut ends = strings.offsets()[1..].to_vec();
    ends.dedup();
    ends.retain(|&end| end > 0);
    let (mut codes, mut code_ends) = (vec![0; 2 * padded.len()], vec![0; ends.len()]);
    let first_string = |part: usize| part * ends.len() / PARTS;
    let start_of = |string: usize| string.checked_sub(1).map_or(0, |before| ends[before] as usize);
    // Each part writes its codes from twice its own start on, since no byte takes more than two.
    let mut parts: [Cursor; PARTS] = std::array::from_fn(|part| {
        let (string, at) = (first_string(part), start_of(first_string(part)));
        Cursor { string, at, written: 2 * at, end: start_of(first_string(part + 1)) }
    });
    let mut encoder = Encoder {
        matcher,
        padded: &padded,
        ends: &ends,
        codes: &mut codes,
        code_ends: &mut code_ends,
    };
    while parts.iter().all(|part| part.at < part.end) {
        for part in &mut parts {
            encoder.step(part);
        }
    }
    for part in &mut parts {
        while part.at < part.end {
            encoder.step(part);
        }
    }

    let mut encoded = Strings::default();
    for (index, part) in parts.iter().enumerate() {
        let start = 2 * start_of(first_string(index));
        let own_ends = &mut code_ends[first_string(index)..first_string(index + 1)];
        own_ends.iter_mut().for_each(|end| *end = *end - start + encoded.bytes.len());
        encoded.bytes.extend_from_slice(&codes[start..part.written]);
    }
    let (mut code_ends, mut end) = (code_ends.into_iter(), 0);
    encoded.offsets.extend(strings.iter().map(|string| {
        end = if string.is_empty() { end } else { code_ends.next().expect("each has an end") };
        end as u32
    }));
    encoded
}

struct Encoder<'a> {
    matcher: Matcher,
    padded: &'a [u8],
    /// Where each string that is not empty ends.
    ends: &'a [u32],
    codes: &'a mut [u8],
    /// Where its codes end.
    code_ends: &'a mut [usize],
}

impl Encoder<'_> {
    /// Writes one code.
    #[inline(always)]
    fn step(&mut self, part: &mut Cursor) {
        let (word, end) = (word_at(self.padded, part.at), self.ends[part.string] as usize);
        let (code, length) = self.matcher.first_of(word, end - part.at);
        self.codes[part.written..part.written + 2].copy_from_slice(&[code, word as u8]);
        (part.at, part.written) =
            (part.at + length, part.written + 1 + usize::from(code == ESCAPE));
        self.code_ends[part.string] = part.written;
        part.string += usize::from(part.at == end);
    }
}

/// How far some of the strings that are not empty have been encoded.
struct Cursor {
    string: usize,
    at: usize,
    end: usize,
    written: usize,
}

/// The bytes of some strings, with enough after them that a word can be read anywhere.
fn padded(strings: &Strings) -> Vec<u8> {
    [strings.bytes(), &[0; MAX_SYMBOL_BYTES]].concat()
}

#[inline(always)]
fn word_at(padded: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(*padded[at..].first_chunk().expect("it is padded"))
}

/// Finds a long symbol that some bytes start with, without a branch. Each slot holds one symbol, so
/// no two of three bytes or more may start alike.
struct Matcher {
    /// By a hash of the first three bytes.
    long: Box<[Slot; LONG_SLOTS]>,
    /// By a hash of both bytes: those bytes, with the code above them. The others hold no pair.
    pairs: Box<[u32; PAIR_SLOTS]>,
    singles: [u8; 256],
}

#[derive(Clone, Copy)]
struct Slot {
    word: u64,
    unused_bits: u8,
    /// More than any string has, if the slot is empty.
    length: u32,
    code: u8,
}

const NO_PAIR: u32 = u32::MAX;

impl Matcher {
    fn new(symbols: &[Symbol]) -> Self {
        let empty = Slot { word: 0, unused_bits: 0, length: u32::MAX, code: ESCAPE };
        let (long, pairs) = ([empty; LONG_SLOTS].into(), [NO_PAIR; PAIR_SLOTS].into());
        let mut matcher = Self { long, pairs, singles: [ESCAPE; 256] };
        for (&symbol, code) in symbols.iter().zip(0..) {
            matcher.add(symbol, code);
        }
        matcher
    }

    /// False if the symbol's slot is taken.
    fn add(&mut self, Symbol { word, length }: Symbol, code: u8) -> bool {
        match length {
            1 => self.singles[word as usize] = code,
            2 if self.pairs[pair_slot(word)] == NO_PAIR => {
                self.pairs[pair_slot(word)] = word as u32 | u32::from(code) << 24;
            }
            3.. if self.long[long_slot(word)].length == u32::MAX => {
                let unused_bits = 64 - 8 * length;
                self.long[long_slot(word)] =
                    Slot { word, unused_bits, length: length.into(), code };
            }
            _ => return false,
        }
        true
    }

    /// The code and the length of the symbol that a word starts with, of which so many bytes count.
    #[inline(always)]
    fn first_of(&self, word: u64, bytes: usize) -> (u8, usize) {
        use std::hint::select_unpredictable as select;
        let (long, pair) = (self.long[long_slot(word)], self.pairs[pair_slot(word)]);
        let is_pair = (pair << 8 == u32::from(word as u16) << 8) & (bytes >= 2);
        let is_long =
            ((word ^ long.word) << long.unused_bits == 0) & (bytes >= long.length as usize);
        let short = select(is_pair, (pair >> 24) as u8, self.singles[usize::from(word as u8)]);
        (
            select(is_long, long.code, short),
            select(is_long, long.length as usize, 1 + usize::from(is_pair)),
        )
    }
}

#[inline(always)]
fn long_slot(word: u64) -> usize {
    ((word as u32).wrapping_mul(0x3779_B100) >> (32 - LONG_SLOTS.ilog2())) as usize
}

#[inline(always)]
fn pair_slot(word: u64) -> usize {
    ((word as u32).wrapping_mul(0x9E37_0000) >> (32 - PAIR_SLOTS.ilog2())) as usize
}
