//! Dates and times as they are written. Only a day and a month that are both figures, before the
//! year, have two readings. A year of two digits has no century, and is not read at all.

use jiff::fmt::strtime;
use notree::{Date, Timestamp, Type, Value};
use serde::{Deserialize, Serialize};

use crate::number::Number;

const NANOSECONDS_PER_SECOND: i128 = 1_000_000_000;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Time {
    Date(Date),
    Local(Timestamp),
    Utc(Timestamp),
    /// An instant that was written with another offset, which a timestamp does not keep.
    Shifted(Timestamp),
}

/// How `03/04/2024` is read.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

impl Time {
    fn new(date: Date, seconds: i64, nanoseconds: u32, offset: Option<i64>) -> Option<Self> {
        let seconds = date.midnight().seconds() + seconds - offset.unwrap_or(0);
        let time = Timestamp::new(seconds, nanoseconds)?;
        Some(match offset {
            None => Self::Local(time),
            Some(0) => Self::Utc(time),
            Some(_) => Self::Shifted(time),
        })
    }

    /// As in RFC 3339, where the `T` may be a space, and seconds and the zone may be missing.
    pub fn read(text: &str) -> Option<Self> {
        let mut text = Scanner(text.as_bytes());
        let year = match text.sign() {
            Some(sign) => sign * text.digits(6, 6)?,
            None => text.digits(4, 4)?,
        };
        let (month, day) = (text.digits_after(b'-', 2)?, text.digits_after(b'-', 2)?);
        text.clock(Date::new(year, month as u8, day as u8)?)
    }

    /// As in `31.12.2024`, `12/31/2024`, `2024/12/31`, `2024-1-5`, `31 Dec 2024` and `December 31, 2024`.
    pub fn read_local(text: &str, order: DateOrder) -> Option<Self> {
        let mut text = Scanner(text.as_bytes());
        let (year, month, day) = text.date_with_name().or_else(|| text.date_in_figures(order))?;
        // Other years are more likely the digits of an account or a version.
        let is_likely = (1000..3000).contains(&year) || year == 9999;
        text.clock(Date::new(year, month as u8, day as u8).filter(|_| is_likely)?)
    }

    /// In a format of `strftime`. `None` also if a part of the text would have no effect.
    pub fn read_as(text: &str, format: &str) -> Option<Self> {
        let parsed = strtime::parse(format, text).ok()?;
        if let Some(instant) = parsed.timestamp() {
            let fraction = i128::from(parsed.subsec_nanosecond().unwrap_or(0));
            let sign = if text.contains("-0.") || instant.as_second() < 0 { -1 } else { 1 };
            let whole = i128::from(instant.as_second()) * NANOSECONDS_PER_SECOND;
            return timestamp_at(whole + sign * fraction).map(Self::Utc);
        }
        let date = parsed.to_date().ok()?;
        // `%Y` also takes two digits, and nothing here knows the zones by name.
        let lacks_century = date.year() < 100 && !text.contains(&format!("{:04}", date.year()));
        if lacks_century || (parsed.iana_time_zone().is_some() && parsed.offset().is_none()) {
            return None;
        }
        let date = Date::new(date.year().into(), date.month() as u8, date.day() as u8)?;
        if parsed.hour().is_none() {
            let has_rest_of_time = parsed.minute().or(parsed.second()).is_some()
                || parsed.subsec_nanosecond().is_some()
                || parsed.meridiem().is_some()
                || parsed.offset().is_some();
            return (!has_rest_of_time).then_some(Self::Date(date));
        }
        // The parser takes a leap second for the one before it.
        if parsed.second() == Some(59) && text.contains(":60") {
            return None;
        }
        let clock = parsed.to_time().ok()?.duration_since(jiff::civil::Time::midnight());
        let offset = parsed.offset().map(|offset| offset.seconds().into());
        Self::new(date, clock.as_secs(), clock.subsec_nanos() as u32, offset)
    }

    /// A number of seconds since 1970, or with `digits` of 3, 6 or 9, of their thousandths and so on.
    pub fn read_epoch(text: &str, digits: u8) -> Option<Self> {
        let nanoseconds = Number::read(text)?.to_decimal(9 - digits)?.units();
        timestamp_at(nanoseconds).filter(has_usual_year).map(Self::Utc)
    }

    /// A spreadsheet's number of days, with the time of day as their fraction. That is kept to the
    /// millisecond, as the spreadsheet does.
    pub fn read_day_number(text: &str, counts_from_1904: bool) -> Option<Self> {
        const MILLISECONDS_PER_DAY: i64 = 86_400_000;
        // That comma may stand between thousands.
        if text.split_once(',').is_some_and(|(whole, rest)| whole.len() <= 3 && rest.len() == 3) {
            return None;
        }
        let number = Number::read(&text.replace(',', "."))?.nearest_float()?;
        let milliseconds = (number * MILLISECONDS_PER_DAY as f64).round() as i64;
        let (days, clock) =
            (milliseconds / MILLISECONDS_PER_DAY, milliseconds % MILLISECONDS_PER_DAY);
        let day_zero = match days {
            _ if number < 0.0 => return None,
            _ if counts_from_1904 => Date::new(1904, 1, 1),
            1..60 => Date::new(1899, 12, 31),
            // Day 0 is no date, and day 60 is a 29 February that 1900 did not have.
            0 | 60 => return None,
            _ => Date::new(1899, 12, 30),
        };
        let date = Date::from_days(day_zero?.days().checked_add(days.try_into().ok()?)?)?;
        match clock {
            _ if !has_usual_year(&date.midnight()) => None,
            0 => Some(Self::Date(date)),
            _ => Self::new(date, clock / 1000, (clock % 1000) as u32 * 1_000_000, None),
        }
    }

    pub fn to_type(self, value_type: Type) -> Option<Value<'static>> {
        match (self, value_type) {
            (Self::Date(date), Type::Date) => Some(Value::Date(date)),
            (Self::Local(time), Type::LocalTimestamp) => Some(Value::LocalTimestamp(time)),
            (Self::Utc(time) | Self::Shifted(time), Type::Timestamp) => {
                Some(Value::Timestamp(time))
            }
            _ => None,
        }
    }
}

fn timestamp_at(nanoseconds: i128) -> Option<Timestamp> {
    let seconds = nanoseconds.div_euclid(NANOSECONDS_PER_SECOND).try_into().ok()?;
    Timestamp::new(seconds, nanoseconds.rem_euclid(NANOSECONDS_PER_SECOND) as u32)
}

/// A count that leads beyond the years 1 to 9999 is in another unit.
fn has_usual_year(time: &Timestamp) -> bool {
    (-62_135_596_800..253_402_300_800).contains(&time.seconds())
}

/// What is left to read.
#[derive(Clone, Copy)]
struct Scanner<'a>(&'a [u8]);

impl Scanner<'_> {
    /// Moves on only if there is such a date.
    fn date_with_name(&mut self) -> Option<(i32, i32, i32)> {
        let mut text = *self;
        let (month, day) = match text.digits(1, 2) {
            Some(day) => (text.gap().month()?, day),
            None => (text.month()?, text.gap().digits(1, 2)?),
        };
        let year = text.gap().digits(4, 4)?;
        *self = text;
        Some((year, month, day))
    }

    fn date_in_figures(&mut self, order: DateOrder) -> Option<(i32, i32, i32)> {
        let first_digits = self.0.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let separator = *self.0.get(first_digits).filter(|byte| b"./-".contains(byte))?;
        // `2024.1.5` is a version.
        let fewest = if first_digits == 4 && separator == b'.' { 2 } else { 1 };
        let (first, second) = (self.digits(1, 4)?, self.digits_after(separator, fewest)?);
        if first_digits == 4 {
            return Some((first, second, self.digits_after(separator, fewest)?));
        }
        let year = self.skip(&[separator]).then(|| self.digits(4, 4))??;
        // Nobody writes the month first with dots.
        let is_day_first = order == DateOrder::DayFirst || separator == b'.';
        let (day, month) = if is_day_first { (first, second) } else { (second, first) };
        (first_digits <= 2).then_some((year, month, day))
    }

    /// The rest of the text, as a time of day or as nothing.
    fn clock(mut self, date: Date) -> Option<Time> {
        if self.0.is_empty() {
            return Some(Time::Date(date));
        }
        (self.skip(b"T") || self.skip(b" ") || self.skip(b", ")).then_some(())?;
        let (mut hour, minute) = (self.digits(1, 2)?, self.digits_after(b':', 2)?);
        let (mut second, mut nanoseconds) = (0, 0);
        if self.skip(b":") {
            second = self.digits(2, 2)?;
            if self.skip(b".") || self.skip(b",") {
                let before = self.0.len();
                let fraction = self.digits(1, 9)?;
                let fraction_digits = (before - self.0.len()) as u32;
                nanoseconds = fraction * 10_i32.pow(9 - fraction_digits);
            }
        }
        self.skip(b" ");
        let is_afternoon = self.skip(b"PM");
        if is_afternoon || self.skip(b"AM") {
            hour = (1..=12).contains(&hour).then(|| hour % 12 + 12 * i32::from(is_afternoon))?;
            self.skip(b" ");
        }
        let offset = if self.0.is_empty() { None } else { Some(self.offset()?) };
        (self.0.is_empty() && hour < 24 && minute < 60 && second < 60).then_some(())?;
        let seconds_of_day = hour * 3600 + minute * 60 + second;
        Time::new(date, seconds_of_day.into(), nanoseconds as u32, offset)
    }

    fn offset(&mut self) -> Option<i64> {
        let is_named = self.skip(b"UTC") || self.skip(b"GMT");
        if (is_named && self.0.is_empty()) || (!is_named && self.skip(b"Z")) {
            return Some(0);
        }
        let (sign, hours) = (self.sign()?, self.digits(2, 2)?);
        let minutes = if self.skip(b":") || !self.0.is_empty() { self.digits(2, 2)? } else { 0 };
        (hours < 24 && minutes < 60).then(|| (sign * (hours * 3600 + minutes * 60)).into())
    }

    fn month(&mut self) -> Option<i32> {
        let is_named = |name: &&str| self.skip(name.as_bytes()) || self.skip(&name.as_bytes()[..3]);
        MONTHS.iter().position(is_named).map(|index| index as i32 + 1)
    }

    fn gap(&mut self) -> &mut Self {
        let _ = [&b", "[..], b". ", b" ", b"-", b"/"].iter().any(|gap| self.skip(gap));
        self
    }

    fn sign(&mut self) -> Option<i32> {
        if self.skip(b"-") { Some(-1) } else { self.skip(b"+").then_some(1) }
    }

    /// A month, a day or a minute.
    fn digits_after(&mut self, separator: u8, fewest: usize) -> Option<i32> {
        self.skip(&[separator]).then(|| self.digits(fewest, 2))?
    }

    #[inline]
    fn digits(&mut self, fewest: usize, most: usize) -> Option<i32> {
        let count = self.0.iter().take(most).take_while(|byte| byte.is_ascii_digit()).count();
        let digits = self.0.split_off(..count).filter(|_| count >= fewest)?;
        Some(digits.iter().fold(0, |number, digit| number * 10 + i32::from(digit - b'0')))
    }

    /// Passes `expected`, in any case, if that comes next.
    #[inline]
    fn skip(&mut self, expected: &[u8]) -> bool {
        let length = expected.len();
        let is_next = self.0.get(..length).is_some_and(|next| next.eq_ignore_ascii_case(expected));
        self.0 = &self.0[if is_next { length } else { 0 }..];
        is_next
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil;

    use super::*;

    #[test]
    fn every_day_of_four_centuries_is_read_and_printed_as_jiff_does() {
        let epoch = civil::date(1970, 1, 1);
        for day in civil::date(1799, 1, 1).series(jiff::Span::new().days(1)).take(147_000) {
            let date = Date::from_days((day.duration_since(epoch).as_hours() / 24) as i32).unwrap();
            assert_eq!(date.to_string(), day.to_string());
            assert_eq!(Time::read(&day.to_string()), Some(Time::Date(date)));
        }
    }

    #[test]
    fn local_spellings_mean_what_their_twins_do() {
        let cases = [
            ("31.12.2024", DateOrder::MonthFirst, "2024-12-31"),
            ("3/4/2024", DateOrder::DayFirst, "2024-04-03"),
            ("03-04-2024 7:05", DateOrder::MonthFirst, "2024-03-04 07:05:00"),
            ("12/31/2024, 12:00:01 AM", DateOrder::MonthFirst, "2024-12-31 00:00:01"),
            ("2024/1/5 1:30 pm", DateOrder::DayFirst, "2024-01-05 13:30:00"),
            ("1-MAY-2024", DateOrder::MonthFirst, "2024-05-01"),
            ("Sep 9, 2024 23:00:00.5 UTC", DateOrder::DayFirst, "2024-09-09T23:00:00.500Z"),
            ("2014-7-1 8:00 GMT+02:00", DateOrder::DayFirst, "2014-07-01T08:00:00+02:00"),
            ("9 September 2024", DateOrder::DayFirst, "2024-09-09"),
        ];
        for (text, order, twin) in cases {
            assert_eq!(Time::read_local(text, order), Some(Time::read(twin).unwrap()), "{text}");
        }
        for text in
            ["41_10_1", "1/2/24", "31/02/2024", "1.2/2024", "2024.1.5", "12-10-4567", "1.2.3"]
        {
            assert_eq!(Time::read_local(text, DateOrder::DayFirst), None, "{text}");
        }
    }
}
