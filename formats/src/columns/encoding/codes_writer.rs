//! Chooses how to store a list of codes, and writes it.

use super::codes::{DELTAS, DICTIONARY, PLANES, RUNS};
use super::distinct::Distinct;
use super::packed::{pack, packed_bytes};
use crate::columns::Bitmap;
use crate::vector::vectorized;
use crate::wire::{put_varint, put_varints};

/// A lookup adds up half a stride of steps, on average.
const STRIDE_BITS: u8 = 5;

/// Under zstd a lookup is slow anyway, and anchors do not compress.
const LONG_STRIDE_BITS: u8 = 9;

/// What codes are written for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Style {
    /// To be read as they are: in the smallest of the light encodings.
    #[default]
    Light,
    /// For zstd, which finds patterns only in whole bytes: the codes themselves.
    Bytes,
    /// The same for the steps between them.
    StepBytes,
    /// The same for their indexes in a dictionary.
    IndexBytes,
}

impl Style {
    pub const ALL: [Self; 4] = [Self::Light, Self::Bytes, Self::StepBytes, Self::IndexBytes];
}

/// Appends a list of at least one code.
pub fn write_codes(codes: &[u64], style: Style, output: &mut Vec<u8>) {
    match style {
        Style::Light => write_light(codes, true, output),
        Style::Bytes => write_planes(codes, output),
        Style::StepBytes => {
            write_deltas(
                codes,
                Shape::of(codes).least_step,
                LONG_STRIDE_BITS,
                write_planes,
                output,
            );
        }
        Style::IndexBytes => match distinct_codes(codes, codes.len() / 2) {
            Some(distinct) => {
                write_dictionary(
                    &distinct,
                    |values, output| write_codes(values, Style::StepBytes, output),
                    output,
                );
                write_planes(&distinct.indexes, output);
            }
            None => write_planes(codes, output),
        },
    }
}

/// What one pass tells of some codes.
struct Shape {
    width: usize,
    runs: usize,
    least_step: i64,
    /// The width of a step, once the least has been taken off.
    step_width: usize,
}

impl Shape {
    fn of(codes: &[u64]) -> Self {
        vectorized(
            #[inline(always)]
            || {
                let (mut bits, mut runs, mut least, mut greatest) =
                    (codes[0], 1, i64::MAX, i64::MIN);
                for (&code, &next) in codes.iter().zip(&codes[1..]) {
                    let step = next.wrapping_sub(code) as i64;
                    (bits, runs) = (bits | next, runs + usize::from(step != 0));
                    (least, greatest) = (least.min(step), greatest.max(step));
                }
                let step_width = width_of(greatest.wrapping_sub(least) as u64);
                Self { width: width_of(bits), runs, least_step: least, step_width }
            },
        )
    }
}

/// Only the outermost list may have runs or a dictionary.
fn write_light(codes: &[u64], is_outermost: bool, output: &mut Vec<u8>) {
    let (count, Shape { width, runs, least_step, step_width }) = (codes.len(), Shape::of(codes));
    // Packed codes are the quickest to read, so anything else has to save a fifth.
    let worthwhile = packed_bytes(count, width) * 4 / 5;
    let as_deltas = packed_bytes(count, step_width) + packed_bytes(count >> STRIDE_BITS, width) + 8;
    let as_runs = if is_outermost { count / 8 + packed_bytes(runs, width) } else { usize::MAX };
    let best = worthwhile.min(as_deltas).min(as_runs);

    let as_dictionary = |values: usize| {
        packed_bytes(values, width) + packed_bytes(count, width_of(values as u64 - 1))
    };
    let sizes = (1..width.min(14)).map(|bits| 1 << bits);
    let most_values = sizes.take_while(|&values| as_dictionary(values) < best).last();
    // A few bits are not worth the time that it takes to look for a dictionary.
    let most_values = most_values.filter(|_| is_outermost && width > 8);

    if let Some(distinct) = most_values.and_then(|most| distinct_codes(codes, most)) {
        write_dictionary(&distinct, write_packed, output);
        write_packed(&distinct.indexes, output);
    } else if best == as_runs {
        write_runs(codes, output);
    } else if best == as_deltas {
        write_deltas(codes, least_step, STRIDE_BITS, write_packed, output);
    } else {
        write_at_width(codes, width, output);
    }
}

fn write_packed(codes: &[u64], output: &mut Vec<u8>) {
    write_at_width(codes, width_of_all(codes), output);
}

fn write_at_width(codes: &[u64], width: usize, output: &mut Vec<u8>) {
    output.push(width as u8);
    pack(codes, 0, width.min(32), output);
    pack(codes, 32, width.saturating_sub(32), output);
}

fn write_planes(codes: &[u64], output: &mut Vec<u8>) {
    let planes = width_of_all(codes).div_ceil(8);
    output.extend([PLANES, planes as u8]);
    for plane in 0..planes {
        output.extend(codes.iter().map(|code| (code >> (8 * plane)) as u8));
    }
}

fn write_runs(codes: &[u64], output: &mut Vec<u8>) {
    let mut previous = !codes[0];
    let starts = Bitmap::of_passing(codes, |&code| std::mem::replace(&mut previous, code) != code);
    output.push(RUNS);
    starts.write(output);
    write_light(&starts.gather(codes, 0), false, output);
}

fn write_deltas(
    codes: &[u64],
    least_step: i64,
    stride_bits: u8,
    write_steps: fn(&[u64], &mut Vec<u8>),
    output: &mut Vec<u8>,
) {
    output.extend([DELTAS, stride_bits]);
    put_varint(output, least_step as u64);
    let step = |&[code, next]: &[u64; 2]| next.wrapping_sub(code).wrapping_sub(least_step as u64);
    let steps = Vec::from_iter(codes.array_windows().map(step).chain([0]));
    // Where all steps are the same, one anchor is enough, and the others cost nothing as deltas.
    let anchors = Vec::from_iter(codes.iter().copied().step_by(1 << stride_bits));
    if anchors.len() > 1 << stride_bits && width_of_all(&steps) == 0 {
        let least_step = Shape::of(&anchors).least_step;
        write_deltas(&anchors, least_step, 14, write_packed, output);
    } else {
        write_packed(&anchors, output);
    }
    write_steps(&steps, output);
}

/// All but the indexes.
fn write_dictionary(
    distinct: &Distinct<u64>,
    write_values: fn(&[u64], &mut Vec<u8>),
    output: &mut Vec<u8>,
) {
    put_varints(output, [DICTIONARY.into(), distinct.values.len() as u64 - 1]);
    write_values(&distinct.values, output);
}

fn distinct_codes(codes: &[u64], most: usize) -> Option<Distinct<u64>> {
    Distinct::of(codes.len(), |index| codes[index], |code| code ^ code >> 29, most)
}

fn width_of_all(codes: &[u64]) -> usize {
    width_of(codes.iter().fold(0, |bits, code| bits | code))
}

fn width_of(code: u64) -> usize {
    (u64::BITS - code.leading_zeros()) as usize
}
