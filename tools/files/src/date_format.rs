//! How the dates and times of a column are written, where that is given.

use std::str::FromStr;

use notree_text::Time;

use crate::error::{Error, Result};

/// How dates are written. It is parsed from a format of `strftime` that has a year, a month and a
/// day, such as `%d/%m/%Y`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct DateFormat(pub(crate) String);

impl FromStr for DateFormat {
    type Err = Error;

    fn from_str(format: &str) -> Result<Self> {
        let sample = jiff::fmt::strtime::format(format, jiff::Timestamp::UNIX_EPOCH)
            .map_err(|cause| Error::option(cause.to_string()))?;
        match Time::read_as(&sample, format) {
            Some(_) => Ok(Self(format.into())),
            None => Err(Error::option("it must give a year, a month and a day: %d/%m/%Y")),
        }
    }
}
