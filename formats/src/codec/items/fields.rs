//! Puts items together again from the columns that a [template](super::template) has cut them into.

use std::cell::RefCell;

use super::alphabets::MAX_ALPHABETS;
use super::unpacked::{SLACK_BYTES, Span};
use crate::codec::bits::Lengths;
use crate::codec::nibbles::{self, Alphabet, STEP_BYTES};
use crate::error::{Malformed, require};
use crate::limits::MAX_UNPACKED_BYTES;
use crate::wire::Reader;

pub(super) const MAX_COLUMNS: usize = 256;

const DO_NOT_ADD_UP: Malformed = Malformed("the fields of an item do not add up");

/// A short field and a short landmark are written within so many bytes.
pub(super) const WINDOW_BYTES: usize = 4 * SLACK_BYTES;

thread_local! {
    /// For each item how far it has been written, and the bytes of a column of nibbles.
    static SCRATCH: RefCell<(Vec<u32>, Vec<u8>)> = RefCell::default();
}

/// The start of the columns.
struct Columns {
    alphabets: [Alphabet; MAX_ALPHABETS],
    count: usize,
}

struct Column<'a> {
    /// From the landmark on, to the end of the frame. So is `stored`, from the fields on.
    landmark: &'a [u8],
    landmark_len: usize,
    /// For each item, 0 if it lacks the landmark, or else its field's length plus 1.
    codes: Lengths<'a>,
    fields_len: usize,
    alphabet: Option<Alphabet>,
    stored: &'a [u8],
}

impl Columns {
    #[inline(always)]
    fn read(reader: &mut Reader) -> Result<Self, Malformed> {
        let (mut alphabets, [used]) = ([Alphabet::default(); MAX_ALPHABETS], reader.array()?);
        let too_large = Malformed("a block's alphabets are too large");
        for alphabet in alphabets.get_mut(..used.into()).ok_or(too_large)? {
            let letters = reader.bytes()?;
            alphabet.get_mut(..letters.len()).ok_or(too_large)?.copy_from_slice(letters);
        }
        let count = reader.varint()?;
        require(count <= MAX_COLUMNS as u64, "items have too many fields")?;
        Ok(Self { alphabets, count: count as usize })
    }

    #[inline(always)]
    fn next<'a>(&self, reader: &mut Reader<'a>, items: usize) -> Result<Column<'a>, Malformed> {
        let (landmark_len, landmark) = (reader.varint()?, reader.rest());
        reader.take(landmark_len)?;
        let codes = Lengths::read(reader, items)?;
        let (fields_len, [number]) = (reader.varint()?, reader.array()?);
        let is_possible =
            fields_len <= MAX_UNPACKED_BYTES as u64 && usize::from(number) <= MAX_ALPHABETS;
        require(is_possible, "a column of fields is malformed")?;
        let alphabet = number.checked_sub(1).map(|number| self.alphabets[usize::from(number)]);
        let stored = reader.rest();
        reader.take(if alphabet.is_some() { fields_len.div_ceil(2) } else { fields_len })?;
        require(reader.remaining() >= SLACK_BYTES, "a packed block lacks its padding")?;
        let (landmark_len, fields_len) = (landmark_len as usize, fields_len as usize);
        Ok(Column { landmark, landmark_len, codes, fields_len, alphabet, stored })
    }
}

/// Each span is followed by a gap, which takes what spills over.
#[inline(always)]
pub(super) fn unpack(
    reader: &mut Reader,
    spans: &[Span],
    bytes: &mut [u8],
) -> Result<(), Malformed> {
    // Taken out rather than borrowed, since a closure would not be compiled for vector instructions.
    let (mut cursors, mut letters) = SCRATCH.take();
    cursors.clear();
    cursors.extend(spans.iter().map(|span| span.start));
    let columns = Columns::read(reader)?;
    for _ in 0..columns.count {
        let column = columns.next(reader, spans.len())?;
        let fields = column.fields(&mut letters);
        let (least_code, greatest_code) = column.codes.bounds();
        let are_short = least_code > 0 && greatest_code <= SLACK_BYTES + 1;
        let left_bytes = match column.landmark_len {
            0 if greatest_code <= 1 => Some(fields.len()),
            ..=16 if are_short => column.append_short::<16>(fields, &mut cursors, bytes),
            ..=32 if are_short => column.append_short::<32>(fields, &mut cursors, bytes),
            _ => column.append_any(fields, &mut cursors, bytes),
        };
        require(left_bytes == Some(SLACK_BYTES), DO_NOT_ADD_UP.0)?;
    }
    let are_whole = cursors
        .iter()
        .zip(spans)
        .fold(true, |all, (&end, span)| all & (end == span.start + span.len));
    SCRATCH.set((cursors, letters));
    require(are_whole, DO_NOT_ADD_UP.0)
}

/// Unpacks one item of this length.
pub(super) fn get(
    mut reader: Reader,
    items: usize,
    index: usize,
    len: usize,
) -> Result<Vec<u8>, Malformed> {
    let (columns, mut item) = (Columns::read(&mut reader)?, Vec::with_capacity(len));
    for _ in 0..columns.count {
        let column = columns.next(&mut reader, items)?;
        let Some(field_len) = column.codes.get(index).checked_sub(1) else { continue };
        let start = column.codes.excess_before(index, 1);
        let fits = start + field_len <= column.fields_len && item.len() + field_len <= len;
        require(fits, DO_NOT_ADD_UP.0)?;
        match column.alphabet {
            None => item.extend_from_slice(&column.stored[start..start + field_len]),
            Some(alphabet) => item.extend(
                (start..start + field_len)
                    .map(|at| alphabet[usize::from(column.stored[at / 2] >> (4 * (at % 2)) & 15)]),
            ),
        }
        item.extend_from_slice(&column.landmark[..column.landmark_len]);
    }
    require(item.len() == len, DO_NOT_ADD_UP.0).map(|()| item)
}

impl<'a> Column<'a> {
    /// The fields end to end, and some slack.
    #[inline(always)]
    fn fields(&self, letters: &'a mut Vec<u8>) -> &'a [u8] {
        let padded_len = self.fields_len + SLACK_BYTES;
        let Some(alphabet) = self.alphabet else { return &self.stored[..padded_len] };
        let steps = self.fields_len.div_ceil(STEP_BYTES);
        letters.resize(letters.len().max(padded_len + STEP_BYTES), 0);
        nibbles::unpack(&alphabet, &self.stored.as_chunks().0[..steps], letters.as_chunks_mut().0);
        &letters[..padded_len]
    }

    /// Appends a field and the landmark to each item, by copies of a fixed size that spill over by less
    /// than the slack. No item lacks the landmark. Tells how much of `fields` is left.
    #[inline(always)]
    fn append_short<const COPIED_BYTES: usize>(
        &self,
        mut fields: &[u8],
        cursors: &mut [u32],
        bytes: &mut [u8],
    ) -> Option<usize> {
        let landmark: [u8; COPIED_BYTES] = *self.landmark.first_chunk()?;
        for (first, cursors) in (0..).step_by(8).zip(cursors.chunks_mut(8)) {
            for (cursor, code) in cursors.iter_mut().zip(self.codes.eight(first)) {
                // The remainder changes nothing, but spares the checks of bounds.
                let (len, at) = ((code - 1) % (2 * SLACK_BYTES), *cursor as usize);
                let window = bytes.get_mut(at..at + WINDOW_BYTES)?;
                window[..SLACK_BYTES].copy_from_slice(fields.first_chunk::<SLACK_BYTES>()?);
                window[len..len + COPIED_BYTES].copy_from_slice(&landmark);
                fields = fields.get(len..)?;
                *cursor = (at + len + self.landmark_len) as u32;
            }
        }
        Some(fields.len())
    }

    #[inline(never)]
    fn append_any(
        &self,
        mut fields: &[u8],
        cursors: &mut [u32],
        bytes: &mut [u8],
    ) -> Option<usize> {
        let landmark = &self.landmark[..self.landmark_len];
        for (index, cursor) in cursors.iter_mut().enumerate() {
            let Some(len) = self.codes.get(index).checked_sub(1) else { continue };
            let place = bytes.get_mut(*cursor as usize..)?.get_mut(..len + landmark.len())?;
            place[..len].copy_from_slice(fields.split_off(..len)?);
            place[len..].copy_from_slice(landmark);
            *cursor += place.len() as u32;
        }
        Some(fields.len())
    }
}
