//! How the dates and times of a column are written, where that is given.

use std::str::FromStr;

use jiff::fmt::strtime;
use notree::Type;
use notree_text::{Number, Time};

use crate::error::{Error, Result};

/// The formats that are counts, under each of their names.
const COUNTS: [(&[&str], Spelling); 6] = [
    (&["epoch", "%s", "%s%.f", "%s.%f"], Spelling::Epoch { digits: 0 }),
    (&["epoch-ms", "%s%3f"], Spelling::Epoch { digits: 3 }),
    (&["epoch-us", "%s%6f"], Spelling::Epoch { digits: 6 }),
    (&["epoch-ns", "%s%9f"], Spelling::Epoch { digits: 9 }),
    (&["excel"], Spelling::DayNumber { counts_from_1904: false }),
    (&["excel-1904"], Spelling::DayNumber { counts_from_1904: true }),
];

/// How dates are written. It is parsed from one of these:
///
/// - a format of `strftime` that has a year, a month and a day, such as `%d/%m/%Y`;
/// - `epoch`, `epoch-ms`, `epoch-us` or `epoch-ns`, for seconds since 1970 or parts of them;
/// - `excel` or `excel-1904`, for a spreadsheet's day numbers.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct DateFormat(Spelling);

#[derive(Debug, Clone, PartialEq, Eq)]
enum Spelling {
    Pattern {
        format: String,
        value_type: Type,
        is_only_digits: bool,
    },
    /// With the number of digits that are a fraction of a second.
    Epoch {
        digits: u8,
    },
    DayNumber {
        counts_from_1904: bool,
    },
}

impl FromStr for DateFormat {
    type Err = Error;

    fn from_str(format: &str) -> Result<Self> {
        if let Some((_, count)) = COUNTS.into_iter().find(|(names, _)| names.contains(&format)) {
            return Ok(Self(count));
        }
        let sample = strtime::format(format, jiff::Timestamp::UNIX_EPOCH)
            .map_err(|cause| Error::option(cause.to_string()))?;
        if let Some(field) = repeated_field(format) {
            return Err(Error::option(format!(
                "it gives the {field} twice; %m is the month, and %M the minute"
            )));
        }
        let value_type = match Time::read_as(&sample, format) {
            Some(Time::Date(_)) => Type::Date,
            Some(Time::Local(_)) => Type::LocalTimestamp,
            Some(Time::Utc(_) | Time::Shifted(_)) => Type::Timestamp,
            None if strtime::parse(format, &sample).and_then(|parts| parts.to_date()).is_ok() => {
                return Err(Error::option(
                    "it has a part of a time but not those before it, such as %M without %H",
                ));
            }
            None => {
                return Err(Error::option(
                    "it must give a year, a month and a day, as %d/%m/%Y does, or be epoch, \
                     epoch-ms, epoch-us, epoch-ns, excel or excel-1904",
                ));
            }
        };
        let is_only_digits = sample.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.')
            && sample.matches('.').count() <= 1;
        Ok(Self(Spelling::Pattern { format: format.into(), value_type, is_only_digits }))
    }
}

impl DateFormat {
    pub(crate) fn read(&self, text: &str) -> Option<Time> {
        match self.0 {
            Spelling::Pattern { ref format, .. } => Time::read_as(text, format),
            Spelling::Epoch { digits } => Time::read_epoch(text, digits),
            Spelling::DayNumber { counts_from_1904 } => {
                Time::read_day_number(text, counts_from_1904)
            }
        }
    }

    /// Whether any number could pass for a time in it.
    pub(crate) fn is_only_digits(&self) -> bool {
        !matches!(self.0, Spelling::Pattern { is_only_digits: false, .. })
    }

    /// The type that holds what it reads, where cells that are numbers may have a fraction or not.
    pub(crate) fn value_type(&self, has_fractions: bool) -> Type {
        match self.0 {
            Spelling::Pattern { value_type, .. } => value_type,
            Spelling::Epoch { .. } => Type::Timestamp,
            Spelling::DayNumber { .. } if has_fractions => Type::LocalTimestamp,
            Spelling::DayNumber { .. } => Type::Date,
        }
    }
}

/// A part of a time that two directives give, of which the parser would keep only the last.
fn repeated_field(format: &str) -> Option<&'static str> {
    const FIELDS: [(&str, &str); 6] = [
        ("year", "YyFD"),
        ("month", "mbBhFD"),
        ("day", "deFD"),
        ("hour", "HIklTR"),
        ("minute", "MTR"),
        ("second", "ST"),
    ];
    let format = format.replace("%%", "");
    let letters = format
        .split('%')
        .skip(1)
        .filter_map(|directive| directive.chars().find(char::is_ascii_alphabetic));
    let is_repeated =
        |given_by: &str| letters.clone().filter(|&letter| given_by.contains(letter)).count() > 1;
    FIELDS.into_iter().find(|(_, given_by)| is_repeated(given_by)).map(|(field, _)| field)
}

/// Reads text such as `%d/%m/%Y` or `at=epoch-ms`, and gives the column that it is for, if any. A
/// format for all columns that has a `=` before its first `%` is written after another `=`.
///
/// # Errors
///
/// [`BadOption`](crate::ErrorKind::BadOption) if it is no [`DateFormat`].
pub fn parse_date_format(text: &str) -> Result<(Option<String>, DateFormat)> {
    let named = text.split_once('=').filter(|(column, _)| !column.contains('%'));
    let (column, format) = named.unwrap_or(("", text));
    Ok(((!column.is_empty()).then(|| column.to_owned()), format.parse()?))
}

/// The format in which a number is a time of the last few centuries.
pub fn likeliest_for(text: &str) -> Option<&'static str> {
    Some(match Number::read(text.trim_ascii())?.digits_needed().0 {
        ..=6 => "excel",
        8 if Time::read_as(text, "%Y%m%d").is_some() => "%Y%m%d",
        7..=11 => "epoch",
        12..=14 => "epoch-ms",
        15..=17 => "epoch-us",
        _ => "epoch-ns",
    })
}
