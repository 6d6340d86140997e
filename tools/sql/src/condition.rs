//! Turns a `WHERE` or `HAVING` clause into a filter.

use std::borrow::Cow;

use notree::internal::{check_filter, type_of};
use notree::{Column, Expression, Filter, Operand, Row, Schema, Type, Value};
use sqlparser::ast::{
    self, BinaryOperator, Expr, Function, FunctionArg, FunctionArgExpr, FunctionArguments,
    InTarget, UnaryOperator,
};

use crate::error::{Error, Result, quoted};
use crate::expression::{Named, Scope};
use crate::literal::{self, is_literal};

/// What a condition is on.
struct Subject<'schema> {
    expression: Expression,
    /// Its name and type, for reading literals and for messages.
    column: Cow<'schema, Column>,
}

/// A filter of single rows, which has been checked against their columns.
pub fn of_rows(expression: &Expr, scope: Scope<'_>) -> Result<Filter> {
    let filter = filter(expression, scope)?;
    check_filter(&filter, scope.schema)?;
    Ok(filter)
}

pub fn filter(expression: &Expr, scope: Scope<'_>) -> Result<Filter> {
    use BinaryOperator::{And, Eq, Gt, GtEq, Lt, LtEq, NotEq, Or};
    let negated_if = |negated: bool, filter: Filter| if negated { !filter } else { filter };
    Ok(match expression {
        Expr::Nested(inner) => filter(inner, scope)?,
        Expr::UnaryOp { op: UnaryOperator::Not, expr } => !filter(expr, scope)?,
        Expr::BinaryOp { op: operator @ (And | Or), .. } => chain(expression, operator, scope)?,
        Expr::BinaryOp { left, op: operator @ (Eq | NotEq | Lt | LtEq | Gt | GtEq), right } => {
            let is_mirrored = is_literal(left) && !is_literal(right);
            let (left, right) = if is_mirrored { (right, left) } else { (left, right) };
            let subject = comparable(left, scope)?;
            let (value, column) = (operand(right, &subject, scope)?, subject.expression);
            match (operator, is_mirrored) {
                (Lt, false) | (Gt, true) => column.lt(value),
                (LtEq, false) | (GtEq, true) => column.le(value),
                (Gt, false) | (Lt, true) => column.gt(value),
                (GtEq, false) | (LtEq, true) => column.ge(value),
                _ => negated_if(*operator == NotEq, column.eq(value)),
            }
        }
        Expr::Between { expr, negated, low, high } => {
            let subject = comparable(expr, scope)?;
            let (low, high) = (operand(low, &subject, scope)?, operand(high, &subject, scope)?);
            negated_if(*negated, subject.expression.between(low, high))
        }
        Expr::In { expr, target: InTarget::List(list), negated, global: false } => {
            let Subject { expression, column } = comparable(expr, scope)?;
            if let Some(name) = list
                .iter()
                .find(|item| matches!(item, Expr::Identifier(_)) && scope.resolve(item).is_ok())
            {
                return Err(Error::unsupported(format_args!(
                    "the column {} in the list of IN",
                    quoted(name)
                )));
            }
            let value =
                |literal| literal::value(literal, &column, column.value_type(), scope.parameters);
            negated_if(*negated, expression.is_in(limited(list.iter().map(value))?.iter()))
        }
        Expr::IsNull(tested) => subject(tested, scope)?.expression.is_null(),
        Expr::IsNotNull(tested) => subject(tested, scope)?.expression.is_not_null(),
        Expr::Like { negated, any: false, expr, pattern, escape_char }
        | Expr::ILike { negated, any: false, expr, pattern, escape_char } => {
            let ignores_case = matches!(expression, Expr::ILike { .. });
            let escape = escape_char.as_deref();
            negated_if(*negated, like(subject(expr, scope)?, pattern, escape, ignores_case, scope)?)
        }
        Expr::Function(call) => list_function(call, scope)?,
        Expr::Value(token) if let ast::Value::Boolean(truth) = token.value => {
            negated_if(!truth, Filter::default())
        }
        Expr::Identifier(_) | Expr::CompoundIdentifier(_)
            if let Subject { expression, column } = subject(expression, scope)?
                && column.value_type() == Type::Boolean =>
        {
            expression.eq(true)
        }
        Expr::BinaryOp { op, .. } => {
            return Err(Error::unsupported(format_args!("the operator {op}")));
        }
        _ => return Err(Error::unsupported(format_args!("the condition {}", quoted(expression)))),
    })
}

/// A chain of one operator is as deep as it is long, so it is walked without recursion.
fn chain(mut expression: &Expr, operator: &BinaryOperator, scope: Scope<'_>) -> Result<Filter> {
    let mut later = Vec::new();
    while let Expr::BinaryOp { left, op, right } = expression
        && op == operator
    {
        later.push(right);
        expression = left;
    }
    let join = if *operator == BinaryOperator::And { Filter::and } else { Filter::or };
    later
        .iter()
        .rev()
        .try_fold(filter(expression, scope)?, |so_far, next| Ok(join(so_far, filter(next, scope)?)))
}

fn like(
    Subject { expression, column }: Subject<'_>,
    pattern: &Expr,
    escape: Option<&Expr>,
    ignores_case: bool,
    scope: Scope<'_>,
) -> Result<Filter> {
    let (name, value_type) = (column.name(), column.value_type());
    if !matches!(value_type, Type::Text | Type::Json) {
        return Err(Error::invalid(format!(
            "LIKE takes text, not the {value_type} column {name:?}"
        )));
    }
    if !is_literal(pattern) && scope.resolve(pattern).is_ok() {
        return Err(Error::unsupported(format_args!("the pattern {}", quoted(pattern))));
    }
    let text = |literal| literal::value(literal, &column, Type::Text, scope.parameters);
    let pattern = text(pattern)?;
    let escape = escape.map(|escape| match text(escape) {
        Ok(Value::Text(text)) if let Ok(character) = text.parse::<char>() => Ok(character),
        _ => {
            let found = quoted(escape);
            Err(Error::invalid(format!("ESCAPE takes one character in single quotes, not {found}")))
        }
    });
    Ok(match (escape.transpose()?, ignores_case) {
        (None, false) => expression.like(pattern),
        (None, true) => expression.ilike(pattern),
        (Some(escape), false) => expression.like_escaped(pattern, escape),
        (Some(escape), true) => expression.ilike_escaped(pattern, escape),
    })
}

fn list_function(call: &Function, scope: Scope<'_>) -> Result<Filter> {
    let function = call.name.to_string().to_lowercase();
    if !["list_contains", "list_has_any", "list_has_all"].contains(&function.as_str()) {
        return Err(Error::unsupported(format_args!("the function {}", quoted(&call.name))));
    }
    let arguments =
        if let FunctionArguments::List(list) = &call.args { &list.args[..] } else { &[] };
    let (list, operand) = match arguments {
        // Printing the call again shows whether it has any clause beside its arguments.
        [
            FunctionArg::Unnamed(FunctionArgExpr::Expr(subject)),
            FunctionArg::Unnamed(FunctionArgExpr::Expr(operand)),
        ] if call.to_string() == format!("{}({subject}, {operand})", call.name) => {
            (subject, operand)
        }
        _ => {
            return Err(Error::invalid(format!(
                "{function} takes a column and what to look for, not {}",
                quoted(call)
            )));
        }
    };
    let Subject { expression, column } = subject(list, scope)?;
    let (name, value_type) = (column.name(), column.value_type());
    let Type::List(element) = value_type else {
        return Err(Error::invalid(format!(
            "{function} takes a list, not the {value_type} column {name:?}"
        )));
    };
    let value = |literal| literal::value(literal, &column, element.get(), scope.parameters);
    if function == "list_contains" {
        return Ok(expression.list_contains(value(operand)?));
    }
    let Expr::Array(array) = operand else {
        return Err(Error::invalid(format!(
            "{function} takes its values in [brackets], not {}",
            quoted(operand)
        )));
    };
    let values = limited(array.elem.iter().map(value))?;
    Ok(if function == "list_has_any" {
        expression.list_has_any(values.iter())
    } else {
        expression.list_has_all(values.iter())
    })
}

fn subject<'schema>(tested: &Expr, scope: Scope<'schema>) -> Result<Subject<'schema>> {
    let named = scope.resolve(tested)?;
    let expression = named.to_expression(scope.schema);
    let column = match named {
        Named::Column(position) => Cow::Borrowed(&scope.schema.columns()[position]),
        Named::Computed(_) => {
            let alone = Schema::builder()
                .column(quoted(tested).trim_matches('`'), type_of(&expression, scope.schema)?);
            Cow::Owned(alone.build().map_err(notree::Error::from)?.columns()[0].clone())
        }
    };
    Ok(Subject { expression, column })
}

/// The same for one that is compared with values.
fn comparable<'schema>(tested: &Expr, scope: Scope<'schema>) -> Result<Subject<'schema>> {
    let subject = subject(tested, scope)?;
    if let Type::List(_) = subject.column.value_type() {
        return Err(Error::invalid(format!(
            "the list {:?} takes only list_contains, list_has_any and list_has_all",
            subject.column.name()
        )));
    }
    Ok(subject)
}

/// What a subject is compared with. A name that is unknown may be text without its quotes.
fn operand<'sql>(
    other: &'sql Expr,
    subject: &Subject<'_>,
    scope: Scope<'sql>,
) -> Result<Operand<'sql>> {
    if is_literal(other) {
        let column = &subject.column;
        return literal::value(other, column, column.value_type(), scope.parameters)
            .map(Operand::from);
    }
    match scope.resolve(other) {
        Err(unknown) if matches!(other, Expr::Identifier(_)) => {
            Err(Error::invalid(format!("{unknown}; text goes in 'single quotes'")))
        }
        named => Ok(named?.to_expression(scope.schema).into()),
    }
}

fn limited<'sql>(values: impl Iterator<Item = Result<Value<'sql>>>) -> Result<Row> {
    let values: Row = values.collect::<Result<_>>()?;
    if values.len() > Filter::MAX_VALUES {
        return Err(Error::invalid(format!("a list has more than {} values", Filter::MAX_VALUES)));
    }
    Ok(values)
}
