//! Items whose first bytes are in [lanes](crate::codec::lane), and whose tails follow as they are. An
//! item that ends before the lanes do is filled up with zeros.

use super::unpacked::{Items, MAX_LANES_WIDTH, Span};
use crate::codec::bits::Lengths;
use crate::codec::lane::{self, Lane, Reading};
use crate::error::{Malformed, require};
use crate::wire::{Reader, put_varint};

/// With fewer items, describing the lanes takes what packing them saves.
pub(super) const MIN_ITEMS: usize = 12;

/// Lanes may reach so far beyond the shortest item, if that leaves none a tail.
const MAX_FILLED_BYTES: usize = 16;

#[derive(Debug, Default)]
pub(super) struct Packer {
    words: Vec<u64>,
    indexes: Vec<u8>,
    /// For each lane, how many more blocks go by before a dictionary is tried again.
    backoffs: Vec<u8>,
}

impl Packer {
    #[inline(always)]
    pub fn pack(
        &mut self,
        items: Items,
        (shortest, longest): (usize, usize),
        are_keys: bool,
        out: &mut Vec<u8>,
    ) {
        let Self { words, indexes, backoffs } = self;
        let width = if longest - shortest <= MAX_FILLED_BYTES { longest } else { shortest };
        let width = width.min(MAX_LANES_WIDTH);
        put_varint(out, width as u64);
        words.resize(items.count(), 0);
        indexes.resize(items.count(), 0);
        backoffs.resize(MAX_LANES_WIDTH / 8, 0);
        for (at, reading) in Reading::lanes(width, are_keys) {
            let source = &items.bytes[at..];
            for (word, &start) in words.iter_mut().zip(items.bounds) {
                let bytes = &source[start as usize..start as usize + 8];
                *word = u64::from_le_bytes(bytes.try_into().expect("it is eight bytes"));
            }
            if shortest < at + reading.bytes {
                for (word, len) in words.iter_mut().zip(items.lengths) {
                    let own_bits = 8 * len.saturating_sub(at as u32);
                    *word &= !u64::MAX.unbounded_shl(own_bits);
                }
            }
            reading.to_words(words);
            lane::put(out, words, indexes, &mut backoffs[at / 8]);
        }
        if longest > width {
            let tails = (0..items.count()).filter_map(|index| items.get(index).get(width..));
            tails.for_each(|tail| out.extend_from_slice(tail));
        }
    }
}

/// The words of a short item spill into the next ones, whose own come later. `bytes` has room for
/// those of the last.
#[inline(always)]
pub(super) fn unpack(
    reader: &mut Reader,
    are_keys: bool,
    spans: &[Span],
    bytes: &mut [u8],
) -> Result<(), Malformed> {
    let width = read_width(reader)?;
    for (at, reading) in Reading::lanes(width, are_keys) {
        let starts = spans.iter().map(|span| span.start as usize);
        Lane::read(reader, spans.len())?.scatter(reading, starts, &mut bytes[at..]);
    }
    if spans.iter().fold(0, |longest, span| span.len.max(longest)) as usize > width {
        for &Span { start, len } in spans.iter().filter(|span| span.len as usize > width) {
            let tail = &mut bytes[start as usize..][width..len as usize];
            tail.copy_from_slice(reader.take(tail.len() as u64)?);
        }
    }
    Ok(())
}

pub(super) fn get(
    mut reader: Reader,
    count: usize,
    are_keys: bool,
    lengths: Lengths,
    index: usize,
) -> Result<Vec<u8>, Malformed> {
    let (width, len) = (read_width(&mut reader)?, lengths.get(index));
    let mut start = [0; MAX_LANES_WIDTH];
    for (at, reading) in Reading::lanes(width, are_keys) {
        let word = Lane::read(&mut reader, count)?.word(index);
        start[at..at + 8].copy_from_slice(&reading.to_bytes(word));
    }
    if len <= width {
        return Ok(start[..len].to_vec());
    }
    reader.take(lengths.excess_before(index, width) as u64)?;
    Ok([&start[..width], reader.take((len - width) as u64)?].concat())
}

#[inline(always)]
fn read_width(reader: &mut Reader) -> Result<usize, Malformed> {
    let width = reader.varint()?;
    require(width <= MAX_LANES_WIDTH as u64, "lanes are impossibly wide").map(|()| width as usize)
}
