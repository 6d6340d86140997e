//! Widens narrow floats by their spelling. Whoever wrote 16.2 into 32 bits is shown 16.2 by every
//! program, and looks for that, not for the 16.200000762939453 that the bits amount to.
//!
//! Invariant: narrowing the result gives the same bits again, so distinct values stay distinct and
//! in order.

use arrow_array::ArrowPrimitiveType;
use arrow_array::types::Float16Type;

type Half = <Float16Type as ArrowPrimitiveType>::Native;

/// So many significant digits tell all floats of 16 bits apart.
const HALF_DIGITS: i32 = 5;

pub(super) fn widen_single(single: f32) -> f64 {
    let exact = f64::from(single);
    let spelled = zmij::Buffer::new().format(single).parse::<f64>();
    spelled.ok().filter(|&double| double as f32 == single).unwrap_or(exact)
}

pub(super) fn widen_half(half: Half) -> f64 {
    let exact = f64::from(half);
    if !exact.is_normal() {
        return exact;
    }
    let leading_place = exact.abs().log10().floor() as i32;
    let mut candidates = (1..=HALF_DIGITS).flat_map(|digits| {
        let decimals = digits - 1 - leading_place;
        // The gap above a power of two is twice that below, so the farther one may be the one to fit.
        [f64::round_ties_even, away_from_zero].map(|round| rounded(exact, decimals, round))
    });
    // `from_f64` drops so many bits first that it takes near ties for ties.
    candidates.find(|&double| Half::from_f32(double as f32) == half).unwrap_or(exact)
}

fn away_from_zero(number: f64) -> f64 {
    number.abs().ceil().copysign(number)
}

/// Powers of ten are exact and their inverses are not, so only the former are used.
fn rounded(number: f64, decimals: i32, round: fn(f64) -> f64) -> f64 {
    let power = 10u64.pow(decimals.unsigned_abs()) as f64;
    if decimals < 0 { round(number / power) * power } else { round(number * power) / power }
}
