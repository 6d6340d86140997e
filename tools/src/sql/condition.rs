//! Turns a `WHERE` clause into a filter. A quoted literal is read as a value of its column's type,
//! and one that is no such value is an error rather than a condition that nothing meets.

use anyhow::{Context, Result, bail};
use notree::{Column, Decimal, Filter, Row, Schema, Type, Value, col};
use sqlparser::ast::{self, BinaryOperator, DataType, Expr, InTarget, UnaryOperator};

use super::{quoted, unsupported};
use crate::names;
use crate::spelling::{self, Time};

pub fn filter(whole: &Expr, schema: &Schema) -> Result<Filter> {
    let mut filter = Filter::default();
    let mut pending = vec![whole];
    while let Some(expression) = pending.pop() {
        match expression {
            Expr::Nested(inner) => pending.push(inner),
            Expr::BinaryOp { left, op: BinaryOperator::And, right } => {
                pending.extend([&**right, left])
            }
            _ => filter = filter.and(condition(expression, schema)?),
        }
    }
    Ok(filter)
}

fn condition(expression: &Expr, schema: &Schema) -> Result<Filter> {
    use BinaryOperator::{Eq, Gt, GtEq, Lt, LtEq};
    match expression {
        Expr::BinaryOp { left, op: operator @ (Eq | Lt | LtEq | Gt | GtEq), right } => {
            let is_mirrored = !is_name(left) && is_name(right);
            let (subject, operand) = if is_mirrored { (right, left) } else { (left, right) };
            let (name, values) = operands(subject, [&**operand], schema)?;
            let (column, value) = (col(name), values.get(0));
            Ok(match (operator, is_mirrored) {
                (Lt, false) | (Gt, true) => column.lt(value),
                (LtEq, false) | (GtEq, true) => column.le(value),
                (Gt, false) | (Lt, true) => column.gt(value),
                (GtEq, false) | (LtEq, true) => column.ge(value),
                _ => column.eq(value),
            })
        }
        Expr::Between { expr, negated: false, low, high } => {
            let (name, values) = operands(expr, [&**low, high], schema)?;
            Ok(col(name).between(values.get(0), values.get(1)))
        }
        Expr::In { expr, target: InTarget::List(list), negated, .. } => {
            let (name, values) = operands(expr, list, schema)?;
            Ok(if *negated {
                col(name).not_in(values.iter())
            } else {
                col(name).is_in(values.iter())
            })
        }
        Expr::BinaryOp { op, .. } => Err(unsupported(format_args!("the operator {op}"))),
        _ => Err(unsupported(format_args!("the condition {}", quoted(expression)))),
    }
}

fn is_name(expression: &Expr) -> bool {
    matches!(expression, Expr::Identifier(_))
}

/// The column that `subject` names, and the literals as values to compare it with.
fn operands<'schema, 'sql>(
    subject: &Expr,
    literals: impl IntoIterator<Item = &'sql Expr>,
    schema: &'schema Schema,
) -> Result<(&'schema str, Row)> {
    let Expr::Identifier(name) = subject else {
        return Err(unsupported(format_args!("a condition on {}", quoted(subject))));
    };
    let column = names::column(schema, &name.value)?;
    let values = literals.into_iter().map(|literal| value(literal, column));
    Ok((column.name(), values.collect::<Result<_>>()?))
}

fn value<'sql>(literal: &'sql Expr, column: &Column) -> Result<Value<'sql>> {
    let value_type = column.value_type();
    let is_numeric = matches!(value_type, Type::Integer | Type::Float | Type::Decimal { .. });
    let is_temporal = matches!(value_type, Type::Date | Type::Timestamp | Type::LocalTimestamp);
    let (sign, token) = match literal {
        Expr::Nested(inner) => return value(inner, column),
        Expr::Value(token) => ("", &token.value),
        Expr::UnaryOp { op: sign @ (UnaryOperator::Minus | UnaryOperator::Plus), expr }
            if let Expr::Value(token) = &**expr
                && let ast::Value::Number(..) = token.value =>
        {
            (if *sign == UnaryOperator::Minus { "-" } else { "" }, &token.value)
        }
        Expr::TypedString(typed)
            if is_temporal
                && matches!(typed.data_type, DataType::Date | DataType::Timestamp(..)) =>
        {
            ("", &typed.value.value)
        }
        Expr::Identifier(_) => {
            bail!(
                "{} is a name, but a value belongs there; text goes in 'single quotes'",
                quoted(literal)
            )
        }
        _ => return Err(unsupported(format_args!("comparing with {}", quoted(literal)))),
    };
    let value = match token {
        ast::Value::Null => Some(Value::Null),
        ast::Value::Boolean(boolean) if value_type == Type::Boolean => Some((*boolean).into()),
        ast::Value::Number(digits, false) if is_numeric => number(&format!("{sign}{digits}")),
        ast::Value::SingleQuotedString(text) if is_numeric => number(text),
        ast::Value::SingleQuotedString(text) if is_temporal => {
            Some(time(text, value_type).ok_or_else(|| spelling::unfit(text, column))?)
        }
        ast::Value::SingleQuotedString(text) => spelling::read(text, value_type),
        _ => None,
    };
    value.with_context(|| {
        let hint = if value_type == Type::Text { "; text goes in 'single quotes'" } else { "" };
        let (name, literal) = (column.name(), quoted(literal));
        format!("the {value_type} column {name:?} cannot be compared with {literal}{hint}")
    })
}

fn number(text: &str) -> Option<Value<'static>> {
    (text.parse().ok().map(Value::Integer))
        .or_else(|| Decimal::parse(text).map(Value::Decimal))
        .or_else(|| text.parse().ok().map(Value::Float))
}

/// Against a timestamp, a date means its midnight, and a time without a zone is in UTC.
fn time(text: &str, value_type: Type) -> Option<Value<'static>> {
    match (spelling::read_time(text)?, value_type) {
        (Time::Date(date), _) => Some(Value::Date(date)),
        (Time::Local(time), Type::Timestamp) => Some(Value::Timestamp(time)),
        (time, _) => time.to_type(value_type),
    }
}
