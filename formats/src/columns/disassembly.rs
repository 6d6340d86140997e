//! Takes records apart into vectors. It is the inverse of an [`Assembly`](super::Assembly), and likewise
//! goes through a few rows a slot at a time.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::{Strings, Vector, number};
use crate::error::{Malformed, require};
use crate::typed::ordered::decode_key_part;
use crate::typed::{Type, cell};
use crate::vector::vectorized;
use crate::wire::{Reader, from_zigzag, word};

/// As many as a word has bits.
const STEP_ROWS: usize = 64;

const NOT_ITS_LENGTH: &str = "a row is longer or shorter than its slots";

/// Appends some keys to a vector for each of their parts. After an error the vectors are of no use.
pub(super) fn split_keys(
    keys: &Strings,
    rows: Range<usize>,
    parts: &mut [Vector],
) -> Result<(), Malformed> {
    let (last, mut scratch) = (parts.len() - 1, Vec::new());
    for row in rows {
        let mut reader = Reader::new(keys.get(row));
        for (index, part) in parts.iter_mut().enumerate() {
            match part.value_type() {
                Type::Integer => part.push_narrow(i64::from_be_bytes(reader.array()?) ^ i64::MIN),
                other => {
                    part.push(decode_key_part(other, index == last, &mut reader, &mut scratch)?)
                }
            }
        }
        reader.finish()?;
    }
    Ok(())
}

/// The same for some values and their slots. Text is not [checked](Vector::check_strings) yet.
pub(super) fn split_values(
    values: &Strings,
    rows: Range<usize>,
    slots: &mut [Vector],
) -> Result<(), Malformed> {
    let mut nulls = vec![0; slots.len()];
    for first in rows.clone().step_by(STEP_ROWS) {
        let offsets = &values.offsets[first..=rows.end.min(first + STEP_ROWS)];
        let mut step = Step::begin(&values.bytes, offsets, &mut nulls)?;
        for (vector, &nulls) in slots.iter_mut().zip(&nulls) {
            step.read_slot(nulls, vector)?;
        }
        require(step.places[..step.ends.len()] == *step.ends, NOT_ITS_LENGTH)?;
    }
    Ok(())
}

/// Whether a value starts as a row of so many slots does. A change with a header starts as a row of
/// none, and has bytes left over.
#[inline]
pub(super) fn starts_as_row(value: &[u8], slots: usize) -> bool {
    let mut reader = Reader::new(value);
    read_head(&mut reader, slots).is_ok_and(|(stored, _)| stored > 0 || reader.remaining() == 0)
}

/// How many slots a row stores, and a bit for each that says whether it is null.
#[inline(always)]
fn read_head<'a>(reader: &mut Reader<'a>, slots: usize) -> Result<(usize, &'a [u8]), Malformed> {
    let stored = reader.varint()?;
    require(stored <= slots as u64, "a row has slots that its table lacks")?;
    Ok((stored as usize, reader.take(stored.div_ceil(8))?))
}

/// Some rows, as far as they have been read. The quick ways of reading do not look where a row ends:
/// one that is too short is then found to have been passed.
#[derive(Debug)]
struct Step<'a> {
    bytes: &'a [u8],
    places: [u32; STEP_ROWS],
    ends: &'a [u32],
}

impl<'a> Step<'a> {
    /// Reads the heads of the rows between some offsets, and gives each slot a bit for each null.
    fn begin(bytes: &'a [u8], offsets: &'a [u32], nulls: &mut [u64]) -> Result<Self, Malformed> {
        let mut places = [0; STEP_ROWS];
        nulls.fill(0);
        for (row, &[start, end]) in offsets.array_windows().enumerate() {
            let mut reader = Reader::new(&bytes[start as usize..end as usize]);
            let (stored, null_bits) = read_head(&mut reader, nulls.len())?;
            places[row] = end - reader.remaining() as u32;
            for (&bits, first) in
                null_bits.iter().zip((0..).step_by(8)).filter(|(bits, _)| **bits != 0)
            {
                for (bit, slot) in nulls[first..stored.min(first + 8)].iter_mut().enumerate() {
                    *slot |= u64::from(bits >> bit & 1) << row;
                }
            }
            nulls[stored..].iter_mut().for_each(|slot| *slot |= 1 << row);
        }
        Ok(Self { bytes, places, ends: &offsets[1..] })
    }

    fn read_slot(&mut self, nulls: u64, vector: &mut Vector) -> Result<(), Malformed> {
        let before = self.places;
        let read = vectorized(
            #[inline(always)]
            || match nulls {
                0 => self.read_quickly(0, vector),
                _ => self.read_quickly(nulls, vector),
            },
        );
        if read.is_some() {
            return Ok(());
        }
        self.places = before;
        self.read_one_by_one(nulls, vector)
    }

    /// `None`, and the vector is as it was, unless all values are of a common kind and short.
    #[inline(always)]
    fn read_quickly(&mut self, nulls: u64, vector: &mut Vector) -> Option<()> {
        match vector.value_type() {
            Type::Integer | Type::Date => self.read_integers(false, nulls, vector),
            Type::Decimal { .. } => self.read_integers(true, nulls, vector),
            Type::Float => self.read_floats(nulls, vector),
            Type::Text | Type::Json | Type::Bytes => self.read_strings(nulls, vector),
            _ => None,
        }
    }

    /// An integer that `is_wide` is followed by its high half, which must be a zero.
    #[inline(always)]
    fn read_integers(&mut self, is_wide: bool, nulls: u64, vector: &mut Vector) -> Option<()> {
        let words = self.read_words(
            nulls,
            #[inline(always)]
            |bytes| word::varint_len(bytes) + u32::from(is_wide),
        )?;
        let (mut numbers, mut is_odd, mut all_bits) = ([0; STEP_ROWS], false, 0);
        for (number, &bytes) in numbers.iter_mut().zip(&words) {
            let (own, next_byte) = word::varint_masks(bytes);
            is_odd |= (own == u64::MAX) | (is_wide & (bytes & next_byte != 0));
            let zigzag = word::gather(bytes & own);
            (*number, all_bits) = (from_zigzag(zigzag), all_bits | zigzag);
        }
        // No number is farther from zero than this, to either side.
        let reach = i128::from(all_bits / 2 + 1);
        let is_valid = |end| number::to_value(vector.value_type(), end).is_some();
        let are_valid = !is_odd && is_valid(-reach) && is_valid(reach);
        are_valid.then(|| vector.extend_narrow(&numbers[..self.ends.len()], nulls))
    }

    #[inline(always)]
    fn read_floats(&mut self, nulls: u64, vector: &mut Vector) -> Option<()> {
        let words = self.read_words(nulls, |_| 8)?;
        let numbers = words.map(|bits| number::of_float(f64::from_bits(bits)));
        vector.extend_narrow(&numbers[..self.ends.len()], nulls);
        Some(())
    }

    #[inline(always)]
    fn read_strings(&mut self, nulls: u64, vector: &mut Vector) -> Option<()> {
        let (starts, rows) = (self.places.map(|place| place + 1), self.ends.len());
        let lens =
            self.read_words(nulls, |bytes| 1 + u32::from(bytes as u8))?.map(|bytes| bytes as u8);
        let is_within =
            self.places.iter().zip(self.ends).fold(true, |all, (at, end)| all & (at <= end));
        let has_short_lens = lens.iter().fold(0, |bits, len| bits | len) < 0x80;
        if !(is_within && has_short_lens) {
            return None;
        }
        vector.extend_strings(self.bytes, &starts[..rows], &lens[..rows], nulls);
        Some(())
    }

    /// The next eight bytes of each row, or zeros for a null. Each row then moves on by the `len` of those.
    #[inline(always)]
    fn read_words(&mut self, nulls: u64, len: impl Fn(u64) -> u32) -> Option<[u64; STEP_ROWS]> {
        let mut words = [0; STEP_ROWS];
        for (row, (place, word)) in
            self.places[..self.ends.len()].iter_mut().zip(&mut words).enumerate()
        {
            let bytes = self.bytes.get(*place as usize..*place as usize + 8)?;
            let bytes = u64::from_le_bytes(bytes.try_into().expect("they are eight"));
            let is_null = nulls >> row & 1 == 1;
            *word = select_unpredictable(is_null, 0, bytes);
            *place += select_unpredictable(is_null, 0, len(bytes));
        }
        Some(words)
    }

    fn read_one_by_one(&mut self, nulls: u64, vector: &mut Vector) -> Result<(), Malformed> {
        for (row, (place, &end)) in self.places.iter_mut().zip(self.ends).enumerate() {
            if nulls >> row & 1 == 1 {
                vector.push_null();
                continue;
            }
            let rest = self.bytes.get(*place as usize..end as usize);
            let mut reader = Reader::new(rest.ok_or(Malformed(NOT_ITS_LENGTH))?);
            vector.push(cell::read(vector.value_type(), &mut reader)?);
            *place = end - reader.remaining() as u32;
        }
        Ok(())
    }
}
