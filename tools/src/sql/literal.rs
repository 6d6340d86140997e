//! Literals. A quoted one is read as a value of its column's type, and one that is no such value is
//! an error rather than a condition that nothing meets.

use anyhow::{Context, Result, bail};
use notree::{Column, Decimal, Type, Value};
use sqlparser::ast::{self, DataType, Expr, UnaryOperator};

use super::{quoted, unsupported};
use crate::spelling::{self, Time};

/// A literal as a value to compare with those of a column, or of its lists' elements.
pub fn value<'sql>(literal: &'sql Expr, column: &Column, value_type: Type) -> Result<Value<'sql>> {
    let is_numeric = matches!(value_type, Type::Integer | Type::Float | Type::Decimal { .. });
    let is_temporal = matches!(value_type, Type::Date | Type::Timestamp | Type::LocalTimestamp);
    let (sign, token) = match literal {
        Expr::Nested(inner) => return value(inner, column, value_type),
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
        let (name, value_type, literal) = (column.name(), column.value_type(), quoted(literal));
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
