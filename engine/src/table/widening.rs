//! Whether the rows that a table has would keep their values under other types.

use notree_formats::typed::alter;

use super::handle::Table;
use super::rows::Rows;
use crate::{Error, Result, Schema, Type};

/// Whether it takes the values of a column to tell if this type holds them all.
pub(crate) fn depends_on_values(table: &Table, position: usize, wide: Type) -> bool {
    let narrow = table.schema().columns()[position].value_type();
    narrow != wide && !alter::holds_all(wide, narrow)
}

/// Checks that a type holds each value of a column.
pub(super) fn check_holds(table: &Table, position: usize, wide: Type) -> Result<()> {
    if !depends_on_values(table, position, wide) {
        return Ok(());
    }
    let (column, mut rows) = (&table.schema().columns()[position], Rows::all(table));
    while let Some(row) = rows.next_row()? {
        let value = row.get(position);
        if !alter::holds(wide, value) {
            let (name, narrow) = (column.name(), column.value_type());
            return Err(Error::invalid(format!(
                "the {narrow} column {name:?} cannot become {wide}, which does not hold its value {value}"
            )));
        }
    }
    Ok(())
}

/// The columns of `old` that have another type in `new`, each with its position and that type.
pub(super) fn retyped(old: &Schema, new: &Schema) -> Vec<(usize, Type)> {
    let pairs = old.columns().iter().zip(new.columns()).enumerate();
    let changed = pairs.filter(|(_, (old, new))| old.value_type() != new.value_type());
    changed.map(|(position, (_, new))| (position, new.value_type())).collect()
}
