//! A predicate: how it is combined with others, and whether a row meets it.

use notree_formats::typed::ordered;

use super::pattern::Pattern;
use super::ranges::Ranges;
use crate::query::term::Term;
use crate::{Row, Value};

#[derive(Debug, Clone)]
pub(in crate::query) enum Predicate {
    All(Vec<Self>),
    Any(Vec<Self>),
    /// The value lies in some ranges, or is null if that is taken.
    InRanges {
        column: usize,
        ranges: Ranges,
        takes_null: bool,
    },
    /// The text is not null, and fits the pattern or does not.
    Like {
        column: usize,
        pattern: Box<Pattern>,
        negated: bool,
    },
    /// The list is not null, and has an element in some ranges or has none.
    ListHas {
        column: usize,
        ranges: Ranges,
        negated: bool,
    },
    /// The value of a term meets a predicate on column 0.
    Computed {
        term: Term,
        test: Box<Self>,
    },
}

impl Predicate {
    pub(in crate::query) fn and(self, other: Self) -> Self {
        let mut parts = if let Self::All(all) = self { all } else { vec![self] };
        other.add_to(&mut parts, true);
        Self::of_parts(parts, true)
    }

    /// The predicates that must all hold.
    pub(in crate::query) fn conjuncts(&self) -> &[Self] {
        if let Self::All(all) = self { all } else { std::slice::from_ref(self) }
    }

    /// Whether it tests only columns as they are, which a view's indexes can do.
    #[inline]
    pub(in crate::query) fn is_plain(&self) -> bool {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().all(Self::is_plain),
            _ => !matches!(self, Self::Computed { .. }),
        }
    }

    /// Its conjuncts that are plain, and the others.
    pub(in crate::query) fn split_off_computed(&self) -> (Self, Self) {
        let (plain, rest) = self.conjuncts().iter().cloned().partition(Self::is_plain);
        (Self::of_parts(plain, true), Self::of_parts(rest, true))
    }

    /// The positions of the columns that it or some terms read, in order.
    pub(in crate::query) fn inputs_with<'a>(
        &self,
        terms: impl IntoIterator<Item = &'a Term>,
    ) -> Vec<usize> {
        let mut positions = Vec::new();
        self.add_inputs(&mut positions);
        terms.into_iter().for_each(|term| term.add_inputs(&mut positions));
        positions.sort_unstable();
        positions.dedup();
        positions
    }

    fn add_inputs(&self, positions: &mut Vec<usize>) {
        match self {
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.add_inputs(positions))
            }
            Self::InRanges { column, .. }
            | Self::Like { column, .. }
            | Self::ListHas { column, .. } => {
                positions.push(*column);
            }
            Self::Computed { term, .. } => term.add_inputs(positions),
        }
    }

    /// Whether a row meets a [plain](Self::is_plain) predicate.
    pub(in crate::query) fn matches(&self, row: &Row) -> bool {
        match self {
            Self::All(all) => all.iter().all(|one| one.matches(row)),
            Self::Any(any) => any.iter().any(|one| one.matches(row)),
            Self::InRanges { column, .. }
            | Self::Like { column, .. }
            | Self::ListHas { column, .. } => self.admits(row.get(*column)),
            Self::Computed { .. } => unreachable!("terms are computed for vectors"),
        }
    }

    /// Whether a value meets a predicate on one column.
    pub(in crate::query) fn admits(&self, value: Value<'_>) -> bool {
        let is_in = |ranges: &Ranges, value: Value<'_>| {
            !value.is_null() && ordered::with_bytes(value, |bytes| ranges.contains(bytes))
        };
        match (self, value) {
            (Self::InRanges { takes_null, .. }, Value::Null) => *takes_null,
            (Self::InRanges { ranges, .. }, _) => is_in(ranges, value),
            (Self::Like { pattern, negated, .. }, Value::Text(text) | Value::Json(text)) => {
                pattern.fits(text) != *negated
            }
            (Self::ListHas { ranges, negated, .. }, Value::List(list)) => {
                list.iter().any(|element| is_in(ranges, element)) != *negated
            }
            _ => false,
        }
    }

    pub(super) fn of_parts(mut parts: Vec<Self>, needs_all: bool) -> Self {
        match parts.len() {
            1 => parts.remove(0),
            _ if needs_all => Self::All(parts),
            _ => Self::Any(parts),
        }
    }

    /// Joins the parts of a group. Ranges on one column become one part.
    pub(super) fn add_to(self, parts: &mut Vec<Self>, needs_all: bool) {
        match (self, needs_all) {
            (Self::All(more), true) | (Self::Any(more), false) => {
                more.into_iter().for_each(|one| one.add_to(parts, needs_all));
            }
            (Self::InRanges { column, ranges, takes_null }, _) => {
                let known = parts.iter_mut().find_map(|part| match part {
                    Self::InRanges { column: other, ranges, takes_null } if *other == column => {
                        Some((ranges, takes_null))
                    }
                    _ => None,
                });
                match known {
                    Some((known, null)) if needs_all => {
                        *known = known.intersection(&ranges);
                        *null &= takes_null;
                    }
                    Some((known, null)) => {
                        known.unite(ranges);
                        *null |= takes_null;
                    }
                    None => parts.push(Self::InRanges { column, ranges, takes_null }),
                }
            }
            (other, _) => parts.push(other),
        }
    }
}
