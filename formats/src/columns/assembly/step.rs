//! Writes the values of a few rows. Each is given the most room that it could need, and all are then
//! filled a slot at a time. So each loop is about one type, and no row waits for the length of another.

use std::ops::Range;

use crate::columns::copier::Copier;
use crate::columns::{Bitmap, Data, Strings, Vector, number};
use crate::typed::{Type, cell};
use crate::vector::vectorized;
use crate::wire::{word, zigzag};

/// A step ends at so many rows, or once they have so much room, which stays in the processor's first cache.
const STEP_ROWS: usize = 64;
const STEP_BYTES: usize = 24 << 10;

/// The most that a number takes, as two integers, and that a length or a count does.
pub const MAX_NUMBER_BYTES: usize = 20;
pub const MAX_LEN_BYTES: usize = 5;

/// A varint below this takes seven bytes at most, and so leaves a zero in its word.
const SHORT_ZIGZAG_LIMIT: u64 = 1 << 49;

/// The values of some rows, as far as they have been written.
#[derive(Debug, Default)]
pub struct Step {
    pub rows: Range<usize>,
    bytes: Vec<u8>,
    /// Where each starts in those, and where it has got to.
    starts: Vec<usize>,
    ends: Vec<usize>,
}

impl Step {
    /// Goes on to the next rows, of which there must be one, given the room that each row needs.
    pub fn advance(&mut self, rooms: &[usize]) {
        let (first, mut end) = (self.rows.end, 0);
        self.starts.clear();
        for room in rooms[first..].iter().take(STEP_ROWS) {
            self.starts.push(end);
            end += room;
            if end >= STEP_BYTES {
                break;
            }
        }
        self.rows = first..first + self.starts.len();
        self.ends.clone_from(&self.starts);
        self.bytes.resize(end.max(self.bytes.len()), 0);
    }

    /// Each row with its value.
    #[inline]
    pub fn values(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let places = self.starts.iter().zip(&self.ends);
        self.rows.clone().zip(places.map(|(&start, &end)| &self.bytes[start..end]))
    }

    pub fn append_slot(&mut self, vector: &Vector) {
        let (nulls, rows) = (vector.nulls(), self.rows.clone());
        let appended = vectorized(
            #[inline(always)]
            || match (vector.value_type(), vector.data()) {
                (Type::Integer | Type::Date, Data::Narrow(all)) => {
                    self.append_integers(nulls, &all[rows], false)
                }
                (Type::Decimal { .. }, Data::Narrow(all)) => {
                    self.append_integers(nulls, &all[rows], true)
                }
                (Type::Float, Data::Narrow(all)) => {
                    self.append(
                        nulls,
                        all[rows].iter(),
                        #[inline(always)]
                        |&float, bytes, at| {
                            bytes[at..at + 8]
                                .copy_from_slice(&number::to_float(float).to_le_bytes());
                            8
                        },
                    );
                    true
                }
                (_, Data::Strings(strings)) => {
                    let places = strings.offsets[rows.start..=rows.end].array_windows().copied();
                    self.append_strings(nulls, strings, places);
                    true
                }
                (_, Data::Coded { codes, dictionary }) => {
                    let place =
                        |&code: &u32| [0, 1].map(|next| dictionary.offsets[code as usize + next]);
                    self.append_strings(nulls, dictionary, codes[rows].iter().map(place));
                    true
                }
                _ => false,
            },
        );
        if !appended {
            self.append_any_numbers(vector);
        }
    }

    /// False unless all are short. One that `is_wide` is followed by a zero as its high half.
    #[inline(always)]
    fn append_integers(&mut self, nulls: Option<&Bitmap>, numbers: &[i64], is_wide: bool) -> bool {
        let (mut words, mut all_bits) = ([0; STEP_ROWS], 0);
        for (word, &number) in words.iter_mut().zip(numbers) {
            (*word, all_bits) = (word::of_number(zigzag(number)), all_bits | zigzag(number));
        }
        if all_bits >= SHORT_ZIGZAG_LIMIT {
            return false;
        }
        self.append(
            nulls,
            words.iter(),
            #[inline(always)]
            |&word, bytes, at| place_word(word, bytes, at) + usize::from(is_wide),
        );
        true
    }

    #[inline(always)]
    fn append_strings(
        &mut self,
        nulls: Option<&Bitmap>,
        strings: &Strings,
        places: impl Iterator<Item = [u32; 2]> + Clone,
    ) {
        let (input, longest) =
            (strings.bytes(), places.clone().fold(0, |most, [start, end]| most.max(end - start)));
        Copier::with(
            longest as usize,
            #[inline(always)]
            |copier| {
                self.append(
                    nulls,
                    places,
                    #[inline(always)]
                    |[start, end], bytes, at| {
                        let len = (end - start) as usize;
                        let len_bytes = if longest < 0x80 {
                            bytes[at] = len as u8;
                            1
                        } else {
                            place_word(word::of_number(len as u64), bytes, at)
                        };
                        copier.copy(input, start as usize, len, bytes, at + len_bytes);
                        len_bytes + len
                    },
                );
            },
        );
    }

    fn append_any_numbers(&mut self, vector: &Vector) {
        let mut cell = Vec::with_capacity(MAX_NUMBER_BYTES + 8);
        self.append(vector.nulls(), self.rows.clone(), |row, bytes, at| {
            cell.clear();
            write_number(vector.value_type(), vector.number(row), &mut cell);
            bytes[at..at + cell.len()].copy_from_slice(&cell);
            cell.len()
        });
    }

    /// Has `write` add an item to each row that is not null, at a place in some bytes. It tells by how
    /// much the row has grown.
    #[inline(always)]
    pub fn append<T>(
        &mut self,
        nulls: Option<&Bitmap>,
        items: impl Iterator<Item = T>,
        mut write: impl FnMut(T, &mut [u8], usize) -> usize,
    ) {
        let (bytes, all) = (&mut self.bytes[..], self.ends.iter_mut().zip(items));
        let Some(nulls) = nulls else {
            for (end, item) in all {
                *end += write(item, bytes, *end);
            }
            return;
        };
        for ((end, item), row) in all.zip(self.rows.clone()) {
            if !nulls.has(row) {
                *end += write(item, bytes, *end);
            }
        }
    }
}

/// Writes a word, and gives the length of the varint that it starts with.
#[inline(always)]
pub fn place_word(word: u64, bytes: &mut [u8], at: usize) -> usize {
    bytes[at..at + 8].copy_from_slice(&word.to_le_bytes());
    word::varint_len(word) as usize
}

/// Appends a number as a row stores it.
#[inline(always)]
pub fn write_number(value_type: Type, number: i128, output: &mut Vec<u8>) {
    cell::write(
        number::to_value(value_type, number).expect("the number is valid for its type"),
        output,
    );
}
