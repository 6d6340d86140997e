//! Reads a list of codes, which are unsigned integers of up to 64 bits.

use std::ops::{BitOr, Range};

use bytes::Bytes;

use super::packed::{LANES, Packed};
use super::source::Source;
use crate::columns::Bitmap;
use crate::error::{Malformed, require};

/// The first byte of a list of codes. Those below these are the width of packed ones.
pub const PLANES: u8 = 65;
pub const RUNS: u8 = 66;
pub const DELTAS: u8 = 67;
pub const DICTIONARY: u8 = 68;

/// How many lists may lie within one another.
const MAX_DEPTH: usize = 4;

/// What codes are decoded to. Bits that it lacks are cut off.
pub trait Code: Copy + From<u32> + Into<u64> + BitOr<Output = Self> {
    fn cut(code: u64) -> Self;
}

impl Code for u32 {
    #[inline(always)]
    fn cut(code: u64) -> Self {
        code as u32
    }
}

impl Code for u64 {
    #[inline(always)]
    fn cut(code: u64) -> Self {
        code
    }
}

#[derive(Debug)]
pub enum Codes {
    /// Up to 32 bits each.
    Packed(Packed),
    /// The low 32 bits, and the others.
    PackedTwice(Box<[Packed; 2]>),
    /// The first byte of each, then the second of each, and so on. That suits zstd.
    Planes {
        bytes: Bytes,
        count: usize,
    },
    Runs(Box<Runs>),
    Deltas(Box<Deltas>),
    Dictionary(Box<Dictionary>),
}

/// A code for each run of equal ones.
#[derive(Debug)]
pub struct Runs {
    starts: Bitmap,
    /// For each word of that, how many runs start before it.
    started_before: Vec<u16>,
    values: Codes,
}

/// Every so many codes in full, and the step from each code to the next.
#[derive(Debug)]
pub struct Deltas {
    stride_bits: u8,
    least_step: u64,
    anchors: Codes,
    /// By how much each is greater than the least.
    steps: Codes,
}

#[derive(Debug)]
pub struct Dictionary {
    last_index: usize,
    values: Codes,
    indexes: Codes,
}

impl Codes {
    /// Reads a list of `count` codes, which is less than 65,536.
    pub fn read(source: &mut Source, count: usize) -> Result<Self, Malformed> {
        Self::read_at_depth(source, count, 1)
    }

    fn read_at_depth(source: &mut Source, count: usize, depth: usize) -> Result<Self, Malformed> {
        require(depth <= MAX_DEPTH, "a chunk's encodings are nested too deeply")?;
        let part = |source: &mut Source, count| Self::read_at_depth(source, count, depth + 1);
        Ok(match source.byte()? {
            width @ ..=32 => Self::Packed(Packed::read(source, count, width.into())?),
            width @ ..=64 => {
                let low = Packed::read(source, count, 32)?;
                Self::PackedTwice(
                    [low, Packed::read(source, count, usize::from(width) - 32)?].into(),
                )
            }
            PLANES => {
                let planes = source.count(size_of::<u64>())?;
                Self::Planes { bytes: source.share(planes * count)?, count }
            }
            RUNS => {
                let starts = Bitmap::from_bytes(source.take(count.div_ceil(8) as u64)?, count);
                require(count > 0 && starts.has(0), "a chunk's first run does not start")?;
                let mut runs = 0;
                let before = |word: &u64| {
                    runs += word.count_ones();
                    (runs - word.count_ones()) as u16
                };
                let started_before = starts.words().iter().map(before).collect();
                let values = part(source, runs as usize)?;
                Self::Runs(Runs { starts, started_before, values }.into())
            }
            DELTAS => {
                let (stride_bits, least_step) = (source.byte()?, source.varint()?);
                let strides = LANES.ilog2() as u8..=14;
                require(strides.contains(&stride_bits), "a chunk has an impossible stride")?;
                let anchors = part(source, count.div_ceil(1 << stride_bits))?;
                let steps = part(source, count)?;
                let are_flat =
                    matches!(steps, Self::Packed(_) | Self::PackedTwice(_) | Self::Planes { .. });
                require(are_flat, "a chunk's steps are neither packed nor in planes")?;
                Self::Deltas(Deltas { stride_bits, least_step, anchors, steps }.into())
            }
            DICTIONARY => {
                let last_index = source.count(count)?;
                let values = part(source, last_index + 1)?;
                let indexes = part(source, count)?;
                Self::Dictionary(Dictionary { last_index, values, indexes }.into())
            }
            _ => return Err(Malformed("a chunk has an unknown encoding")),
        })
    }

    #[inline]
    pub fn get(&self, index: usize) -> u64 {
        match self {
            Self::Packed(packed) => packed.get(index).into(),
            _ => self.get_encoded(index),
        }
    }

    fn get_encoded(&self, index: usize) -> u64 {
        match self {
            Self::Packed(packed) => packed.get(index).into(),
            Self::PackedTwice(both) => {
                u64::from(both[0].get(index)) | u64::from(both[1].get(index)) << 32
            }
            Self::Planes { bytes, count } => {
                let planes = bytes.chunks_exact(*count).rev();
                planes.fold(0, |code, plane| code << 8 | u64::from(plane[index]))
            }
            Self::Runs(runs) => runs.values.get(runs.run_of(index)),
            Self::Deltas(deltas) => deltas.get(index),
            Self::Dictionary(all) => {
                all.values.get((all.indexes.get(index) as usize).min(all.last_index))
            }
        }
    }

    /// Prefetches the bytes that [`get`](Self::get) will read first, unless they lie in a short list.
    #[inline]
    pub fn prefetch(&self, index: usize) {
        let long_list = match self {
            Self::Deltas(deltas) => &deltas.steps,
            Self::Dictionary(all) => &all.indexes,
            other => other,
        };
        if let Self::Packed(packed) = long_list {
            packed.prefetch(index);
        }
    }

    /// Where each run starts, if the codes are stored as runs.
    pub fn run_starts(&self) -> Option<&Bitmap> {
        let Self::Runs(runs) = self else { return None };
        Some(&runs.starts)
    }

    /// The codes of a range.
    pub fn decode<T: Code>(&self, range: Range<usize>) -> Vec<T> {
        if range.is_empty() {
            return Vec::new();
        }
        match self {
            Self::Packed(packed) => packed.unpack(range),
            Self::PackedTwice(both) => {
                let mut codes = both[0].unpack(range.clone());
                add_bits(&mut codes, &both[1].unpack::<u32>(range), 32);
                codes
            }
            Self::Planes { bytes, count } => {
                let mut codes = vec![0.into(); range.len()];
                for (plane, first_bit) in bytes.chunks_exact(*count).zip((0..).step_by(8)) {
                    add_bits(&mut codes, &plane[range.clone()], first_bit);
                }
                codes
            }
            Self::Runs(runs) => runs.decode(range),
            Self::Deltas(deltas) => deltas.decode(range),
            Self::Dictionary(all) => {
                let values = all.values.decode::<T>(0..all.last_index + 1);
                let mut codes = all.indexes.decode::<T>(range);
                for code in &mut codes {
                    *code = values[((*code).into() as usize).min(values.len() - 1)];
                }
                codes
            }
        }
    }

    /// The codes of some rows. A few are fetched one by one.
    pub fn select<T: Code>(&self, rows: &Bitmap) -> Vec<T> {
        let (span, count) = (rows.span(), rows.count());
        if count * self.rows_per_get() < span.len() {
            let mut codes = Vec::with_capacity(count);
            codes.extend(rows.iter().map(|row| T::cut(self.get(row))));
            return codes;
        }
        let codes = self.decode(span.clone());
        if count == span.len() { codes } else { rows.gather(&codes, span.start) }
    }

    /// About how many codes are decoded in the time that fetching one takes.
    pub fn rows_per_get(&self) -> usize {
        match self {
            Self::Deltas(deltas) => 1 << deltas.stride_bits,
            _ => 24,
        }
    }
}

#[inline]
fn add_bits<T: Code>(codes: &mut [T], bits: &[impl Copy + Into<u64>], first_bit: u32) {
    for (code, &bits) in codes.iter_mut().zip(bits) {
        *code = *code | T::cut(bits.into() << first_bit);
    }
}

impl Runs {
    #[inline]
    fn run_of(&self, index: usize) -> usize {
        let so_far = self.starts.words()[index / 64] << (63 - index % 64);
        usize::from(self.started_before[index / 64]) + so_far.count_ones() as usize - 1
    }

    fn decode<T: Code>(&self, range: Range<usize>) -> Vec<T> {
        let values =
            self.values.decode::<T>(self.run_of(range.start)..self.run_of(range.end - 1) + 1);
        let (mut codes, mut run, mut index) = (vec![values[0]; range.len()], 0, range.start + 1);
        while index < range.end {
            let mut starts = self.starts.words()[index / 64] >> (index % 64);
            let end = range.end.min((index + 1).next_multiple_of(64));
            let codes = &mut codes[index - range.start..end - range.start];
            if starts == 0 {
                codes.fill(values[run]);
            } else {
                for code in codes {
                    (run, starts) = (run + (starts & 1) as usize, starts >> 1);
                    *code = values[run];
                }
            }
            index = end;
        }
        codes
    }
}

impl Deltas {
    fn get(&self, index: usize) -> u64 {
        let before = index >> self.stride_bits << self.stride_bits..index;
        let anchor = self.anchors.get(index >> self.stride_bits);
        let least = anchor.wrapping_add(self.least_step.wrapping_mul(before.len() as u64));
        least.wrapping_add(match &self.steps {
            Codes::Packed(steps) => steps.sum(before),
            steps => before.fold(0, |sum, index| steps.get(index).wrapping_add(sum)),
        })
    }

    fn decode<T: Code>(&self, range: Range<usize>) -> Vec<T> {
        let strides = range.start >> self.stride_bits..range.end.div_ceil(1 << self.stride_bits);
        let first = strides.start << self.stride_bits;
        let mut codes = self.steps.decode::<T>(first..range.end);
        let anchors = self.anchors.decode::<u64>(strides);
        for (stride, mut next) in codes.chunks_mut(1 << self.stride_bits).zip(anchors) {
            for code in stride {
                let step = self.least_step.wrapping_add((*code).into());
                (*code, next) = (T::cut(next), next.wrapping_add(step));
            }
        }
        codes.drain(..range.start - first);
        codes
    }
}
