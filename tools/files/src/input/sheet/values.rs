//! Spells a sheet's numbers, dates and times. A sheet stores all of them as floats, and a date as
//! the days since an epoch.

use jiff::civil::{Date, date};

const DAY_MILLISECONDS: i64 = 86_400_000;

/// Excel takes 1900 for a leap year, so that this day is 29 February, and those before it are one
/// off.
const FALSE_LEAP_DAY: i64 = 60;

/// What the dates of one column have, so that all of them are spelled alike.
#[derive(Clone, Copy, Default)]
pub struct Dates {
    has_days: bool,
    has_times: bool,
}

impl Dates {
    pub fn add(&mut self, days: f64) {
        let (day, time) = split(days);
        self.has_days |= day != 0;
        self.has_times |= time != 0;
    }

    /// `None` if it is no date of the years 1 to 9999.
    pub fn spell(self, days: f64, is_from_1904: bool) -> Option<String> {
        let (day, time) = split(days);
        let after = |epoch: Date| {
            let date = epoch.checked_add(jiff::Span::new().try_days(day).ok()?).ok()?;
            (date.year() > 0).then(|| date.to_string())
        };
        let date = match day {
            0 if !(is_from_1904 && self.has_days) => return Some(clock(time)),
            _ if is_from_1904 => after(date(1904, 1, 1))?,
            1..FALSE_LEAP_DAY => after(date(1899, 12, 31))?,
            FALSE_LEAP_DAY => "1900-02-29".to_owned(),
            _ => after(date(1899, 12, 30))?,
        };
        Some(if self.has_times { format!("{date} {}", clock(time)) } else { date })
    }
}

/// In hours, as in `36:15:00`.
pub fn duration(days: f64) -> String {
    let sign = if days < 0.0 { "-" } else { "" };
    format!("{sign}{}", clock(milliseconds(days.abs())))
}

/// The fewest digits that give the same float: `16.2` where the file has `16.199999999999999`, and
/// `3` for a whole number.
pub fn number(value: f64) -> String {
    match value.abs() {
        0.0 => "0".to_owned(),
        1e-7..1e38 => value.to_string(),
        _ => format!("{value:e}"),
    }
}

/// A float of days is exact to about a microsecond, and Excel shows milliseconds at most.
fn milliseconds(days: f64) -> i64 {
    (days * DAY_MILLISECONDS as f64).round() as i64
}

/// The day, and the milliseconds within it.
fn split(days: f64) -> (i64, i64) {
    let all = milliseconds(days);
    (all.div_euclid(DAY_MILLISECONDS), all.rem_euclid(DAY_MILLISECONDS))
}

fn clock(milliseconds: i64) -> String {
    let seconds = milliseconds / 1000;
    let whole = format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    match milliseconds % 1000 {
        0 => whole,
        fraction => format!("{whole}.{fraction:03}"),
    }
}
