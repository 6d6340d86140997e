//! Filters as callers write them: conditions on named columns, not yet tied to a table.

use crate::{Row, Value};

/// Conditions that a row must all meet. Start one with [`col`]. The default matches every row.
///
/// Values compare as [`Value::compare`] says. As in SQL, a null meets no condition, and neither
/// does a comparison with null.
///
/// ```
/// use notree::col;
///
/// let late = col("origin").is_in(["JFK", "LGA"]).and(col("dep_delay").gt(60));
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Filter(Vec<Condition>);

impl Filter {
    /// The rows that meet both filters.
    pub fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub(super) fn conditions(&self) -> &[Condition] {
        &self.0
    }
}

#[derive(Debug, Clone)]
pub(super) struct Condition {
    pub(super) column: String,
    pub(super) operator: Operator,
    pub(super) operands: Row,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Operator {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Between,
    In,
    NotIn,
}

/// Names the column that a condition tests.
pub fn col(name: impl Into<String>) -> ColumnName {
    ColumnName(name.into())
}

/// The left side of a condition, from [`col`].
#[derive(Debug, Clone)]
#[must_use]
pub struct ColumnName(String);

impl ColumnName {
    /// `column = value`
    pub fn eq<'a>(self, value: impl Into<Value<'a>>) -> Filter {
        self.test(Operator::In, [value])
    }

    /// `column < value`
    pub fn lt<'a>(self, value: impl Into<Value<'a>>) -> Filter {
        self.test(Operator::Less, [value])
    }

    /// `column <= value`
    pub fn le<'a>(self, value: impl Into<Value<'a>>) -> Filter {
        self.test(Operator::AtMost, [value])
    }

    /// `column > value`
    pub fn gt<'a>(self, value: impl Into<Value<'a>>) -> Filter {
        self.test(Operator::Greater, [value])
    }

    /// `column >= value`
    pub fn ge<'a>(self, value: impl Into<Value<'a>>) -> Filter {
        self.test(Operator::AtLeast, [value])
    }

    /// `column BETWEEN low AND high`, which includes both.
    pub fn between<'a>(self, low: impl Into<Value<'a>>, high: impl Into<Value<'a>>) -> Filter {
        self.test(Operator::Between, [low.into(), high.into()])
    }

    /// `column IN (values)`
    pub fn is_in<'a>(self, values: impl IntoIterator<Item: Into<Value<'a>>>) -> Filter {
        self.test(Operator::In, values)
    }

    /// `column NOT IN (values)`. As in SQL, no row meets it if one of the values is null.
    pub fn not_in<'a>(self, values: impl IntoIterator<Item: Into<Value<'a>>>) -> Filter {
        self.test(Operator::NotIn, values)
    }

    fn test<'a>(
        self,
        operator: Operator,
        values: impl IntoIterator<Item: Into<Value<'a>>>,
    ) -> Filter {
        let operands = values.into_iter().map(Into::into).collect();
        Filter(vec![Condition { column: self.0, operator, operands }])
    }
}
