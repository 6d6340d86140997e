//! Sets of one column's values, as ranges of the bytes that sort as the values do. A dictionary, a
//! row and a key can all be searched with them.

use std::ops::Range;

use notree_formats::typed::ordered;
use smallvec::SmallVec;

use crate::{Type, Value};

/// A place between values.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cut {
    Before(SmallVec<[u8; 16]>),
    End,
}

impl Cut {
    pub(super) const START: Self = Self::Before(SmallVec::new_const());

    #[inline]
    pub(super) fn before(value: Value<'_>) -> Self {
        ordered::with_bytes(value, |bytes| Self::Before(SmallVec::from_slice(bytes)))
    }

    /// The cut after the value that this one is just before. It keeps a fixed width, so that it
    /// also holds where more of a key follows.
    #[inline]
    pub(super) fn after_value(&self, value_type: Type) -> Self {
        let Self::Before(mut bytes) = self.clone() else { return Self::End };
        if matches!(value_type, Type::Text | Type::Json | Type::Bytes) {
            bytes.push(0);
            return Self::Before(bytes);
        }
        let Some(last) = bytes.iter().rposition(|&byte| byte < 0xff) else { return Self::End };
        bytes[last] += 1;
        bytes[last + 1..].fill(0);
        Self::Before(bytes)
    }

    pub fn bytes(&self) -> Option<&[u8]> {
        if let Self::Before(bytes) = self { Some(bytes) } else { None }
    }

    fn follows(&self, value: &[u8]) -> bool {
        self.bytes().is_none_or(|cut| value < cut)
    }
}

/// In order, and neither empty nor overlapping.
#[derive(Debug, Clone, Default)]
pub struct Ranges(SmallVec<[Range<Cut>; 1]>);

impl Ranges {
    #[inline]
    pub(super) fn of(range: Range<Cut>) -> Self {
        if range.start < range.end { Self(SmallVec::from_buf([range])) } else { Self::default() }
    }

    pub(super) fn of_any(ranges: Vec<Range<Cut>>) -> Self {
        Self(disjoint(ranges).into())
    }

    pub fn as_slice(&self) -> &[Range<Cut>] {
        &self.0
    }

    pub fn is_everything(&self) -> bool {
        self.0[..] == [Cut::START..Cut::End]
    }

    #[inline]
    pub fn contains(&self, value: &[u8]) -> bool {
        self.first_not_before(value).is_some_and(|range| !range.start.follows(value))
    }

    /// The first range that holds a value, or lies after it.
    #[inline]
    pub fn first_not_before(&self, value: &[u8]) -> Option<&Range<Cut>> {
        self.0.get(self.0.partition_point(|range| !range.end.follows(value)))
    }

    pub(super) fn complement(self) -> Self {
        let (mut gaps, mut start) = (Self::default(), Cut::START);
        for range in self.0.into_iter().chain([Cut::End..Cut::End]) {
            gaps.0.extend((start < range.start).then_some(start..range.start));
            start = range.end;
        }
        gaps
    }

    pub(super) fn unite(&mut self, other: Self) {
        *self = Self::of_any(self.0.drain(..).chain(other.0).collect());
    }

    pub(super) fn intersection(&self, other: &Self) -> Self {
        let (mut these, mut those, mut shared) = (&self.0[..], &other.0[..], Self::default());
        while let ([this, ..], [that, ..]) = (these, those) {
            let (start, end) = ((&this.start).max(&that.start), (&this.end).min(&that.end));
            shared.0.extend((start < end).then(|| start.clone()..end.clone()));
            if this.end < that.end { these = &these[1..] } else { those = &those[1..] }
        }
        shared
    }
}

/// The same points as ranges that are in order, and neither empty nor overlapping.
pub(super) fn disjoint<T: Ord + Clone>(mut ranges: Vec<Range<T>>) -> Vec<Range<T>> {
    ranges.retain(|range| range.start < range.end);
    ranges.sort_by(|a, b| a.start.cmp(&b.start));
    ranges.dedup_by(|next, last| {
        let overlaps = next.start < last.end;
        if overlaps && next.end > last.end {
            last.end = next.end.clone();
        }
        overlaps
    });
    ranges
}
