//! Floats that were once decimals, as their digits, after ALP.
//!
//! A float is its digits divided by a power of ten. IEEE 754 rounds a division the same everywhere,
//! and the writer tries each one, so every bit comes back. What does not is an *exception*.

use super::DIGITS;
use crate::columns::encoding::{Codes, Source, Style, write_codes};
use crate::columns::{Bitmap, Data, number};
use crate::error::{Malformed, require};
use crate::wire::{put_varints, put_wide};

/// The powers of ten that a float holds exactly.
const MAX_EXPONENT: usize = 22;

/// A float holds every integer up to this.
const MAX_DIGITS: f64 = (1_u64 << 53) as f64;

const SAMPLE: usize = 64;

/// The bits of an exception's row and number.
const EXCEPTION_BITS: usize = 80;

#[derive(Debug)]
pub struct Digits {
    power: f64,
    least: i64,
    codes: Codes,
    /// Each row, in order, with its number.
    exceptions: Vec<(usize, i64)>,
}

impl Digits {
    pub fn read(source: &mut Source, rows: usize) -> Result<Self, Malformed> {
        let (power, count) = (power_of_ten(source.count(MAX_EXPONENT)?), source.count(rows)?);
        let least = source.wide()? as i64;
        let codes = Codes::read(source, rows)?;
        let mut exception = || {
            let row = u16::from_le_bytes(source.array()?);
            Ok((row.into(), number::of_float(f64::from_le_bytes(source.array()?))))
        };
        let exceptions: Vec<(usize, i64)> =
            (0..count).map(|_| exception()).collect::<Result<_, _>>()?;
        let are_in_order = exceptions.is_sorted_by(|a, b| a.0 < b.0)
            && exceptions.last().is_none_or(|&(last, _)| last < rows);
        require(are_in_order, "a chunk's exceptions are out of order")?;
        Ok(Self { power, least, codes, exceptions })
    }

    pub fn get(&self, row: usize) -> i128 {
        match self.exceptions.binary_search_by_key(&row, |&(row, _)| row) {
            Ok(index) => self.exceptions[index].1.into(),
            Err(_) => self.number(self.codes.get(row)).into(),
        }
    }

    pub fn select(&self, rows: &Bitmap) -> Data {
        let codes = self.codes.select::<u64>(rows).into_iter();
        let mut numbers = Vec::from_iter(codes.map(|code| self.number(code)));
        let mut selected = rows.iter().enumerate();
        for &(row, exception) in self.exceptions.iter().filter(|(row, _)| rows.has(*row)) {
            let (index, _) = selected.find(|&(_, other)| other == row).expect("it is selected");
            numbers[index] = exception;
        }
        Data::Narrow(numbers)
    }

    #[inline(always)]
    fn number(&self, code: u64) -> i64 {
        number::of_float(self.least.wrapping_add(code as i64) as f64 / self.power)
    }
}

/// Appends floats, given as their numbers, unless digits would not make them smaller.
pub fn write_digits(numbers: &[i64], style: Style, output: &mut Vec<u8>) -> bool {
    let Some(exponent) = best_exponent(numbers) else { return false };
    let power = power_of_ten(exponent);
    let (mut all_digits, mut exceptions) = (Vec::with_capacity(numbers.len()), Vec::new());
    let mut last = numbers.iter().find_map(|&number| digits_of(number, power)).unwrap_or(0);
    for (row, &number) in numbers.iter().enumerate() {
        match digits_of(number, power) {
            Some(digits) => last = digits,
            None => exceptions.push((row as u16, number::to_float(number))),
        }
        all_digits.push(last);
    }
    if exceptions.len() > numbers.len() / 2 {
        return false;
    }
    let least = all_digits.iter().copied().min().unwrap_or(0);
    output.push(DIGITS);
    put_varints(output, [exponent as u64, exceptions.len() as u64]);
    put_wide(output, least.into());
    let codes = Vec::from_iter(all_digits.into_iter().map(|digits| (digits - least) as u64));
    write_codes(&codes, style, output);
    for (row, float) in exceptions {
        output.extend(row.to_le_bytes());
        output.extend(float.to_le_bytes());
    }
    true
}

/// The exponent with which a sample takes the fewest bits, if that is well below its own.
fn best_exponent(numbers: &[i64]) -> Option<usize> {
    let sample = Vec::from_iter(numbers.iter().copied().step_by(numbers.len().div_ceil(SAMPLE)));
    let bits_with = |exponent| {
        let power = power_of_ten(exponent);
        let digits = Vec::from_iter(sample.iter().filter_map(|&number| digits_of(number, power)));
        let spread = digits.iter().max().zip(digits.iter().min()).map_or(0, |(a, b)| a - b);
        let width = (i64::BITS - spread.leading_zeros()) as usize;
        sample.len() * width + (sample.len() - digits.len()) * EXCEPTION_BITS
    };
    let (bits, exponent) =
        (0..=MAX_EXPONENT).map(|exponent| (bits_with(exponent), exponent)).min()?;
    (bits < sample.len() * 48).then_some(exponent)
}

#[inline(always)]
fn digits_of(number: i64, power: f64) -> Option<i64> {
    let scaled = number::to_float(number) * power;
    let digits = (scaled + 0.5_f64.copysign(scaled)) as i64;
    let comes_back = number::of_float(digits as f64 / power) == number;
    (comes_back && scaled.abs() <= MAX_DIGITS).then_some(digits)
}

fn power_of_ten(exponent: usize) -> f64 {
    10_u128.pow(exponent as u32) as f64
}
