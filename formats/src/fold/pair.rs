//! Folds two neighbouring changes of one key into one.

use std::cmp::Ordering;

use super::change::StoredChange;
use super::columns::{Cell, Columns};
use super::rule::Rule;
use super::sum;
use crate::error::Malformed;
use crate::typed::Combine;

/// Which bytes are the result of a fold.
pub(super) enum Winner {
    Older,
    Newer,
    Output,
}

pub(super) fn fold(
    rule: &Rule,
    key: &[u8],
    (older, newer): (&[u8], &[u8]),
    output: &mut Vec<u8>,
) -> Result<Winner, Malformed> {
    let newer = StoredChange::read(newer)?;
    if rule.replaces(newer) {
        return Ok(Winner::Newer);
    }
    let older = StoredChange::read(older)?;
    if has_ended(rule, key, older, newer) {
        return Ok(start_afresh(rule, newer, output));
    }
    if rule.has_versions() && older.details.is_empty() && newer.details.is_empty() {
        return Ok(match rule.version(newer.row) >= rule.version(older.row) {
            true if older.is_fresh => start_afresh(rule, newer, output),
            true => Winner::Newer,
            false => Winner::Older,
        });
    }

    let schema = &rule.schema;
    let (mut columns, later) = (Columns::read(schema, older)?, Columns::read(schema, newer)?);
    columns.whole = columns.whole.max(later.whole);
    for (position, (cell, later)) in columns.cells.iter_mut().zip(later.cells).enumerate() {
        fold_cell(schema.roles().combine(position), cell, later);
    }
    columns.write(schema, older, output);
    Ok(Winner::Output)
}

/// Makes a change one that adds to nothing older.
pub(super) fn start_afresh(rule: &Rule, change: StoredChange<'_>, output: &mut Vec<u8>) -> Winner {
    if rule.replaces(change) {
        return Winner::Newer;
    }
    StoredChange { is_fresh: true, cutoff: None, ..change }.write(output);
    Winner::Output
}

/// Whether the older row was deleted, or had expired when the newer change was written.
fn has_ended(rule: &Rule, key: &[u8], older: StoredChange<'_>, newer: StoredChange<'_>) -> bool {
    let stamp = rule.expiry.as_ref().zip(newer.cutoff);
    rule.is_removal(older.row)
        || stamp
            .is_some_and(|(expiry, cutoff)| expiry.is_before(&rule.schema, key, older.row, cutoff))
}

fn fold_cell<'a>(how: Combine, cell: &mut Cell<'a>, later: Cell<'a>) {
    if later.version < cell.version {
        return;
    }
    let is = |wanted| later.value.compare(&cell.value) == Some(wanted);
    let later_wins = match how {
        _ if cell.version.is_none() => true,
        Combine::Last => true,
        Combine::First => false,
        _ if later.value.is_null() => false,
        _ if cell.value.is_null() => true,
        Combine::LastNonNull => true,
        Combine::Min => is(Ordering::Less),
        Combine::Max => is(Ordering::Greater),
        Combine::Sum => return *cell = sum::add(cell, &later),
    };
    if later_wins {
        *cell = later;
    }
}
