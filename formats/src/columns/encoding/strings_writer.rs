//! Chooses how to store a list of strings, and writes it.

use super::affixes::affixes;
use super::codes_writer::{Style, write_codes};
use super::nibbles;
use super::strings::{NIBBLES, PLAIN, SYMBOLS};
use super::symbols_writer::{self, Symbol};
use crate::columns::{Bitmap, Strings};
use crate::limits::MAX_UNPACKED_BYTES;
use crate::wire::{put_bytes, put_varint};

/// A table of symbols would take more than it saves of less text.
const MIN_SYMBOL_BYTES: usize = 2 << 10;

/// After symbols have failed to shorten a chunk, so many are stored without a try.
const CHUNKS_AFTER_FAILURE: u32 = 16;

/// Writes the strings of one column, chunk after chunk. Finding symbols takes longer than using
/// them, so they are kept for as long as they do nearly as well as at first.
#[derive(Debug, Default)]
pub struct StringsWriter {
    symbols: Vec<Symbol>,
    /// The codes for each byte of the text that they were found for.
    trained_ratio: f64,
    chunks_to_skip: u32,
}

impl StringsWriter {
    /// The strings of rows that are null must be empty, and may come back as others.
    pub fn write(
        &mut self,
        strings: &Strings,
        nulls: Option<&Bitmap>,
        style: Style,
        output: &mut Vec<u8>,
    ) {
        let has_value = |row| nulls.is_none_or(|nulls| !nulls.has(row));
        let values = strings.iter().enumerate().filter(|(row, _)| has_value(*row));
        let (mut prefix, mut suffix) = affixes(values.map(|(_, value)| value));
        // A reader puts them back around the nulls too.
        let around_nulls = nulls.map_or(0, Bitmap::count) * (prefix.len() + suffix.len());
        if strings.bytes().len() + around_nulls > MAX_UNPACKED_BYTES {
            (prefix, suffix) = (&[], &[]);
        }
        put_bytes(output, prefix);
        put_bytes(output, suffix);
        if prefix.is_empty() && suffix.is_empty() {
            return self.write_middles(strings, style, output);
        }
        let middles = strings.iter().map(|value| match value.len() {
            0 => value,
            len => &value[prefix.len()..len - suffix.len()],
        });
        self.write_middles(&middles.collect(), style, output);
    }

    fn write_middles(&mut self, strings: &Strings, style: Style, output: &mut Vec<u8>) {
        let (plain, is_light) = (strings.bytes(), style == Style::Light);
        let write_offsets = |strings: &Strings, output: &mut Vec<u8>| {
            let offsets = Vec::from_iter(strings.offsets().iter().map(|&offset| offset.into()));
            write_codes(&offsets, if is_light { style } else { Style::StepBytes }, output);
        };
        put_varint(output, plain.len() as u64);
        let is_worth_nibbles = is_light && plain.len() > 2 * size_of::<nibbles::Alphabet>();
        if is_worth_nibbles && let Some(alphabet) = nibbles::alphabet_of(plain) {
            write_offsets(strings, output);
            output.push(NIBBLES);
            output.extend(alphabet);
            output.extend(nibbles::pack(plain, &alphabet));
        } else if is_light && let Some(codes) = self.in_symbols(strings) {
            write_offsets(&codes, output);
            output.push(SYMBOLS);
            symbols_writer::write_table(&self.symbols, output);
            put_bytes(output, codes.bytes());
        } else {
            write_offsets(strings, output);
            output.push(PLAIN);
            output.extend_from_slice(plain);
        }
    }

    /// The codes of the strings, if those and their table save an eighth.
    fn in_symbols(&mut self, strings: &Strings) -> Option<Strings> {
        let plain_len = strings.bytes().len();
        if plain_len < MIN_SYMBOL_BYTES || self.chunks_to_skip > 0 {
            self.chunks_to_skip = self.chunks_to_skip.saturating_sub(1);
            return None;
        }
        let ratio = |codes: &Strings| codes.bytes().len() as f64 / plain_len as f64;
        let known =
            (!self.symbols.is_empty()).then(|| symbols_writer::encode(&self.symbols, strings));
        let codes =
            known.filter(|codes| ratio(codes) < 1.1 * self.trained_ratio).unwrap_or_else(|| {
                self.symbols = symbols_writer::train(strings);
                let codes = symbols_writer::encode(&self.symbols, strings);
                self.trained_ratio = ratio(&codes);
                codes
            });
        let usual_table_bytes = 4 * self.symbols.len();
        if codes.bytes().len() + usual_table_bytes < plain_len / 8 * 7 {
            return Some(codes);
        }
        (self.symbols, self.chunks_to_skip) = (Vec::new(), CHUNKS_AFTER_FAILURE);
        None
    }
}
