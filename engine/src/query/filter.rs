//! Filters as callers write them: conditions on named columns, not yet tied to a table.

use std::ops::Not;

use super::expression::{self, ColumnName, Expression, Operand, Operation, Side};
use super::order::Order;
use crate::{Row, Value};

/// A condition on rows. Start one with [`col`](crate::col), and combine them with [`and`](Self::and),
/// [`or`](Self::or) and `!`. The default matches every row.
///
/// Values compare as [`Value::compare`] says. As in SQL, a comparison with null is neither true nor
/// false, and stays so when it is negated.
///
/// ```
/// use notree::col;
///
/// let late = col("dep_delay").gt(60).or(col("dep_delay").is_null());
/// let filter = col("origin").is_in(["JFK", "LGA"]).and(late).and(!col("dest").like("M%"));
/// let gained_time = col("arr_delay").lt(col("dep_delay") - 10);
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Filter {
    pub(super) node: Node,
    /// How many groups the innermost condition lies in.
    nesting: usize,
}

#[derive(Debug, Clone)]
pub(super) enum Node {
    Group {
        needs_all: bool,
        members: Vec<Node>,
    },
    Test(Box<Test>),
    /// Stands for what was nested too deeply to be walked, or even dropped, by recursion.
    TooDeep,
}

#[derive(Debug, Clone)]
pub(super) struct Test {
    pub(super) subject: expression::Node,
    pub(super) operator: Operator,
    pub(super) operands: Row,
    pub(super) negated: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Operator {
    Less,
    AtMost,
    In,
    IsNull,
    Like { ignores_case: bool, escape: Option<char> },
    ListContains,
    ListHasAny,
    ListHasAll,
}

impl Filter {
    /// How often `and` and `or` may take turns on the way to a condition.
    pub const MAX_NESTING: usize = 64;

    /// The most values in one condition's list.
    pub const MAX_VALUES: usize = 1_000_000;

    /// The rows that meet both filters.
    pub fn and(self, other: Self) -> Self {
        self.join(other, true)
    }

    /// The rows that meet either filter.
    pub fn or(self, other: Self) -> Self {
        self.join(other, false)
    }

    fn join(self, other: Self, all: bool) -> Self {
        let members_of = |filter: Self| match filter.node {
            Node::Group { needs_all, members } if needs_all == all => (members, filter.nesting),
            node => (vec![node], filter.nesting + 1),
        };
        let (mut members, nesting) = members_of(self);
        let (more, other_nesting) = members_of(other);
        members.extend(more);
        let nesting = nesting.max(other_nesting);
        let node = Node::Group { needs_all: all, members };
        Self { node: if nesting > Self::MAX_NESTING { Node::TooDeep } else { node }, nesting }
    }
}

impl Default for Filter {
    fn default() -> Self {
        Self { node: Node::Group { needs_all: true, members: Vec::new() }, nesting: 1 }
    }
}

/// The rows for which the filter is false. Those for which it is unknown meet neither.
impl Not for Filter {
    type Output = Self;

    fn not(mut self) -> Self {
        self.node.negate();
        self
    }
}

impl Node {
    /// De Morgan's laws hold in SQL's logic too, so only tests are ever negated.
    fn negate(&mut self) {
        match self {
            Self::Group { needs_all, members } => {
                *needs_all = !*needs_all;
                members.iter_mut().for_each(Self::negate);
            }
            Self::Test(test) => test.negated = !test.negated,
            Self::TooDeep => {}
        }
    }
}

/// The conditions and orders that a column's name and an expression both have.
macro_rules! conditions {
    ($($subject:ty),*) => {$(
        impl $subject {
            /// `column = value`
            pub fn eq<'a>(self, value: impl Into<Operand<'a>>) -> Filter {
                compare(self.into(), Operator::In, value.into())
            }

            /// `column <> value`
            pub fn ne<'a>(self, value: impl Into<Operand<'a>>) -> Filter {
                !self.eq(value)
            }

            /// `column < value`
            pub fn lt<'a>(self, value: impl Into<Operand<'a>>) -> Filter {
                compare(self.into(), Operator::Less, value.into())
            }

            /// `column <= value`
            pub fn le<'a>(self, value: impl Into<Operand<'a>>) -> Filter {
                compare(self.into(), Operator::AtMost, value.into())
            }

            /// `column > value`
            pub fn gt<'a>(self, value: impl Into<Operand<'a>>) -> Filter {
                !self.le(value)
            }

            /// `column >= value`
            pub fn ge<'a>(self, value: impl Into<Operand<'a>>) -> Filter {
                !self.lt(value)
            }

            /// `column BETWEEN low AND high`, which includes both.
            pub fn between<'a>(self, low: impl Into<Operand<'a>>, high: impl Into<Operand<'a>>) -> Filter {
                self.clone().ge(low).and(self.le(high))
            }

            /// `column IN (values)`
            pub fn is_in<'a>(self, values: impl IntoIterator<Item: Into<Value<'a>>>) -> Filter {
                test(self.into(), Operator::In, values)
            }

            /// `column NOT IN (values)`. As in SQL, no row meets it if one of the values is null.
            pub fn not_in<'a>(self, values: impl IntoIterator<Item: Into<Value<'a>>>) -> Filter {
                !self.is_in(values)
            }

            /// `column IS NULL`
            pub fn is_null(self) -> Filter {
                test(self.into(), Operator::IsNull, None::<Value>)
            }

            /// `column IS NOT NULL`
            pub fn is_not_null(self) -> Filter {
                !self.is_null()
            }

            /// `column LIKE pattern`, in which `%` stands for any text and `_` for one character.
            pub fn like<'a>(self, pattern: impl Into<Value<'a>>) -> Filter {
                test(self.into(), Operator::Like { ignores_case: false, escape: None }, [pattern])
            }

            /// `column ILIKE pattern`: the same, whatever the case of the letters.
            pub fn ilike<'a>(self, pattern: impl Into<Value<'a>>) -> Filter {
                test(self.into(), Operator::Like { ignores_case: true, escape: None }, [pattern])
            }

            /// `column LIKE pattern ESCAPE escape`. The character after `escape` stands for itself.
            pub fn like_escaped<'a>(self, pattern: impl Into<Value<'a>>, escape: char) -> Filter {
                test(self.into(), Operator::Like { ignores_case: false, escape: Some(escape) }, [pattern])
            }

            /// `column ILIKE pattern ESCAPE escape`
            pub fn ilike_escaped<'a>(self, pattern: impl Into<Value<'a>>, escape: char) -> Filter {
                test(self.into(), Operator::Like { ignores_case: true, escape: Some(escape) }, [pattern])
            }

            /// The list has an element that equals `value`.
            pub fn list_contains<'a>(self, value: impl Into<Value<'a>>) -> Filter {
                test(self.into(), Operator::ListContains, [value])
            }

            /// The list has at least one of `values`. Nulls count on neither side.
            pub fn list_has_any<'a>(self, values: impl IntoIterator<Item: Into<Value<'a>>>) -> Filter {
                test(self.into(), Operator::ListHasAny, values)
            }

            /// The list has each of `values`. Nulls count on neither side.
            pub fn list_has_all<'a>(self, values: impl IntoIterator<Item: Into<Value<'a>>>) -> Filter {
                test(self.into(), Operator::ListHasAll, values)
            }

            /// Orders by the column with its least values first, and nulls last.
            pub fn ascending(self) -> Order {
                Order { by: self.into(), descending: false, nulls_first: false }
            }

            /// Orders by the column with its greatest values first, and nulls last.
            pub fn descending(self) -> Order {
                Order { descending: true, ..self.ascending() }
            }
        }
    )*};
}

conditions!(ColumnName, Expression);

/// Two expressions are compared by testing the sign of their comparison.
#[inline]
fn compare(subject: Expression, operator: Operator, operand: Operand<'_>) -> Filter {
    match operand.0 {
        Side::Value(value) => test(subject, operator, [value]),
        Side::Expression(_) => test(subject.combined(Operation::Compare, operand), operator, [0]),
    }
}

fn test<'a>(
    subject: Expression,
    operator: Operator,
    values: impl IntoIterator<Item: Into<Value<'a>>>,
) -> Filter {
    // One too many is enough for the query to be refused.
    let operands = values.into_iter().take(Filter::MAX_VALUES + 1).map(Into::into).collect();
    let test = Test { subject: subject.node, operator, operands, negated: false };
    Filter { node: Node::Test(test.into()), nesting: 0 }
}
