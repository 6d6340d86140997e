//! What a column's numbers need of their type.

use notree::{Decimal, Type};
use notree_text::Number;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Numbers {
    pub has_integer: bool,
    /// A number with a point or an exponent that cannot be a code.
    pub has_fraction: bool,
    pub has_code: bool,
    pub has_non_finite: bool,
    outgrows_integer: bool,
    outgrows_float: bool,
    /// Among those that do, one that is not just a float with too many digits printed, and one that
    /// has no exponent.
    is_no_float: bool,
    has_long_fraction: bool,
    whole_digits: usize,
    scale: usize,
    /// A bit for each number of digits that is written after a point.
    written_scales: u64,
    has_trailing_zero: bool,
    has_irregular_spelling: bool,
    pub is_grouped: bool,
    has_spaces: bool,
    /// A bit for each number of digits that is written before the point.
    lengths: u64,
    /// A number that could not be an address such as `10.100.200.250`.
    has_non_address: bool,
    /// Groups that begin as an item of a list such as `101,205` would, and groups that no list has.
    has_list: bool,
    has_non_list: bool,
}

impl Numbers {
    /// An integer that any numeric type holds.
    #[inline]
    pub fn add_short_integer(&mut self, digits: usize) {
        self.has_integer = true;
        self.whole_digits = self.whole_digits.max(digits);
        self.written_scales |= 1;
        self.lengths |= 1 << digits;
        self.has_non_address = true;
    }

    /// `separator` is what stood between its groups of digits.
    #[inline]
    pub fn add(&mut self, number: Number<'_>, separator: Option<char>) {
        if number.is_plain_integer() {
            self.has_integer = true;
        } else if number.looks_like_a_code() {
            self.has_code = true;
        } else {
            self.has_fraction = true;
        }
        self.outgrows_integer = self.outgrows_integer || number.to_integer().is_none();
        if !self.is_no_float && !number.fits_float() {
            self.outgrows_float = true;
            self.is_no_float = !number.is_printed_float();
            self.has_long_fraction |= !number.has_exponent();
        }
        let (whole_digits, scale) = number.digits_needed();
        self.whole_digits = self.whole_digits.max(whole_digits);
        self.scale = self.scale.max(scale);
        self.lengths |= 1 << whole_digits.min(63);
        match number.written_scale() {
            Some((scale, has_trailing_zero)) => {
                self.written_scales |= 1 << scale.min(63);
                self.has_trailing_zero |= has_trailing_zero;
            }
            None => self.has_irregular_spelling = true,
        }
        self.is_grouped |= separator.is_some();
        self.has_spaces |= separator.is_some_and(char::is_whitespace);
        self.add_groups(number, separator);
    }

    #[inline]
    fn add_groups(&mut self, number: Number<'_>, separator: Option<char>) {
        let Some(digits) = number.natural_digits().filter(|_| separator.is_some()) else {
            self.has_non_address = true;
            self.has_non_list |= number.natural_digits().is_none();
            return;
        };
        let groups = digits.as_bytes().rchunks(3);
        let is_octet =
            |group: &[u8]| group.len() < 3 || (&b"100"[..]..=&b"255"[..]).contains(&group);
        let is_address =
            separator == Some('.') && groups.len() == 4 && groups.clone().all(is_octet);
        self.has_non_address |= !is_address;
        // The items of a list are of about one length, and none begins with a zero.
        let is_item = |group: &[u8]| group.len() > 1 && group[0] != b'0';
        self.has_non_list |= separator != Some(',') || !groups.clone().all(is_item);
        self.has_list |= digits.len() % 3 == 0;
    }

    pub fn with(self, other: Self) -> Self {
        Self {
            has_integer: self.has_integer | other.has_integer,
            has_fraction: self.has_fraction | other.has_fraction,
            has_code: self.has_code | other.has_code,
            has_non_finite: self.has_non_finite | other.has_non_finite,
            outgrows_integer: self.outgrows_integer | other.outgrows_integer,
            outgrows_float: self.outgrows_float | other.outgrows_float,
            is_no_float: self.is_no_float | other.is_no_float,
            has_long_fraction: self.has_long_fraction | other.has_long_fraction,
            has_non_address: self.has_non_address | other.has_non_address,
            has_list: self.has_list | other.has_list,
            has_non_list: self.has_non_list | other.has_non_list,
            whole_digits: self.whole_digits.max(other.whole_digits),
            scale: self.scale.max(other.scale),
            written_scales: self.written_scales | other.written_scales,
            has_trailing_zero: self.has_trailing_zero | other.has_trailing_zero,
            has_irregular_spelling: self.has_irregular_spelling | other.has_irregular_spelling,
            is_grouped: self.is_grouped | other.is_grouped,
            has_spaces: self.has_spaces | other.has_spaces,
            lengths: self.lengths | other.lengths,
        }
    }

    /// Whether two cells could be one number, as the versions `1.1` and `1.10` would.
    pub fn may_collide(&self) -> bool {
        self.has_irregular_spelling
            || (self.has_trailing_zero && self.written_scales.count_ones() > 1)
    }

    /// Amounts differ in their length. Telephone numbers, as `612 345 678`, do not.
    pub fn look_like_identifiers(&self) -> bool {
        let is_long = self.has_spaces || self.whole_digits > 6;
        let are_alike = self.lengths.count_ones() == 1 && is_long;
        self.is_grouped && !self.has_fraction && (are_alike || !self.has_non_address)
    }

    pub fn look_like_lists(&self) -> bool {
        self.has_list && !self.has_non_list
    }

    /// How many digits they need after the point.
    pub fn scale(&self) -> usize {
        self.scale
    }

    /// Whether each of them is read as a value of this type.
    pub fn fit(&self, value_type: Type) -> bool {
        const INTEGER_DIGITS: usize = 18;
        match value_type {
            Type::Float => !self.is_no_float,
            _ if self.has_non_finite => false,
            Type::Integer => {
                !self.outgrows_integer || (self.scale == 0 && self.whole_digits <= INTEGER_DIGITS)
            }
            Type::Decimal { scale } => {
                let scale = usize::from(scale);
                self.scale <= scale && self.whole_digits + scale <= Decimal::MAX_DIGITS.into()
            }
            _ => false,
        }
    }

    /// The decimal type of the least scale that holds them, and is no less than `least_scale`.
    pub fn decimal_type(&self, least_scale: u8) -> Option<Type> {
        let scale = u8::try_from(self.scale).ok()?.max(least_scale);
        Some(Type::Decimal { scale }).filter(|&decimal| self.fit(decimal))
    }

    /// Whether a float prints some of them with fewer digits than they had.
    pub fn outgrow_floats(&self) -> bool {
        self.outgrows_float
    }

    /// The first type that holds them all exactly, which may be text.
    pub fn value_type(&self) -> Type {
        // Alone, `3E5` and `NaN` are as likely to be words as numbers.
        if !self.has_fraction && (self.has_code || !self.has_integer) {
            return Type::Text;
        }
        if !self.outgrows_integer && !self.has_non_finite {
            return Type::Integer;
        }
        // A float would print a long whole number with an exponent.
        let is_long_integer = !self.has_fraction && !self.has_non_finite && self.whole_digits > 15;
        if !self.outgrows_float && !is_long_integer {
            return Type::Float;
        }
        // Without an exponent, 17 digits may be those of a float by chance.
        let are_printed_floats = self.outgrows_float && !self.is_no_float;
        let decimal =
            self.decimal_type(0).filter(|_| !are_printed_floats || self.has_long_fraction);
        decimal.unwrap_or(if are_printed_floats { Type::Float } else { Type::Text })
    }
}
