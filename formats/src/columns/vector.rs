//! The values of one column in memory, for some rows.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use super::bitmap::Bitmap;
use super::number;
use super::strings::Strings;
use crate::error::Malformed;
use crate::typed::{Row, Type, Value, ordered};
use crate::vector::vectorized;

/// Values of one type. Each that is not null is valid for that type.
#[derive(Debug, Clone)]
pub struct Vector {
    value_type: Type,
    /// `None` if no row is null.
    nulls: Option<Bitmap>,
    data: Data,
}

/// The values of a [`Vector`]. The place of a null holds something that means nothing.
#[derive(Debug, Clone)]
pub enum Data {
    /// [Numbers](number) that all fit in 64 bits.
    Narrow(Vec<i64>),
    /// Any numbers.
    Wide(Vec<i128>),
    /// Text, bytes, JSON or lists.
    Strings(Strings),
    /// The same, as indexes into a list of them.
    Coded {
        /// The index of each row's value.
        codes: Vec<u32>,
        /// The values.
        dictionary: Arc<Strings>,
    },
}

impl Vector {
    /// One without rows.
    pub fn new(value_type: Type) -> Self {
        Self::of_nulls(value_type, 0)
    }

    /// So many nulls.
    pub fn of_nulls(value_type: Type, rows: usize) -> Self {
        let data = match number::is_number(value_type) {
            true => Data::Narrow(vec![0; rows]),
            false => Data::Strings(Strings { bytes: Vec::new(), offsets: vec![0; rows + 1] }),
        };
        Self::from_parts(value_type, Some(Bitmap::all(rows)), data)
    }

    /// Values of the type, and nulls.
    pub fn of_values<'a>(value_type: Type, values: impl IntoIterator<Item = Value<'a>>) -> Self {
        let mut vector = Self::new(value_type);
        values.into_iter().for_each(|value| vector.push(value));
        vector
    }

    /// The data must be valid for the type wherever a row is not null.
    pub fn from_parts(value_type: Type, nulls: Option<Bitmap>, data: Data) -> Self {
        Self { value_type, nulls: nulls.filter(|nulls| !nulls.is_none()), data }
    }

    /// The type of its values.
    #[inline]
    pub fn value_type(&self) -> Type {
        self.value_type
    }

    /// The rows that are null, if there are any.
    #[inline]
    pub fn nulls(&self) -> Option<&Bitmap> {
        self.nulls.as_ref()
    }

    /// Its values.
    #[inline]
    pub fn data(&self) -> &Data {
        &self.data
    }

    /// How many rows it has.
    #[inline]
    pub fn rows(&self) -> usize {
        match &self.data {
            Data::Narrow(numbers) => numbers.len(),
            Data::Wide(numbers) => numbers.len(),
            Data::Strings(strings) => strings.count(),
            Data::Coded { codes, .. } => codes.len(),
        }
    }

    /// Whether a row is null.
    #[inline(always)]
    pub fn is_null(&self, row: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| nulls.has(row))
    }

    /// The number of a row, in a vector of numbers.
    #[inline(always)]
    pub fn number(&self, row: usize) -> i128 {
        match &self.data {
            Data::Narrow(numbers) => numbers[row].into(),
            Data::Wide(numbers) => numbers[row],
            Data::Strings(_) | Data::Coded { .. } => unreachable!("strings have no numbers"),
        }
    }

    /// The bytes of a row, in a vector of strings.
    #[inline(always)]
    pub fn string(&self, row: usize) -> &[u8] {
        match &self.data {
            Data::Strings(strings) => strings.get(row),
            Data::Coded { codes, dictionary } => dictionary.get(codes[row] as usize),
            Data::Narrow(_) | Data::Wide(_) => unreachable!("numbers are no strings"),
        }
    }

    /// The value of a row.
    #[inline(always)]
    pub fn get(&self, row: usize) -> Value<'_> {
        let value = match &self.data {
            _ if self.is_null(row) => return Value::Null,
            Data::Narrow(numbers) => number::to_value(self.value_type, numbers[row].into()),
            Data::Wide(numbers) => number::to_value(self.value_type, numbers[row]),
            _ => ordered::decode(self.value_type, self.string(row)).ok(),
        };
        value.expect("a vector's values are valid")
    }

    /// Appends the value of a row to a list of values.
    #[inline(always)]
    pub fn append_to(&self, row: usize, output: &mut Row) {
        // Naming the commonest types lets their decoding and their storing be compiled as one.
        match (self.value_type, &self.data) {
            _ if self.is_null(row) => output.push(Value::Null),
            (Type::Integer, Data::Narrow(numbers)) => output.push(Value::Integer(numbers[row])),
            (Type::Text, _) => {
                output.push(Value::Text(str::from_utf8(self.string(row)).expect("it is valid")))
            }
            _ => output.push(self.get(row)),
        }
    }

    /// Passes `take` the text of each of some rows, in a vector of text. That is quicker than to
    /// [get](Self::get) each, since all are checked at once.
    #[inline]
    pub fn for_each_text(&self, rows: Range<usize>, mut take: impl FnMut(Option<&str>)) {
        let (strings, codes) = match &self.data {
            Data::Strings(strings) => (strings, None),
            Data::Coded { codes, dictionary } => (&**dictionary, Some(codes)),
            Data::Narrow(_) | Data::Wide(_) => unreachable!("numbers are no text"),
        };
        let text = strings.texts();
        for row in rows {
            let index = codes.map_or(row, |codes| codes[row] as usize);
            take((!self.is_null(row)).then(|| text(index).expect("a vector's values are valid")));
        }
    }

    /// About how much memory its rows take.
    pub fn memory_bytes(&self) -> usize {
        match &self.data {
            Data::Narrow(numbers) => size_of_val(&numbers[..]),
            Data::Wide(numbers) => size_of_val(&numbers[..]),
            Data::Strings(strings) => strings.bytes.len() + size_of_val(strings.offsets()),
            Data::Coded { codes, dictionary } => size_of_val(&codes[..]) + dictionary.bytes.len(),
        }
    }

    /// Some of its rows.
    #[must_use]
    pub fn select(&self, rows: &Bitmap) -> Self {
        let data = match &self.data {
            Data::Narrow(numbers) => Data::Narrow(rows.gather(numbers, 0)),
            Data::Wide(numbers) => Data::Wide(rows.gather(numbers, 0)),
            Data::Strings(all) => Data::Strings(rows.iter().map(|row| all.get(row)).collect()),
            Data::Coded { codes, dictionary } => {
                Data::Coded { codes: rows.gather(codes, 0), dictionary: dictionary.clone() }
            }
        };
        Self::from_parts(self.value_type, self.nulls().map(|nulls| nulls.select(rows)), data)
    }

    /// The rows whose numbers lie in some ranges, which are in order, and perhaps the nulls.
    pub fn within(&self, ranges: &[RangeInclusive<i128>], takes_nulls: bool) -> Bitmap {
        let is_within = |number: i128| {
            let next = ranges.get(ranges.partition_point(|range| *range.end() < number));
            next.is_some_and(|range| *range.start() <= number)
        };
        let mut within = match (&self.data, ranges) {
            (Data::Narrow(numbers), [only]) => {
                let (first, last) = (i64::MIN.into(), i64::MAX.into());
                let (first, last) = (*only.start().max(&first), *only.end().min(&last));
                let (is_possible, width) = (first <= last, last.abs_diff(first) as u64);
                let passes = |number: &i64| number.wrapping_sub(first as i64) as u64 <= width;
                vectorized(
                    #[inline(always)]
                    || Bitmap::of_passing(numbers, |number| is_possible & passes(number)),
                )
            }
            _ => (0..self.rows()).map(|row| is_within(self.number(row))).collect(),
        };
        within.put_all(self.nulls(), takes_nulls);
        within
    }

    /// The rows that are null, or those that are not.
    pub fn null_rows(&self, are_null: bool) -> Bitmap {
        let nulls = self.nulls.clone().unwrap_or_else(|| Bitmap::none(self.rows()));
        if are_null { nulls } else { nulls.complement() }
    }

    /// Appends a value of its type, or null.
    #[inline(always)]
    pub fn push(&mut self, value: Value<'_>) {
        match number::of(value) {
            Some(number) => self.push_number(number),
            None if value.is_null() => self.push_null(),
            None => ordered::with_bytes(value, |bytes| self.push_string(bytes)),
        }
    }

    /// Appends a row of another vector of the same type.
    #[inline]
    pub fn push_from(&mut self, other: &Self, row: usize) {
        match &other.data {
            _ if other.is_null(row) => self.push_null(),
            Data::Narrow(_) | Data::Wide(_) => self.push_number(other.number(row)),
            _ => self.push_string(other.string(row)),
        }
    }

    /// Appends a null.
    pub fn push_null(&mut self) {
        let rows = self.rows();
        self.nulls.get_or_insert_with(|| Bitmap::none(rows)).push(true);
        match &mut self.data {
            Data::Narrow(numbers) => numbers.push(0),
            Data::Wide(numbers) => numbers.push(0),
            _ => self.strings_mut().push(&[]),
        }
    }

    /// Appends the number of a value of its type.
    #[inline(always)]
    pub fn push_number(&mut self, number: i128) {
        match i64::try_from(number) {
            Ok(narrow) => self.push_narrow(narrow),
            Err(_) => self.push_wide(number),
        }
    }

    #[inline(always)]
    pub(super) fn push_narrow(&mut self, number: i64) {
        let Data::Narrow(numbers) = &mut self.data else { return self.push_wide(number.into()) };
        numbers.push(number);
        self.note_value();
    }

    /// Appends up to 64 numbers, given a bit for each that is null.
    #[inline(always)]
    pub(super) fn extend_narrow(&mut self, numbers: &[i64], nulls: u64) {
        self.note_values(numbers.len(), nulls);
        match &mut self.data {
            Data::Narrow(all) => all.extend_from_slice(numbers),
            Data::Wide(all) => all.extend(numbers.iter().map(|&narrow| i128::from(narrow))),
            _ => unreachable!("strings have no numbers"),
        }
    }

    /// The same for strings that lie among some bytes. A null must be empty.
    #[inline(always)]
    pub(super) fn extend_strings(&mut self, bytes: &[u8], starts: &[u32], lens: &[u8], nulls: u64) {
        self.note_values(lens.len(), nulls);
        self.strings_mut().extend_short(bytes, starts, lens);
    }

    /// Appends the bytes of a value of its type.
    #[inline(always)]
    pub fn push_string(&mut self, bytes: &[u8]) {
        self.strings_mut().push(bytes);
        self.note_value();
    }

    /// Adds nulls, or cuts rows off the end.
    #[inline(always)]
    pub fn resize(&mut self, rows: usize) {
        match self.rows() {
            own if own > rows => self.truncate(rows),
            own => (own..rows).for_each(|_| self.push_null()),
        }
    }

    /// Keeps the first rows.
    pub(super) fn truncate(&mut self, rows: usize) {
        match &mut self.data {
            Data::Narrow(numbers) => numbers.truncate(rows),
            Data::Wide(_) if rows == 0 => self.data = Data::Narrow(Vec::new()),
            Data::Wide(numbers) => numbers.truncate(rows),
            _ => self.strings_mut().truncate(rows),
        }
        self.nulls.iter_mut().for_each(|nulls| nulls.resize(rows));
        self.nulls.take_if(|nulls| nulls.is_none());
    }

    /// Checks strings that have come out of a file or of records.
    pub(super) fn check_strings(&self) -> Result<(), Malformed> {
        let strings = match &self.data {
            Data::Strings(strings) => strings,
            Data::Coded { dictionary, .. } => dictionary,
            Data::Narrow(_) | Data::Wide(_) => return Ok(()),
        };
        let check = |bytes| ordered::decode(self.value_type, bytes).map(drop);
        match (self.value_type, &self.data) {
            (Type::Bytes, _) => Ok(()),
            (Type::Text | Type::Json, _) if strings.bytes.is_ascii() => Ok(()),
            (_, Data::Coded { .. }) => strings.iter().try_for_each(check),
            _ => (0..self.rows())
                .filter(|&row| !self.is_null(row))
                .try_for_each(|row| check(strings.get(row))),
        }
    }

    #[inline(always)]
    fn note_value(&mut self) {
        if let Some(nulls) = &mut self.nulls {
            nulls.push(false);
        }
    }

    /// Notes which of the values that are about to be added are null.
    #[inline]
    fn note_values(&mut self, count: usize, null_bits: u64) {
        if null_bits != 0 || self.nulls.is_some() {
            let rows = self.rows();
            self.nulls.get_or_insert_with(|| Bitmap::none(rows)).extend(null_bits, count);
        }
    }

    #[inline(never)]
    fn push_wide(&mut self, number: i128) {
        if let Data::Narrow(numbers) = &self.data {
            self.data = Data::Wide(numbers.iter().map(|&narrow| narrow.into()).collect());
        }
        let Data::Wide(numbers) = &mut self.data else { unreachable!("strings have no numbers") };
        numbers.push(number);
        self.note_value();
    }

    #[inline(always)]
    fn strings_mut(&mut self) -> &mut Strings {
        match &mut self.data {
            Data::Strings(strings) => strings,
            _ => unreachable!("only a vector that was begun empty is added to"),
        }
    }
}
