//! Removes any number of rows by a condition, all or none.

use notree_formats::key::KeyRange;
use notree_formats::typed::record::Decoder;

use super::exclusive;
use super::handle::Table;
use super::rows::RecordCursor;
use crate::{Result, Row};

/// Removes the rows that `selects` picks from some key ranges, and counts them. Other writers wait,
/// so no row goes that has meanwhile been replaced by one that is to stay.
pub(crate) fn remove_selected(
    table: &Table,
    ranges: Vec<KeyRange>,
    selects: impl Fn(&Row) -> Result<bool>,
) -> Result<u64> {
    let (mut loader, _) = exclusive::begin(table)?;
    let mut records = RecordCursor::new(table, table.store().snapshot(), ranges);
    let mut decoder = Decoder::default();
    let mut count = 0;
    let mut consider = |key: &[u8], value: &[u8]| {
        if selects(table.decode(&mut decoder, key, value)?)? {
            loader.remove(key)?;
            count += 1;
        }
        Ok(())
    };
    while records.next(&mut consider)?.is_some() {}
    if count > 0 {
        loader.finish()?;
    }
    Ok(count)
}
