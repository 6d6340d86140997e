//! The readings that all of a column's scalar cells allow. Each cell can only rule readings out, so
//! the result is the same in any order, and chunks can be looked at apart and then joined.

use notree::Type;
use notree_text::{DateOrder, Number, Time, read_non_finite, short_integer, values};
use serde::{Deserialize, Serialize};

use super::locale::Locale;
use super::numbers::Numbers;
use crate::cell_reader::{CellReader, read_time};
use crate::decimal_mark::DecimalMark;
use crate::escapes;
use crate::options::ReadOptions;

const BOOLEAN: u8 = 1;
const POINT: u8 = 1 << 1;
const COMMA: u8 = 1 << 2;
const DAY_FIRST: u8 = 1 << 3;
const MONTH_FIRST: u8 = 1 << 4;
const NUMBERS: u8 = POINT | COMMA;
const TIMES: u8 = DAY_FIRST | MONTH_FIRST;
const ALL: u8 = BOOLEAN | NUMBERS | TIMES;

const MARKS: [(DecimalMark, u8); 2] = [(DecimalMark::Point, POINT), (DecimalMark::Comma, COMMA)];

/// The kinds of times.
const DATE: u8 = 1;
const LOCAL: u8 = 1 << 1;
const UTC: u8 = 1 << 2;
const SHIFTED: u8 = 1 << 3;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Scalars {
    ruled_out: u8,
    /// The numbers that are the same with either mark, and the others as each mark reads them.
    unmarked: Numbers,
    marked: Option<[Numbers; 2]>,
    time_kinds: u8,
    has_local_time: bool,
    /// Whether the order of day and month matters to some cell.
    has_two_dates: bool,
    /// Whether a cell had spaces around it or was a null marker. Neither may be lost from a key.
    has_loose_cell: bool,
    /// Whether it had a null marker other than that of a dump.
    has_other_marker: bool,
}

/// Why cells that all have some reading are not given one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ambiguity {
    /// `1,234` has a decimal comma, or digits in groups.
    Mark,
    /// `03/04/2024` has the day first, or the month.
    Order,
    /// `612 345 678` is an amount, or a telephone number.
    Identifiers,
    /// `101,205` is an amount, or two items.
    Lists,
    /// The cells' spelling may matter, and a type would lose it.
    Loss,
}

impl Scalars {
    #[inline]
    pub fn is_text(&self) -> bool {
        self.ruled_out == ALL
    }

    pub fn is_empty(&self) -> bool {
        self.ruled_out == 0
    }

    /// Takes a short integer in a column that can only be numbers, and tells whether it was one.
    #[inline(always)]
    pub fn add_further_integer(&mut self, cell: &str) -> bool {
        let is_taken = self.ruled_out | NUMBERS == ALL && short_integer(cell).is_some();
        if is_taken {
            self.unmarked.add_short_integer(cell.len() - usize::from(cell.starts_with('-')));
        }
        is_taken
    }

    pub fn add_spelled(&mut self, cell: &str, options: &ReadOptions) {
        if self.is_text() {
            return;
        }
        let text = cell.trim_ascii();
        let mut allowed = self.add_numbers(text, options) | self.add_times(text, options);
        if allowed == 0 && values::read_boolean(text).is_some() {
            allowed = BOOLEAN;
        }
        if allowed == 0 && (text.is_empty() || options.is_marker(text)) {
            allowed = ALL;
            self.has_other_marker |= !text.is_empty() && text != escapes::NULL;
        }
        self.has_loose_cell |= text.len() < cell.len() || allowed == ALL;
        self.ruled_out |= ALL & !allowed;
    }

    /// A string of JSON is no number or boolean, since JSON has those.
    pub fn add_string(&mut self, cell: &str, options: &ReadOptions) {
        self.ruled_out |= ALL & !self.add_times(cell, options);
    }

    pub fn add_number(&mut self, cell: &str) {
        if self.add_further_integer(cell) {
            return;
        }
        self.ruled_out |= ALL & !NUMBERS;
        match Number::read(cell) {
            Some(number) => self.unmarked.add(number, None),
            None => self.ruled_out = ALL,
        }
        self.unmarked.has_fraction |= std::mem::take(&mut self.unmarked.has_code);
    }

    pub fn add_non_finite(&mut self) {
        self.ruled_out |= ALL & !NUMBERS;
        self.unmarked.has_non_finite = true;
    }

    pub fn add_boolean(&mut self) {
        self.ruled_out |= ALL & !BOOLEAN;
    }

    /// Gives the readings that the cell allows.
    fn add_numbers(&mut self, cell: &str, options: &ReadOptions) -> u8 {
        if self.ruled_out & NUMBERS == NUMBERS {
            return 0;
        }
        if !cell.contains('.')
            && let Some(number) = Number::read(cell)
        {
            self.unmarked.add(number, None);
            return NUMBERS;
        }
        if read_non_finite(cell).is_some() {
            self.unmarked.has_non_finite = true;
            return NUMBERS;
        }
        let (mut allowed, mut plain) = (0, String::new());
        for (index, (mark, bit)) in MARKS.into_iter().enumerate() {
            if self.ruled_out & bit == 0
                && options.decimal_mark.is_none_or(|given| given == mark)
                && let Some((number, separator)) = mark.read(cell, &mut plain)
            {
                self.marked.get_or_insert_default()[index].add(number, separator);
                allowed |= bit;
            }
        }
        allowed
    }

    fn add_times(&mut self, cell: &str, options: &ReadOptions) -> u8 {
        if self.ruled_out & TIMES == TIMES {
            return 0;
        }
        let format = options.telling_date_format();
        let standard = Time::read(cell).filter(|_| format.is_none());
        let [first, second] = [DateOrder::DayFirst, DateOrder::MonthFirst]
            .map(|order| standard.or_else(|| read_time(cell, order, format)));
        let Some(time) = first.or(second) else { return 0 };
        self.has_local_time |= standard.is_none() && format.is_none();
        self.has_two_dates |= first != second;
        self.time_kinds |= match time {
            Time::Date(_) => DATE,
            Time::Local(_) => LOCAL,
            Time::Utc(_) => UTC,
            Time::Shifted(_) => SHIFTED,
        };
        first.map_or(0, |_| DAY_FIRST) | second.map_or(0, |_| MONTH_FIRST)
    }

    pub fn join(&mut self, other: &Self) {
        self.ruled_out |= other.ruled_out;
        self.unmarked = self.unmarked.with(other.unmarked);
        if let Some([point, comma]) = other.marked {
            let marked = self.marked.get_or_insert_default();
            *marked = [marked[0].with(point), marked[1].with(comma)];
        }
        self.time_kinds |= other.time_kinds;
        self.has_other_marker |= other.has_other_marker;
        self.has_local_time |= other.has_local_time;
        self.has_two_dates |= other.has_two_dates;
        self.has_loose_cell |= other.has_loose_cell;
    }

    /// The marked numbers as each mark reads them, if it reads them all.
    pub fn marked(&self) -> [Option<Numbers>; 2] {
        [0, 1].map(|at| {
            self.marked.filter(|_| self.ruled_out & MARKS[at].1 == 0).map(|both| both[at])
        })
    }

    /// The first type that holds every cell exactly. In a key, it never makes one of two cells.
    pub fn infer(&self, locale: &Locale, is_key: bool) -> Result<CellReader, Ambiguity> {
        let reading = if self.allows(TIMES) {
            let value_type = match self.time_kinds {
                DATE => Type::Date,
                LOCAL => Type::LocalTimestamp,
                kinds if kinds & (DATE | LOCAL) == 0 => Type::Timestamp,
                _ => return Err(Ambiguity::Loss),
            };
            self.spelling_for(value_type, locale)?
        } else if self.allows(NUMBERS) {
            let (numbers, mark) = self.numbers(locale)?;
            let is_unsound_key =
                is_key && (numbers.may_collide() || numbers.has_non_finite || numbers.is_grouped);
            let value_type = Some(numbers.value_type())
                .filter(|&chosen| chosen != Type::Text && !is_unsound_key);
            CellReader { mark, ..CellReader::new(value_type.ok_or(Ambiguity::Loss)?) }
        } else {
            let is_boolean = self.allows(BOOLEAN) && !(is_key && self.has_loose_cell);
            return Ok(CellReader::new(if is_boolean { Type::Boolean } else { Type::Text }));
        };
        if is_key && self.has_loose_cell { Err(Ambiguity::Loss) } else { Ok(reading) }
    }

    fn allows(&self, readings: u8) -> bool {
        !self.is_empty() && self.ruled_out & readings != readings
    }

    /// The cells as numbers, where nothing else is likely to be meant.
    fn numbers(&self, locale: &Locale) -> Result<(Numbers, DecimalMark), Ambiguity> {
        let mark = self.mark(locale, false)?;
        let marked = self.marked.unwrap_or_default()[usize::from(mark == DecimalMark::Comma)];
        let numbers = self.unmarked.with(marked);
        if numbers.look_like_identifiers() {
            Err(Ambiguity::Identifiers)
        } else if numbers.look_like_lists() && !locale.is_given() {
            Err(Ambiguity::Lists)
        } else {
            Ok((numbers, mark))
        }
    }

    /// Keeps a cell such as `1.125` from being read as a whole number.
    pub fn keep_decimal_points(&mut self) {
        if self.marked.is_some_and(|[_, comma]| comma.has_integer) {
            self.ruled_out |= COMMA;
        }
    }

    /// Whether a column that is not text writes null in another way than a dump does.
    pub fn has_other_marker(&self) -> bool {
        self.has_other_marker && !self.is_text() && !self.is_empty()
    }

    /// Whether some cell is a number that is not whole.
    pub fn has_fractions(&self) -> bool {
        let marked = self.marked.into_iter().flatten();
        marked.chain([self.unmarked]).any(|numbers| numbers.scale() > 0)
    }

    /// The types that hold the cells and could take the place of `stored`, the best first. There are
    /// none if that holds them itself. `declared` are those that the cells had in their files.
    pub fn wider_types(&self, stored: Type, declared: &[Type], locale: &Locale) -> Vec<Type> {
        let least_scale = match stored {
            Type::Date if self.allows(TIMES) && self.time_kinds | DATE == DATE | LOCAL => {
                return vec![Type::LocalTimestamp];
            }
            Type::Integer => 0,
            Type::Decimal { scale } => scale,
            _ => return Vec::new(),
        };
        let numbers = self.allows(NUMBERS).then(|| self.numbers(locale).ok()).flatten();
        let is_outgrown =
            |numbers: &Numbers| !numbers.fit(stored) && (numbers.has_fraction || !numbers.has_code);
        let Some(numbers) = numbers.map(|(numbers, _)| numbers).filter(is_outgrown) else {
            return Vec::new();
        };
        let is_wider = |wider: &Type| match *wider {
            Type::Decimal { scale } => scale >= least_scale,
            _ => stored == Type::Integer,
        };
        let own =
            [Some(numbers.value_type()), numbers.decimal_type(least_scale), Some(Type::Float)];
        let all = declared.iter().copied().chain(own.into_iter().flatten());
        all.filter(|wider| is_wider(wider) && numbers.fit(*wider)).collect()
    }

    /// How the cells spell values of a type that is already chosen.
    pub fn spelling_for(&self, value_type: Type, locale: &Locale) -> Result<CellReader, Ambiguity> {
        let mut reading = CellReader::new(value_type);
        match value_type {
            Type::Integer | Type::Float | Type::Decimal { .. } => {
                reading.mark = self.mark(locale, true)?
            }
            Type::Date | Type::Timestamp | Type::LocalTimestamp if self.has_two_dates => {
                reading.order = match self.ruled_out & TIMES {
                    MONTH_FIRST => DateOrder::DayFirst,
                    DAY_FIRST => DateOrder::MonthFirst,
                    _ => return Err(Ambiguity::Order),
                };
            }
            _ => {}
        }
        Ok(reading)
    }

    fn mark(&self, locale: &Locale, is_numeric: bool) -> Result<DecimalMark, Ambiguity> {
        match self.marked {
            None => Ok(DecimalMark::Point),
            Some(_) => locale.mark(self.marked(), is_numeric).ok_or(Ambiguity::Mark),
        }
    }

    /// What a reading takes for granted that the cells did not spell in the standard way.
    pub fn remarks(&self, reading: CellReader) -> Vec<&'static str> {
        let [point, _] = self.marked();
        let is_float = reading.value_type == Type::Float && !reading.is_forced;
        let has_long_floats =
            point.into_iter().chain([self.unmarked]).any(|numbers| numbers.outgrow_floats());
        let possible = match reading.value_type {
            Type::Integer | Type::Float | Type::Decimal { .. } => vec![
                (
                    reading.mark == DecimalMark::Comma,
                    "numbers are read as in 1.234,5; see --decimal-mark",
                ),
                (
                    reading.mark == DecimalMark::Point
                        && point.is_some_and(|numbers| numbers.is_grouped),
                    "numbers are read as in 1,234.5; see --decimal-mark",
                ),
                (
                    is_float && has_long_floats,
                    "long numbers are read as the floats that they were printed from; see --type",
                ),
            ],
            Type::Date | Type::Timestamp | Type::LocalTimestamp
                if reading.date_format.is_none() =>
            {
                let spelling = match reading.order {
                    DateOrder::DayFirst if self.has_two_dates => {
                        "dates are read day first; see --date-format"
                    }
                    DateOrder::DayFirst => {
                        "dates are read from a local spelling; see --date-format"
                    }
                    DateOrder::MonthFirst => "dates are read month first; see --date-format",
                };
                let is_shifted = self.time_kinds & SHIFTED != 0 && !reading.is_forced;
                vec![
                    (self.has_local_time, spelling),
                    (is_shifted, "times with an offset are kept in UTC, without it; see --type"),
                ]
            }
            _ => Vec::new(),
        };
        possible.into_iter().filter_map(|(applies, remark)| applies.then_some(remark)).collect()
    }
}
