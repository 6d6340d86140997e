//! Encodes the chunks of one column, one after another.

use bytes::Bytes;
use xxhash_rust::xxh3::xxh3_64;

use super::floats::write_digits;
use super::numbers::{write_steps, write_wide};
use super::reader::Chunk;
use super::summary::{Bounds, Summary, is_in_microseconds};
use super::{DICTIONARY, STRINGS};
use crate::codec::{Codec, compress};
use crate::columns::encoding::{Distinct, StringsWriter, Style, write_codes};
use crate::columns::{Bitmap, Data, Strings, Vector};
use crate::error::{Malformed, require};
use crate::limits::MAX_UNPACKED_BYTES;
use crate::typed::Type;
use crate::vector::vectorized;
use crate::wire::put_varints;

/// The style that did best under zstd is used for so many chunks before all are tried again.
const CHUNKS_PER_TRIAL: u32 = 8;

#[derive(Debug, Default)]
pub struct ChunkWriter {
    strings: StringsWriter,
    style: Style,
    chunks_until_trial: u32,
}

/// The values of a chunk as its encodings take them. A null repeats the value before it, which
/// breaks no run and widens no bound.
enum Prepared<'a> {
    Narrow {
        numbers: Vec<i64>,
        least: i64,
        are_floats: bool,
    },
    /// By their distance from the least.
    Wide(Vec<u128>),
    /// Where they repeat, also as a dictionary and indexes.
    Strings(&'a Strings, Option<(Strings, Vec<u64>)>),
}

impl ChunkWriter {
    /// The summary of a vector that was filled by pushing, and the payload of its frame, if it needs
    /// one. From `zstd_level` 2 on, that may be compressed. It fails rather than give a chunk that a
    /// reader would refuse, which would be a fault of its own.
    pub fn write(
        &mut self,
        vector: &Vector,
        zstd_level: u8,
    ) -> Result<(Summary, Option<(Codec, Bytes)>), Malformed> {
        let nulls = vector.nulls();
        let (value_type, null_count) = (vector.value_type(), nulls.map_or(0, Bitmap::count));
        let is_in_microseconds = is_in_microseconds(vector, 0..vector.rows());
        let mut summary =
            Summary { value_type, nulls: null_count, bounds: Bounds::None, is_in_microseconds };
        if null_count == vector.rows() {
            return Ok((summary, None));
        }
        let values;
        (values, summary.bounds) = prepare(vector);
        if summary.is_complete() {
            return Ok((summary, None));
        }
        let (plain, packed) = match zstd_level {
            ..=1 => (self.encode(&values, nulls, Style::Light), None),
            _ => self.encode_smallest(&values, nulls, zstd_level),
        };
        let plain = Bytes::from(plain);
        require(plain.len() <= MAX_UNPACKED_BYTES, "a chunk is too large")?;
        Chunk::read(&summary, vector.rows(), &plain)?;
        Ok((
            summary,
            Some(packed.map_or((Codec::Plain, plain), |packed| (Codec::Zstd, packed.into()))),
        ))
    }

    /// The payload as it is, and under zstd if that is worth it.
    fn encode_smallest(
        &mut self,
        values: &Prepared,
        nulls: Option<&Bitmap>,
        zstd_level: u8,
    ) -> (Vec<u8>, Option<Vec<u8>>) {
        let is_trial = self.chunks_until_trial == 0;
        self.chunks_until_trial =
            self.chunks_until_trial.checked_sub(1).unwrap_or(CHUNKS_PER_TRIAL);
        let (last_best, has_few_styles) =
            (self.style, matches!(values, Prepared::Strings(_, None)));
        let is_tried = |style: &Style| match is_trial {
            true => !has_few_styles || matches!(style, Style::Light | Style::Bytes),
            false => *style == last_best,
        };
        let attempts = Style::ALL.into_iter().filter(is_tried).map(|style| {
            let (plain, mut packed) = (self.encode(values, nulls, style), Vec::new());
            // It must save enough to pay for unpacking.
            let len = compress(&plain, zstd_level.into(), &mut packed);
            let is_worth_it = len.is_some_and(|len| len < plain.len() - plain.len() / 64);
            (style, plain, is_worth_it.then_some(packed))
        });
        let best = attempts.min_by_key(|(_, plain, packed)| packed.as_ref().unwrap_or(plain).len());
        let (style, plain, packed) = best.expect("at least one style is tried");
        self.style = style;
        (plain, packed)
    }

    fn encode(&mut self, values: &Prepared, nulls: Option<&Bitmap>, style: Style) -> Vec<u8> {
        let mut output = Vec::new();
        nulls.iter().for_each(|nulls| nulls.write(&mut output));
        match values {
            Prepared::Narrow { numbers, least, are_floats } => {
                if !(*are_floats && write_digits(numbers, style, &mut output)) {
                    let distances = numbers.iter().map(|number| number.wrapping_sub(*least) as u64);
                    write_steps(distances.collect(), style, &mut output);
                }
            }
            Prepared::Wide(distances) => write_wide(distances, style, &mut output),
            Prepared::Strings(_, Some((dictionary, indexes))) if style != Style::IndexBytes => {
                put_varints(&mut output, [DICTIONARY.into(), dictionary.count() as u64 - 1]);
                self.strings.write(dictionary, None, style, &mut output);
                write_codes(indexes, style, &mut output);
            }
            // Indexes of indexes would gain nothing, so that style lets zstd find the repeats.
            Prepared::Strings(strings, _) => {
                output.push(STRINGS);
                self.strings.write(strings, nulls, style, &mut output);
            }
        }
        output
    }
}

/// At least one row must have a value.
fn prepare(vector: &Vector) -> (Prepared<'_>, Bounds) {
    match vector.data() {
        Data::Narrow(numbers) => {
            let numbers = with_nulls_filled(numbers.clone(), vector.nulls());
            let (least, greatest) = vectorized(
                #[inline(always)]
                || extremes(&numbers),
            );
            let are_floats = vector.value_type() == Type::Float;
            let bounds = Bounds::Numbers(least.into()..=greatest.into());
            (Prepared::Narrow { numbers, least, are_floats }, bounds)
        }
        Data::Wide(numbers) => {
            let numbers = with_nulls_filled(numbers.clone(), vector.nulls());
            let (least, greatest) = extremes(&numbers);
            let distances = numbers.iter().map(|number| number.abs_diff(least)).collect();
            (Prepared::Wide(distances), Bounds::Numbers(least..=greatest))
        }
        Data::Strings(strings) => prepare_strings(strings, vector.nulls()),
        Data::Coded { .. } => unreachable!("a vector that is pushed to has no dictionary"),
    }
}

fn prepare_strings<'a>(strings: &'a Strings, nulls: Option<&Bitmap>) -> (Prepared<'a>, Bounds) {
    // With its first bytes before it, a string is mostly compared as one integer.
    let values =
        (0..strings.count()).map(|row| Headed(strings.head(row), strings.get(row))).collect();
    let values = with_nulls_filled(values, nulls);
    let count = values.len();
    let Some(distinct) = Distinct::of(count, |row| values[row], Headed::mix, count * 2 / 3) else {
        let (least, greatest) = extremes(&values);
        return (Prepared::Strings(strings, None), Bounds::of_strings(least.1, greatest.1));
    };
    let dictionary = Strings::from_iter(distinct.values.iter().map(|value| value.1));
    let bounds = Bounds::of_strings(dictionary.get(0), dictionary.get(dictionary.count() - 1));
    (Prepared::Strings(strings, Some((dictionary, distinct.indexes))), bounds)
}

#[derive(Clone, Copy, Eq, PartialOrd, Ord)]
struct Headed<'a>(u64, &'a [u8]);

impl Headed<'_> {
    #[inline(always)]
    fn mix(self) -> u64 {
        if self.1.len() <= 8 { self.0.swap_bytes() ^ self.0 >> 37 } else { xxh3_64(self.1) }
    }
}

impl PartialEq for Headed<'_> {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        (self.0, self.1.len()) == (other.0, other.1.len())
            && (self.1.len() <= 8 || self.1 == other.1)
    }
}

fn with_nulls_filled<T: Copy>(mut values: Vec<T>, nulls: Option<&Bitmap>) -> Vec<T> {
    let Some(nulls) = nulls else { return values };
    let first_value = (0..values.len()).find(|&row| !nulls.has(row)).expect("some row has a value");
    for row in nulls.iter() {
        values[row] = values[row.checked_sub(1).unwrap_or(first_value)];
    }
    values
}

#[inline(always)]
fn extremes<T: Copy + Ord>(values: &[T]) -> (T, T) {
    let (mut least, mut greatest) = (values[0], values[0]);
    for &value in values {
        (least, greatest) = (least.min(value), greatest.max(value));
    }
    (least, greatest)
}
