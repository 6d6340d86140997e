//! Removes rows that no read sees, but that merges have to keep.
//!
//! A merge sees only some of a key's changes, so it cannot tell that none of the others needs such a
//! row. These calls see them all, and keep writers out until their removals are committed.

use notree_formats::fold::Rule;

use super::exclusive;
use super::handle::Table;
use crate::{Error, Result, Value};

/// Removes the hidden rows below a version, and has the table refuse lesser versions from then on.
pub(crate) fn forget_deleted(table: &Table, below: Value<'_>) -> Result<u64> {
    let (mut loader, mut definition) = exclusive::begin(table)?;
    let rule =
        Rule::of_table(&definition).filter(|_| table.schema().rules().version_column().is_some());
    let rule = rule.ok_or_else(|| {
        Error::invalid(format!(
            "{:?} has no version_by, and so keeps no deleted rows",
            table.name()
        ))
    })?;
    let (bound, now) = (rule.ordinal_of(below)?, table.store().time_for(&rule));
    let (mut changes, mut count) = (table.keyspace().iter().changes(), 0);
    while let Some((key, change)) = changes.next()? {
        if rule.is_hidden_below(key, change, now, bound) {
            loader.remove(key)?;
            count += 1;
        }
    }
    definition.history.forgotten_below = definition.history.forgotten_below.max(Some(bound));
    loader.set_metadata(&definition.encode());
    loader.finish().map(|()| count)
}

/// Replaces each expired row by a tombstone, or by the little that its version needs.
pub(crate) fn remove_expired(table: &Table) -> Result<u64> {
    if table.schema().rules().expiry().is_none() {
        return Ok(0);
    }
    let (mut loader, definition) = exclusive::begin(table)?;
    let rule = Rule::of_table(&definition).expect("a table keeps its expiry");
    let now = table.store().time_for(&rule);
    let (mut changes, mut count) = (table.keyspace().iter().changes(), 0);
    while let Some((key, change)) = changes.next()? {
        match rule.remains_of_expired(key, change, now) {
            None => continue,
            Some(None) => loader.remove(key)?,
            Some(Some(small)) => loader.insert(key, small)?,
        }
        count += 1;
    }
    if count > 0 {
        loader.finish()?;
    }
    Ok(count)
}
