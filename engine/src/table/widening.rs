//! Whether the rows that a table has would keep their values under other types.

use notree_formats::typed::alter;

use super::handle::Table;
use super::rows::Rows;
use crate::{Error, Result, Schema, Type};

/// Checks that a type holds each value of a column. Where that depends on them, the table is read.
pub(super) fn check_holds(table: &Table, position: usize, wide: Type) -> Result<()> {
    let column = &table.schema().columns()[position];
    let (name, narrow) = (column.name(), column.value_type());
    if narrow == wide || alter::holds_all(wide, narrow) {
        return Ok(());
    }
    let mut rows = Rows::all(table);
    while let Some(row) = rows.next_row()? {
        let value = row.get(position);
        if !alter::holds(wide, value) {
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
