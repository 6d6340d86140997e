//! Dates and timestamps, always within the years -9999 to 9999 of the proleptic Gregorian calendar.

const FIRST_DAY: i64 = -4_371_587;
const LAST_DAY: i64 = 2_932_896;
const SECONDS_PER_DAY: i64 = 86_400;

/// A calendar day.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(i32);

impl Date {
    /// The day so many days after 1970-01-01, or `None` outside the years -9999 to 9999.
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

/// A date and time to the nanosecond, without leap seconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp {
    seconds: i64,
    nanoseconds: u32,
}

impl Timestamp {
    /// The time so long after 1970-01-01 00:00:00. `None` outside the years -9999 to 9999, or if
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
}
