//! The exact sum of many floats, which is the same in any order, and quick where they are of like size.

use super::sum::{DIGITS, Total, split};
use crate::typed::CANONICAL_NAN;

/// A mantissa that is shifted further would not fit in 128 bits.
const MAX_NEAR_SHIFT: usize = 72;

const TERMS_PER_CARRY: u32 = 1 << 29;

/// A sum that is rounded only once, at the end.
#[derive(Debug, Clone, Default)]
pub struct FloatSum {
    /// The terms that are about as large as the largest, in units of the digit `first`.
    near: i128,
    first: u8,
    far_terms: u32,
    /// All other finite terms, if there have been any.
    far: Option<Box<Total>>,
    /// The sum of the terms that are not finite.
    unbounded: f64,
}

impl FloatSum {
    /// Adds a term.
    #[inline(always)]
    pub fn add(&mut self, float: f64) {
        let (mantissa, shift) = split(float);
        let near_shift =
            if mantissa == 0 { 0 } else { shift.wrapping_sub(32 * usize::from(self.first)) };
        let is_near = near_shift <= MAX_NEAR_SHIFT && float.is_finite();
        match is_near.then(|| self.near.checked_add(i128::from(mantissa) << near_shift)).flatten() {
            Some(sum) => self.near = sum,
            None => self.add_far(float),
        }
    }

    /// The nearest float. Past the greatest it is infinite.
    pub fn to_float(&self) -> f64 {
        if self.unbounded != 0.0 {
            return if self.unbounded.is_nan() { CANONICAL_NAN } else { self.unbounded };
        }
        let mut total = self.far.as_deref().cloned().unwrap_or(Total([0; DIGITS]));
        total.add_at(self.first.into(), self.near);
        total.into_float()
    }

    /// The memory that it holds beside itself.
    pub fn heap_bytes(&self) -> usize {
        self.far.as_ref().map_or(0, |_| size_of::<Total>())
    }

    /// Appends bytes for [`Self::add_saved`].
    pub fn save(&self, output: &mut Vec<u8>) {
        output.extend(self.near.to_le_bytes());
        output.extend(self.unbounded.to_le_bytes());
        output.extend([self.first, self.far.is_some().into()]);
        if let Some(mut far) = self.far.as_deref().cloned() {
            far.pass_carries();
            output.extend(far.0.iter().flat_map(|digit| digit.to_le_bytes()));
        }
    }

    /// Adds a sum that has been saved, and takes its bytes off the front of `saved`.
    pub fn add_saved(&mut self, saved: &mut &[u8]) {
        let near = i128::from_le_bytes(take(saved));
        self.unbounded += f64::from_le_bytes(take(saved));
        let [first, has_far] = take(saved);
        match self.near.checked_add(near) {
            Some(sum) if self.near == 0 || self.first == first => {
                (self.near, self.first) = (sum, first)
            }
            _ => self.far().add_at(first.into(), near),
        }
        if has_far == 1 {
            self.far().0.iter_mut().for_each(|digit| *digit += i64::from_le_bytes(take(saved)));
        }
    }

    #[cold]
    fn add_far(&mut self, float: f64) {
        let (mantissa, shift) = split(float);
        if !float.is_finite() {
            self.unbounded += float;
        } else if self.near != 0 && shift < 32 * usize::from(self.first) {
            self.far().add_at(shift / 32, i128::from(mantissa) << (shift % 32));
        } else {
            let (near, first) = (self.near, self.first);
            if near != 0 {
                self.far().add_at(first.into(), near);
            }
            // There is room for terms that are 2¹⁶ times as small, and for larger ones.
            self.first = (shift.saturating_sub(16) / 32) as u8;
            self.near = i128::from(mantissa) << (shift - 32 * usize::from(self.first));
        }
    }

    /// The far terms, with room for one more.
    fn far(&mut self) -> &mut Total {
        let far = self.far.get_or_insert_with(|| Total([0; DIGITS]).into());
        self.far_terms = (self.far_terms + 1) % TERMS_PER_CARRY;
        if self.far_terms == 0 {
            far.pass_carries();
        }
        far
    }
}

fn take<const N: usize>(saved: &mut &[u8]) -> [u8; N] {
    let (bytes, rest) = saved.split_first_chunk().expect("a sum was saved whole");
    *saved = rest;
    *bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum(terms: &[f64]) -> FloatSum {
        let mut sum = FloatSum::default();
        terms.iter().for_each(|&term| sum.add(term));
        sum
    }

    #[test]
    fn a_sum_is_that_of_the_integers_in_any_order_and_any_parts() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let (unit, count) = (2_f64.powi(random.i32(-1000..850)), random.usize(1..200));
            let mut integer = || i128::from(random.i64(-1 << 53..1 << 53)) << random.u8(..64);
            let integers = Vec::from_iter((0..count).map(|_| integer()));
            let mut terms = Vec::from_iter(integers.iter().map(|&integer| integer as f64 * unit));
            // What cancels out may be of any size.
            terms.extend([f64::MAX, f64::MAX, -f64::MAX, -f64::MAX, 5e-324, -5e-324]);
            random.shuffle(&mut terms);

            let (first, second) = terms.split_at(random.usize(..terms.len()));
            let (mut whole, mut saved) = (sum(first), Vec::new());
            sum(second).save(&mut saved);
            whole.add_saved(&mut &saved[..]);
            let expected = integers.iter().sum::<i128>() as f64 * unit;
            assert_eq!([sum(&terms).to_float(), whole.to_float()], [expected; 2]);
        }
    }

    #[test]
    fn what_is_not_finite_decides_a_sum() {
        assert_eq!(sum(&[f64::MAX, f64::MAX]).to_float(), f64::INFINITY);
        assert_eq!(sum(&[1.0, f64::NEG_INFINITY, f64::MAX]).to_float(), f64::NEG_INFINITY);
        assert!(sum(&[f64::INFINITY, 1.0, f64::NEG_INFINITY]).to_float().is_nan());
        assert!(sum(&[f64::NAN]).to_float().is_nan());
    }
}
