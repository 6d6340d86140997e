//! The two ways in which timestamps outgrow a count of 64 bits.

use notree_formats::columns::{Data, Vector, is_in_microseconds, number};

use crate::{Type, Value};

const NANOSECONDS_PER_MICROSECOND: i128 = 1000;

/// What some timestamps need. The default is that of none.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct TimeNeeds {
    /// One has a fraction of a microsecond.
    pub is_fine: bool,
    /// One lies outside the years 1677 to 2262, which nanoseconds reach.
    pub is_far: bool,
}

impl TimeNeeds {
    pub(super) const ALL: Self = Self { is_fine: true, is_far: true };

    pub(crate) fn union(self, other: Self) -> Self {
        Self { is_fine: self.is_fine || other.is_fine, is_far: self.is_far || other.is_far }
    }

    pub(super) fn of_nanoseconds(time: i128) -> Self {
        Self {
            is_fine: time % NANOSECONDS_PER_MICROSECOND != 0,
            is_far: i64::try_from(time).is_err(),
        }
    }

    pub(crate) fn of_value(value: Value<'_>) -> Self {
        match value {
            Value::Timestamp(_) | Value::LocalTimestamp(_) => {
                number::of(value).map_or_else(Self::default, Self::of_nanoseconds)
            }
            Value::List(list) => list.iter().map(Self::of_value).fold(Self::default(), Self::union),
            _ => Self::default(),
        }
    }

    /// The vector's type must have timestamps.
    pub(super) fn of_vector(vector: &Vector) -> Self {
        let rows = 0..vector.rows();
        match vector.data() {
            Data::Narrow(_) => Self { is_fine: !is_in_microseconds(vector, rows), is_far: false },
            _ => rows.map(|row| Self::of_value(vector.get(row))).fold(Self::default(), Self::union),
        }
    }
}

pub(super) fn has_timestamps(value_type: Type) -> bool {
    match value_type {
        Type::List(element) => has_timestamps(element.get()),
        _ => matches!(value_type, Type::Timestamp | Type::LocalTimestamp),
    }
}
