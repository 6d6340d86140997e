//! Chooses a column's decimal mark, where its own cells leave room for doubt, from the rest of the
//! input. `1.234` and `1,234` each have two readings that differ a thousandfold.

use serde::{Deserialize, Serialize};

use super::numbers::Numbers;
use crate::decimal_mark::DecimalMark;

/// What the input's separator says of its writer's locale.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum SeparatorHint {
    /// Where commas separate fields, they are seldom decimal marks.
    Commas,
    /// Spreadsheets use them where the comma is the decimal mark.
    Semicolons,
    Unknown,
    /// The inputs differ, so one says nothing about another.
    Mixed,
}

impl SeparatorHint {
    pub fn of(separator: Option<u8>) -> Self {
        match separator {
            Some(b',') => Self::Commas,
            Some(b';') => Self::Semicolons,
            _ => Self::Unknown,
        }
    }

    pub fn with(self, other: Self) -> Self {
        if self == other { self } else { Self::Mixed }
    }
}

pub struct Locale {
    given: Option<DecimalMark>,
    separator_hint: SeparatorHint,
    /// The mark of every column that can have only one, if they agree.
    shown: Option<DecimalMark>,
}

impl Locale {
    /// Takes each column's marked numbers as the point and as the comma read them.
    pub fn new(
        given: Option<DecimalMark>,
        separator_hint: SeparatorHint,
        columns: impl Iterator<Item = [Option<Numbers>; 2]>,
    ) -> Self {
        let alone = Self { given, separator_hint, shown: None };
        let shows = |readings: [Option<Numbers>; 2]| match readings {
            [Some(only), None] | [None, Some(only)] if only.has_fraction => {
                alone.mark(readings, false)
            }
            _ => None,
        };
        let mut marks = columns.filter_map(shows);
        let shown = marks.next().filter(|&first| marks.all(|mark| mark == first));
        Self { shown, ..alone }
    }

    pub fn is_given(&self) -> bool {
        self.given.is_some()
    }

    /// `is_numeric` says that the cells are numbers for certain, and not lists such as `1,2`.
    pub fn mark(&self, readings: [Option<Numbers>; 2], is_numeric: bool) -> Option<DecimalMark> {
        let sure = |mark, is_sure: bool| is_sure.then_some(mark);
        match readings {
            [None, None] => None,
            _ if self.given.is_some() => self.given,
            [Some(_), None] => Some(DecimalMark::Point),
            [None, Some(comma)] if comma.has_fraction => sure(
                DecimalMark::Comma,
                is_numeric || comma.is_grouped || self.separator_hint != SeparatorHint::Commas,
            ),
            [None, Some(_)] => {
                let is_local = self.separator_hint == SeparatorHint::Semicolons
                    || self.shown == Some(DecimalMark::Comma);
                sure(DecimalMark::Comma, is_numeric || is_local)
            }
            [Some(point), Some(comma)] if self.separator_hint == SeparatorHint::Mixed => {
                sure(DecimalMark::Point, !point.has_fraction && !comma.has_fraction)
            }
            // All cells are like `1.234`.
            [Some(point), Some(_)] if point.has_fraction => match self.separator_hint {
                SeparatorHint::Semicolons => self.shown,
                _ => sure(DecimalMark::Point, self.shown != Some(DecimalMark::Comma)),
            },
            // All cells are like `1,234`.
            [Some(_), Some(comma)] if comma.has_fraction => {
                self.shown.or(match self.separator_hint {
                    SeparatorHint::Commas => Some(DecimalMark::Point),
                    SeparatorHint::Semicolons => Some(DecimalMark::Comma),
                    SeparatorHint::Unknown | SeparatorHint::Mixed => None,
                })
            }
            [Some(_), Some(_)] => Some(DecimalMark::Point),
        }
    }
}
