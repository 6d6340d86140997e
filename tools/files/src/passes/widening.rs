//! Whether a table's column can take another type without a loss.

use notree::{Table, Type, col};
use notree_formats::typed::alter;

use crate::error::Result;

/// Whether the column at `position` may have this type, and would keep each of its values.
pub fn can_become(table: &Table, position: usize, wide: Type) -> Result<bool> {
    let column = &table.schema().columns()[position];
    if alter::check_retypable(table.schema(), position).is_err() {
        return Ok(false);
    }
    if alter::holds_all(wide, column.value_type()) {
        return Ok(true);
    }
    let name = column.name();
    let mut rows = table.query().filter(col(name).is_not_null()).select([name]).rows()?;
    while let Some(row) = rows.next_row()? {
        if !alter::holds(wide, row.get(0)) {
            return Ok(false);
        }
    }
    Ok(true)
}
