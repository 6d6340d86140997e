//! Turns arithmetic and aggregates into the library's expressions.

use std::ops::{Add, Div, Mul, Rem, Sub};

use notree::internal::{are_same, type_of};
use notree::{Expression, Schema, Type, Value, col, lit};
use notree_text::names;
use sqlparser::ast::{
    BinaryOperator, DuplicateTreatment, Expr, Function, FunctionArg, FunctionArgExpr,
    FunctionArguments, Ident, UnaryOperator,
};

use crate::error::{Error, Result, quoted};
use crate::literal;

/// What the names and placeholders of an expression stand for.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub schema: &'a Schema,
    /// What may stand before the name of a column.
    pub qualifier: Option<&'a str>,
    pub parameters: &'a [Value<'a>],
    /// The columns of the result, by their headings. A column of the table comes before them.
    pub results: &'a [Selected],
    /// In `HAVING`, what rows are grouped by. Outside of that and of aggregates, a column of the table
    /// comes after those of the result.
    pub grouped: Option<&'a [Named]>,
}

/// A column of the result.
#[derive(Debug, Clone)]
pub struct Selected {
    pub heading: String,
    /// Whether that is an alias or a column's name, rather than how an expression is spelt.
    pub is_named: bool,
    pub source: Named,
}

/// What a name stands for.
#[derive(Debug, Clone)]
pub enum Named {
    /// The column at this position of the schema.
    Column(usize),
    Computed(Expression),
}

impl Named {
    pub fn to_expression(&self, schema: &Schema) -> Expression {
        match self {
            Self::Column(position) => col(schema.columns()[*position].name()).into(),
            Self::Computed(expression) => expression.clone(),
        }
    }
}

impl PartialEq for Named {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Column(one), Self::Column(other)) => one == other,
            (Self::Computed(one), Self::Computed(other)) => are_same(one, other),
            _ => false,
        }
    }
}

impl<'a> Scope<'a> {
    pub fn of_table(schema: &'a Schema) -> Self {
        Self { schema, qualifier: None, parameters: &[], results: &[], grouped: None }
    }

    /// The column of the result with this heading. Case is ignored, unless that would hide a column
    /// of the table.
    pub fn result(self, name: &str) -> Option<&'a Named> {
        let named = || self.results.iter().filter(|column| column.is_named);
        let exact = named().find(|column| column.heading == name);
        let alike = || named().find(|column| column.heading.eq_ignore_ascii_case(name));
        let found = exact.or_else(|| alike().filter(|_| self.schema.position(name).is_none()));
        found.map(|column| &column.source)
    }

    /// Any expression, unless it is just a column.
    pub fn resolve(self, expression: &Expr) -> Result<Named> {
        self.at_depth(expression, 0)
    }

    fn name(self, name: &str) -> Result<Named> {
        let result = self.result(name).cloned();
        match names::find("column", name, &names::of_columns(self.schema)) {
            Ok(position) => {
                Ok(result.filter(|_| self.grouped.is_some()).unwrap_or(Named::Column(position)))
            }
            Err(unknown) => result.ok_or_else(|| Error::unknown_name(unknown)),
        }
    }

    fn at_depth(self, expression: &Expr, depth: usize) -> Result<Named> {
        if depth > Expression::MAX_DEPTH {
            let most = Expression::MAX_DEPTH;
            return Err(Error::invalid(format!("an expression is nested more than {most} deep")));
        }
        let of_table = Self { results: &[], grouped: None, ..self };
        // What repeats a term of GROUP BY means that term, whatever names the result has.
        if let Some(grouped) = self.grouped
            && let Ok(term) = of_table.at_depth(expression, depth)
            && grouped.contains(&term)
        {
            return Ok(term);
        }
        match expression {
            Expr::Identifier(name) => self.name(&name.value),
            Expr::CompoundIdentifier(parts) => {
                let is_table = |own: &str| own.eq_ignore_ascii_case(&parts[0].value);
                let whole = self.name(&dotted(parts));
                if self.qualifier.is_some_and(is_table) {
                    return of_table
                        .name(&dotted(&parts[1..]))
                        .or_else(|unknown| whole.or(Err(unknown)));
                }
                whole.map_err(|_| {
                    Error::invalid(format!(
                        "{} is no column of the statement's table",
                        quoted(expression)
                    ))
                })
            }
            // The parser takes a word such as `current_date` for a call.
            Expr::Function(Function { name, args: FunctionArguments::None, .. })
                if let Ok(column) = self.name(&name.to_string()) =>
            {
                Ok(column)
            }
            Expr::Nested(inner) => self.at_depth(inner, depth),
            _ => self.computed(expression, depth).map(Named::Computed),
        }
    }

    fn is_timestamp(self, expression: &Expression) -> bool {
        matches!(type_of(expression, self.schema), Ok(Type::Timestamp | Type::LocalTimestamp))
    }

    fn computed(self, expression: &Expr, depth: usize) -> Result<Expression> {
        let part_in = |scope: Self, part: &Expr| {
            Ok(scope.at_depth(part, depth + 1)?.to_expression(self.schema))
        };
        let part = |part: &Expr| part_in(self, part);
        Ok(match expression {
            _ if literal::is_literal(expression) => {
                lit(literal::untyped(expression, self.parameters)?)
            }
            Expr::UnaryOp { op: UnaryOperator::Minus, expr } => -part(expr)?,
            Expr::BinaryOp { left, op, right } => {
                let apply: fn(Expression, Expression) -> Expression = match op {
                    BinaryOperator::Plus => Add::add,
                    BinaryOperator::Minus => Sub::sub,
                    BinaryOperator::Multiply => Mul::mul,
                    BinaryOperator::Divide => Div::div,
                    BinaryOperator::Modulo => Rem::rem,
                    _ => {
                        return Err(Error::unsupported(format_args!(
                            "the operator {op} in a value"
                        )));
                    }
                };
                let (left, right) = (part(left)?, part(right)?);
                if self.is_timestamp(&left) || self.is_timestamp(&right) {
                    return Err(Error::unsupported("arithmetic on timestamps"));
                }
                apply(left, right)
            }
            Expr::Function(call) => {
                aggregate(call, |part| part_in(Self { grouped: None, ..self }, part))?
            }
            _ => return Err(Error::unsupported(quoted(expression))),
        })
    }
}

/// The name of a column that has dots, such as `user.name`, from its parts.
pub fn dotted<'a>(parts: impl IntoIterator<Item = &'a Ident>) -> String {
    Vec::from_iter(parts.into_iter().map(|part| part.value.as_str())).join(".")
}

fn aggregate(call: &Function, part: impl Fn(&Expr) -> Result<Expression>) -> Result<Expression> {
    let function = call.name.to_string().to_lowercase();
    let of_values: fn(Expression) -> Expression = match function.as_str() {
        "count" => Expression::count,
        "sum" => Expression::sum,
        "avg" => Expression::avg,
        "min" => Expression::min,
        "max" => Expression::max,
        _ => return Err(Error::unsupported(format_args!("the function {}", quoted(&call.name)))),
    };
    let list = if let FunctionArguments::List(list) = &call.args { Some(list) } else { None };
    let Some((list, [FunctionArg::Unnamed(argument)])) = list.map(|list| (list, &list.args[..]))
    else {
        return Err(Error::invalid(format!(
            "{function} takes one argument, unlike {}",
            quoted(call)
        )));
    };
    // Printing the call again shows whether it has any clause beside its argument.
    let treatment = list.duplicate_treatment.map_or(String::new(), |word| format!("{word} "));
    let is_plain = call.to_string() == format!("{}({treatment}{argument})", call.name);
    let is_distinct = list.duplicate_treatment == Some(DuplicateTreatment::Distinct);
    match (function.as_str(), argument, is_distinct) {
        _ if !is_plain => Err(Error::unsupported(quoted(call))),
        ("count", FunctionArgExpr::Wildcard, false) => Ok(Expression::count_rows()),
        ("count", FunctionArgExpr::Expr(argument), true) => Ok(part(argument)?.count_distinct()),
        ("min" | "max", FunctionArgExpr::Expr(argument), _)
        | (_, FunctionArgExpr::Expr(argument), false) => Ok(of_values(part(argument)?)),
        _ => Err(Error::unsupported(quoted(call))),
    }
}
