//! A column's new value in an update. As in SQL, a number is rounded to the column's places.

use crate::query::expression::{Expression, Node};
use crate::query::predicate::Predicate;
use crate::query::term::{Scope, Term};
use crate::query::vectors::Selection;
use crate::table::names;
use crate::{Column, Decimal, Error, Result, Row, Type, Value};

pub(super) struct Assignment<'a> {
    position: usize,
    column: &'a Column,
    value: NewValue,
}

enum NewValue {
    /// A row of one value, which has the column's type.
    Constant(Row),
    Computed(Term),
}

impl<'a> Assignment<'a> {
    /// Checks all that can be checked without a row.
    pub fn all(values: &[(String, Expression)], scope: Scope<'a>) -> Result<Vec<Self>> {
        let mut all: Vec<Self> = Vec::new();
        for (name, expression) in values {
            let next = Self::new(name, expression, scope)?;
            if all.iter().any(|earlier| earlier.position == next.position) {
                return Err(Error::invalid(format!("the column {name:?} is set twice")));
            }
            all.push(next);
        }
        Ok(all)
    }

    fn new(name: &str, expression: &Expression, scope: Scope<'a>) -> Result<Self> {
        let missing = || names::missing_in(scope.table_name, scope.schema, name);
        let position = scope.schema.position(name).ok_or_else(missing)?;
        let column = &scope.schema.columns()[position];
        if scope.schema.key().contains(&position) {
            return Err(Error::invalid(format!(
                "the key column {name:?} cannot be updated; delete the rows, and write them again"
            )));
        }
        if let Node::Constant(constant) = &expression.node {
            let value = NewValue::Constant(Row::from_iter([fitted(constant.get(0), column)?]));
            return Ok(Self { position, column, value });
        }
        let term = scope.of_rows(&expression.node)?;
        let (given, wanted) = (term.value_type, column.value_type());
        if !can_take(wanted, given) {
            return Err(Error::invalid(format!(
                "the {wanted} column {name:?} cannot be set to `{expression}`, which is {given}"
            )));
        }
        Ok(Self { position, column, value: NewValue::Computed(term) })
    }

    /// The positions of the columns that they read, in order.
    pub fn inputs_of(all: &[Self]) -> Vec<usize> {
        let terms = all.iter().filter_map(|assignment| match &assignment.value {
            NewValue::Computed(term) => Some(term),
            NewValue::Constant(_) => None,
        });
        Predicate::All(Vec::new()).inputs_with(terms)
    }

    /// The new row. `inputs` has the old one's values, from which all are computed.
    pub fn apply_all(all: &[Self], old: &Row, inputs: &Selection<'_>) -> Result<Row> {
        let mut new = Row::default();
        for (position, kept) in old.iter().enumerate() {
            match all.iter().find(|assignment| assignment.position == position) {
                None => new.push(kept),
                Some(Self { value: NewValue::Constant(constant), .. }) => new.push(constant.get(0)),
                Some(Self { value: NewValue::Computed(term), column, .. }) => {
                    let vector = term.evaluate(inputs.columns, &inputs.rows)?;
                    new.push(fitted(vector.get(0), column)?);
                }
            }
        }
        Ok(new)
    }
}

fn can_take(column: Type, given: Type) -> bool {
    use Type::{Date, Decimal, Float, Integer, Json, LocalTimestamp, Text, Timestamp};
    match (given, column) {
        (Integer | Float | Decimal { .. }, Integer | Float | Decimal { .. }) => true,
        (Date, Timestamp | LocalTimestamp) | (Json, Text) => true,
        _ => given == column,
    }
}

fn fitted<'v>(value: Value<'v>, column: &Column) -> Result<Value<'v>> {
    let (name, wanted) = (column.name(), column.value_type());
    let near = match (value, wanted) {
        (Value::Integer(integer), Type::Float) => Some(Value::Float(integer as f64)),
        (Value::Decimal(decimal), Type::Float) => Some(Value::Float(decimal.to_f64())),
        (Value::Decimal(decimal), Type::Integer) => rounded(decimal, 0),
        (Value::Decimal(decimal), Type::Decimal { scale }) => rounded(decimal, scale),
        (Value::Float(float), Type::Integer) => nearest_decimal(float, 0),
        (Value::Float(float), Type::Decimal { scale }) => nearest_decimal(float, scale),
        (Value::Date(date), Type::Timestamp) => Some(Value::Timestamp(date.midnight())),
        (Value::Date(date), Type::LocalTimestamp) => Some(Value::LocalTimestamp(date.midnight())),
        (Value::Json(text), Type::Text) => Some(Value::Text(text)),
        _ => Some(value),
    };
    let unfit = || Error::invalid(format!("the {wanted} column {name:?} cannot hold {value}"));
    near.and_then(|near| near.to_type(wanted)).ok_or_else(unfit)
}

/// With at most so many places. A half goes away from zero.
fn rounded(decimal: Decimal, places: u8) -> Option<Value<'static>> {
    let dropped = decimal.scale().saturating_sub(places);
    let (units, divisor) = (decimal.units(), 10_i128.pow(dropped.into()));
    let units = (units + units.signum() * (divisor / 2)) / divisor;
    Decimal::new(units, decimal.scale() - dropped).map(Value::Decimal)
}

fn nearest_decimal(float: f64, places: u8) -> Option<Value<'static>> {
    Decimal::parse(&format!("{float:.*}", usize::from(places))).map(Value::Decimal)
}
