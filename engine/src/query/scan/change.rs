//! Removes or updates the rows that meet a filter.

use notree_formats::columns::Vector;

use super::assignment::Assignment;
use crate::query::expression::Expression;
use crate::query::filter::Filter;
use crate::query::interrupt::Interrupt;
use crate::query::predicate::{self, key_ranges};
use crate::query::sieve::Sieve;
use crate::query::term::Scope;
use crate::query::vectors::{Selection, Vectors};
use crate::table::{Change, rewrite};
use crate::{Result, Row, Schema, Table};

/// [`Table::remove_where`], which can be interrupted.
///
/// # Errors
///
/// As that.
pub fn remove_where(table: &Table, filter: &Filter, interrupt: &Interrupt) -> Result<u64> {
    change_where(table, filter, interrupt, |_| Ok(Change::Remove))
}

/// [`Table::update_where`], which can be interrupted.
///
/// # Errors
///
/// As that.
pub fn update_where(
    table: &Table,
    filter: &Filter,
    values: &[(String, Expression)],
    interrupt: &Interrupt,
) -> Result<u64> {
    let assignments = Assignment::all(values, Scope::of_table(table))?;
    let inputs = Assignment::inputs_of(&assignments);
    change_where(table, filter, interrupt, |row| {
        let vectors = vectors_of(row, &inputs, table.schema());
        Assignment::apply_all(&assignments, row, &Selection::all(&vectors, &inputs))
            .map(Change::Replace)
    })
}

fn change_where(
    table: &Table,
    filter: &Filter,
    interrupt: &Interrupt,
    change: impl Fn(&Row) -> Result<Change>,
) -> Result<u64> {
    let (schema, predicate) = (table.schema(), predicate::bind(filter, Scope::of_table(table))?);
    let sieve = Sieve::new(&predicate, &|column| schema.columns()[column].value_type());
    let (inputs, is_plain) = (predicate.inputs_with([]), predicate.is_plain());
    let meets = |row: &Row| {
        if is_plain {
            return Ok(predicate.matches(row));
        }
        let vectors = vectors_of(row, &inputs, schema);
        let Selection { columns, mut rows } = Selection::all(&vectors, &inputs);
        sieve.keep(columns, &mut rows).map(|()| rows.has(0))
    };
    rewrite(table, key_ranges(&predicate, schema), |row| {
        interrupt.check()?;
        if meets(row)? { change(row) } else { Ok(Change::None) }
    })
}

/// Some columns of one row.
fn vectors_of(row: &Row, columns: &[usize], schema: &Schema) -> Vectors {
    let vector = |&at: &usize| Vector::of_values(schema.columns()[at].value_type(), [row.get(at)]);
    Vectors { rows: 1, columns: columns.iter().map(vector).collect() }
}
