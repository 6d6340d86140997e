//! Numbers as whole steps up from the least. The step is their greatest common divisor, which takes
//! the zeros off prices in cents and off times in nanoseconds.

use std::ops::RangeInclusive;

use super::{HALVES, STEPS};
use crate::columns::encoding::{Codes, Source, Style, write_codes};
use crate::columns::{Bitmap, Data};
use crate::error::{Malformed, require};
use crate::vector::{codes_within, vectorized};
use crate::wire::put_varint;

/// Each range takes a pass over the codes. With more, each number is searched for.
const MAX_RANGES_BY_PASSES: usize = 8;

#[derive(Debug)]
pub struct Steps {
    least: i128,
    step: u64,
    /// The code of the greatest number. A greater one is read as this.
    last_code: u64,
    is_narrow: bool,
    codes: Codes,
}

impl Steps {
    pub fn read(
        source: &mut Source,
        rows: usize,
        bounds: &RangeInclusive<i128>,
    ) -> Result<Self, Malformed> {
        let (least, step) = (*bounds.start(), source.varint()?);
        require(step > 0, "a chunk's step is zero")?;
        let last_code = divide(bounds.end().abs_diff(least), step).try_into().unwrap_or(u64::MAX);
        let is_narrow = i64::try_from(least).is_ok() && i64::try_from(*bounds.end()).is_ok();
        Ok(Self { least, step, last_code, is_narrow, codes: Codes::read(source, rows)? })
    }

    #[inline]
    pub fn get(&self, row: usize) -> i128 {
        self.number(self.codes.get(row))
    }

    #[inline]
    pub fn codes(&self) -> &Codes {
        &self.codes
    }

    pub fn select(&self, rows: &Bitmap) -> Data {
        if !self.is_narrow {
            let codes = self.codes.select::<u64>(rows);
            return Data::Wide(codes.into_iter().map(|code| self.number(code)).collect());
        }
        let (least, step) = (self.least as i64, self.step);
        let (Ok(last_code), Ok(step)) = (u32::try_from(self.last_code), u32::try_from(step)) else {
            let number = |code: u64| least.wrapping_add((code.min(self.last_code) * step) as i64);
            return Data::Narrow(self.codes.select(rows).into_iter().map(number).collect());
        };
        let codes = self.codes.select::<u32>(rows);
        let mut numbers = vec![0; codes.len()];
        vectorized(
            #[inline(always)]
            || {
                for (number, &code) in numbers.iter_mut().zip(&codes) {
                    let distance = u64::from(code.min(last_code)) * u64::from(step);
                    *number = least.wrapping_add(distance as i64);
                }
            },
        );
        Data::Narrow(numbers)
    }

    /// Which of all rows lie in some ranges, found without making a number of any code. `None` if
    /// it is quicker to fetch the rows of `wanted`.
    pub fn within(&self, ranges: &[RangeInclusive<i128>], wanted: &Bitmap) -> Option<Bitmap> {
        let last_code = u32::try_from(self.last_code).ok()?;
        let is_sparse = wanted.count() * 2 * self.codes.rows_per_get() < wanted.rows();
        if is_sparse || ranges.len() > MAX_RANGES_BY_PASSES {
            return None;
        }
        let codes = self.codes.decode::<u32>(0..wanted.rows());
        let mut words = vec![0; wanted.words().len()];
        for range in ranges.iter().filter(|range| *range.end() >= self.least) {
            let first =
                self.least.max(*range.start()).abs_diff(self.least).div_ceil(self.step.into());
            let last = divide(range.end().abs_diff(self.least), self.step).min(last_code.into());
            if first <= last {
                codes_within(&codes, first as u32..=last as u32, &mut words);
            }
        }
        Some(Bitmap::from_words(words, wanted.rows()))
    }

    #[inline]
    fn number(&self, code: u64) -> i128 {
        self.least
            .wrapping_add_unsigned(u128::from(code.min(self.last_code)) * u128::from(self.step))
    }
}

/// Numbers that are too far apart for steps, as the two halves of their distance from the least.
#[derive(Debug)]
pub struct Halves {
    bounds: RangeInclusive<i128>,
    halves: [Codes; 2],
}

impl Halves {
    pub fn read(
        source: &mut Source,
        rows: usize,
        bounds: &RangeInclusive<i128>,
    ) -> Result<Self, Malformed> {
        let halves = [Codes::read(source, rows)?, Codes::read(source, rows)?];
        Ok(Self { bounds: bounds.clone(), halves })
    }

    pub fn get(&self, row: usize) -> i128 {
        self.number(self.halves.each_ref().map(|half| half.get(row)))
    }

    pub fn select(&self, rows: &Bitmap) -> Data {
        let [low, high] = self.halves.each_ref().map(|half| half.select::<u64>(rows));
        Data::Wide(low.into_iter().zip(high).map(|halves| self.number(halves.into())).collect())
    }

    fn number(&self, [low, high]: [u64; 2]) -> i128 {
        let distance = u128::from(high) << 64 | u128::from(low);
        self.bounds.start().saturating_add_unsigned(distance).min(*self.bounds.end())
    }
}

/// Appends numbers, given as their distances from the least.
pub fn write_steps(mut distances: Vec<u64>, style: Style, output: &mut Vec<u8>) {
    let (mut step, mut previous) = (0, 0);
    for &distance in &distances {
        if distance != previous {
            (step, previous) = (greatest_common_divisor(distance, step), distance);
        }
        if step == 1 {
            break;
        }
    }
    if step > 1 {
        distances.iter_mut().for_each(|distance| *distance /= step);
    }
    output.push(STEPS);
    put_varint(output, step.max(1));
    write_codes(&distances, style, output);
}

/// The same for distances of any size.
pub fn write_wide(distances: &[u128], style: Style, output: &mut Vec<u8>) {
    if let Ok(narrow) = distances.iter().map(|&distance| distance.try_into()).collect() {
        return write_steps(narrow, style, output);
    }
    output.push(HALVES);
    for shift in [0, 64] {
        let half = Vec::from_iter(distances.iter().map(|distance| (distance >> shift) as u64));
        write_codes(&half, style, output);
    }
}

fn greatest_common_divisor(mut one: u64, mut other: u64) -> u64 {
    while other != 0 {
        (one, other) = (other, one % other);
    }
    one
}

#[inline]
fn divide(distance: u128, step: u64) -> u128 {
    if step == 1 { distance } else { distance / u128::from(step) }
}
