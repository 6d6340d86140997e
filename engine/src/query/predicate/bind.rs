//! Checks a filter's conditions against their columns, and works out which values meet them.

use super::operand;
use super::pattern::Pattern;
use super::ranges::{Cut, Ranges};
use super::tree::Predicate;
use crate::query::clauses::ClauseFault;
use crate::query::expression;
use crate::query::filter::{Filter, Node, Operator, Test};
use crate::query::term::{Scope, Term};
use crate::{Error, Result, Type, Value};

/// What is tested, as messages name it.
#[derive(Clone, Copy)]
struct Subject<'a> {
    name: &'a expression::Node,
    value_type: Type,
}

/// The predicate that a filter of rows stands for.
#[inline]
pub(in crate::query) fn bind(filter: &Filter, scope: Scope<'_>) -> Result<Predicate, ClauseFault> {
    bind_with(filter, &mut |node| scope.of_rows(node))
}

/// The same for any filter, given the term of each expression.
pub(in crate::query) fn bind_with(
    filter: &Filter,
    term_of: &mut impl FnMut(&expression::Node) -> Result<Term, ClauseFault>,
) -> Result<Predicate, ClauseFault> {
    bind_node(&filter.node, term_of)
}

fn bind_node(
    node: &Node,
    term_of: &mut impl FnMut(&expression::Node) -> Result<Term, ClauseFault>,
) -> Result<Predicate, ClauseFault> {
    match node {
        Node::Test(test) => {
            let term = term_of(&test.subject)?;
            let subject = Subject { name: &test.subject, value_type: term.value_type };
            Ok(match term.as_input() {
                Some(position) => bind_test(test, position, subject)?,
                None => Predicate::Computed { term, test: bind_test(test, 0, subject)?.into() },
            })
        }
        Node::Group { members, .. } if let [only] = &members[..] => bind_node(only, term_of),
        Node::Group { needs_all, members } => {
            let mut parts = Vec::with_capacity(members.len());
            for member in members {
                bind_node(member, term_of)?.add_to(&mut parts, *needs_all);
            }
            Ok(Predicate::of_parts(parts, *needs_all))
        }
        Node::TooDeep => {
            let most = Filter::MAX_NESTING;
            Err(Error::invalid(format!("the filter is nested more than {most} deep")).into())
        }
    }
}

fn bind_test(test: &Test, position: usize, column: Subject<'_>) -> Result<Predicate> {
    let negated = test.negated;
    if test.operands.len() > Filter::MAX_VALUES {
        let (name, most) = (column.name.to_string(), Filter::MAX_VALUES);
        return Err(Error::invalid(format!("the list for {name:?} has more than {most} values")));
    }
    let compared_type = compared_type(test.operator, column)?;
    let place = |operand: Value<'_>| {
        operand::place(operand, compared_type)
            .ok_or_else(|| unsuited(column, &format!("cannot be compared with {operand:?}")))
    };
    let places = || test.operands.iter().filter(|operand| !operand.is_null()).map(place);
    let has_null = test.operands.iter().any(|operand| operand.is_null());
    let within = |ranges: Ranges, takes_null| {
        let ranges = if negated { ranges.complement() } else { ranges };
        Predicate::InRanges { column: position, ranges, takes_null }
    };
    let unknown =
        || Predicate::InRanges { column: position, ranges: Ranges::default(), takes_null: false };
    let list_has = |ranges| Predicate::ListHas { column: position, ranges, negated };
    let first = test.operands.get(0);

    Ok(match test.operator {
        Operator::IsNull => within(Ranges::default(), !negated),
        // No value is in an empty list, not even null.
        Operator::In if test.operands.is_empty() => within(Ranges::default(), negated),
        Operator::In if test.operands.len() == 1 && !has_null => {
            within(Ranges::of(place(first)?), false)
        }
        Operator::In => {
            let ranges = Ranges::of_any(places().collect::<Result<_>>()?);
            if negated && has_null { unknown() } else { within(ranges, false) }
        }
        Operator::ListHasAny => list_has(Ranges::of_any(places().collect::<Result<_>>()?)),
        Operator::ListHasAll => {
            let mut each = places()
                .map(|place| Ok(list_has(Ranges::of(place?))))
                .collect::<Result<Vec<_>>>()?;
            if each.is_empty() {
                each.push(within(Ranges::default().complement(), false));
            }
            Predicate::of_parts(each, !negated)
        }
        _ if has_null => unknown(),
        Operator::Less => within(Ranges::of(Cut::START..place(first)?.start), false),
        Operator::AtMost => within(Ranges::of(Cut::START..place(first)?.end), false),
        Operator::ListContains => list_has(Ranges::of(place(first)?)),
        Operator::Like { ignores_case, escape } => {
            let Value::Text(text) = first else {
                return Err(unsuited(column, "needs text as its pattern"));
            };
            let pattern = Pattern::new(text, ignores_case, escape)?;
            let (range, is_exact) = pattern.range();
            let like = Predicate::Like { column: position, pattern: pattern.into(), negated };
            match is_exact {
                true => within(Ranges::of(range), false),
                false if negated || range.start == Cut::START => like,
                false => Predicate::All(vec![within(Ranges::of(range), false), like]),
            }
        }
    })
}

/// The type of the values that an operator looks at in a column, if it suits the column.
#[inline]
fn compared_type(operator: Operator, column: Subject<'_>) -> Result<Type> {
    let is_for_lists =
        matches!(operator, Operator::ListContains | Operator::ListHasAny | Operator::ListHasAll);
    match (operator, column.value_type) {
        (_, Type::List(element)) if is_for_lists => Ok(element.get()),
        _ if is_for_lists => Err(unsuited(column, "is no list")),
        (Operator::IsNull, value_type) => Ok(value_type),
        (Operator::Like { .. }, value_type @ (Type::Text | Type::Json)) => Ok(value_type),
        (Operator::Like { .. }, _) => Err(unsuited(column, "is no text for a pattern to fit")),
        (_, Type::List(_)) => {
            Err(unsuited(column, "takes only list_contains, list_has_any and list_has_all"))
        }
        (_, value_type) => Ok(value_type),
    }
}

#[cold]
fn unsuited(column: Subject<'_>, cause: &str) -> Error {
    Error::invalid(format!(
        "the {} column {:?} {cause}",
        column.value_type,
        column.name.to_string()
    ))
}
