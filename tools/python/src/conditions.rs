//! The conditions that other libraries push down, as filters. `source/notree/_conditions.py` makes
//! them.
//!
//! A condition is `(operator, members)` for `and` and `or`, or else `(operator, column, operands)`.

use notree::{Filter, Row, Schema, Timestamp, Type, Value, col};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::errors::{Failure, Result};
use crate::values;

const NANOSECONDS_PER_SECOND: i128 = 1_000_000_000;

const LIKE_ESCAPE: char = '\\';

pub fn filter(condition: &Bound<'_, PyTuple>, schema: &Schema) -> Result<Filter> {
    if let Ok((operator, members)) = condition.extract::<(String, Vec<Bound<'_, PyTuple>>)>() {
        let members = members.iter().map(|member| filter(member, schema));
        let members = members.collect::<Result<Vec<_>>>()?.into_iter();
        return match operator.as_str() {
            "and" => Ok(members.fold(Filter::default(), Filter::and)),
            "or" => Ok(members.fold(!Filter::default(), Filter::or)),
            _ => Err(unknown(&operator)),
        };
    }
    let (operator, name, objects): (String, String, Vec<Bound<'_, PyAny>>) = condition.extract()?;
    let value_type = schema.position(&name).map(|position| schema.columns()[position].value_type());
    let mut operands = Row::default();
    for object in &objects {
        operands.push(operand(object, value_type)?);
    }
    let (column, first) = (col(&name), operands.iter().next().unwrap_or(Value::Null));
    Ok(match operator.as_str() {
        "<" => column.lt(first),
        "<=" => column.le(first),
        ">" => column.gt(first),
        ">=" => column.ge(first),
        "in" => column.is_in(operands.iter()),
        "not in" => column.not_in(operands.iter()),
        "like" => column.like_escaped(first, LIKE_ESCAPE),
        "not like" => !column.like_escaped(first, LIKE_ESCAPE),
        "is null" => column.is_null(),
        "is not null" => column.is_not_null(),
        _ => return Err(unknown(&operator)),
    })
}

/// A time comes as nanoseconds since 1970, since a `datetime` cannot hold every one.
fn operand<'a>(object: &'a Bound<'_, PyAny>, column_type: Option<Type>) -> Result<Value<'a>> {
    match column_type {
        Some(Type::Timestamp) => time(object.extract()?).map(Value::Timestamp),
        Some(Type::LocalTimestamp) => time(object.extract()?).map(Value::LocalTimestamp),
        _ => values::untyped(object, "an operand"),
    }
}

fn time(nanoseconds: i128) -> Result<Timestamp> {
    let seconds = i64::try_from(nanoseconds.div_euclid(NANOSECONDS_PER_SECOND)).ok();
    let fraction = nanoseconds.rem_euclid(NANOSECONDS_PER_SECOND) as u32;
    let time = seconds.and_then(|seconds| Timestamp::new(seconds, fraction));
    time.ok_or_else(|| Failure::input(format!("no time is {nanoseconds} ns from 1970")))
}

fn unknown(operator: &str) -> Failure {
    Failure::input(format!("there is no operator {operator:?}"))
}
