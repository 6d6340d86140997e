//! Resolves and checks the names in a query's clauses, before a row is read.

use super::clauses::{COUNT, ClauseFault, Clauses};
use super::expression::{Expression, Node};
use super::filter::Filter;
use super::predicate::{self, Predicate};
use super::term::{Grouping, Scope, Term};
use crate::index::inverted_trie::SortColumn;
use crate::{Error, Schema, Type};

/// Clauses that suit their table and one another.
#[derive(Debug)]
pub(super) struct Plan {
    /// If rows are grouped, with what the groups must meet.
    pub grouping: Option<(Grouping, Predicate)>,
    /// What is selected, and then what else is sorted by. They read the groups if there are any.
    pub outputs: Vec<Term>,
    /// The name of each that is selected.
    pub names: Vec<String>,
    pub is_distinct: bool,
    /// By the index of each output.
    pub order: Vec<SortColumn>,
}

impl Plan {
    pub fn new(clauses: &Clauses, scope: Scope<'_>) -> Result<Self, ClauseFault> {
        check_computed_names(clauses, scope.schema)?;
        let scope = Scope { computed: &clauses.computed, ..scope };
        let keys =
            clauses.groups.iter().flatten().map(|name| scope.of_rows(&Node::Column(name.clone())));
        let keys = keys.collect::<Result<_, _>>()?;
        let mut grouping = clauses.are_grouped().then(|| Grouping { keys, aggregates: Vec::new() });
        let mut bind = |node: &Node| match &mut grouping {
            Some(grouping) => scope.of_groups(node, grouping),
            None => scope.of_rows(node),
        };

        let names = clauses.selected.clone().unwrap_or_else(|| default_selection(clauses, scope));
        let selected = names.iter().map(|name| bind(&Node::Column(name.clone())));
        let outputs = selected.collect::<Result<_, _>>()?;
        let mut plan = Self {
            grouping: None,
            outputs,
            names,
            is_distinct: clauses.is_distinct,
            order: Vec::new(),
        };
        for order in &clauses.order {
            let term = bind(&order.by.node)?;
            if let Type::List(_) = term.value_type {
                return Err(ClauseFault::OrderedByList(order.by.to_string()));
            }
            if plan.is_distinct && !plan.outputs.contains(&term) {
                return Err(ClauseFault::OrderedByUnselected(order.by.to_string()));
            }
            plan.sort_by(term, order.descending, order.nulls_first);
        }
        let having =
            predicate::bind_with(clauses.having.as_ref().unwrap_or(&Filter::default()), &mut bind)?;

        // Groups are found in no order, and come out in that of their keys.
        let keys = match &grouping {
            _ if plan.is_distinct => plan.outputs.clone(),
            Some(grouping) => Term::inputs_for(&grouping.keys),
            None => Vec::new(),
        };
        keys.into_iter().for_each(|key| plan.sort_by(key, false, false));
        Ok(Self { grouping: grouping.map(|grouping| (grouping, having)), ..plan })
    }

    pub fn selected(&self) -> &[Term] {
        &self.outputs[..self.names.len()]
    }

    /// Orders the rows that tie so far.
    fn sort_by(&mut self, term: Term, descending: bool, nulls_first: bool) {
        let column = self.outputs.iter().position(|output| *output == term).unwrap_or_else(|| {
            self.outputs.push(term);
            self.outputs.len() - 1
        });
        if self.order.iter().all(|sort| sort.column != column) {
            self.order.push(SortColumn { column, descending, nulls_first });
        }
    }
}

fn check_computed_names(clauses: &Clauses, schema: &Schema) -> Result<(), ClauseFault> {
    for (index, (name, _)) in clauses.computed.iter().enumerate() {
        if schema.position(name).is_some()
            || clauses.computed[..index].iter().any(|(other, _)| other == name)
        {
            let cause = format!("{name:?} cannot be computed, since another column has that name");
            return Err(Error::invalid(cause).into());
        }
    }
    Ok(())
}

/// The columns or what they are grouped by, and then what is computed. Groups have their size unless
/// another aggregate is asked for.
fn default_selection(clauses: &Clauses, scope: Scope<'_>) -> Vec<String> {
    let mut names = match (clauses.are_grouped(), scope.held) {
        (true, _) => clauses.groups.clone().unwrap_or_default(),
        (false, Some(held)) => {
            held.iter().map(|&at| scope.schema.columns()[at].name().to_owned()).collect()
        }
        (false, None) => {
            scope.schema.columns().iter().map(|column| column.name().to_owned()).collect()
        }
    };
    let computed =
        Vec::from_iter(clauses.computed.iter().filter(|(name, _)| !names.contains(name)));
    names.extend(computed.iter().map(|(name, _)| name.clone()));
    if clauses.are_grouped()
        && !computed.iter().any(|(_, expression)| expression.node.has_aggregate())
    {
        names.push(COUNT.to_owned());
    }
    names
}

/// Checks clauses against a schema.
///
/// # Errors
///
/// The first rule that is broken.
pub fn check_clauses(clauses: &Clauses, schema: &Schema) -> Result<(), ClauseFault> {
    Plan::new(clauses, Scope::of_schema(schema)).map(drop)
}

/// The type of an expression over a table's rows or groups.
///
/// # Errors
///
/// If its names or types do not fit.
pub fn type_of(expression: &Expression, schema: &Schema) -> Result<Type, ClauseFault> {
    Scope::of_schema(schema).type_of(&expression.node)
}

/// Checks a filter of rows against a schema.
///
/// # Errors
///
/// If its names or types do not fit.
pub fn check_filter(filter: &Filter, schema: &Schema) -> Result<(), ClauseFault> {
    predicate::bind(filter, Scope::of_schema(schema)).map(drop)
}
