//! Literals and parameters. Text is read as a value of its column's type, and what is no such value
//! is an error rather than a condition that nothing meets.

use notree::{Column, Decimal, Type, Value};
use notree_text::values::{is_numeric, is_temporal};
use notree_text::{Number, Time, values};
use sqlparser::ast::{self, DataType, Expr, TimezoneInfo, TypedString, UnaryOperator};

use crate::error::{Error, Result, quoted};

/// Whether it is a value that is spelt out, or a parameter.
pub fn is_literal(expression: &Expr) -> bool {
    match expression {
        Expr::Nested(inner) => is_literal(inner),
        Expr::UnaryOp { op: UnaryOperator::Minus | UnaryOperator::Plus, expr } => {
            matches!(&**expr, Expr::Value(token) if matches!(token.value, ast::Value::Number(..)))
        }
        _ => matches!(expression, Expr::Value(_) | Expr::TypedString(_)),
    }
}

/// A literal that is not compared with a column, as the type that its spelling gives it. A number with
/// a point is a decimal, and one with an exponent a float.
pub fn untyped<'sql>(literal: &'sql Expr, parameters: &[Value<'sql>]) -> Result<Value<'sql>> {
    let value = match literal {
        Expr::Nested(inner) => return untyped(inner, parameters),
        Expr::UnaryOp { .. }
        | Expr::Value(ast::ValueWithSpan { value: ast::Value::Number(_, false), .. }) => {
            let text = literal.to_string();
            let exact = text
                .parse()
                .ok()
                .map(Value::Integer)
                .or_else(|| Decimal::parse(&text).map(Value::Decimal));
            exact.or_else(|| text.parse().ok().map(Value::Float))
        }
        Expr::TypedString(typed) if is_as_typed(typed) => {
            match (&typed.value.value, &typed.data_type) {
                (ast::Value::SingleQuotedString(text), DataType::Date) => time(text, Type::Date),
                (ast::Value::SingleQuotedString(text), _) => time(text, Type::Timestamp),
                _ => None,
            }
        }
        Expr::Value(token) => match &token.value {
            ast::Value::Placeholder(name) => parameter(name, parameters),
            ast::Value::Null => Some(Value::Null),
            ast::Value::Boolean(boolean) => Some((*boolean).into()),
            ast::Value::SingleQuotedString(text) => Some(Value::Text(text)),
            _ => None,
        },
        _ => None,
    };
    value.ok_or_else(|| match literal {
        Expr::TypedString(typed) if is_as_typed(typed) => {
            Error::invalid(format!("{} is no such value", quoted(literal)))
        }
        _ => Error::unsupported(format_args!("the value {}", quoted(literal))),
    })
}

/// A literal as a value to compare with those of a column, or of its lists' elements.
pub fn value<'sql>(
    literal: &'sql Expr,
    column: &Column,
    value_type: Type,
    parameters: &[Value<'sql>],
) -> Result<Value<'sql>> {
    let (is_numeric, is_temporal) = (is_numeric(value_type), is_temporal(value_type));
    let (sign, token) = match literal {
        Expr::Nested(inner) => return value(inner, column, value_type, parameters),
        Expr::Value(token) => ("", &token.value),
        Expr::UnaryOp { op: sign @ (UnaryOperator::Minus | UnaryOperator::Plus), expr }
            if let Expr::Value(token) = &**expr
                && let ast::Value::Number(..) = token.value =>
        {
            (if *sign == UnaryOperator::Minus { "-" } else { "" }, &token.value)
        }
        Expr::TypedString(typed) if is_temporal && is_as_typed(typed) => ("", &typed.value.value),
        Expr::Identifier(_) => {
            return Err(Error::invalid(format!(
                "{} is a name, but a value belongs there; text goes in 'single quotes'",
                quoted(literal)
            )));
        }
        _ => return Err(Error::unsupported(format_args!("comparing with {}", quoted(literal)))),
    };
    let value = match token {
        ast::Value::Placeholder(name) if let Some(parameter) = parameter(name, parameters) => {
            return bind(parameter, column, value_type);
        }
        ast::Value::Null => Some(Value::Null),
        ast::Value::Boolean(boolean) if value_type == Type::Boolean => Some((*boolean).into()),
        ast::Value::Number(digits, false) if is_numeric => {
            number(&format!("{sign}{digits}"), value_type)
        }
        ast::Value::SingleQuotedString(text) if is_temporal => {
            let mismatch = || Error::invalid(values::describe_mismatch(text, column));
            Some(time(text, value_type).ok_or_else(mismatch)?)
        }
        ast::Value::SingleQuotedString(text) => read_as(text, value_type),
        _ => None,
    };
    value.ok_or_else(|| {
        let hint = if value_type == Type::Text { "; text goes in 'single quotes'" } else { "" };
        let (name, value_type, literal) = (column.name(), column.value_type(), quoted(literal));
        Error::invalid(format!(
            "the {value_type} column {name:?} cannot be compared with {literal}{hint}"
        ))
    })
}

/// A literal as the new value of a column, or as an element of that. Text is read as their type.
pub fn stored<'sql>(
    literal: &'sql Expr,
    column: &Column,
    value_type: Type,
    parameters: &[Value<'sql>],
) -> Result<Value<'sql>> {
    let text = match (literal, untyped(literal, parameters)?) {
        (_, Value::Text(text)) => text,
        (Expr::TypedString(typed), _)
            if let ast::Value::SingleQuotedString(text) = &typed.value.value =>
        {
            text
        }
        (_, other) => return Ok(other),
    };
    read_as(text, value_type).ok_or_else(|| Error::invalid(values::describe_mismatch(text, column)))
}

/// Placeholders have been numbered from 1, as in `?1`.
fn parameter<'a>(placeholder: &str, parameters: &[Value<'a>]) -> Option<Value<'a>> {
    let number: usize = placeholder.strip_prefix('?')?.parse().ok()?;
    parameters.get(number.checked_sub(1)?).copied()
}

/// A parameter means what the literal that spells it would. But a time without a zone is not taken
/// for UTC, since a program's clock gives local ones.
fn bind<'a>(parameter: Value<'a>, column: &Column, value_type: Type) -> Result<Value<'a>> {
    let Some(given) = parameter.value_type() else { return Ok(Value::Null) };
    let value = match parameter {
        _ if given == value_type => Some(parameter),
        _ if is_numeric(given) && is_numeric(value_type) => Some(parameter),
        Value::Date(_) if is_temporal(value_type) => Some(parameter),
        Value::Text(text) => read_as(text, value_type),
        _ => None,
    };
    value.ok_or_else(|| {
        let (name, value_type) = (column.name(), column.value_type());
        let parameter = quoted(values::to_string(parameter));
        let lacks_zone = (given, value_type) == (Type::LocalTimestamp, Type::Timestamp);
        let hint = if lacks_zone { "; give it a time zone" } else { "" };
        Error::invalid(format!(
            "the {value_type} column {name:?} cannot be compared with the {given} {parameter}{hint}"
        ))
    })
}

/// Whether the type before a literal changes nothing about it, and so can be passed over.
fn is_as_typed(typed: &TypedString) -> bool {
    let ast::Value::SingleQuotedString(text) = &typed.value.value else { return false };
    match typed.data_type {
        DataType::Date => matches!(Time::read(text), None | Some(Time::Date(_))),
        ref other => *other == DataType::Timestamp(None, TimezoneInfo::None),
    }
}

/// The value that text stands for beside a column of some type.
fn read_as(text: &str, value_type: Type) -> Option<Value<'_>> {
    match value_type {
        _ if is_numeric(value_type) => number(text, value_type),
        _ if is_temporal(value_type) => time(text, value_type),
        _ => values::read(text, value_type),
    }
}

/// Only a float column is compared with a number that has been rounded.
fn number(text: &str, value_type: Type) -> Option<Value<'static>> {
    let exact = text.parse().ok().map(Value::Integer).or_else(|| decimal(text).map(Value::Decimal));
    exact.or_else(|| {
        let float: f64 = text.parse().ok()?;
        let is_harmless = value_type == Type::Float
            || float.is_nan()
            || float.abs() >= 1e38
            || Number::read(text).is_some_and(Number::fits_float);
        is_harmless.then_some(Value::Float(float))
    })
}

fn decimal(text: &str) -> Option<Decimal> {
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let digits = Decimal::parse(digits)?;
    let scale = i32::from(digits.scale()) - i32::from(exponent.parse::<i16>().ok()?);
    let factor = 10_i128.checked_pow(scale.min(0).unsigned_abs())?;
    Decimal::new(digits.units().checked_mul(factor)?, scale.max(0).try_into().ok()?)
}

/// Against a timestamp, a date means its midnight, and a time without a zone is in UTC.
fn time(text: &str, value_type: Type) -> Option<Value<'static>> {
    match (Time::read(text)?, value_type) {
        (Time::Date(date), _) => Some(Value::Date(date)),
        (Time::Local(time), Type::Timestamp) => Some(Value::Timestamp(time)),
        (time, _) => time.to_type(value_type),
    }
}
