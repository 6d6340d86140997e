//! A statement checked against a table's schema.

use anyhow::{Result, bail, ensure};
use notree::{COUNT, Filter, Order, Query, Schema, Type, col};

use super::condition;
use super::select::{Item, Statement, Term};
use crate::names;

/// What a statement asks of a table. Once there is a plan, only a read can fail.
pub struct Plan {
    /// The names of the result's columns.
    pub headings: Vec<String>,
    filter: Filter,
    groups: Option<Vec<String>>,
    columns: Vec<String>,
    is_distinct: bool,
    order: Vec<Order>,
    offset: u64,
    limit: u64,
}

/// A column of the table, or `None` for the count.
type Field<'a> = Option<&'a str>;

impl Plan {
    /// Finds the statement's columns, and reads its literals as their types.
    pub fn new(statement: &Statement, schema: &Schema) -> Result<Self> {
        let filter = statement.condition.as_ref().map(|whole| condition::filter(whole, schema));
        let selected = selection(&statement.items, schema)?;
        let resolve = |term, prefers_alias| resolve(term, prefers_alias, &selected, schema);

        let mut groups = Vec::new();
        for term in &statement.groups {
            let Some(name) = resolve(term, false)? else { bail!("GROUP BY cannot take count(*)") };
            groups.push(name);
        }
        let order = statement.order.iter().map(|sort| Ok((resolve(&sort.term, true)?, sort)));
        let order = order.collect::<Result<Vec<_>>>()?;

        let fields = || {
            selected.iter().map(|(field, _)| *field).chain(order.iter().map(|(field, _)| *field))
        };
        let is_grouped = !groups.is_empty() || fields().any(|field| field.is_none());
        if let Some(name) = fields().flatten().find(|name| is_grouped && !groups.contains(name)) {
            bail!("the column {name:?} must be in GROUP BY, since the rows are counted in groups");
        }
        ensure!(!groups.contains(&COUNT), "GROUP BY cannot take a column that is named {COUNT}");
        for (field, _) in &order {
            let name = field.unwrap_or(COUNT);
            let is_list = field.and_then(|name| schema.position(name)).is_some_and(|position| {
                matches!(schema.columns()[position].value_type(), Type::List(_))
            });
            ensure!(!is_list, "ORDER BY cannot take the list {name:?}");
            ensure!(
                !statement.is_distinct || selected.iter().any(|(other, _)| other == field),
                "with DISTINCT, ORDER BY can take {name:?} only if that is selected"
            );
        }

        let order = order.into_iter().map(|(field, sort)| {
            let column = col(field.unwrap_or(COUNT));
            let order = if sort.descending { column.descending() } else { column.ascending() };
            if sort.nulls_first { order.nulls_first() } else { order }
        });
        Ok(Self {
            headings: selected.iter().map(|(_, heading)| (*heading).to_owned()).collect(),
            filter: filter.transpose()?.unwrap_or_default(),
            groups: is_grouped.then(|| groups.into_iter().map(str::to_owned).collect()),
            columns: selected.iter().map(|(field, _)| field.unwrap_or(COUNT).to_owned()).collect(),
            is_distinct: statement.is_distinct,
            order: order.collect(),
            offset: statement.offset.unwrap_or(0),
            limit: statement.limit.unwrap_or(u64::MAX),
        })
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

/// The result's columns, each with its heading.
fn selection<'a>(items: &'a [Item], schema: &'a Schema) -> Result<Vec<(Field<'a>, &'a str)>> {
    let mut selected = Vec::new();
    for item in items {
        match item {
            Item::Everything => {
                selected
                    .extend(names::of_columns(schema).into_iter().map(|name| (Some(name), name)));
            }
            Item::Column { name, alias } => {
                let name = names::column(schema, name)?.name();
                selected.push((Some(name), alias.as_deref().unwrap_or(name)));
            }
            Item::Count { alias } => selected.push((None, alias.as_deref().unwrap_or(COUNT))),
        }
    }
    Ok(selected)
}

/// As in SQL, a name in `ORDER BY` is first a heading, and one in `GROUP BY` first a column.
fn resolve<'a>(
    term: &Term,
    prefers_alias: bool,
    selected: &[(Field<'a>, &str)],
    schema: &'a Schema,
) -> Result<Field<'a>> {
    match term {
        Term::Count => Ok(None),
        Term::Position(position) => {
            match position.checked_sub(1).and_then(|index| selected.get(index)) {
                Some((field, _)) => Ok(*field),
                None => bail!("the result has no column {position}, only 1 to {}", selected.len()),
            }
        }
        Term::Name(name) => {
            let heading = selected.iter().find(|(_, heading)| heading == name);
            let alike = || selected.iter().find(|(_, heading)| heading.eq_ignore_ascii_case(name));
            let heading = heading.or_else(|| alike().filter(|_| schema.position(name).is_none()));
            match (heading, names::column(schema, name)) {
                (Some((field, _)), column) if prefers_alias || column.is_err() => Ok(*field),
                (_, column) => Ok(Some(column?.name())),
            }
        }
    }
}
