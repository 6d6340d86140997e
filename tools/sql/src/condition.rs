//! Turns a `WHERE` clause into a filter.

use notree::{Column, Filter, Row, Schema, Type, Value, col};
use notree_text::names;
use sqlparser::ast::{
    self, BinaryOperator, Expr, Function, FunctionArg, FunctionArgExpr, FunctionArguments,
    InTarget, UnaryOperator,
};

use crate::error::{Error, Result, quoted};
use crate::literal;

/// What the names and placeholders of a condition stand for.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub schema: &'a Schema,
    pub parameters: &'a [Value<'a>],
}

pub fn filter(expression: &Expr, scope: Scope<'_>) -> Result<Filter> {
    use BinaryOperator::{And, Eq, Gt, GtEq, Lt, LtEq, NotEq, Or};
    let negated_if = |negated: bool, filter: Filter| if negated { !filter } else { filter };
    Ok(match expression {
        Expr::Nested(inner) => filter(inner, scope)?,
        Expr::UnaryOp { op: UnaryOperator::Not, expr } => !filter(expr, scope)?,
        Expr::BinaryOp { op: operator @ (And | Or), .. } => chain(expression, operator, scope)?,
        Expr::BinaryOp { left, op: operator @ (Eq | NotEq | Lt | LtEq | Gt | GtEq), right } => {
            let is_mirrored = !is_name(left) && is_name(right);
            let (subject, operand) = if is_mirrored { (right, left) } else { (left, right) };
            let (name, values) = operands(subject, [&**operand], scope)?;
            let (column, value) = (col(name), values.get(0));
            match (operator, is_mirrored) {
                (Lt, false) | (Gt, true) => column.lt(value),
                (LtEq, false) | (GtEq, true) => column.le(value),
                (Gt, false) | (Lt, true) => column.gt(value),
                (GtEq, false) | (LtEq, true) => column.ge(value),
                _ => negated_if(*operator == NotEq, column.eq(value)),
            }
        }
        Expr::Between { expr, negated, low, high } => {
            let (name, values) = operands(expr, [&**low, high], scope)?;
            negated_if(*negated, col(name).between(values.get(0), values.get(1)))
        }
        Expr::In { expr, target: InTarget::List(list), negated, global: false } => {
            let (name, values) = operands(expr, list, scope)?;
            negated_if(*negated, col(name).is_in(values.iter()))
        }
        Expr::IsNull(subject) => col(column(subject, scope)?.name()).is_null(),
        Expr::IsNotNull(subject) => col(column(subject, scope)?.name()).is_not_null(),
        Expr::Like { negated, any: false, expr, pattern, escape_char }
        | Expr::ILike { negated, any: false, expr, pattern, escape_char } => {
            let ignores_case = matches!(expression, Expr::ILike { .. });
            let column = column(expr, scope)?;
            let escape = escape_char.as_deref();
            negated_if(*negated, like(column, pattern, escape, ignores_case, scope)?)
        }
        Expr::Function(call) => list_function(call, scope)?,
        Expr::Value(token) if let ast::Value::Boolean(truth) = token.value => {
            negated_if(!truth, Filter::default())
        }
        Expr::Identifier(_)
            if let column = column(expression, scope)?
                && column.value_type() == Type::Boolean =>
        {
            col(column.name()).eq(true)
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
    column: &Column,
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
    let text = |literal| literal::value(literal, column, Type::Text, scope.parameters);
    let pattern = text(pattern)?;
    let escape = escape.map(|escape| match text(escape) {
        Ok(Value::Text(text)) if let Ok(character) = text.parse::<char>() => Ok(character),
        _ => {
            let found = quoted(escape);
            Err(Error::invalid(format!("ESCAPE takes one character in single quotes, not {found}")))
        }
    });
    Ok(match (escape.transpose()?, ignores_case) {
        (None, false) => col(name).like(pattern),
        (None, true) => col(name).ilike(pattern),
        (Some(escape), false) => col(name).like_escaped(pattern, escape),
        (Some(escape), true) => col(name).ilike_escaped(pattern, escape),
    })
}

fn list_function(call: &Function, scope: Scope<'_>) -> Result<Filter> {
    let function = call.name.to_string().to_lowercase();
    if !["list_contains", "list_has_any", "list_has_all"].contains(&function.as_str()) {
        return Err(Error::unsupported(format_args!("the function {}", quoted(&call.name))));
    }
    let arguments =
        if let FunctionArguments::List(list) = &call.args { &list.args[..] } else { &[] };
    let (subject, operand) = match arguments {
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
    let column = column(subject, scope)?;
    let (name, value_type) = (column.name(), column.value_type());
    let Type::List(element) = value_type else {
        return Err(Error::invalid(format!(
            "{function} takes a list, not the {value_type} column {name:?}"
        )));
    };
    let value = |literal| literal::value(literal, column, element.get(), scope.parameters);
    if function == "list_contains" {
        return Ok(col(name).list_contains(value(operand)?));
    }
    let Expr::Array(array) = operand else {
        return Err(Error::invalid(format!(
            "{function} takes its values in [brackets], not {}",
            quoted(operand)
        )));
    };
    let values = limited(array.elem.iter().map(value))?;
    Ok(if function == "list_has_any" {
        col(name).list_has_any(values.iter())
    } else {
        col(name).list_has_all(values.iter())
    })
}

fn is_name(expression: &Expr) -> bool {
    matches!(expression, Expr::Identifier(_))
}

fn column<'schema>(subject: &Expr, scope: Scope<'schema>) -> Result<&'schema Column> {
    match subject {
        Expr::Identifier(name) => {
            names::column(scope.schema, &name.value).map_err(Error::unknown_name)
        }
        Expr::Nested(inner) => column(inner, scope),
        _ => Err(Error::unsupported(format_args!("a condition on {}", quoted(subject)))),
    }
}

/// The column that `subject` names, and the literals as values to compare it with.
fn operands<'schema, 'sql>(
    subject: &Expr,
    literals: impl IntoIterator<Item = &'sql Expr>,
    scope: Scope<'schema>,
) -> Result<(&'schema str, Row)> {
    let column = column(subject, scope)?;
    if let Type::List(_) = column.value_type() {
        return Err(Error::invalid(format!(
            "the list {:?} takes only list_contains, list_has_any and list_has_all",
            column.name()
        )));
    }
    let value = |literal| literal::value(literal, column, column.value_type(), scope.parameters);
    Ok((column.name(), limited(literals.into_iter().map(value))?))
}

fn limited<'sql>(values: impl Iterator<Item = Result<Value<'sql>>>) -> Result<Row> {
    let values: Row = values.collect::<Result<_>>()?;
    if values.len() > Filter::MAX_VALUES {
        return Err(Error::invalid(format!("a list has more than {} values", Filter::MAX_VALUES)));
    }
    Ok(values)
}
