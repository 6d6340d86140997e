//! The extension types of pandas. A period is stored as its number since 1970, and is read as its
//! first day or moment. An interval is stored as its two ends, and is spelled as pandas spells it.

use arrow_schema::{Field, TimeUnit};

use super::time::from_ticks;
use crate::{Date, Type, Value};

const MONTHS: [&str; 12] =
    ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"];

const WEEKDAYS: [&str; 7] = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"];

/// How long periods are, and where the one with the number 0 begins, counted from 1970.
#[derive(Clone, Copy)]
pub(super) enum Frequency {
    Months { length: i64, first: i64 },
    Days { length: i64, first: i64 },
    BusinessDays,
    Ticks { length: i64, unit: TimeUnit },
}

impl Frequency {
    /// `None` unless the field has periods, of a frequency that is known.
    pub(super) fn of(field: &Field) -> Option<Self> {
        let name = parameter(field, "pandas.period", "freq")?;
        // A multiple, as in `15min`, makes periods longer but does not change their numbers.
        let name = name.trim_start_matches(|sign: char| sign.is_ascii_digit());
        let (unit, end) =
            name.split_once('-').map_or((name, None), |(unit, end)| (unit, Some(end)));
        let position = |names: &[&str], usual| {
            names.iter().position(|&name| name == end.unwrap_or(usual)).map(|at| at as i64)
        };
        Some(match unit {
            "Y" | "YE" | "A" => Self::Months { length: 12, first: position(&MONTHS, "DEC")? - 11 },
            "Q" | "QE" => Self::Months { length: 3, first: position(&MONTHS, "DEC")? - 11 },
            "M" | "ME" => Self::Months { length: 1, first: 0 },
            "W" => Self::Days { length: 7, first: position(&WEEKDAYS, "SUN")? - 10 },
            "D" => Self::Days { length: 1, first: 0 },
            "B" => Self::BusinessDays,
            "h" | "H" => Self::Ticks { length: 3600, unit: TimeUnit::Second },
            "min" | "T" => Self::Ticks { length: 60, unit: TimeUnit::Second },
            "s" | "S" => Self::Ticks { length: 1, unit: TimeUnit::Second },
            "ms" | "L" => Self::Ticks { length: 1, unit: TimeUnit::Millisecond },
            "us" | "U" => Self::Ticks { length: 1, unit: TimeUnit::Microsecond },
            "ns" | "N" => Self::Ticks { length: 1, unit: TimeUnit::Nanosecond },
            _ => return None,
        })
    }

    pub(super) fn value_type(self) -> Type {
        if let Self::Ticks { .. } = self { Type::LocalTimestamp } else { Type::Date }
    }

    /// When a period begins. `None` if that is beyond the range of its type.
    pub(super) fn start(self, period: i64) -> Option<Value<'static>> {
        let day = |days: i64| Date::from_days(days.try_into().ok()?).map(Value::Date);
        match self {
            Self::Months { length, first } => {
                let months = period.checked_mul(length)?.checked_add(first)?;
                let year = (1970 + months.div_euclid(12)).try_into().ok()?;
                Date::new(year, months.rem_euclid(12) as u8 + 1, 1).map(Value::Date)
            }
            Self::Days { length, first } => day(period.checked_mul(length)?.checked_add(first)?),
            Self::BusinessDays => {
                // 1970 began on a Thursday.
                let since_monday = i64::from(i32::try_from(period).ok()?) + 3;
                day(since_monday.div_euclid(5) * 7 + since_monday.rem_euclid(5) - 3)
            }
            Self::Ticks { length, unit } => {
                from_ticks(period.checked_mul(length)?, unit).map(Value::LocalTimestamp)
            }
        }
    }
}

/// What stands around the ends of a field's intervals, if it has intervals.
pub(super) fn interval_brackets(field: &Field) -> Option<[char; 2]> {
    match parameter(field, "pandas.interval", "closed")?.as_str() {
        "left" => Some(['[', ')']),
        "right" => Some(['(', ']']),
        "both" => Some(['[', ']']),
        "neither" => Some(['(', ')']),
        _ => None,
    }
}

pub(super) fn spell_interval([open, close]: [char; 2], ends: [Value<'_>; 2]) -> String {
    let [left, right] = ends.map(|end| match end {
        Value::Float(float) => format!("{float:?}"),
        _ => end.to_string(),
    });
    format!("{open}{left}, {right}{close}")
}

fn parameter(field: &Field, extension: &str, name: &str) -> Option<String> {
    field.extension_type_name().filter(|&found| found == extension)?;
    let parameters: serde_json::Value =
        serde_json::from_str(field.extension_type_metadata()?).ok()?;
    parameters[name].as_str().map(Into::into)
}
