//! Halves the columns that have at most sixteen different bytes, such as digits. The columns of a
//! block share a few alphabets, which are kept from block to block.

use crate::codec::nibbles::{STEP_BYTES, Table, UNKNOWN};
use crate::wire::put_bytes;

pub(super) const MAX_ALPHABETS: usize = 4;
const MAX_LETTERS: usize = 16;

/// A column that fitted no alphabet likely fits none in this many more blocks.
const BACKOFF_BLOCKS: u8 = 15;

/// What is known of one column from earlier blocks.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Hint {
    alphabet: u8,
    backoff: u8,
}

#[derive(Debug, Default)]
struct Alphabet {
    letters: Vec<u8>,
    nibbles: Table,
}

/// Letters are only ever added, so the nibbles of earlier columns keep their meaning.
#[derive(Debug, Default)]
pub(super) struct Alphabets(Vec<Alphabet>);

impl Alphabets {
    pub fn put(&self, out: &mut Vec<u8>) {
        out.push(self.0.len() as u8);
        self.0.iter().for_each(|alphabet| put_bytes(out, &alphabet.letters));
    }

    /// Appends the number of a column's alphabet from 1 and its nibbles, or else 0 and its bytes. The
    /// column is the first `len` bytes of `room`, which has [`STEP_BYTES`] more.
    #[inline(always)]
    pub fn put_column(&mut self, room: &mut [u8], len: usize, hint: &mut Hint, out: &mut Vec<u8>) {
        if hint.backoff > 0 || len == 0 {
            hint.backoff = hint.backoff.saturating_sub(1);
        } else if self.put_nibbles(hint.alphabet, room, len, out) {
            return;
        } else if let Some(alphabet) = self.find_room_for(&room[..len]) {
            hint.alphabet = alphabet;
            self.put_nibbles(alphabet, room, len, out);
            return;
        } else {
            hint.backoff = BACKOFF_BLOCKS;
        }
        out.push(0);
        out.extend_from_slice(&room[..len]);
    }

    /// Appends nothing, and says so, if the alphabet lacks a byte.
    #[inline(always)]
    fn put_nibbles(&self, alphabet: u8, room: &mut [u8], len: usize, out: &mut Vec<u8>) -> bool {
        let Some(Alphabet { nibbles, .. }) = self.0.get(usize::from(alphabet)) else {
            return false;
        };
        let (start, padded_len, first) = (out.len(), len.next_multiple_of(STEP_BYTES), room[0]);
        room[len..len + STEP_BYTES].fill(first);
        out.push(alphabet + 1);
        out.resize(start + 1 + padded_len / 2, 0);
        let has_all =
            nibbles.pack(room[..padded_len].as_chunks().0, out[start + 1..].as_chunks_mut().0);
        out.truncate(if has_all { start + 1 + len.div_ceil(2) } else { start });
        has_all
    }

    /// Adds the column's bytes to the alphabet that lacks the fewest, or to a new one.
    #[inline(never)]
    fn find_room_for(&mut self, column: &[u8]) -> Option<u8> {
        let mut is_used = [false; 256];
        column.iter().for_each(|&byte| is_used[usize::from(byte)] = true);
        let used = Vec::from_iter((0..=u8::MAX).filter(|&byte| is_used[usize::from(byte)]));
        let lacking = |alphabet: &Alphabet| {
            used.iter().filter(|&&byte| alphabet.nibbles.get(byte) == UNKNOWN).count()
        };
        // Other letters must not take the places that later blocks will need for more of the same.
        let suits = |alphabet: &Alphabet| {
            alphabet.letters.len() + lacking(alphabet) <= MAX_LETTERS
                && lacking(alphabet) < used.len()
        };
        let suitable = (0..self.0.len()).filter(|&number| suits(&self.0[number]));
        let number = match suitable.min_by_key(|&number| lacking(&self.0[number])) {
            Some(number) => number,
            None if self.0.len() == MAX_ALPHABETS || used.len() > MAX_LETTERS => return None,
            None => {
                self.0.push(Alphabet::default());
                self.0.len() - 1
            }
        };
        let Alphabet { letters, nibbles } = &mut self.0[number];
        for byte in used {
            if nibbles.get(byte) == UNKNOWN {
                nibbles.set(byte, letters.len() as u8);
                letters.push(byte);
            }
        }
        Some(number as u8)
    }
}
