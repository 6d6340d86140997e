//! Chooses a column's type from all its cells, in constant memory. The type holds every cell
//! exactly, and in a key column it never makes one key of two cells that spell a number differently.

use notree::{Decimal, Type};

use crate::spelling::{self, Number, Time};

/// Cells that mean null in a column that is not text, unless `--null` names others.
pub const NULL_MARKERS: [&str; 4] = ["NA", "N/A", "NULL", "\\N"];

/// How many cells decide whether a text column deserves a note. They do not decide its type.
const SAMPLED_CELLS: u32 = 200;

/// What a column's cells have shown so far.
pub struct Evidence {
    kind: Kind,
    numbers: Numbers,
    sampled_cells: u32,
    /// Sampled cells with a digit and no letter, such as `1,200` and `31/12/2024`, or with a type.
    figure_cells: u32,
    is_key: bool,
    takes_markers: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Unknown,
    Number,
    Other(Type),
}

const TEXT: Kind = Kind::Other(Type::Text);

impl Evidence {
    pub fn new(is_key: bool, takes_markers: bool) -> Self {
        let (numbers, takes_markers) = (Numbers::default(), takes_markers && !is_key);
        Self {
            kind: Kind::Unknown,
            numbers,
            sampled_cells: 0,
            figure_cells: 0,
            is_key,
            takes_markers,
        }
    }

    /// Takes a cell that is not null. True if it is the one that makes the column text.
    #[inline]
    pub fn add(&mut self, cell: &str) -> bool {
        let turns_text = self.kind != TEXT && self.classify(cell);
        if self.sampled_cells < SAMPLED_CELLS {
            let is_figure = cell.contains(char::is_numeric) && !cell.contains(char::is_alphabetic);
            self.sampled_cells += 1;
            self.figure_cells += u32::from(is_figure || !matches!(self.kind, Kind::Unknown | TEXT));
        }
        turns_text
    }

    /// Whether the column is text although a person might expect another type.
    pub fn is_unexpected_text(&self) -> bool {
        self.value_type() == Type::Text && self.figure_cells * 2 > self.sampled_cells
    }

    /// True if the cell makes the column text.
    #[inline]
    fn classify(&mut self, cell: &str) -> bool {
        let kind = if let Some(number) = Number::read(cell) {
            self.numbers.add(number);
            Kind::Number
        } else if self.takes_markers && NULL_MARKERS.contains(&cell) {
            return false;
        } else if !self.is_key && spelling::read_non_finite(cell).is_some() {
            self.numbers.has_non_finite = true;
            Kind::Number
        } else if spelling::read_boolean(cell).is_some() {
            Kind::Other(Type::Boolean)
        } else {
            Kind::Other(match spelling::read_time(cell) {
                Some(Time::Date(_)) => Type::Date,
                Some(Time::Local(_)) => Type::LocalTimestamp,
                Some(Time::Utc(_)) => Type::Timestamp,
                Some(Time::Shifted(_)) | None => Type::Text,
            })
        };
        self.kind = if self.kind == Kind::Unknown || self.kind == kind { kind } else { TEXT };
        self.kind == TEXT
    }

    pub fn value_type(&self) -> Type {
        match self.kind {
            Kind::Unknown => Type::Text,
            Kind::Number if self.is_key && self.numbers.may_collide() => Type::Text,
            Kind::Number => self.numbers.value_type(),
            Kind::Other(value_type) => value_type,
        }
    }
}

#[derive(Default)]
struct Numbers {
    has_integer: bool,
    /// A number with a point or an exponent that cannot be a code.
    has_fraction: bool,
    has_code: bool,
    has_non_finite: bool,
    outgrows_integer: bool,
    outgrows_float: bool,
    whole_digits: usize,
    scale: usize,
    /// The fewest and the most digits written after a point.
    written_scales: Option<(usize, usize)>,
    has_trailing_zero: bool,
    has_irregular_spelling: bool,
}

impl Numbers {
    #[inline]
    fn add(&mut self, number: Number<'_>) {
        if number.is_plain_integer() {
            self.has_integer = true;
        } else if number.looks_like_a_code() {
            self.has_code = true;
        } else {
            self.has_fraction = true;
        }
        self.outgrows_integer = self.outgrows_integer || number.to_integer().is_none();
        self.outgrows_float = self.outgrows_float || !number.fits_float();
        let (whole_digits, scale) = number.digits_needed();
        self.whole_digits = self.whole_digits.max(whole_digits);
        self.scale = self.scale.max(scale);
        match number.written_scale() {
            Some((scale, has_trailing_zero)) => {
                let (fewest, most) = self.written_scales.unwrap_or((scale, scale));
                self.written_scales = Some((fewest.min(scale), most.max(scale)));
                self.has_trailing_zero |= has_trailing_zero;
            }
            None => self.has_irregular_spelling = true,
        }
    }

    /// Whether two cells could be one number, as the versions `1.1` and `1.10` would.
    fn may_collide(&self) -> bool {
        let scales_differ = self.written_scales.is_some_and(|(fewest, most)| fewest != most);
        self.has_irregular_spelling || (self.has_trailing_zero && scales_differ)
    }

    fn value_type(&self) -> Type {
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
            Type::Float
        } else if !self.has_non_finite
            && self.whole_digits + self.scale <= Decimal::MAX_DIGITS.into()
        {
            Type::Decimal { scale: self.scale as u8 }
        } else {
            Type::Text
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The same in either order, and able to hold each cell.
    fn inferred(cells: &str, is_key: bool) -> String {
        let [mut forward, mut backward] = [(); 2].map(|()| Evidence::new(is_key, true));
        for (first, last) in cells.split('|').zip(cells.rsplit('|')) {
            forward.add(first);
            backward.add(last);
        }
        let value_type = forward.value_type();
        assert_eq!(backward.value_type(), value_type, "{cells}");
        for cell in cells.split('|').filter(|cell| !NULL_MARKERS.contains(cell)) {
            assert!(spelling::read(cell, value_type).is_some(), "{cell} as {value_type}");
        }
        value_type.to_string()
    }

    #[test]
    fn a_column_takes_the_first_type_that_loses_nothing() {
        let cases = [
            ("1|-2|0|9223372036854775807", "integer"),
            ("1|NA|N/A|NULL|\\N", "integer"),
            ("1|1.50|-.5|1e-05|2E3", "float"),
            ("1|-0", "float"),
            ("1|NaN|-inf", "float"),
            ("-74.93360137939453|1e+300", "float"),
            ("9007199254740993|1.5", "decimal(38,1)"),
            ("18446744073709551615|100000000000000000000", "decimal(38,0)"),
            ("0.10000000000000001|1.5e-3|0e-50", "decimal(38,17)"),
            ("9007199254740993|NaN", "text"),
            ("123456789012345678901234567890123456789", "text"),
            ("1.5e999", "text"),
            ("1.5e-999", "text"),
            ("1|007", "text"),
            ("1|+49", "text"),
            ("1| 2", "text"),
            ("1|2.", "text"),
            ("1|1,000", "text"),
            ("12|0E9|3E5", "text"),
            ("NaN", "text"),
            ("NA", "text"),
            ("true|FALSE|NULL", "boolean"),
            ("true|1", "text"),
            ("yes|no", "text"),
            ("2024-02-29|0001-01-01", "date"),
            ("2023-02-29", "text"),
            ("03/04/2024", "text"),
            ("2024-12-31T10:00:00Z|2024-12-31 10:00:00.25+00:00", "timestamp"),
            ("2024-12-31T10:00|2024-12-31 10:00:01", "local timestamp"),
            ("2024-12-31T10:00:00+02:00", "text"),
            ("2024-12-31T10:00:00Z|2024-12-31T10:00:00", "text"),
            ("2016-12-31T23:59:60Z", "text"),
            ("2024-12-31T10:00:00.0123456789Z", "text"),
        ];
        for (cells, expected) in cases {
            assert_eq!(inferred(cells, false), expected, "{cells}");
        }
    }

    #[test]
    fn a_key_is_text_where_two_spellings_could_be_one_number() {
        let cases = [
            ("10|2", "integer"),
            ("1.5|2|2.25", "float"),
            ("1.50|2.00|2.25", "float"),
            ("1.1|1.10", "text"),
            ("0|-0", "text"),
            ("1234|01234", "text"),
            ("1|NA", "text"),
        ];
        for (cells, expected) in cases {
            assert_eq!(inferred(cells, true), expected, "{cells}");
        }
    }
}
