//! Exact decimal numbers. Two decimals are equal when their values are, whatever their scales.

use std::cmp::Ordering;
use std::fmt;

/// An exact number of up to 38 digits: `units / 10^scale`.
#[derive(Debug, Clone, Copy)]
pub struct Decimal {
    units: i128,
    scale: u8,
}

impl Decimal {
    /// The most digits that a decimal holds, and so its greatest scale.
    pub const MAX_DIGITS: u8 = 38;

    /// The number `units / 10^scale`, or `None` if either passes [`Self::MAX_DIGITS`].
    #[inline]
    pub fn new(units: i128, scale: u8) -> Option<Self> {
        const LIMIT: u128 = 10u128.pow(Decimal::MAX_DIGITS as u32);
        (units.unsigned_abs() < LIMIT && scale <= Self::MAX_DIGITS).then_some(Self { units, scale })
    }

    /// Reads plain notation such as `-12.50`. `None` if the text is anything else or does not fit.
    pub fn parse(text: &str) -> Option<Self> {
        let digits = text.strip_prefix('-').unwrap_or(text);
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        if whole.is_empty() && fraction.is_empty() {
            return None;
        }
        let fraction = fraction.trim_end_matches('0');
        let units = whole.chars().chain(fraction.chars()).try_fold(0i128, |units, digit| {
            units.checked_mul(10)?.checked_add(digit.to_digit(10)?.into())
        })?;
        let sign = if digits.len() < text.len() { -1 } else { 1 };
        Self::new(sign * units, fraction.len().try_into().ok()?)
    }

    /// The digits, as a whole number.
    pub fn units(self) -> i128 {
        self.units
    }

    /// How many of the digits follow the point.
    pub fn scale(self) -> u8 {
        self.scale
    }

    /// The same number at another scale, or `None` if that would lose a digit.
    #[inline]
    pub fn rescale(self, scale: u8) -> Option<Self> {
        if scale == self.scale { Some(self) } else { self.at_another_scale(scale) }
    }

    fn at_another_scale(self, scale: u8) -> Option<Self> {
        let factor = 10i128.checked_pow(scale.abs_diff(self.scale).into())?;
        if scale >= self.scale {
            Self::new(self.units.checked_mul(factor)?, scale)
        } else if self.units % factor == 0 {
            Self::new(self.units / factor, scale)
        } else {
            None
        }
    }

    /// The nearest float.
    pub fn to_f64(self) -> f64 {
        // Where a float holds both sides exactly, dividing rounds only once. So does the parser.
        if self.units.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS && self.scale <= 22 {
            return self.units as i64 as f64 / 10_u128.pow(self.scale.into()) as f64;
        }
        self.to_string().parse().expect("a decimal prints as a float literal")
    }
}

impl From<i64> for Decimal {
    fn from(integer: i64) -> Self {
        Self { units: integer.into(), scale: 0 }
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        if self.scale > other.scale {
            return other.cmp(self).reverse();
        }
        // Saturation keeps the order, because no decimal's units come near the ends of `i128`.
        let factor = 10i128.pow((other.scale - self.scale).into());
        self.units.saturating_mul(factor).cmp(&other.units)
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Decimal {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Decimal {}

/// The shortest exact form: no exponent, and no zeros at the end of the fraction.
impl fmt::Display for Decimal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut units, mut scale) = (self.units.unsigned_abs(), usize::from(self.scale));
        while scale > 0 && units % 10 == 0 {
            units /= 10;
            scale -= 1;
        }
        let sign = if self.units < 0 { "-" } else { "" };
        let one = 10u128.pow(scale as u32);
        match scale {
            0 => write!(formatter, "{sign}{units}"),
            _ => write!(formatter, "{sign}{}.{:0scale$}", units / one, units % one),
        }
    }
}
