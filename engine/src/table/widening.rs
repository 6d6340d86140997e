//! Whether the rows that a table has would keep their values under other types.

use notree_formats::typed::alter;

use super::handle::Table;
use super::rows::Rows;
use crate::{Error, Result, Schema, Type};

/// Whether the column at `position` may have this type, and would keep each of its values.
///
/// # Errors
///
/// Those of reading the table.
pub fn can_become(table: &Table, position: usize, wide: Type) -> Result<bool> {
    let is_allowed = alter::check_retypable(table.schema(), position).is_ok();
    Ok(is_allowed && first_misfit(table, position, wide)?.is_none())
}

/// Checks that a type holds each value of a column.
pub(super) fn check_holds(table: &Table, position: usize, wide: Type) -> Result<()> {
    let Some(value) = first_misfit(table, position, wide)? else { return Ok(()) };
    let column = &table.schema().columns()[position];
    let (name, narrow) = (column.name(), column.value_type());
    Err(Error::invalid(format!(
        "the {narrow} column {name:?} cannot become {wide}, which does not hold its value {value}"
    )))
}

/// A value of the column that the type does not hold, as text. If there may be one, the table is read.
fn first_misfit(table: &Table, position: usize, wide: Type) -> Result<Option<String>> {
    let narrow = table.schema().columns()[position].value_type();
    if narrow == wide || alter::holds_all(wide, narrow) {
        return Ok(None);
    }
    let mut rows = Rows::all(table);
    while let Some(row) = rows.next_row()? {
        let value = row.get(position);
        if !alter::holds(wide, value) {
            return Ok(Some(value.to_string()));
        }
    }
    Ok(None)
}

/// The columns of `old` that have another type in `new`, each with its position and that type.
pub(super) fn retyped(old: &Schema, new: &Schema) -> Vec<(usize, Type)> {
    let pairs = old.columns().iter().zip(new.columns()).enumerate();
    let changed = pairs.filter(|(_, (old, new))| old.value_type() != new.value_type());
    changed.map(|(position, (_, new))| (position, new.value_type())).collect()
}
