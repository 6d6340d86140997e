//! Makes the changes that are more than a row: patches, and copies of another table's changes.

use super::change::StoredChange;
use super::columns::Columns;
use crate::error::Malformed;
use crate::typed::record::column_of;
use crate::typed::{Schema, Value};

/// Replaces what `output` holds by a change that brings only some columns of a row. `is_brought`
/// has a flag for each column. A row that is deleted is whole, whatever it brings. Tells
/// whether the change is a patch.
///
/// # Errors
///
/// If the row is not one of this schema.
pub fn patch(
    schema: &Schema,
    row: &[u8],
    is_brought: &[bool],
    output: &mut Vec<u8>,
) -> Result<bool, Malformed> {
    let (change, deleted) =
        (StoredChange { row, ..StoredChange::default() }, schema.roles().deleted);
    if deleted.is_some_and(|position| column_of(schema, row, position) == Value::Boolean(true)) {
        change.write(output);
        return Ok(false);
    }
    let mut columns = Columns::read(schema, change)?;
    columns.whole = None;
    for (position, cell) in columns.cells.iter_mut().enumerate() {
        // A newer version that does not say that it is deleted is not.
        if !is_brought[position] && deleted != Some(position) {
            cell.version = None;
        }
    }
    columns.write(schema, change, output);
    Ok(true)
}

/// Replaces what `output` holds by the same folded change for another table, to which it adds.
/// `sources` gives for each column of that table the one that it comes from, of the same type.
///
/// # Errors
///
/// If the change is not one of the schema `from`.
pub fn transcribe(
    from: &Schema,
    change: &[u8],
    to: &Schema,
    sources: &[Option<usize>],
    output: &mut Vec<u8>,
) -> Result<(), Malformed> {
    let given = Columns::read(from, StoredChange::read(change)?)?;
    let mut columns = Columns::nulls(to, given.whole);
    for (cell, source) in columns.cells.iter_mut().zip(sources) {
        if let Some(position) = *source {
            *cell = given.cells[position].clone();
        }
    }
    columns.write(to, StoredChange::default(), output);
    Ok(())
}
