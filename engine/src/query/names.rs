//! Finds columns by name, and says what may have been meant where there is none.

use crate::{Column, Error, Result, Table};

/// Names that are less alike than this, from 0 to 1, are not suggested.
const MIN_LIKENESS: f64 = 0.5;

#[inline]
pub(super) fn position(table: &Table, name: &str) -> Result<usize> {
    table.schema().position(name).ok_or_else(|| missing(table, name))
}

pub(super) fn positions(table: &Table, names: &[String]) -> Result<Vec<usize>> {
    names.iter().map(|name| position(table, name)).collect()
}

#[cold]
pub(super) fn missing(table: &Table, name: &str) -> Error {
    let folded = |name: &str| name.chars().take(64).collect::<String>().to_lowercase();
    let likeness = |other| strsim::normalized_damerau_levenshtein(&folded(name), &folded(other));
    let others =
        table.schema().columns().iter().map(Column::name).map(|other| (likeness(other), other));
    let best =
        others.filter(|(likeness, _)| *likeness >= MIN_LIKENESS).min_by(|a, b| b.0.total_cmp(&a.0));
    let suggestion = best.map(|(_, other)| other.to_owned());
    Error::NoSuchColumn { table: table.name().to_owned(), name: name.to_owned(), suggestion }
}
