//! Removes or changes any number of rows by what they hold, all or none.

use notree_formats::fold::Rule;
use notree_formats::key::KeyRange;
use notree_formats::typed::record::{Decoder, Encoder};
use notree_formats::typed::rules::decide_conflicts;

use super::exclusive;
use super::handle::Table;
use super::rows::RecordCursor;
use crate::{Result, Row};

/// What becomes of a row.
pub(crate) enum Change {
    None,
    Remove,
    /// The new row has the same key.
    Replace(Row),
}

/// Changes the rows of some key ranges as `decide` says, and counts those that it changes. Other
/// writers wait, so no row is changed that has meanwhile been replaced by another.
///
/// The rows also have the columns that were added after the handle was made, which must not be lost.
pub(crate) fn rewrite(
    table: &Table,
    ranges: Vec<KeyRange>,
    decide: impl Fn(&Row) -> Result<Change>,
) -> Result<u64> {
    let (mut loader, definition) = exclusive::begin(table)?;
    let rule = Rule::of_table(&definition);
    let table = Table::new(table.keyspace().clone(), definition);
    // Otherwise the new row would be added to the old one, or lose to its version.
    let starts_afresh = decide_conflicts(table.schema().rules());
    let mut records = RecordCursor::new(&table, table.store().snapshot(), ranges);
    let (mut decoder, mut encoder, mut stamped) = (Decoder::default(), Encoder::default(), vec![]);
    let mut count = 0;
    let mut consider = |key: &[u8], value: &[u8]| {
        match decide(table.decode(&mut decoder, key, value)?)? {
            Change::None => return Ok(()),
            Change::Remove => loader.remove(key)?,
            Change::Replace(row) => {
                let (_, new) = encoder.row(table.schema(), &Vec::from_iter(row.iter()), 0)?;
                // A row that has outlived the forgetting of its version brings nothing back.
                if let Some(rule) = rule.as_ref().filter(|rule| rule.admit(value).is_ok()) {
                    rule.admit(new)?;
                }
                if starts_afresh {
                    loader.remove(key)?;
                }
                loader.insert(key, table.stamp(new, &mut stamped))?;
            }
        }
        count += 1;
        Ok(())
    };
    while records.next(&mut consider)?.is_some() {}
    if count > 0 {
        loader.finish()?;
    }
    Ok(count)
}
