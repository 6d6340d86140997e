//! A filter tied to a table, with no negation left above its leaves.
//!
//! This is the only place that knows what operators and nulls mean. A predicate is true or false:
//! a row for which SQL says "unknown" meets neither it nor that of the negated filter.

mod bind;
mod keys;
mod pattern;
mod ranges;

use notree_formats::typed::ordered;

use self::pattern::Pattern;
pub(super) use self::ranges::{Cut, Ranges};
use super::filter::{Filter, Node};
use crate::{Error, Result, Row, Table, Value};

#[derive(Debug, Clone)]
pub(super) enum Predicate {
    All(Vec<Self>),
    Any(Vec<Self>),
    /// The value lies in some ranges, or is null if that is taken.
    Within {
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
    Holds {
        column: usize,
        ranges: Ranges,
        negated: bool,
    },
}

impl Predicate {
    pub(super) fn new(filter: &Filter, table: &Table) -> Result<Self> {
        Self::of_node(&filter.node, table)
    }

    pub(super) fn and(self, other: Self) -> Self {
        let mut parts = if let Self::All(all) = self { all } else { vec![self] };
        other.add_to(&mut parts, true);
        Self::of_parts(parts, true)
    }

    /// The predicates that must all hold.
    pub(super) fn conjuncts(&self) -> &[Self] {
        if let Self::All(all) = self { all } else { std::slice::from_ref(self) }
    }

    pub(super) fn matches(&self, row: &Row) -> bool {
        match self {
            Self::All(all) => all.iter().all(|one| one.matches(row)),
            Self::Any(any) => any.iter().any(|one| one.matches(row)),
            Self::Within { column, .. }
            | Self::Like { column, .. }
            | Self::Holds { column, .. } => self.admits(row.get(*column)),
        }
    }

    /// Whether a value meets a predicate on one column.
    pub(super) fn admits(&self, value: Value<'_>) -> bool {
        let is_in = |ranges: &Ranges, value: Value<'_>| {
            !value.is_null() && ordered::with_bytes(value, |bytes| ranges.contains(bytes))
        };
        match (self, value) {
            (Self::Within { takes_null, .. }, Value::Null) => *takes_null,
            (Self::Within { ranges, .. }, _) => is_in(ranges, value),
            (Self::Like { pattern, negated, .. }, Value::Text(text) | Value::Json(text)) => {
                pattern.fits(text) != *negated
            }
            (Self::Holds { ranges, negated, .. }, Value::List(list)) => {
                list.iter().any(|element| is_in(ranges, element)) != *negated
            }
            _ => false,
        }
    }

    fn of_node(node: &Node, table: &Table) -> Result<Self> {
        match node {
            Node::Test(test) => bind::test(test, table),
            Node::Group { members, .. } if let [only] = &members[..] => Self::of_node(only, table),
            Node::Group { needs_all, members } => {
                let mut parts = Vec::with_capacity(members.len());
                for member in members {
                    Self::of_node(member, table)?.add_to(&mut parts, *needs_all);
                }
                Ok(Self::of_parts(parts, *needs_all))
            }
            Node::TooDeep => Err(Error::invalid(format!(
                "the filter is nested more than {} deep",
                Filter::MAX_NESTING
            ))),
        }
    }

    fn of_parts(mut parts: Vec<Self>, needs_all: bool) -> Self {
        match parts.len() {
            1 => parts.remove(0),
            _ if needs_all => Self::All(parts),
            _ => Self::Any(parts),
        }
    }

    /// Joins the parts of a group. Ranges on one column become one part.
    fn add_to(self, parts: &mut Vec<Self>, needs_all: bool) {
        match (self, needs_all) {
            (Self::All(more), true) | (Self::Any(more), false) => {
                more.into_iter().for_each(|one| one.add_to(parts, needs_all));
            }
            (Self::Within { column, ranges, takes_null }, _) => {
                let known = parts.iter_mut().find_map(|part| match part {
                    Self::Within { column: other, ranges, takes_null } if *other == column => {
                        Some((ranges, takes_null))
                    }
                    _ => None,
                });
                match known {
                    Some((known, null)) if needs_all => {
                        (*known, *null) = (known.intersection(&ranges), *null && takes_null)
                    }
                    Some((known, null)) => {
                        known.unite(ranges);
                        *null |= takes_null;
                    }
                    None => parts.push(Self::Within { column, ranges, takes_null }),
                }
            }
            (other, _) => parts.push(other),
        }
    }
}
