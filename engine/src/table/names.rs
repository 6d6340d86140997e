//! Finds columns by name, and says what may have been meant where there is none.

use super::handle::Table;
use crate::{Column, Error, Result, Schema};

/// Names that are less alike than this, from 0 to 1, are not suggested.
const MIN_LIKENESS: f64 = 0.5;

/// Comparing takes time with the square of the length.
const COMPARED_CHARACTERS: usize = 64;

#[inline]
pub fn position(table: &Table, name: &str) -> Result<usize> {
    table.schema().position(name).ok_or_else(|| missing(table, name))
}

pub fn positions(table: &Table, names: &[String]) -> Result<Vec<usize>> {
    names.iter().map(|name| position(table, name)).collect()
}

pub fn missing(table: &Table, name: &str) -> Error {
    missing_in(table.name(), table.schema(), name)
}

#[cold]
pub fn missing_in(table_name: &str, schema: &Schema, name: &str) -> Error {
    let suggestion =
        closest_name(name, schema.columns().iter().map(Column::name)).map(str::to_owned);
    Error::NoSuchColumn { table: table_name.to_owned(), name: name.to_owned(), suggestion }
}

/// The name that `misspelt` most likely stands for, if any is near enough. Case is ignored, and the
/// first name wins a tie.
pub fn closest_name<'a>(
    misspelt: &str,
    names: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let folded =
        |name: &str| name.chars().take(COMPARED_CHARACTERS).collect::<String>().to_lowercase();
    let misspelt = folded(misspelt);
    let likeness = |name| strsim::normalized_damerau_levenshtein(&misspelt, &folded(name));
    let rated = names.into_iter().map(|name| (likeness(name), name));
    let near = rated.filter(|(likeness, _)| *likeness >= MIN_LIKENESS);
    let (_, closest) = near.min_by(|(first, _), (second, _)| second.total_cmp(first))?;
    Some(closest)
}
