//! A statement checked against a table's schema.

use notree::internal::{ClauseFault, Clauses, Field};
use notree::{COUNT, Filter, Order, Query, Schema, col};
use notree_text::names;

use crate::condition::{self, Scope};
use crate::error::{Error, Result};
use crate::statement::{Item, Sort, Statement, Term};

/// What a statement asks of a table. Once there is a plan, only a read can fail.
#[derive(Debug)]
pub struct Plan {
    headings: Vec<String>,
    filter: Filter,
    groups: Option<Vec<String>>,
    columns: Vec<String>,
    is_distinct: bool,
    order: Vec<Order>,
    offset: u64,
    limit: u64,
}

/// A column of the result.
struct Selected<'a> {
    field: Field,
    heading: &'a str,
}

/// As in SQL, a name in `ORDER BY` is first a heading, and one in `GROUP BY` first a column.
#[derive(Clone, Copy, PartialEq)]
enum Prefer {
    Heading,
    Column,
}

impl Plan {
    /// Finds the statement's columns, and reads its literals as their types.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownName`] for a column that the schema lacks, [`Error::Invalid`] for a literal
    /// or a clause that does not fit, and [`Error::Unsupported`] for a condition that cannot be
    /// run.
    pub fn new(statement: &Statement, schema: &Schema) -> Result<Self> {
        let selection = selection(&statement.items, schema)?;
        let selected = Vec::from_iter(selection.iter().map(|column| column.field));
        let resolve = |term, prefer| resolve(term, prefer, &selection, schema);

        let mut groups = Vec::new();
        for term in &statement.groups {
            match resolve(term, Prefer::Column)? {
                Field::Column(column) => groups.push(column),
                Field::Count => return Err(Error::invalid("GROUP BY cannot take count(*)")),
            }
        }
        let order = statement.order.iter().map(|sort| resolve(&sort.term, Prefer::Heading));
        let order = order.collect::<Result<Vec<_>>>()?;
        let has_count = selected.contains(&Field::Count) || order.contains(&Field::Count);
        let groups = (has_count || !groups.is_empty()).then_some(&groups[..]);
        let is_distinct = statement.is_distinct;
        check(Clauses { groups, selected: &selected, order: &order, is_distinct }, schema)?;

        let scope = Scope { schema, parameters: &[] };
        let filter = statement.condition.as_ref().map(|whole| condition::filter(whole, scope));
        let name = |field: Field| field.name(schema).to_owned();
        let group_name = |&column: &usize| name(Field::Column(column));
        let sorts = order.iter().zip(&statement.order);
        Ok(Self {
            headings: selection.iter().map(|column| column.heading.to_owned()).collect(),
            filter: filter.transpose()?.unwrap_or_default(),
            groups: groups.map(|groups| groups.iter().map(group_name).collect()),
            columns: selected.into_iter().map(name).collect(),
            is_distinct,
            order: sorts.map(|(field, sort)| order_by(field.name(schema), sort)).collect(),
            offset: statement.offset.unwrap_or(0),
            limit: statement.limit.unwrap_or(u64::MAX),
        })
    }

    /// The names of the result's columns.
    pub fn headings(&self) -> &[String] {
        &self.headings
    }

    /// Makes a query on the table, or on a view of it, ask what the statement does.
    pub fn apply_to(&self, query: Query) -> Query {
        let query = query.filter(self.filter.clone()).select(&self.columns);
        let query = self.groups.iter().fold(query, Query::group_by);
        let query = self.order.iter().cloned().fold(query, Query::order_by);
        let query = query.offset(self.offset).limit(self.limit);
        if self.is_distinct { query.distinct() } else { query }
    }
}

/// The library's rules for a query, in the words of SQL.
fn check(clauses: Clauses<'_>, schema: &Schema) -> Result<()> {
    clauses.check(schema).map_err(|fault| {
        Error::invalid(match fault {
            ClauseFault::NotGrouped(name) => {
                format!(
                    "the column {name:?} must be in GROUP BY, since the rows are counted in groups"
                )
            }
            ClauseFault::OrderedByList(name) => format!("ORDER BY cannot take the list {name:?}"),
            ClauseFault::OrderedByUnselected(name) => {
                format!("with DISTINCT, ORDER BY can take {name:?} only if that is selected")
            }
        })
    })?;
    // A query names its fields, and could not tell such a column from the count.
    let groups = clauses.groups.unwrap_or_default();
    if schema.position(COUNT).is_some_and(|column| groups.contains(&column)) {
        return Err(Error::invalid(format!("GROUP BY cannot take a column that is named {COUNT}")));
    }
    Ok(())
}

fn order_by(name: &str, sort: &Sort) -> Order {
    let order = if sort.descending { col(name).descending() } else { col(name).ascending() };
    if sort.nulls_first { order.nulls_first() } else { order }
}

fn selection<'a>(items: &'a [Item], schema: &'a Schema) -> Result<Vec<Selected<'a>>> {
    let mut selection = Vec::new();
    let mut select = |field: Field, alias: Option<&'a str>| {
        selection.push(Selected { field, heading: alias.unwrap_or(field.name(schema)) });
    };
    for item in items {
        match item {
            Item::Everything => {
                (0..schema.columns().len()).for_each(|column| select(Field::Column(column), None));
            }
            Item::Column { name, alias } => select(find_column(schema, name)?, alias.as_deref()),
            Item::Count { alias } => select(Field::Count, alias.as_deref()),
        }
    }
    Ok(selection)
}

fn find_column(schema: &Schema, name: &str) -> Result<Field> {
    let position = names::find("column", name, &names::of_columns(schema));
    position.map(Field::Column).map_err(Error::unknown_name)
}

fn resolve(
    term: &Term,
    prefer: Prefer,
    selection: &[Selected<'_>],
    schema: &Schema,
) -> Result<Field> {
    match term {
        Term::Count => Ok(Field::Count),
        Term::Position(position) => {
            let column = position.checked_sub(1).and_then(|index| selection.get(index));
            column.map(|column| column.field).ok_or_else(|| {
                let last = selection.len();
                Error::invalid(format!("the result has no column {position}, only 1 to {last}"))
            })
        }
        Term::Name(name) => {
            let exact = selection.iter().find(|column| column.heading == name);
            let alike = selection.iter().find(|column| column.heading.eq_ignore_ascii_case(name));
            let by_heading = exact.or(alike.filter(|_| schema.position(name).is_none()));
            let by_name = find_column(schema, name);
            match by_heading {
                Some(column) if prefer == Prefer::Heading || by_name.is_err() => Ok(column.field),
                _ => by_name,
            }
        }
    }
}
