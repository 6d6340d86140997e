//! Reads a list of strings: their affixes, and the offsets of what lies between those in one body.

use std::ops::Range;

use bytes::Bytes;

use super::codes::Codes;
use super::nibbles::{self, Alphabet};
use super::source::Source;
use super::symbols::SymbolTable;
use crate::columns::copier::Copier;
use crate::columns::{Bitmap, Strings};
use crate::error::{Malformed, require};
use crate::limits::MAX_UNPACKED_BYTES;

/// The kinds of body.
pub const PLAIN: u8 = 0;
pub const NIBBLES: u8 = 1;
pub const SYMBOLS: u8 = 2;

/// Fetching one string takes about as long as decoding so many in a row.
const ROWS_PER_GET: usize = 6;

/// The starts of the codes of so many strings stay in the processor's first cache.
const STRINGS_PER_STEP: usize = 256;

const BAD_OFFSETS: Malformed = Malformed("a chunk's strings do not follow each other");

#[derive(Debug)]
pub struct StoredStrings {
    prefix: Bytes,
    suffix: Bytes,
    offsets: Codes,
    /// The length of the body once it is decoded.
    plain_len: usize,
    form: Form,
    body: Bytes,
}

#[derive(Debug)]
enum Form {
    Plain,
    Nibbles(Alphabet),
    Symbols(Box<SymbolTable>),
}

impl StoredStrings {
    pub fn read(source: &mut Source, count: usize) -> Result<Self, Malformed> {
        let (prefix, suffix) = (source.share_bytes()?, source.share_bytes()?);
        let plain_len = source.count(MAX_UNPACKED_BYTES)?;
        let total_len = plain_len + count * (prefix.len() + suffix.len());
        require(total_len <= MAX_UNPACKED_BYTES, "a chunk's strings are too long")?;
        let offsets = Codes::read(source, count + 1)?;
        let (form, body) = match source.byte()? {
            PLAIN => (Form::Plain, source.share(plain_len)?),
            NIBBLES => (Form::Nibbles(source.array()?), source.share(plain_len.div_ceil(2))?),
            SYMBOLS => (Form::Symbols(SymbolTable::read(source)?), source.share_bytes()?),
            _ => return Err(Malformed("a chunk has an unknown encoding")),
        };
        Ok(Self { prefix, suffix, offsets, plain_len, form, body })
    }

    /// Asks for the place of one string.
    #[inline]
    pub fn prefetch(&self, index: usize) {
        self.offsets.prefetch(index);
    }

    /// Appends one string.
    pub fn append(&self, index: usize, output: &mut Vec<u8>) -> Result<(), Malformed> {
        let [start, end] = [index, index + 1].map(|index| self.offsets.get(index) as u32);
        output.extend_from_slice(&self.prefix);
        self.append_body(start..end, output)?;
        output.extend_from_slice(&self.suffix);
        Ok(())
    }

    /// The strings of some rows.
    pub fn select(&self, rows: &Bitmap) -> Result<Strings, Malformed> {
        let (span, count) = (rows.span(), rows.count());
        if count * ROWS_PER_GET < span.len() {
            let mut strings = Strings::default();
            for row in rows.iter() {
                strings.push_with(|bytes| self.append(row, bytes))?;
                require(strings.bytes.len() <= MAX_UNPACKED_BYTES, BAD_OFFSETS.0)?;
            }
            return Ok(strings);
        }
        let all = self.decode(span.clone())?;
        Ok(match count == span.len() {
            true => all,
            false => rows.iter().map(|row| all.get(row - span.start)).collect(),
        })
    }

    /// The strings of a range.
    pub fn decode(&self, range: Range<usize>) -> Result<Strings, Malformed> {
        let mut offsets = self.offsets.decode::<u32>(range.start..range.end + 1);
        let part = offsets[0]..offsets[range.len()];
        let descents = offsets.array_windows().filter(|[offset, next]| offset > next).count();
        require(descents == 0, BAD_OFFSETS.0)?;
        if let Form::Symbols(table) = &self.form {
            return Ok(self.with_affixes(self.expand(table, &offsets)?));
        }
        offsets.iter_mut().for_each(|offset| *offset -= part.start);
        let mut bytes = Vec::new();
        self.append_body(part, &mut bytes)?;
        Ok(self.with_affixes(Strings { bytes, offsets }))
    }

    /// Many strings are expanded in one go, since a loop for each would end unpredictably.
    fn expand(&self, table: &SymbolTable, code_offsets: &[u32]) -> Result<Strings, Malformed> {
        let (mut start, last) = (code_offsets[0], code_offsets[code_offsets.len() - 1]);
        let mut bytes =
            vec![0; SymbolTable::room_for(self.stored(start..last)?.len(), self.plain_len)];
        let (mut offsets, mut starts, mut written) =
            (Vec::with_capacity(code_offsets.len()), Vec::new(), 0);
        offsets.push(0);
        for ends in code_offsets[1..].chunks(STRINGS_PER_STEP) {
            let codes = self.stored(start..ends[ends.len() - 1])?;
            starts.clear();
            starts.resize(codes.len() + 1, u32::MAX);
            let note = |code: usize, own: &[u32]| starts[code..][..own.len()].copy_from_slice(own);
            written = table.expand(codes, &mut bytes, written, note)?;
            starts[codes.len()] = written as u32;
            offsets.extend(ends.iter().map(|end| starts[(end - start) as usize]));
            start = ends[ends.len() - 1];
        }
        // A string that ends within an escape has no end.
        require(!offsets.contains(&u32::MAX), BAD_OFFSETS.0)?;
        bytes.truncate(written);
        Ok(Strings { bytes, offsets })
    }

    #[inline]
    fn append_body(&self, part: Range<u32>, output: &mut Vec<u8>) -> Result<(), Malformed> {
        match &self.form {
            Form::Plain => output.extend_from_slice(self.stored(part)?),
            Form::Nibbles(alphabet) => {
                let part = part.start as usize..part.end as usize;
                require(part.start <= part.end && part.end <= self.plain_len, BAD_OFFSETS.0)?;
                nibbles::unpack(&self.body, alphabet, part, output);
            }
            Form::Symbols(table) => {
                let (codes, start) = (self.stored(part)?, output.len());
                output.resize(start + SymbolTable::room_for(codes.len(), self.plain_len), 0);
                let end = table.expand(codes, output, start, |_, _| {})?;
                output.truncate(end);
            }
        }
        Ok(())
    }

    #[inline]
    fn stored(&self, part: Range<u32>) -> Result<&[u8], Malformed> {
        self.body.get(part.start as usize..part.end as usize).ok_or(BAD_OFFSETS)
    }

    fn with_affixes(&self, middles: Strings) -> Strings {
        if self.prefix.is_empty() && self.suffix.is_empty() {
            return middles;
        }
        let (prefix_len, suffix_len) = (self.prefix.len(), self.suffix.len());
        let affix_len = (prefix_len + suffix_len) as u32;
        let offsets =
            middles.offsets.iter().zip(0..).map(|(offset, index)| offset + index * affix_len);
        let offsets = Vec::from_iter(offsets);
        let total_len = offsets[middles.count()] as usize;
        let mut bytes = vec![0; total_len + Copier::SPARE_BYTES];
        let affixes = [&self.prefix[..], &self.suffix, &[0; Copier::SPARE_BYTES]].concat();
        let longest = middles.iter().map(<[u8]>::len).fold(prefix_len.max(suffix_len), usize::max);
        Copier::with(
            longest,
            #[inline(always)]
            |copier| {
                for (&[start, end], &place) in middles.offsets.array_windows().zip(&offsets) {
                    let (len, place) = ((end - start) as usize, place as usize);
                    copier.copy(&affixes, 0, prefix_len, &mut bytes, place);
                    copier.copy(
                        &middles.bytes,
                        start as usize,
                        len,
                        &mut bytes,
                        place + prefix_len,
                    );
                    copier.copy(
                        &affixes,
                        prefix_len,
                        suffix_len,
                        &mut bytes,
                        place + prefix_len + len,
                    );
                }
            },
        );
        bytes.truncate(total_len);
        Strings { bytes, offsets }
    }
}
