//! Lengths of time, such as `30d`. What [`format()`] writes, [`parse`] reads back.

use std::time::Duration;

const SECOND: u128 = 1_000_000_000;

/// Each with its nanoseconds, the largest first. Months and years have no fixed length.
const UNITS: [(&str, u128); 8] = [
    ("w", 7 * 86_400 * SECOND),
    ("d", 86_400 * SECOND),
    ("h", 3600 * SECOND),
    ("min", 60 * SECOND),
    ("s", SECOND),
    ("ms", 1_000_000),
    ("us", 1000),
    ("ns", 1),
];

/// Reads a whole number and a unit. `m` is refused, since it may be meant as months.
pub fn parse(text: &str) -> Result<Duration, String> {
    let trimmed = text.trim();
    let unit = trimmed.trim_start_matches(|character: char| character.is_ascii_digit());
    let digits = &trimmed[..trimmed.len() - unit.len()];
    let known = UNITS.iter().find(|(name, _)| *name == unit.trim_start());
    let Some((_, unit_nanoseconds)) = known.filter(|_| !digits.is_empty()) else {
        return Err(format!(
            "{text:?} is not an age; write a whole number of seconds, minutes, hours, days or \
             weeks: 90s, 15min, 12h, 30d, 2w"
        ));
    };
    let count = digits.parse::<u128>().ok();
    let nanoseconds = count.and_then(|count| count.checked_mul(*unit_nanoseconds));
    let fitting = nanoseconds.filter(|&nanoseconds| nanoseconds <= Duration::MAX.as_nanos());
    fitting.map(Duration::from_nanos_u128).ok_or_else(|| format!("the age {text:?} is too great"))
}

/// Writes an age in the largest unit that divides it, but weeks as days, as `Rules` print them.
pub fn format(age: Duration) -> String {
    let nanoseconds = age.as_nanos();
    let mut units = UNITS.into_iter().filter(|(name, _)| *name != "w");
    let (name, unit) = (units.find(|(_, unit)| nanoseconds.is_multiple_of(*unit)))
        .expect("a nanosecond divides any age");
    format!("{}{name}", nanoseconds / unit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_unit_is_read_and_written() {
        let cases = [("90s", 90), ("15min", 900), ("12h", 43_200), ("30d", 2_592_000)];
        for (text, seconds) in cases {
            let age = Duration::from_secs(seconds);
            assert_eq!((parse(text), format(age).as_str()), (Ok(age), text));
        }
        assert_eq!(parse(" 2 w ").map(format).unwrap(), "14d");
        for age in [Duration::ZERO, Duration::from_millis(1500), Duration::MAX] {
            assert_eq!(parse(&format(age)), Ok(age));
        }
    }

    #[test]
    fn anything_else_is_refused() {
        for text in ["", "30", "d", "-1d", "+1d", "1.5h", "1h30m", "3M", "6m", "1y", "3é"] {
            assert!(parse(text).unwrap_err().contains("is not an age"), "{text}");
        }
        for digits in [15, 30, 50] {
            assert!(parse(&("9".repeat(digits) + "w")).unwrap_err().contains("too great"));
        }
    }
}
