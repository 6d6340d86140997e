//! Exact sums, so that a total is the same in whatever order its terms were added.
//!
//! A row holds the value of its type that is nearest to the total. Where that is not the total
//! itself, because it has overflowed or been rounded, the change holds that too.

use std::borrow::Cow;

use super::columns::Cell;
use crate::typed::{CANONICAL_NAN, Decimal, Value};

/// Enough digits of 32 bits for 2⁶⁴ of the greatest float, in units of the least.
pub(super) const DIGITS: usize = 68;

const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;

/// Adds two cells of one numeric type, neither of which is null.
pub(super) fn add<'a>(older: &Cell<'a>, newer: &Cell<'a>) -> Cell<'a> {
    let plain = |value| Cell { version: newer.version, value, exact: Cow::Borrowed(&[]) };
    let are_exact = older.exact.is_empty() && newer.exact.is_empty();
    match (older.value, newer.value) {
        (Value::Integer(one), Value::Integer(other)) if are_exact => {
            if let Some(sum) = one.checked_add(other) {
                return plain(Value::Integer(sum));
            }
        }
        (Value::Float(one), Value::Float(other)) if !(one.is_finite() && other.is_finite()) => {
            let sum = one + other;
            return plain(Value::Float(if sum.is_nan() { CANONICAL_NAN } else { sum }));
        }
        _ => {}
    }
    let mut total = Total([0; DIGITS]);
    total.add(older);
    total.add(newer);
    let magnitude = total.into_magnitude();
    match magnitude.nearest(newer.value) {
        (value, true) => plain(value),
        (value, false) => Cell { exact: magnitude.encode().into(), ..plain(value) },
    }
}

/// A finite float as a whole number, and by how many bits that is shifted in units of the least float.
#[inline(always)]
pub(super) fn split(float: f64) -> (i64, usize) {
    let bits = float.abs().to_bits();
    // A subnormal float has the scale of the least normal one, and no leading 1.
    let shift = (bits >> FRACTION_BITS).saturating_sub(1);
    let mantissa = (bits - (shift << FRACTION_BITS)) as i64;
    (if float < 0.0 { -mantissa } else { mantissa }, shift as usize)
}

/// Signed digits in base 2³², least significant first, whose carries have not been passed on.
#[derive(Debug, Clone)]
pub(super) struct Total(pub [i64; DIGITS]);

impl Total {
    fn add(&mut self, cell: &Cell<'_>) {
        if let [sign, first, digits @ ..] = &cell.exact[..] {
            let own = self.0.iter_mut().skip(usize::from(*first));
            for (own, digit) in own.zip(digits.as_chunks().0) {
                let digit = i64::from(u32::from_le_bytes(*digit));
                *own += if *sign == 0 { digit } else { -digit };
            }
            return;
        }
        match cell.value {
            Value::Float(float) => {
                let (mantissa, shift) = split(float);
                self.add_at(shift / 32, i128::from(mantissa) << (shift % 32));
            }
            other => self.add_at(0, other.ordinal().unwrap_or(0)),
        }
    }

    pub fn add_at(&mut self, first: usize, number: i128) {
        for index in 0..3 {
            self.0[first + index] += i64::from((number >> (32 * index)) as u32);
        }
        self.0[first + 3] += (number >> 96) as i64;
    }

    /// Makes room in every digit for 2³⁰ more terms.
    pub fn pass_carries(&mut self) {
        for index in 0..DIGITS - 1 {
            self.0[index + 1] += self.0[index] >> 32;
            self.0[index] &= i64::from(u32::MAX);
        }
    }

    /// The nearest float, which is infinite past the greatest.
    pub fn into_float(self) -> f64 {
        let magnitude = self.into_magnitude();
        let size = f64::from_bits(magnitude.rounded_bits().0.min(f64::INFINITY.to_bits()));
        if magnitude.is_negative { -size } else { size }
    }

    fn into_magnitude(self) -> Magnitude {
        let carried = |sign: i64| {
            let mut carry = 0;
            let digits = self.0.map(|digit| {
                let sum = sign * digit + carry;
                carry = sum >> 32;
                sum as u32
            });
            (digits, carry < 0)
        };
        match carried(1) {
            (digits, false) => Magnitude { digits, is_negative: false },
            (_, true) => Magnitude { digits: carried(-1).0, is_negative: true },
        }
    }
}

struct Magnitude {
    digits: [u32; DIGITS],
    is_negative: bool,
}

impl Magnitude {
    /// The nearest value of the type of `like`, and whether it is exact.
    fn nearest(&self, like: Value<'_>) -> (Value<'static>, bool) {
        match like {
            Value::Float(_) => {
                let (float, is_exact) = self.nearest_float();
                (Value::Float(if self.is_negative { -float } else { float }), is_exact)
            }
            Value::Decimal(decimal) => {
                let greatest = 10_i128.pow(Decimal::MAX_DIGITS.into()) - 1;
                let (units, is_exact) = self.clamped(-greatest, greatest);
                let nearest = Decimal::new(units, decimal.scale()).expect("it has been clamped");
                (Value::Decimal(nearest), is_exact)
            }
            _ => {
                let (integer, is_exact) = self.clamped(i64::MIN.into(), i64::MAX.into());
                (Value::Integer(integer as i64), is_exact)
            }
        }
    }

    fn clamped(&self, least: i128, greatest: i128) -> (i128, bool) {
        let size = if self.bits() < 128 { self.window(0) as i128 } else { i128::MAX };
        let total = if self.is_negative { -size } else { size };
        (total.clamp(least, greatest), (least..=greatest).contains(&total))
    }

    fn nearest_float(&self) -> (f64, bool) {
        let ((bits, is_exact), greatest) = (self.rounded_bits(), f64::MAX.to_bits());
        (f64::from_bits(bits.min(greatest)), is_exact && bits <= greatest)
    }

    /// The bits of a float if its exponent had no end, and whether that is exact. Rounds half to even.
    fn rounded_bits(&self) -> (u64, bool) {
        let shift = self.bits().saturating_sub(f64::MANTISSA_DIGITS);
        let mantissa = (self.window(shift as usize / 32) >> (shift % 32)) as u64;
        let lowest_bit = self.lowest_bit().unwrap_or(shift);
        let has_half = shift > 0 && self.has_bit(shift - 1);
        let rounds_up = has_half && (lowest_bit < shift - 1 || mantissa % 2 == 1);
        // The mantissa's leading 1 adds the 1 by which the exponent is greater than the shift.
        let bits = (u64::from(shift) << FRACTION_BITS) + mantissa + u64::from(rounds_up);
        (bits, lowest_bit >= shift)
    }

    /// Its sign, the index of its first digit that is not 0, and its digits from there.
    fn encode(&self) -> Vec<u8> {
        let first = self.lowest_bit().unwrap_or(0) as usize / 32;
        let digits = &self.digits[first..self.bits().div_ceil(32) as usize];
        let head = [self.is_negative.into(), first as u8];
        head.into_iter().chain(digits.iter().flat_map(|digit| digit.to_le_bytes())).collect()
    }

    /// Four digits, from the one at `first`.
    fn window(&self, first: usize) -> u128 {
        let digits = self.digits[first..].iter().take(4).rev();
        digits.fold(0, |window, &digit| window << 32 | u128::from(digit))
    }

    fn bits(&self) -> u32 {
        let top = self.digits.iter().rposition(|&digit| digit != 0);
        top.map_or(0, |top| 32 * top as u32 + self.digits[top].ilog2() + 1)
    }

    fn lowest_bit(&self) -> Option<u32> {
        let first = self.digits.iter().position(|&digit| digit != 0)?;
        Some(32 * first as u32 + self.digits[first].trailing_zeros())
    }

    fn has_bit(&self, bit: u32) -> bool {
        self.digits[bit as usize / 32] >> (bit % 32) & 1 == 1
    }
}
