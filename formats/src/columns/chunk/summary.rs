//! What a group's head says of a chunk, which is often enough to pass it over.

use std::ops::{Range, RangeInclusive};

use bytes::Bytes;

use crate::columns::encoding::Source;
use crate::columns::{Data, Vector, number};
use crate::error::{Malformed, require};
use crate::typed::Type;
use crate::typed::definition::{put_type, read_type};
use crate::wire::{put_bytes, put_varint, put_wide};

/// The bounds of strings are cut off after so many bytes.
const BOUND_BYTES: usize = 32;

/// The type, nulls and bounds of one column of a group.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Summary {
    /// The type of its values.
    pub value_type: Type,
    /// How many of its rows are null.
    pub nulls: usize,
    /// What the others lie between.
    pub bounds: Bounds,
    /// Whether they are times, and all known to be whole microseconds.
    pub is_in_microseconds: bool,
}

/// What some values lie between.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Bounds {
    /// There are no values.
    None,
    /// The least and the greatest [number].
    Numbers(RangeInclusive<i128>),
    /// The same for strings.
    Strings {
        /// No string is less.
        least: Bytes,
        /// No string is greater, unless it starts with this and `is_cut`.
        greatest: Bytes,
        /// Whether the greatest string is longer than its bound.
        is_cut: bool,
    },
}

impl Bounds {
    /// Whether a string is greater than all within the bounds.
    pub fn are_below(&self, string: &[u8]) -> bool {
        let Self::Strings { greatest, is_cut, .. } = self else { return true };
        &greatest[..] < string && !(*is_cut && string.starts_with(greatest))
    }

    /// Whether all values of a vector lie within them.
    pub(in crate::columns) fn hold(&self, values: &Vector) -> bool {
        (0..values.rows()).filter(|&row| !values.is_null(row)).all(|row| match self {
            Self::None => false,
            Self::Numbers(bounds) => bounds.contains(&values.number(row)),
            Self::Strings { least, .. } => {
                &least[..] <= values.string(row) && !self.are_below(values.string(row))
            }
        })
    }

    pub(super) fn of_strings(least: &[u8], greatest: &[u8]) -> Self {
        let cut = |bound: &[u8]| Bytes::copy_from_slice(&bound[..bound.len().min(BOUND_BYTES)]);
        let is_cut = greatest.len() > BOUND_BYTES;
        Self::Strings { least: cut(least), greatest: cut(greatest), is_cut }
    }
}

/// Whether a vector is of times, and none in these rows has a fraction of a microsecond.
pub fn is_in_microseconds(vector: &Vector, mut rows: Range<usize>) -> bool {
    const MICROSECOND: i64 = 1000;
    if !matches!(vector.value_type(), Type::Timestamp | Type::LocalTimestamp) {
        return false;
    }
    match vector.data() {
        Data::Narrow(times) => rows.all(|row| times[row] % MICROSECOND == 0 || vector.is_null(row)),
        _ => {
            rows.all(|row| vector.number(row) % i128::from(MICROSECOND) == 0 || vector.is_null(row))
        }
    }
}

impl Summary {
    /// Whether it tells all that there is to know, so that the column has no chunk.
    pub(in crate::columns) fn is_complete(&self) -> bool {
        match &self.bounds {
            Bounds::None => true,
            _ if self.nulls > 0 => false,
            Bounds::Numbers(bounds) => bounds.start() == bounds.end(),
            Bounds::Strings { least, greatest, is_cut } => least == greatest && !is_cut,
        }
    }

    pub(in crate::columns) fn write(&self, output: &mut Vec<u8>) {
        put_type(output, self.value_type);
        put_varint(output, self.nulls as u64);
        match &self.bounds {
            Bounds::None => {}
            Bounds::Numbers(bounds) => {
                put_wide(output, *bounds.start());
                put_wide(output, *bounds.end());
            }
            Bounds::Strings { least, greatest, is_cut } => {
                put_bytes(output, least);
                put_bytes(output, greatest);
                output.push((*is_cut).into());
            }
        }
    }

    pub(in crate::columns) fn read(source: &mut Source, rows: usize) -> Result<Self, Malformed> {
        let (value_type, nulls) = (read_type(source)?, source.count(rows)?);
        let bounds = if nulls == rows {
            Bounds::None
        } else if number::is_number(value_type) {
            let (least, greatest) = (source.wide()?, source.wide()?);
            let is_valid = |bound| number::to_value(value_type, bound).is_some();
            let are_valid = least <= greatest && is_valid(least) && is_valid(greatest);
            require(are_valid, "a chunk has impossible bounds")?;
            Bounds::Numbers(least..=greatest)
        } else {
            let (least, greatest) = (source.share_bytes()?, source.share_bytes()?);
            require(least.len().max(greatest.len()) <= 2 * BOUND_BYTES, "a bound is too long")?;
            Bounds::Strings { least, greatest, is_cut: source.flag()? }
        };
        Ok(Self { value_type, nulls, bounds, is_in_microseconds: false })
    }
}
