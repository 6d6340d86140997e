//! Reads text in which each byte stands for a *symbol* of up to eight bytes, after FSST.

use super::source::Source;
use crate::error::{Malformed, require};

pub const MAX_SYMBOLS: usize = 255;
pub const MAX_SYMBOL_BYTES: usize = 8;

/// The byte after this code stands for itself.
pub const ESCAPE: u8 = 255;

const OVERRUN: Malformed = Malformed("a chunk's text does not have its stated length");

#[derive(Debug)]
pub struct SymbolTable {
    /// By code. What follows a symbol's own bytes means nothing.
    symbols: [[u8; MAX_SYMBOL_BYTES]; 256],
    lengths: [u8; 256],
}

impl SymbolTable {
    /// It is stored as the number of symbols of each length, and then the symbols, shortest first.
    pub fn read(source: &mut Source) -> Result<Box<Self>, Malformed> {
        let counts: [u8; MAX_SYMBOL_BYTES] = source.array()?;
        let total: usize = counts.into_iter().map(usize::from).sum();
        require(total <= MAX_SYMBOLS, "a chunk has too many symbols")?;
        let mut table = Box::new(Self { symbols: [[0; MAX_SYMBOL_BYTES]; 256], lengths: [0; 256] });
        let mut code = 0;
        for (count, length) in counts.into_iter().zip(1_u8..) {
            for _ in 0..count {
                let ahead = source.rest().first_chunk().copied();
                let symbol = source.take(length.into())?;
                match ahead {
                    Some(word) => table.symbols[code] = word,
                    None => table.symbols[code][..symbol.len()].copy_from_slice(symbol),
                }
                table.lengths[code] = length;
                code += 1;
            }
        }
        Ok(table)
    }

    /// How much room [`Self::expand`] needs for so many codes, which stand for at most `most_bytes`.
    pub fn room_for(codes: usize, most_bytes: usize) -> usize {
        most_bytes.min(codes * MAX_SYMBOL_BYTES) + MAX_SYMBOL_BYTES
    }

    /// Writes what some codes stand for from `room[written]` on, and tells where that ends. `note` is
    /// told the index of some codes, and where the bytes of each start.
    #[inline(always)]
    pub fn expand(
        &self,
        codes: &[u8],
        room: &mut [u8],
        mut written: usize,
        mut note: impl FnMut(usize, &[u32]),
    ) -> Result<usize, Malformed> {
        // Every symbol is copied as a whole word, and the next overwrites what was too much.
        let mut index = 0;
        while let Some(&code) = codes.get(index) {
            let rest = room.get_mut(written..).ok_or(OVERRUN)?;
            if let Some(eight) = codes[index..].first_chunk().filter(|eight| !has_escape(eight))
                && let Some(window) = rest.first_chunk_mut::<{ 9 * MAX_SYMBOL_BYTES }>()
            {
                let (mut starts, mut at) = ([0; 8], 0);
                for (&code, start) in eight.iter().zip(&mut starts) {
                    *start = (written + at) as u32;
                    window[at % 64..][..MAX_SYMBOL_BYTES]
                        .copy_from_slice(&self.symbols[usize::from(code)]);
                    at += usize::from(self.lengths[usize::from(code)]);
                }
                note(index, &starts);
                (index, written) = (index + eight.len(), written + at);
                continue;
            }
            note(index, &[written as u32]);
            let word: &mut [u8; MAX_SYMBOL_BYTES] = rest.first_chunk_mut().ok_or(OVERRUN)?;
            if code == ESCAPE {
                word[0] = *codes.get(index + 1).ok_or(OVERRUN)?;
                (index, written) = (index + 2, written + 1);
            } else {
                *word = self.symbols[usize::from(code)];
                (index, written) =
                    (index + 1, written + usize::from(self.lengths[usize::from(code)]));
            }
        }
        Ok(written)
    }
}

#[inline(always)]
fn has_escape(codes: &[u8; 8]) -> bool {
    // Only a byte of all ones has its top bit set both before and after 1 is added to its low bits.
    let word = u64::from_le_bytes(*codes);
    ((word & 0x7f7f_7f7f_7f7f_7f7f) + 0x0101_0101_0101_0101) & word & 0x8080_8080_8080_8080 != 0
}
