//! Removes the rows that meet a filter.

use notree_formats::columns::Vector;

use crate::query::filter::Filter;
use crate::query::predicate::{self, key_ranges};
use crate::query::sieve::Sieve;
use crate::query::term::Scope;
use crate::query::vectors::{Selection, Vectors};
use crate::table::remove_selected;
use crate::{Result, Row, Table};

/// Also counts them.
pub(crate) fn remove_where(table: &Table, filter: &Filter) -> Result<u64> {
    let (schema, table_name) = (table.schema(), table.name());
    let predicate = predicate::bind(filter, Scope { table_name, ..Scope::of_schema(schema) })?;
    let ranges = key_ranges(&predicate, schema);
    if predicate.is_plain() {
        return remove_selected(table, ranges, |row| Ok(predicate.matches(row)));
    }
    let type_of = |column: usize| schema.columns()[column].value_type();
    let (sieve, inputs) = (Sieve::new(&predicate, &type_of), predicate.inputs_with([]));
    let meets = |row: &Row| {
        let vector = |&column: &usize| Vector::of_values(type_of(column), [row.get(column)]);
        let vectors = Vectors { rows: 1, columns: inputs.iter().map(vector).collect() };
        let Selection { columns, mut rows } = Selection::all(&vectors, &inputs);
        sieve.keep(columns, &mut rows).map(|()| rows.has(0))
    };
    remove_selected(table, ranges, meets)
}
