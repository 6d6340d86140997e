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

    /// Appends what some codes stand for, which is at most `most_bytes`. `note` is told the index of
    /// each code, and how many bytes came before it.
    #[inline(always)]
    pub fn expand(
        &self,
        codes: &[u8],
        most_bytes: usize,
        output: &mut Vec<u8>,
        mut note: impl FnMut(usize, usize),
    ) -> Result<(), Malformed> {
        // Every symbol is copied as a whole word, and the next overwrites what was too much.
        let start = output.len();
        output.resize(start + most_bytes.min(codes.len() * MAX_SYMBOL_BYTES) + MAX_SYMBOL_BYTES, 0);
        let (room, mut index, mut written) = (&mut output[start..], 0, 0);
        while let Some(&code) = codes.get(index) {
            note(index, written);
            let word = room.get_mut(written..written + MAX_SYMBOL_BYTES).ok_or(OVERRUN)?;
            if code == ESCAPE {
                word[0] = *codes.get(index + 1).ok_or(OVERRUN)?;
                (index, written) = (index + 2, written + 1);
            } else {
                word.copy_from_slice(&self.symbols[usize::from(code)]);
                (index, written) =
                    (index + 1, written + usize::from(self.lengths[usize::from(code)]));
            }
        }
        output.truncate(start + written);
        Ok(())
    }
}
