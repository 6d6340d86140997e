//! Tells from an outline what a value looks like: a table in one of the usual forms, or a wrapper.

use std::collections::HashSet;

use super::outline::{Kind, Outline};
use super::plan::INDEX;

/// The members that name the columns of an array of arrays beside them.
const NAMES_MEMBERS: [&str; 6] = ["columns", "column_names", "fields", "header", "headers", "meta"];

/// The members under which an empty array is more likely no rows than a row's empty list.
const ROWS_MEMBERS: [&str; 11] = [
    "data", "docs", "entries", "features", "hits", "items", "records", "result", "results", "rows",
    "value",
];

/// The members that count rows, in lower case and with only their letters.
const COUNT_MEMBERS: [&str; 9] = [
    "count",
    "numfound",
    "odatacount",
    "rowcount",
    "total",
    "totalcount",
    "totalitems",
    "totalresults",
    "totalrows",
];

/// An array that may hold the rows, with its path.
pub type List<'a> = (Vec<&'a str>, &'a Outline);

/// The arrays within a document that may hold its rows.
pub fn lists(document: &Outline) -> Vec<List<'_>> {
    // In a Table Schema, as pandas writes it, the other array describes the columns.
    let fields = document.member("schema").and_then(|schema| schema.member("fields"));
    if let (Some(_), Some(data)) = (fields, document.member("data"))
        && data.kind == Kind::Array
    {
        return vec![(vec!["data"], data)];
    }
    let descendants = document.descendants();
    let is_usual = |path: &[&str]| path.last().is_some_and(|name| ROWS_MEMBERS.contains(name));
    let has_usual = descendants.iter().any(|(path, value)| value.is_list() && is_usual(path));
    let may_hold_rows = |(path, value): &List<'_>| {
        value.is_list() || (value.is_empty_array() && is_usual(path) && !has_usual)
    };
    descendants.into_iter().filter(may_hold_rows).collect()
}

/// The members with the names and with the rows, if the object has just one such pair.
pub fn split_members(object: &Outline) -> Option<(&str, &str)> {
    let tables = object.members.iter().filter(|(name, _)| name != INDEX);
    let mut pairs = tables.filter_map(|(name, rows)| {
        let is_table = rows.is_list_of(Kind::Array) || (rows.is_empty_array() && name == "data");
        let names = is_table.then(|| names_member(object, rows))??;
        (names != name).then_some((names, name.as_str()))
    });
    pairs.next().filter(|_| pairs.next().is_none())
}

/// The member of `parent` that has a name for each element of the first of `rows`.
pub fn names_member<'a>(parent: &'a Outline, rows: &Outline) -> Option<&'a str> {
    NAMES_MEMBERS.into_iter().find(|&member| {
        let Some(names) = parent.member(member) else { return false };
        let Some(first) = &names.first else { return false };
        // That is how pandas names them, so a first row of another width is just a bad one.
        let fits =
            member == "columns" || rows.first.as_ref().is_some_and(|row| row.len == names.len);
        fits && (first.kind != Kind::Object || first.member("name").is_some())
    })
}

/// Whether each member is an object with the same numbers or dates as its names.
pub fn is_labelled_columns(object: &Outline) -> bool {
    let Some(first) = object.values().next() else { return false };
    let is_like_first = |column: &Outline| {
        column.kind == Kind::Object
            && (column.len, column.names_hash) == (first.len, first.names_hash)
    };
    let is_alone = object.len == 1;
    let has_row_labels = match first.is_counted {
        true => first.len > 0 || !is_alone,
        false => first.is_numbered && !object.is_numbered && !is_alone,
    };
    has_row_labels && is_all_kept(object) && object.values().all(is_like_first)
}

/// Whether its members are arrays of one length, and that is unlikely to be chance.
pub fn is_equal_arrays(object: &Outline) -> bool {
    let Some(first) = object.values().next() else { return false };
    let is_column = |(name, column): &(String, Outline)| {
        let holds_rows = column.is_list_of(Kind::Object) && ROWS_MEMBERS.contains(&name.as_str());
        column.kind == Kind::Array && column.len == first.len && !holds_rows
    };
    let plain_columns = object.values().filter(|column| !column.is_list_of(Kind::Object));
    let has_values = object.values().any(|column| !column.is_list());
    is_all_kept(object)
        && object.members.iter().all(is_column)
        && has_values
        && plain_columns.count() > 1
}

/// Whether its members are objects that mostly have names in common.
pub fn is_like_objects(object: &Outline) -> bool {
    let mut objects = object.values().filter(|value| !value.members.is_empty());
    let Some(first) = objects.next().filter(|_| object.holds_only(Kind::Object)) else {
        return false;
    };
    let names = HashSet::<&str>::from_iter(first.names());
    let is_alike = |other: &&Outline| {
        let shared = other.names().filter(|name| names.contains(name)).count();
        // Two parts of one record often share a name such as `id`.
        let least = if object.len > 2 { 0 } else { names.len().min(other.members.len()) / 2 };
        shared > least
    };
    2 * objects.clone().filter(is_alike).count() > objects.count()
}

/// The first member outside arrays that looks like a count of rows, and its value.
pub fn stated_count(document: &Outline) -> Option<(String, u64)> {
    document.descendants().into_iter().find_map(|(path, value)| {
        let letters = path.last()?.replace(|next: char| !next.is_alphabetic(), "").to_lowercase();
        let count = value.number.or_else(|| value.member("value")?.number)?;
        COUNT_MEMBERS.contains(&letters.as_str()).then(|| (path.join("."), count))
    })
}

fn is_all_kept(object: &Outline) -> bool {
    object.members.len() as u64 == object.len
}
