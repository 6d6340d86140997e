//! A condition tied to a column, as sorted and disjoint ranges of the values that meet it.
//!
//! This is the only place that knows what operators and nulls mean. A scan asks whether a value is
//! in a range, and a view asks which dictionary ids are; both use the same two bound tests.

use std::cmp::Ordering;
use std::ops::Bound::{self, Excluded, Included, Unbounded};

use notree_formats::typed::ordered;

use super::filter::{Condition, Operator};
use crate::index::inverted_trie::{InvertedTrie, Lookup};
use crate::{Column, Decimal, Error, Result, Row, Schema, Type, Value};

#[derive(Debug)]
pub(super) struct Predicate {
    column: usize,
    value_type: Type,
    operands: Row,
    /// The bounds are positions in `operands`.
    ranges: Vec<(Bound<usize>, Bound<usize>)>,
}

impl Predicate {
    pub(super) fn new(condition: &Condition, schema: &Schema, position: usize) -> Result<Self> {
        let column = &schema.columns()[position];
        let mut operands = (condition.operands.iter())
            .filter(|operand| !operand.is_null())
            .map(|operand| comparable(operand, column))
            .collect::<Result<Vec<_>>>()?;
        let has_null = operands.len() < condition.operands.len();
        if matches!(condition.operator, Operator::In | Operator::NotIn) {
            operands.sort_by(|left, right| order(*left, *right));
            operands.dedup_by(|left, right| order(*left, *right).is_eq());
        }
        let count = operands.len();
        let ranges = match condition.operator {
            Operator::In => (0..count).map(|at| (Included(at), Included(at))).collect(),
            _ if has_null => Vec::new(),
            Operator::Less => vec![(Unbounded, Excluded(0))],
            Operator::AtMost => vec![(Unbounded, Included(0))],
            Operator::Greater => vec![(Excluded(0), Unbounded)],
            Operator::AtLeast => vec![(Included(0), Unbounded)],
            Operator::Between => vec![(Included(0), Included(1))],
            Operator::NotIn => {
                let lows = [Unbounded].into_iter().chain((0..count).map(Excluded));
                lows.zip((0..count).map(Excluded).chain([Unbounded])).collect()
            }
        };
        let operands = operands.into_iter().collect();
        Ok(Self { column: position, value_type: column.value_type(), operands, ranges })
    }

    pub(super) fn matches(&self, row: &Row) -> bool {
        let value = row.get(self.column);
        if value.is_null() {
            return false;
        }
        let index = self.ranges.partition_point(|&(_, high)| self.is_above(value, high));
        self.ranges.get(index).is_some_and(|&(low, _)| !self.is_below(value, low))
    }

    pub(super) fn lookup(&self, trie: &InvertedTrie) -> Lookup {
        let dictionary = trie.dictionary(self.column);
        let ids = self.ranges.iter().map(|&(low, high)| {
            let value_type = self.value_type;
            dictionary.partition_point(|bytes| self.is_below(decode(value_type, bytes), low))
                ..dictionary
                    .partition_point(|bytes| !self.is_above(decode(value_type, bytes), high))
        });
        Lookup { column: self.column, ids: ids.filter(|ids| !ids.is_empty()).collect() }
    }

    fn is_below(&self, value: Value<'_>, low: Bound<usize>) -> bool {
        match low {
            Included(operand) => order(value, self.operands.get(operand)).is_lt(),
            Excluded(operand) => order(value, self.operands.get(operand)).is_le(),
            Unbounded => false,
        }
    }

    fn is_above(&self, value: Value<'_>, high: Bound<usize>) -> bool {
        match high {
            Included(operand) => order(value, self.operands.get(operand)).is_gt(),
            Excluded(operand) => order(value, self.operands.get(operand)).is_ge(),
            Unbounded => false,
        }
    }
}

/// A value out of a view's dictionary.
pub(super) fn decode(value_type: Type, bytes: &[u8]) -> Value<'_> {
    ordered::decode(value_type, bytes).expect("a view decodes only what it encoded")
}

fn order(left: Value<'_>, right: Value<'_>) -> Ordering {
    left.compare(&right).expect("operands were checked against the column's type")
}

/// Brings an operand into the column's own kind of number or time, so that all operands of a
/// condition are in one order with each other and with the column's values.
fn comparable<'a>(operand: Value<'a>, column: &Column) -> Result<Value<'a>> {
    let value_type = column.value_type();
    Ok(match (value_type, operand) {
        (Type::Float, Value::Integer(integer)) => Value::Float(integer as f64),
        (Type::Float, Value::Decimal(decimal)) => Value::Float(decimal.to_f64()),
        (Type::Integer | Type::Decimal { .. }, Value::Integer(_) | Value::Decimal(_)) => operand,
        // A float stands for its shortest spelling: whoever writes 0.1 means a tenth. One that no
        // decimal holds must equal none, so a large one is moved out of reach of rounding.
        (Type::Integer | Type::Decimal { .. }, Value::Float(float)) => {
            match Decimal::parse(&float.to_string()) {
                Some(decimal) => Value::Decimal(decimal),
                None if float.abs() > 1.0 => Value::Float(f64::INFINITY.copysign(float)),
                None => operand,
            }
        }
        (Type::Timestamp, Value::Date(date)) => Value::Timestamp(date.midnight()),
        (Type::LocalTimestamp, Value::Date(date)) => Value::LocalTimestamp(date.midnight()),
        _ if operand.value_type() == Some(value_type) => operand,
        _ => {
            let name = column.name();
            return Err(Error::invalid(format!(
                "the {value_type} column {name:?} cannot be compared with {operand:?}"
            )));
        }
    })
}
