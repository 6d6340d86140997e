//! A statement checked against a table's schema.

use notree::internal::{Clauses, check_clauses};
use notree::{Expression, Filter, Order, Query, Schema, Value};
use sqlparser::ast::Expr;

use crate::condition;
use crate::error::{Error, Result, quoted};
use crate::expression::{Named, Scope, Selected};
use crate::literal;
use crate::select::{Item, Sort};
use crate::statement::Statement;

/// What a `SELECT` asks of a table. Once there is a plan, only a read can fail, or a computed value
/// that is out of its type's range.
#[derive(Debug)]
pub struct Plan {
    headings: Vec<String>,
    filter: Filter,
    clauses: Clauses,
    offset: u64,
    limit: u64,
}

impl Plan {
    /// Finds the statement's columns, and reads its literals as their types.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownName`] for a column that the schema lacks, [`Error::Invalid`] for a literal,
    /// an expression or a clause that does not fit, and [`Error::Unsupported`] for one that cannot be
    /// run.
    pub fn new(statement: &Statement, schema: &Schema) -> Result<Self> {
        Self::with_parameters(statement, &[], schema)
    }

    /// The same for a statement in which each `?` stands for the next of the `parameters`.
    ///
    /// # Errors
    ///
    /// Those of [`new`](Self::new), and [`Error::Invalid`] for too many parameters or too few.
    pub fn with_parameters(
        statement: &Statement,
        parameters: &[Value<'_>],
        schema: &Schema,
    ) -> Result<Self> {
        statement.check_parameters(parameters)?;
        let statement = statement.as_select()?;
        let qualifier = Some(statement.table.qualifier.as_str());
        let of_table = Scope { qualifier, parameters, ..Scope::of_table(schema) };
        let results = selection(&statement.items, of_table)?;
        let scope = Scope { results: &results, ..of_table };
        let mut clauses = Clauses { is_distinct: statement.is_distinct, ..Clauses::default() };
        let mut name = |source: &Named, heading: &str| {
            name_in_query(source, heading, schema, &mut clauses.computed)
        };

        let selected = results.iter().map(|column| name(&column.source, &column.heading)).collect();
        let grouped = statement.groups.iter().map(|term| resolve("GROUP BY", term, scope));
        let grouped = grouped.collect::<Result<Vec<_>>>()?;
        let groups = Vec::from_iter(grouped.iter().map(|source| name(source, "group")));
        (clauses.selected, clauses.groups) =
            (Some(selected), Some(groups).filter(|all| !all.is_empty()));
        clauses.order =
            statement.order.iter().map(|sort| order_by(sort, scope)).collect::<Result<_>>()?;
        let of_groups = Scope { grouped: Some(&grouped), ..scope };
        let having = statement.having.as_ref().map(|whole| condition::filter(whole, of_groups));
        clauses.having = having.transpose()?;
        check_clauses(&clauses, schema)?;

        let filter = statement.condition.as_ref().map(|whole| condition::of_rows(whole, of_table));
        Ok(Self {
            filter: filter.transpose()?.unwrap_or_default(),
            headings: results.into_iter().map(|column| column.heading).collect(),
            clauses,
            offset: read_rows("OFFSET", statement.offset.as_ref(), parameters)?.unwrap_or(0),
            limit: read_rows("LIMIT", statement.limit.as_ref(), parameters)?.unwrap_or(u64::MAX),
        })
    }

    /// The names of the result's columns.
    pub fn headings(&self) -> &[String] {
        &self.headings
    }

    /// Makes a query on the table, or on a view of it, ask what the statement does.
    pub fn apply_to(&self, query: Query) -> Query {
        let Clauses { computed, groups, having, selected, is_distinct, order } =
            self.clauses.clone();
        let query = query.filter(self.filter.clone()).offset(self.offset).limit(self.limit);
        let query =
            computed.into_iter().fold(query, |query, (name, value)| query.compute(name, value));
        let query = groups.into_iter().fold(query, Query::group_by);
        let query = having.into_iter().fold(query, Query::having);
        let query = selected.into_iter().fold(query, Query::select);
        let query = order.into_iter().fold(query, Query::order_by);
        if is_distinct { query.distinct() } else { query }
    }
}

fn selection(items: &[Item], scope: Scope<'_>) -> Result<Vec<Selected>> {
    let (schema, mut selection) = (scope.schema, Vec::new());
    let mut select = |source: Named, alias: Option<&String>| {
        let heading = alias.cloned().unwrap_or_else(|| source.to_expression(schema).to_string());
        let is_named = alias.is_some() || matches!(source, Named::Column(_));
        selection.push(Selected { heading, is_named, source });
    };
    for item in items {
        match item {
            Item::Everything => {
                (0..schema.columns().len()).for_each(|at| select(Named::Column(at), None))
            }
            Item::Value { expression, alias } => select(scope.resolve(expression)?, alias.as_ref()),
        }
    }
    Ok(selection)
}

/// The name by which a query knows something. What is computed gets one that no other column has.
fn name_in_query(
    source: &Named,
    heading: &str,
    schema: &Schema,
    computed: &mut Vec<(String, Expression)>,
) -> String {
    let expression = match source {
        Named::Column(position) => return schema.columns()[*position].name().to_owned(),
        Named::Computed(expression) => expression.clone(),
    };
    let is_free = |name: &str| {
        schema.position(name).is_none() && computed.iter().all(|(other, _)| other != name)
    };
    let name = match is_free(heading) {
        true => heading.to_owned(),
        false => (computed.len()..)
            .map(|number| format!("{heading}_{number}"))
            .find(|name| is_free(name))
            .expect("one is"),
    };
    computed.push((name.clone(), expression));
    name
}

/// As in SQL, a name in `ORDER BY` is first a heading, and anywhere else first a column.
fn order_by(sort: &Sort, scope: Scope<'_>) -> Result<Order> {
    let mut bare = &sort.by;
    while let Expr::Nested(inner) = bare {
        bare = inner;
    }
    let by_heading =
        if let Expr::Identifier(name) = bare { scope.result(&name.value) } else { None };
    let by = by_heading.cloned().map_or_else(|| resolve("ORDER BY", &sort.by, scope), Ok)?;
    let by = by.to_expression(scope.schema);
    let order = if sort.descending { by.descending() } else { by.ascending() };
    Ok(if sort.nulls_first { order.nulls_first() } else { order })
}

/// What rows are grouped or ordered by. A number is a column of the result, counted from 1.
fn resolve(clause: &str, term: &Expr, scope: Scope<'_>) -> Result<Named> {
    if !literal::is_literal(term) {
        return scope.resolve(term);
    }
    let Ok(position) = term.to_string().parse::<usize>() else {
        return Err(Error::unsupported(format_args!("{clause} {}", quoted(term))));
    };
    let column = position.checked_sub(1).and_then(|index| scope.results.get(index));
    column.map(|column| column.source.clone()).ok_or_else(|| {
        let last = scope.results.len();
        Error::invalid(format!("the result has no column {position}, only 1 to {last}"))
    })
}

fn read_rows(clause: &str, rows: Option<&Expr>, parameters: &[Value<'_>]) -> Result<Option<u64>> {
    let Some(rows) = rows else { return Ok(None) };
    if !literal::is_literal(rows) {
        return Err(Error::unsupported(format_args!("{clause} {}", quoted(rows))));
    }
    let given = literal::untyped(rows, parameters)?;
    let count = match given {
        Value::Integer(count) => count.try_into().ok(),
        Value::Decimal(count) if count.scale() == 0 => count.units().try_into().ok(),
        _ => None,
    };
    let refusal =
        || Error::invalid(format!("{clause} takes a number of rows, not {}", quoted(given)));
    count.map(Some).ok_or_else(refusal)
}
