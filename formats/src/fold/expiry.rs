//! When a row has expired, and when it may leave the disk.

use std::time::{SystemTime, UNIX_EPOCH};

use crate::typed::definition::Definition;
use crate::typed::record::{column_of, visit_key};
use crate::typed::{Date, Schema, Timestamp, Type, Value};

const SECOND: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * SECOND;

/// A moment, in nanoseconds since 1970.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Time(pub i128);

impl From<SystemTime> for Time {
    fn from(time: SystemTime) -> Self {
        Self(match time.duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        })
    }
}

/// What may become of an expired row without a change to any later read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Disposal {
    /// Any merge that has nothing older under it may drop it.
    Drop,
    /// It has to go on hiding lesser versions, for which its version and its time are enough.
    Shrink,
    /// A change that was written before it expired, and is not part of the merge, may yet add to it.
    /// Only one who has seen all changes may remove it.
    RemoveExplicitly,
}

#[derive(Debug)]
pub(super) struct Expiry {
    position: usize,
    age: i128,
    floor: i128,
    pub is_in_key: bool,
    pub disposal: Disposal,
}

impl Expiry {
    pub fn of(Definition { schema, history, .. }: &Definition) -> Option<Self> {
        let roles = schema.roles();
        let (position, (_, age)) = roles.expiry.zip(schema.rules().expiry())?;
        let is_in_key = schema.key().contains(&position);
        let disposal = match roles.version {
            // Every change that it could hide or add to has expired too.
            _ if is_in_key => Disposal::Drop,
            Some(version) if version == position => Disposal::Drop,
            Some(_) => Disposal::Shrink,
            None if roles.combines() || history.has_patches => Disposal::RemoveExplicitly,
            None => Disposal::Drop,
        };
        let floor = history.expired_before.unwrap_or(i128::MIN);
        Some(Self { position, age: age.as_nanos() as i128, floor, is_in_key, disposal })
    }

    /// Rows of a time before this have expired.
    pub fn cutoff(&self, now: Time) -> i128 {
        (now.0 - self.age).max(self.floor)
    }

    pub fn is_before(&self, schema: &Schema, key: &[u8], row: &[u8], cutoff: i128) -> bool {
        let mut time = None;
        if self.is_in_key {
            let note = |position, value: Value<'_>| {
                if position == self.position {
                    time = value.ordinal();
                }
            };
            // A malformed key is for the reader of the row to report.
            let _ = visit_key(schema, key, &mut Vec::new(), note);
        } else {
            time = column_of(schema, row, self.position).ordinal();
        }
        time.is_some_and(|time| time < cutoff)
    }

    /// The column, and its least value that has not expired, unless none has.
    pub fn least_live(&self, schema: &Schema, now: Time) -> Option<(usize, Value<'static>)> {
        let cutoff = self.cutoff(now);
        let time = || {
            let seconds = cutoff.div_euclid(SECOND).try_into().ok()?;
            Timestamp::new(seconds, cutoff.rem_euclid(SECOND) as u32)
        };
        let value = match schema.columns()[self.position].value_type() {
            Type::Timestamp => Value::Timestamp(time()?),
            Type::LocalTimestamp => Value::LocalTimestamp(time()?),
            _ => {
                let days = cutoff.saturating_add(DAY - 1).div_euclid(DAY);
                Value::Date(Date::from_days(days.try_into().ok()?)?)
            }
        };
        Some((self.position, value))
    }
}
