//! Dates and timestamps, always within the years -999,999 to 999,999 of the proleptic Gregorian
//! calendar. That is what six digits can spell, and holds any 64-bit count of microseconds.

use std::fmt;

const FIRST_DAY: i64 = first_of_march(-1_000_000) + days_before(10);
const LAST_DAY: i64 = first_of_march(999_999) + days_before(10) - 1;
const SECONDS_PER_DAY: i64 = 86_400;

/// The days from 1970-01-01. A year that is counted from March has its leap day at its end.
const fn first_of_march(year: i64) -> i64 {
    365 * year + year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400) - 719_468
}

/// The days in so many months from March on. Every five of them have 153.
const fn days_before(months: i64) -> i64 {
    (153 * months + 2) / 5
}

/// A calendar day. It prints as in ISO 8601: `2024-12-31`, or `+012024-12-31`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(i32);

impl Date {
    /// The day of a month from 1 to 12, or `None` if there is no such day in the years -999,999 to
    /// 999,999.
    pub fn new(year: i32, month: u8, day: u8) -> Option<Self> {
        let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
        let length = match month {
            2 => 28 + u8::from(is_leap),
            4 | 6 | 9 | 11 => 30,
            1..=12 => 31,
            _ => 0,
        };
        let months = i64::from(year) * 12 + i64::from(month) - 3;
        let first = first_of_march(months.div_euclid(12)) + days_before(months.rem_euclid(12));
        let days = (1..=length).contains(&day).then(|| first + i64::from(day) - 1)?;
        Self::from_days(days.try_into().ok()?)
    }

    /// The day so many days after 1970-01-01, or `None` outside those years.
    #[inline]
    pub fn from_days(days: i32) -> Option<Self> {
        (FIRST_DAY..=LAST_DAY).contains(&days.into()).then_some(Self(days))
    }

    /// Days since 1970-01-01.
    pub fn days(self) -> i32 {
        self.0
    }

    /// The start of the day.
    pub fn midnight(self) -> Timestamp {
        Timestamp { seconds: i64::from(self.0) * SECONDS_PER_DAY, nanoseconds: 0 }
    }
}

impl fmt::Display for Date {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let days = i64::from(self.0);
        // 400 years have 146,097 days, so this is never too early, and at most two years too late.
        let mut year = ((days - first_of_march(0)) * 400).div_euclid(146_097) + 1;
        while first_of_march(year) > days {
            year -= 1;
        }
        let of_year = days - first_of_march(year);
        let months = (5 * of_year + 2) / 153;
        let (month, day) = ((months + 2) % 12 + 1, of_year - days_before(months) + 1);
        match year + i64::from(month <= 2) {
            year @ 0..=9999 => write!(formatter, "{year:04}-{month:02}-{day:02}"),
            year => write!(formatter, "{year:+07}-{month:02}-{day:02}"),
        }
    }
}

/// A date and time to the nanosecond, without leap seconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp {
    seconds: i64,
    nanoseconds: u32,
}

impl Timestamp {
    /// The time so long after 1970-01-01 00:00:00. `None` outside the years of a [`Date`], or if
    /// `nanoseconds` makes a whole second.
    pub fn new(seconds: i64, nanoseconds: u32) -> Option<Self> {
        let day = seconds.div_euclid(SECONDS_PER_DAY);
        ((FIRST_DAY..=LAST_DAY).contains(&day) && nanoseconds < 1_000_000_000)
            .then_some(Self { seconds, nanoseconds })
    }

    /// Whole seconds since 1970-01-01 00:00:00, rounded down.
    pub fn seconds(self) -> i64 {
        self.seconds
    }

    /// Nanoseconds past [`Self::seconds`].
    pub fn nanoseconds(self) -> u32 {
        self.nanoseconds
    }

    /// The nanoseconds since 1970.
    pub(crate) fn total_nanoseconds(self) -> i128 {
        i128::from(self.seconds()) * 1_000_000_000 + i128::from(self.nanoseconds())
    }

    /// Writes the date, `between`, and the time of day with no more digits than it needs.
    pub(super) fn write(self, between: char, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let date = Date(self.seconds.div_euclid(SECONDS_PER_DAY) as i32);
        let of_day = self.seconds.rem_euclid(SECONDS_PER_DAY);
        let (hour, minute, second) = (of_day / 3600, of_day / 60 % 60, of_day % 60);
        write!(formatter, "{date}{between}{hour:02}:{minute:02}:{second:02}")?;
        let (mut fraction, mut digits) = (self.nanoseconds, 9);
        while digits > 0 && fraction % 10 == 0 {
            (fraction, digits) = (fraction / 10, digits - 1);
        }
        if digits > 0 { write!(formatter, ".{fraction:0digits$}") } else { Ok(()) }
    }
}
