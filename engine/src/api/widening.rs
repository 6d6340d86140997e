//! Lets a loader of files ask ahead whether a table's column could be widened.

use notree_formats::typed::alter;

use crate::table::widening::depends_on_values;
use crate::{Result, Table, Type, col};

/// Whether the column at `position` may have this type, and would keep each of its values.
///
/// # Errors
///
/// Those of reading that column.
pub fn can_become(table: &Table, position: usize, wide: Type) -> Result<bool> {
    if alter::check_retypable(table.schema(), position).is_err() {
        return Ok(false);
    }
    if depends_on_values(table, position, wide) {
        let name = table.schema().columns()[position].name();
        let mut rows = table.query().filter(col(name).is_not_null()).select([name]).rows()?;
        while let Some(row) = rows.next_row()? {
            if !alter::holds(wide, row.get(0)) {
                return Ok(false);
            }
        }
    }
    Ok(true)
}
