//! Resolves and checks the names in a query's clauses, before a row is read.

use super::clauses::{COUNT, Clauses, Field};
use super::order::Order;
use crate::index::inverted_trie::SortColumn;
use crate::table::names;
use crate::{Error, Result, Table};

/// The clauses as the caller gave them.
#[derive(Debug, Clone, Default)]
pub(super) struct NamedClauses {
    pub(super) groups: Option<Vec<String>>,
    /// `None` selects all.
    pub(super) selected: Option<Vec<String>>,
    pub(super) is_distinct: bool,
    pub(super) order: Vec<Order>,
}

/// Clauses that suit their table and one another.
pub(super) struct Plan {
    pub(super) groups: Option<Vec<usize>>,
    pub(super) selected: Vec<Field>,
    pub(super) is_distinct: bool,
    order: Vec<SortField>,
}

struct SortField {
    field: Field,
    descending: bool,
    nulls_first: bool,
}

impl Plan {
    pub(super) fn new(named: &NamedClauses, table: &Table) -> Result<Self> {
        let groups = named.groups.as_deref().map(|groups| names::positions(table, groups));
        let groups = groups.transpose()?;
        let field = |name: &String| resolve(name, table, groups.as_deref());
        let selected: Vec<Field> = match (&named.selected, &groups) {
            (Some(names), _) => names.iter().map(field).collect::<Result<_>>()?,
            (None, Some(groups)) => fields_of_groups(groups),
            (None, None) => (0..table.schema().columns().len()).map(Field::Column).collect(),
        };
        let ordered = named.order.iter().map(|order| field(&order.column));
        let ordered = ordered.collect::<Result<Vec<_>>>()?;

        let is_distinct = named.is_distinct;
        let clauses = Clauses {
            groups: groups.as_deref(),
            selected: &selected,
            order: &ordered,
            is_distinct,
        };
        clauses.check(table.schema()).map_err(|fault| Error::invalid(fault.to_string()))?;

        let order = ordered.into_iter().zip(&named.order).map(|(field, order)| SortField {
            field,
            descending: order.descending,
            nulls_first: order.nulls_first,
        });
        Ok(Self { groups, selected, is_distinct, order: order.collect() })
    }

    /// What rows need in order to be sorted: the selected fields, and then the others of the order.
    pub(super) fn fields_to_sort(&self) -> Vec<Field> {
        let ordered = self.order.iter().map(|sort| sort.field);
        let unselected = ordered.filter(|field| !self.selected.contains(field));
        self.selected.iter().copied().chain(unselected).collect()
    }

    /// The order, for rows in which each field is at its `position`.
    pub(super) fn order(&self, position: impl Fn(Field) -> usize) -> Vec<SortColumn> {
        let place = |&SortField { field, descending, nulls_first }| SortColumn {
            column: position(field),
            descending,
            nulls_first,
        };
        self.order.iter().map(place).collect()
    }
}

fn resolve(name: &str, table: &Table, groups: Option<&[usize]>) -> Result<Field> {
    let Some(groups) = groups else { return names::position(table, name).map(Field::Column) };
    match table.schema().position(name) {
        // A table may have a column that is named like the count. It wins if it is grouped by.
        Some(column) if groups.contains(&column) || name != COUNT => Ok(Field::Column(column)),
        _ if name == COUNT => Ok(Field::Count),
        _ => Err(names::missing(table, name)),
    }
}

/// What rows have once they are grouped by some columns.
pub(super) fn fields_of_groups(columns: &[usize]) -> Vec<Field> {
    columns.iter().copied().map(Field::Column).chain([Field::Count]).collect()
}

pub(super) fn columns_of(fields: &[Field]) -> Vec<usize> {
    fields.iter().filter_map(|field| field.column()).collect()
}
