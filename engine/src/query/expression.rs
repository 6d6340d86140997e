//! Expressions as callers write them: arithmetic and aggregates over named columns, not yet tied to a
//! table.

use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Rem, Sub};

use crate::{Row, Value};

/// A value that is computed for each row, or for each group of rows. Start one with
/// [`col`](crate::col), and combine them with `+`, `-`, `*`, `/` and `%`.
///
/// ```
/// use notree::col;
///
/// let gain = col("dep_delay") - col("arr_delay");
/// let revenue = (col("price") * (notree::lit(1) - col("discount"))).sum();
/// let is_long = (col("distance") / 60).gt(col("air_time"));
/// ```
///
/// | operands | give |
/// | --- | --- |
/// | Integers | An integer. |
/// | Decimals, or one and an integer | A decimal, with as many places as the exact result needs. |
/// | A float and any number, or any two numbers under `/` | A float. |
/// | A date and an integer under `+` or `-` | The date so many days later or earlier. |
/// | Two dates under `-` | The days between them. |
///
/// With a null the result is null, as is an exact number modulo zero. An exact result that its type
/// cannot hold fails the query. Under a limit, that may or may not happen for a row that is not returned.
#[derive(Debug, Clone)]
#[must_use]
pub struct Expression {
    pub(super) node: Node,
    depth: usize,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Node {
    Column(String),
    /// A row of one value.
    Constant(Row),
    Binary(Operation, Box<[Self; 2]>),
    Negated(Box<Self>),
    /// Only [`Function::CountRows`] has no argument.
    Aggregate(Function, Option<Box<Self>>),
    /// Stands for what was nested too deeply to be walked, or even dropped, by recursion.
    TooDeep,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    /// Gives -1, 0 or 1, as the left is less than the right, equal or greater.
    Compare,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Function {
    CountRows,
    Count,
    CountDistinct,
    Sum,
    Average,
    Least,
    Greatest,
    /// Counts rows of which each stands for as many as its argument says.
    CountWeighted,
}

/// Names a column, for a condition, an order or an expression.
pub fn col(name: impl Into<String>) -> ColumnName {
    ColumnName(name.into())
}

/// The same value for every row.
pub fn lit<'a>(value: impl Into<Value<'a>>) -> Expression {
    Expression { node: Node::Constant(Row::from_iter([value.into()])), depth: 0 }
}

/// Whether two expressions are put together alike. It is not `==`, since [`Expression::eq`] makes a
/// condition.
pub fn are_same(one: &Expression, other: &Expression) -> bool {
    one.node == other.node
}

/// A column's name, from [`col`].
#[derive(Debug, Clone)]
#[must_use]
pub struct ColumnName(String);

impl From<ColumnName> for Expression {
    #[inline]
    fn from(ColumnName(name): ColumnName) -> Self {
        Self { node: Node::Column(name), depth: 0 }
    }
}

/// The other side of a comparison or of arithmetic: a value, a column or an expression.
#[derive(Debug, Clone)]
pub struct Operand<'a>(pub(super) Side<'a>);

#[derive(Debug, Clone)]
pub(super) enum Side<'a> {
    Value(Value<'a>),
    Expression(Expression),
}

impl<'a, T: Into<Value<'a>>> From<T> for Operand<'a> {
    #[inline]
    fn from(value: T) -> Self {
        Self(Side::Value(value.into()))
    }
}

impl From<Expression> for Operand<'_> {
    fn from(expression: Expression) -> Self {
        Self(Side::Expression(expression))
    }
}

impl From<ColumnName> for Operand<'_> {
    fn from(column: ColumnName) -> Self {
        Expression::from(column).into()
    }
}

impl Expression {
    /// How many operations may lie within one another.
    pub const MAX_DEPTH: usize = 128;

    /// `count(*)`: the number of rows in a group.
    pub fn count_rows() -> Self {
        Self { node: Node::Aggregate(Function::CountRows, None), depth: 0 }
    }

    pub(super) fn combined(self, operation: Operation, other: Operand<'_>) -> Self {
        let other = match other.0 {
            Side::Value(value) => lit(value),
            Side::Expression(expression) => expression,
        };
        let depth = self.depth.max(other.depth);
        Self::above(depth, Node::Binary(operation, [self.node, other.node].into()))
    }

    fn aggregated(self, function: Function) -> Self {
        Self::above(self.depth, Node::Aggregate(function, Some(self.node.into())))
    }

    fn above(depth: usize, node: Node) -> Self {
        Self { node: if depth < Self::MAX_DEPTH { node } else { Node::TooDeep }, depth: depth + 1 }
    }
}

macro_rules! operation {
    ($subject:ty, $name:ident, $method:ident, $operation:ident) => {
        impl<'a, T: Into<Operand<'a>>> $name<T> for $subject {
            type Output = Expression;

            fn $method(self, other: T) -> Expression {
                Expression::from(self).combined(Operation::$operation, other.into())
            }
        }
    };
}

/// What a column's name and an expression can both do.
macro_rules! computations {
    ($($subject:ty),*) => {$(
        impl $subject {
            /// The sum of the values that are not null, or null if there are none. That of integers
            /// or decimals is an exact decimal. That of floats is rounded only once, so it does not
            /// depend on the order of the rows.
            pub fn sum(self) -> Expression {
                Expression::from(self).aggregated(Function::Sum)
            }

            /// Their mean, as a float.
            pub fn avg(self) -> Expression {
                Expression::from(self).aggregated(Function::Average)
            }

            /// The least of the values that are not null, or null if there are none.
            pub fn min(self) -> Expression {
                Expression::from(self).aggregated(Function::Least)
            }

            /// The greatest of them.
            pub fn max(self) -> Expression {
                Expression::from(self).aggregated(Function::Greatest)
            }

            /// How many values are not null.
            pub fn count(self) -> Expression {
                Expression::from(self).aggregated(Function::Count)
            }

            /// How many different values are not null.
            pub fn count_distinct(self) -> Expression {
                Expression::from(self).aggregated(Function::CountDistinct)
            }
        }

        impl Neg for $subject {
            type Output = Expression;

            fn neg(self) -> Expression {
                let Expression { node, depth } = self.into();
                Expression::above(depth, Node::Negated(node.into()))
            }
        }

        operation!($subject, Add, add, Add);
        operation!($subject, Sub, sub, Subtract);
        operation!($subject, Mul, mul, Multiply);
        operation!($subject, Div, div, Divide);
        operation!($subject, Rem, rem, Remainder);
    )*};
}

computations!(ColumnName, Expression);

impl Node {
    pub(super) fn has_aggregate(&self) -> bool {
        match self {
            Self::Aggregate(..) => true,
            Self::Binary(_, sides) => sides.iter().any(Self::has_aggregate),
            Self::Negated(inner) => inner.has_aggregate(),
            Self::Column(_) | Self::Constant(_) | Self::TooDeep => false,
        }
    }
}

/// As in SQL.
impl fmt::Display for Expression {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.node.fmt(formatter)
    }
}

impl fmt::Display for Node {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let enclosed = |node: &Self| match node {
            Self::Binary(..) | Self::Negated(_) => format!("({node})"),
            _ => node.to_string(),
        };
        match self {
            Self::Column(name) => formatter.write_str(name),
            Self::Constant(row) => match row.get(0) {
                Value::Null => formatter.write_str("NULL"),
                Value::Text(text) | Value::Json(text) => {
                    write!(formatter, "'{}'", text.replace('\'', "''"))
                }
                date @ Value::Date(_) => write!(formatter, "DATE '{date}'"),
                time @ (Value::Timestamp(_) | Value::LocalTimestamp(_)) => {
                    write!(formatter, "TIMESTAMP '{time}'")
                }
                other => other.fmt(formatter),
            },
            Self::Binary(operation, sides) => {
                write!(formatter, "{} {operation} {}", enclosed(&sides[0]), enclosed(&sides[1]))
            }
            Self::Negated(inner) => write!(formatter, "-{}", enclosed(inner)),
            Self::Aggregate(_, None) => formatter.write_str("count(*)"),
            Self::Aggregate(Function::CountDistinct, Some(of)) => {
                write!(formatter, "count(DISTINCT {of})")
            }
            Self::Aggregate(function, Some(of)) => write!(formatter, "{function}({of})"),
            Self::TooDeep => formatter.write_str("..."),
        }
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
            Self::Compare => "compared with",
        })
    }
}

impl fmt::Display for Function {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::CountRows | Self::Count | Self::CountDistinct | Self::CountWeighted => "count",
            Self::Sum => "sum",
            Self::Average => "avg",
            Self::Least => "min",
            Self::Greatest => "max",
        })
    }
}
