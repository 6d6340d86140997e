//! Cuts items of text at the *landmarks* that they share, such as `","name":"` in JSON or the commas
//! of CSV. A landmark is stored once, and the fields before it make a column.
//!
//! Any cut gives the item back, so a template need not be right: an item that lacks a landmark has
//! no field there, and the last column takes whatever is left. The work goes column by column, since
//! then the search in one item need not wait for that in the one before.

use super::alphabets::{Alphabets, Hint};
use super::unpacked::{Items, SLACK_BYTES};
use crate::codec::bits::Lengths;
use crate::codec::nibbles::STEP_BYTES;
use crate::wire::{put_bytes, put_varint};

/// So much of a landmark is compared at once.
const COMPARED_BYTES: usize = 32;

const LOW_BITS: u64 = 0x0101_0101_0101_0101;

#[derive(Debug, Clone)]
pub(super) struct Landmark {
    bytes: Vec<u8>,
    /// Its first bytes, and ones in their places.
    start: [u64; COMPARED_BYTES / 8],
    mask: [u64; COMPARED_BYTES / 8],
}

impl Landmark {
    /// It must have a byte.
    pub fn new(bytes: &[u8]) -> Self {
        let start = std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0));
        let mask = std::array::from_fn(|at| if at < bytes.len() { 0xff } else { 0 });
        Self { bytes: bytes.to_vec(), start: words(&start), mask: words(&mask) }
    }

    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    /// Where it first lies from `from` on and before `end`. The text has slack after that.
    #[inline(always)]
    pub fn find(&self, text: &[u8], mut from: usize, end: usize) -> Option<usize> {
        while from + self.len() <= end {
            let distance = self.first_byte_in(text[from..].first_chunk()?);
            from += distance;
            if distance < 8 {
                let starts_there = self.starts(text[from..].first_chunk()?);
                if starts_there
                    && (self.len() <= COMPARED_BYTES || text[from..].starts_with(&self.bytes))
                {
                    return Some(from).filter(|_| from + self.len() <= end);
                }
                from += 1;
            }
        }
        None
    }

    /// Where its first byte is among eight, or else 8.
    #[inline(always)]
    fn first_byte_in(&self, bytes: &[u8; 8]) -> usize {
        let differences = u64::from_le_bytes(*bytes) ^ (LOW_BITS * (self.start[0] & 0xff));
        // The lowest bit that is set is in the first byte that does not differ.
        let equal = differences.wrapping_sub(LOW_BITS) & !differences & (LOW_BITS << 7);
        equal.trailing_zeros() as usize / 8
    }

    /// Whether some bytes begin as it does.
    #[inline(always)]
    fn starts(&self, bytes: &[u8; COMPARED_BYTES]) -> bool {
        let differences = words(bytes).into_iter().zip(self.start).zip(self.mask);
        differences.fold(0, |all, ((word, own), mask)| all | (word ^ own) & mask) == 0
    }
}

#[inline(always)]
fn words(bytes: &[u8; COMPARED_BYTES]) -> [u64; COMPARED_BYTES / 8] {
    std::array::from_fn(|word| u64::from_le_bytes(bytes.as_chunks().0[word]))
}

#[derive(Debug, Default)]
pub(super) struct Packer {
    alphabets: Alphabets,
    hints: Vec<Hint>,
    /// For each item, how far it has been cut.
    cursors: Vec<u32>,
    /// The current column: for each item 0 or its field's length plus 1, and the fields.
    codes: Vec<u32>,
    fields: Vec<u8>,
    columns: Vec<u8>,
}

impl Packer {
    /// Appends the items, and tells how often one lacked a landmark.
    #[inline(always)]
    pub fn pack(&mut self, items: Items, landmarks: &[Landmark], out: &mut Vec<u8>) -> usize {
        self.hints.resize(landmarks.len() + 1, Hint::default());
        self.cursors.clear();
        self.cursors.extend(&items.bounds[..items.count()]);
        self.codes.resize(items.count(), 0);
        self.fields.resize(self.fields.len().max(items.all_bytes().len() + STEP_BYTES), 0);
        self.columns.clear();

        let mut lacking = 0;
        for (number, landmark) in landmarks.iter().enumerate() {
            let filled = self.cut_before(landmark, items, &mut lacking);
            self.put_column(number, &landmark.bytes, filled);
        }
        let filled = self.cut_rests(items);
        self.put_column(landmarks.len(), &[], filled);

        self.alphabets.put(out);
        put_varint(out, landmarks.len() as u64 + 1);
        out.extend_from_slice(&self.columns);
        lacking
    }

    /// Takes the next field of each item, and gives their length.
    #[inline(always)]
    fn cut_before(&mut self, landmark: &Landmark, items: Items, lacking: &mut usize) -> usize {
        let (fields, mut filled) = (&mut self.fields[..], 0);
        let is_short = landmark.len() <= COMPARED_BYTES;
        for ((cursor, code), &end) in
            self.cursors.iter_mut().zip(&mut self.codes).zip(&items.bounds[1..])
        {
            let from = *cursor as usize;
            // Most fields are short, and end at the first byte that could begin the landmark.
            let window: &[u8; 8 + COMPARED_BYTES] = items.bytes[from..from + 8 + COMPARED_BYTES]
                .try_into()
                .expect("it has that length");
            let mut len = landmark.first_byte_in(window.first_chunk().expect("it is longer"));
            let is_near = landmark.starts(window[len..].first_chunk().expect("it is longer"));
            if is_near && is_short && from + len + landmark.len() <= end as usize {
                fields[filled..filled + 8].copy_from_slice(&window[..8]);
            } else if let Some(found) = landmark.find(items.bytes, from + len, end as usize) {
                len = found - from;
                copy_field(&items.bytes[from..], len, &mut fields[filled..]);
            } else {
                (*code, *lacking) = (0, *lacking + 1);
                continue;
            }
            filled += len;
            (*cursor, *code) = ((from + len + landmark.len()) as u32, len as u32 + 1);
        }
        filled
    }

    /// The same for what is left of each.
    #[inline(always)]
    fn cut_rests(&mut self, items: Items) -> usize {
        let mut filled = 0;
        for ((&from, code), &end) in
            self.cursors.iter().zip(&mut self.codes).zip(&items.bounds[1..])
        {
            copy_field(
                &items.bytes[from as usize..],
                (end - from) as usize,
                &mut self.fields[filled..],
            );
            filled += (end - from) as usize;
            *code = end - from + 1;
        }
        filled
    }

    #[inline(always)]
    fn put_column(&mut self, number: usize, landmark: &[u8], filled: usize) {
        let Self { alphabets, hints, codes, fields, columns, .. } = self;
        put_bytes(columns, landmark);
        Lengths::put(columns, codes);
        put_varint(columns, filled as u64);
        alphabets.put_column(fields, filled, &mut hints[number], columns);
    }
}

/// Copies a field, and perhaps some bytes after it.
#[inline(always)]
fn copy_field(from: &[u8], len: usize, to: &mut [u8]) {
    to[..SLACK_BYTES].copy_from_slice(&from[..SLACK_BYTES]);
    if len > SLACK_BYTES {
        to[..len].copy_from_slice(&from[..len]);
    }
}
