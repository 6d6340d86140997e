//! Puts parameters in their places, and has floats and patterns mean what they do in `notree-sql`.

use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::{self, Array, Expr, Query, visit_expressions_mut};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::parser::Parser;
use notree::{Decimal, Timestamp, Value};
use notree_text::values;

use crate::error::{Error, Result};

/// The placeholders have been numbered from `?0`.
pub(super) fn rewrite(query: &mut Query, parameters: &[Value<'_>]) -> Result<()> {
    // The parts of an expression are visited before it is.
    let visit = |expression: &mut Expr| match rewrite_one(expression, parameters) {
        Ok(()) => ControlFlow::Continue(()),
        Err(error) => ControlFlow::Break(error),
    };
    visit_expressions_mut(query, visit).break_value().map_or(Ok(()), Err)
}

fn rewrite_one(expression: &mut Expr, parameters: &[Value<'_>]) -> Result<()> {
    match expression {
        Expr::Value(token) => match &token.value {
            ast::Value::Placeholder(name) => {
                let given = name[1..].parse().ok().and_then(|index: usize| parameters.get(index));
                let refusal =
                    || Error::query(format_args!("the placeholder `{name}` is not supported"));
                *expression = literal(*given.ok_or_else(refusal)?)?;
            }
            ast::Value::Number(digits, _) if digits.contains(['e', 'E']) => {
                *expression = parse(&format!("CAST('{digits}' AS DOUBLE)"))?;
            }
            _ => {}
        },
        Expr::Like { pattern, escape_char, .. } | Expr::ILike { pattern, escape_char, .. } => {
            let escape = escape_char.as_deref_mut().map(|escape| text_of(escape)?.parse().ok());
            if let Some(text) = text_of(pattern)
                && escape != Some(None)
            {
                *text = with_backslashes(text, escape.flatten());
                *escape_char = None;
            }
        }
        _ => {}
    }
    Ok(())
}

fn text_of(expression: &mut Expr) -> Option<&mut String> {
    let Expr::Value(token) = expression else { return None };
    if let ast::Value::SingleQuotedString(text) = &mut token.value { Some(text) } else { None }
}

/// The same pattern for DataFusion, whose escape character is always the backslash.
fn with_backslashes(pattern: &str, escape: Option<char>) -> String {
    let (mut characters, mut rewritten) = (pattern.chars(), String::new());
    while let Some(character) = characters.next() {
        let escaped = if Some(character) == escape { characters.next() } else { None };
        if matches!(escaped, Some('%' | '_')) || escaped.unwrap_or(character) == '\\' {
            rewritten.push('\\');
        }
        rewritten.push(escaped.unwrap_or(character));
    }
    rewritten
}

/// Text never passes through the parser.
fn literal(value: Value<'_>) -> Result<Expr> {
    let spelt = || values::to_string(value);
    match value {
        Value::Null => parse("NULL"),
        Value::Text(text) | Value::Json(text) => {
            Ok(Expr::value(ast::Value::SingleQuotedString(text.into())))
        }
        Value::Boolean(_) | Value::Integer(_) => parse(&spelt()),
        Value::Decimal(decimal) => parse(&format!(
            "CAST('{decimal}' AS DECIMAL({}, {}))",
            Decimal::MAX_DIGITS,
            decimal.scale()
        )),
        Value::Float(float) => parse(&format!("CAST('{float:e}' AS DOUBLE)")),
        Value::Bytes(_) => parse(&format!("X'{}'", spelt().trim_start_matches("\\x"))),
        Value::Date(date) => parse(&format!("arrow_cast({}, 'Date32')", date.days())),
        Value::Timestamp(time) => timestamp(time, ", \"UTC\""),
        Value::LocalTimestamp(time) => timestamp(time, ""),
        Value::List(list) => Ok(Expr::Array(Array {
            elem: list.iter().map(literal).collect::<Result<_>>()?,
            named: false,
        })),
        _ => Err(Error::query(format_args!("the parameter {} is not supported", spelt()))),
    }
}

/// In microseconds if they hold it, since nanoseconds reach only from 1677 to 2262.
fn timestamp(time: Timestamp, zone: &str) -> Result<Expr> {
    let nanoseconds = i128::from(time.seconds()) * 1_000_000_000 + i128::from(time.nanoseconds());
    let (ticks, unit) =
        if nanoseconds % 1000 == 0 { (nanoseconds / 1000, "µs") } else { (nanoseconds, "ns") };
    parse(&format!("arrow_cast({ticks}, 'Timestamp({unit}{zone})')"))
}

fn parse(sql: &str) -> Result<Expr> {
    let parser = Parser::new(&GenericDialect).try_with_sql(sql);
    parser.and_then(|mut parser| parser.parse_expr()).map_err(Error::query)
}
