//! Dates and times in the one spelling that has a single reading: year first, as in RFC 3339.

use jiff::SignedDuration;
use jiff::civil::{self, DateTime};
use jiff::fmt::temporal::Pieces;
use notree::{Date, Timestamp, Type, Value};

const EPOCH: DateTime = civil::date(1970, 1, 1).at(0, 0, 0, 0);

#[derive(Debug, Clone, Copy)]
pub enum Time {
    Date(Date),
    Local(Timestamp),
    Utc(Timestamp),
    /// An instant that was written with another offset, which a timestamp does not keep.
    Shifted(Timestamp),
}

impl Time {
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

pub fn read_time(text: &str) -> Option<Time> {
    // The parser would also take `20241231` and `2024-12-31 10`, and turn second 60 into 59.
    match text.as_bytes() {
        [_, _, _, _, b'-', _, _, b'-', _, _] => {}
        [_, _, _, _, b'-', _, _, b'-', _, _, _, _, _, b':', _, _, rest @ ..]
            if !rest.starts_with(b":60") => {}
        _ => return None,
    }
    let pieces =
        Pieces::parse(text).ok().filter(|pieces| pieces.time_zone_annotation().is_none())?;
    let Some(time) = pieces.time() else {
        let days = pieces.date().duration_since(EPOCH.date()).as_hours() / 24;
        return Date::from_days(days.try_into().ok()?).map(Time::Date);
    };
    let nanoseconds = time.subsec_nanosecond();
    let since_epoch = pieces.date().to_datetime(time).duration_since(EPOCH);
    let seconds = (since_epoch - SignedDuration::from_nanos(nanoseconds.into())).as_secs();
    let offset = pieces.to_numeric_offset().map(|offset| i64::from(offset.seconds()));
    let time = Timestamp::new(seconds - offset.unwrap_or(0), nanoseconds.try_into().ok()?)?;
    Some(match offset {
        None => Time::Local(time),
        Some(0) => Time::Utc(time),
        Some(_) => Time::Shifted(time),
    })
}

pub fn civil(time: Timestamp) -> Result<DateTime, jiff::Error> {
    let fraction = SignedDuration::from_nanos(time.nanoseconds().into());
    EPOCH.checked_add(SignedDuration::from_secs(time.seconds()) + fraction)
}
