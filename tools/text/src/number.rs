//! Numbers as they are written. A number converts to a type only if the type prints the same value
//! again, and spellings that mark an identifier (`007`, `+49`) are not numbers at all.

use notree::Decimal;

/// A float gives back any decimal of this many digits, within its normal range.
const FLOAT_DIGITS: usize = 15;

/// So many digits tell all floats apart, and so many are printed of one at most.
const TELLING_DIGITS: usize = 17;
const MAX_PRINTED_DIGITS: usize = 100;

/// With more digits than this, a number is meant to be exact in all of them.
const ROUGH_DIGITS: usize = 21;

/// The greatest power of ten that a float holds exactly.
const EXACT_POWERS: u16 = 22;

/// A number of the form `-12.5e3`.
#[derive(Debug, Clone, Copy)]
pub struct Number<'a> {
    text: &'a str,
    whole: &'a str,
    fraction: &'a str,
    exponent: Option<i16>,
}

impl<'a> Number<'a> {
    #[inline]
    pub fn read(text: &'a str) -> Option<Self> {
        let (whole, rest) = split_digits(text.strip_prefix('-').unwrap_or(text));
        let (fraction, rest) = match rest.strip_prefix('.') {
            Some(rest) => Some(split_digits(rest)).filter(|(digits, _)| !digits.is_empty())?,
            None if whole.is_empty() => return None,
            None => ("", rest),
        };
        let exponent = match rest {
            "" => None,
            _ => Some(rest.strip_prefix(['e', 'E'])?.parse().ok()?),
        };
        let is_padded = whole.len() > 1 && whole.starts_with('0');
        (!is_padded).then_some(Self { text, whole, fraction, exponent })
    }

    /// Whether it has neither a point nor an exponent.
    pub fn is_plain_integer(self) -> bool {
        self.fraction.is_empty() && self.exponent.is_none()
    }

    /// Whether it could as well be a code, like `3E5`.
    pub fn looks_like_a_code(self) -> bool {
        self.exponent.is_some() && self.text.bytes().all(|byte| byte.is_ascii_alphanumeric())
    }

    /// How many digits are written after the point, and whether the last is a needless zero.
    /// `None` for the irregular spellings `1e3`, `.5` and `-0`.
    pub fn written_scale(self) -> Option<(usize, bool)> {
        let is_regular =
            self.exponent.is_none() && !self.whole.is_empty() && !self.is_negative_zero();
        is_regular.then_some((self.fraction.len(), self.fraction.ends_with('0')))
    }

    /// How many digits its value needs before the point and after it.
    pub fn digits_needed(self) -> (usize, usize) {
        let (count, point) = self.shape();
        (point.max(0) as usize, (count as isize - point).max(0) as usize)
    }

    #[inline]
    pub fn to_integer(self) -> Option<i64> {
        self.text.parse().ok().filter(|_| self.text != "-0")
    }

    /// Whether the nearest float prints as this number.
    #[inline]
    pub fn fits_float(self) -> bool {
        if self.exponent.is_none() && self.whole.len() + self.fraction.len() <= FLOAT_DIGITS {
            return true;
        }
        let Ok(float) = self.text.parse::<f64>() else { return false };
        Number::read(ryu::Buffer::new().format(float)).is_some_and(|printed| self.equals(printed))
    }

    /// Whether it is what `printf` makes of a float when it is asked for more digits than that needs,
    /// as in `1.100000000000000089e+00`.
    pub fn is_printed_float(self) -> bool {
        let Some(float) = self.nearest_float().filter(|_| !self.is_plain_integer()) else {
            return false;
        };
        let leading_zeros = self.digits().take_while(|&digit| digit == b'0').count();
        let written = self.whole.len() + self.fraction.len() - leading_zeros;
        if !(FLOAT_DIGITS + 1..=MAX_PRINTED_DIGITS).contains(&written) {
            return false;
        }
        // Some libraries get only those digits right that tell one float from the next, once
        // the power of ten is no float itself.
        let is_rough = self.exponent.is_some_and(|power| power.unsigned_abs() > EXACT_POWERS)
            && written <= ROUGH_DIGITS;
        let compared = if is_rough { TELLING_DIGITS } else { written };
        let printed = format!("{float:.*e}", written - 1);
        Number::read(&printed).is_some_and(|printed| {
            printed.shape().1 == self.shape().1
                && printed
                    .digits()
                    .take(compared)
                    .eq(self.digits().skip(leading_zeros).take(compared))
        })
    }

    /// Its digits, if it is nothing else.
    pub fn natural_digits(self) -> Option<&'a str> {
        (self.whole.len() == self.text.len()).then_some(self.whole)
    }

    pub fn has_exponent(self) -> bool {
        self.exponent.is_some()
    }

    pub fn to_float(self) -> Option<f64> {
        self.text.parse().ok().filter(|_| self.fits_float())
    }

    pub fn nearest_float(self) -> Option<f64> {
        self.text.parse().ok().filter(|float: &f64| float.is_finite())
    }

    pub fn to_decimal(self, scale: u8) -> Option<Decimal> {
        let (count, point) = self.shape();
        let zeros = u32::try_from(point + isize::from(scale) - count as isize).ok()?;
        let digits = self.significant().try_fold(0i128, |units, digit| {
            units.checked_mul(10)?.checked_add((digit - b'0').into())
        })?;
        let units = digits.checked_mul(10i128.checked_pow(zeros)?)?;
        Decimal::new(if self.text.starts_with('-') { -units } else { units }, scale)
    }

    /// Apart from their signs.
    fn equals(self, other: Number<'_>) -> bool {
        self.shape() == other.shape() && self.significant().eq(other.significant())
    }

    fn is_negative_zero(self) -> bool {
        self.text.starts_with('-') && self.digits().all(|digit| digit == b'0')
    }

    fn digits(self) -> impl DoubleEndedIterator<Item = u8> {
        self.whole.bytes().chain(self.fraction.bytes())
    }

    fn significant(self) -> impl Iterator<Item = u8> {
        self.digits().skip_while(|&digit| digit == b'0').take(self.shape().0)
    }

    /// The number of significant digits, and how far the point lies to the right of their start.
    fn shape(self) -> (usize, isize) {
        let Some(leading) = self.digits().position(|digit| digit != b'0') else { return (0, 0) };
        let trailing = self.digits().rev().take_while(|&digit| digit == b'0').count();
        let point = self.whole.len() as isize - leading as isize;
        let count = self.whole.len() + self.fraction.len() - leading - trailing;
        (count, point + isize::from(self.exponent.unwrap_or(0)))
    }
}

/// An integer in its one spelling, and short enough for every numeric type. Most numbers are.
#[inline(always)]
pub fn short_integer(text: &str) -> Option<i64> {
    let (sign, digits) = match text.as_bytes() {
        [b'0'] => return Some(0),
        [b'-', digits @ ..] => (-1, digits),
        digits => (1, digits),
    };
    (matches!(digits, [b'1'..=b'9', ..]) && digits.len() <= FLOAT_DIGITS).then_some(())?;
    let add = |number: i64, digit: &u8| {
        digit.is_ascii_digit().then(|| number * 10 + i64::from(digit - b'0'))
    };
    digits.iter().try_fold(0, add).map(|number| sign * number)
}

#[inline]
fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

/// Only the spellings that programs print: `NAN` is an airport.
pub fn read_non_finite(text: &str) -> Option<f64> {
    match text {
        "NaN" | "nan" => Some(f64::NAN),
        "inf" | "Inf" | "Infinity" => Some(f64::INFINITY),
        "-inf" | "-Inf" | "-Infinity" => Some(f64::NEG_INFINITY),
        _ => None,
    }
}

pub fn write_float(float: f64, output: &mut Vec<u8>) {
    let mut buffer = ryu::Buffer::new();
    let text = buffer.format(float);
    match text.split_once('e') {
        // With its sign, an exponent cannot be taken for part of a code.
        Some((digits, exponent)) if !exponent.starts_with('-') => {
            [digits, "e+", exponent].iter().for_each(|part| output.extend(part.as_bytes()));
        }
        _ => output.extend(text.strip_suffix(".0").unwrap_or(text).as_bytes()),
    }
}
