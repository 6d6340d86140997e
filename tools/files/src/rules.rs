//! A load's rules. Their columns may be named as loosely as the key's, and their errors name flags.

use notree::{Combine, Rules, Schema, Type};
use notree_formats::typed::rules::decide_conflicts;
use notree_text::names;
use notree_text::values::{is_numeric, is_temporal};

use crate::error::{Context, Error, Result};

/// The same rules with other names for their columns. `rename` is given a rule's flag and column.
fn renamed(rules: &Rules, rename: impl Fn(&str, &str) -> Result<String>) -> Result<Rules> {
    let mut result = Rules::default();
    if let Some(column) = rules.version_column() {
        result = result.version_by(rename("--version-by", column)?);
    }
    if let Some(column) = rules.deleted_column() {
        result = result.deleted_by(rename("--deleted-by", column)?);
    }
    if let Some((column, age)) = rules.expiry() {
        result = result.expire(rename("--expire", column)?, age);
    }
    for (column, how) in rules.combined() {
        let column = rename("--combine", column)?;
        if result.combined().any(|(other, _)| other == column) {
            return Err(Error::option(format!("--combine names {column:?} twice")));
        }
        result = result.combine(column, how);
    }
    Ok(result)
}

/// Turns the columns that are given by their numbers into names.
pub fn without_numbers(rules: &Rules, columns: &[String]) -> Result<Rules> {
    renamed(rules, |_, wanted| Ok(names::by_number(wanted, columns).to_owned()))
}

/// The rules with the exact names that these columns have.
fn resolved(rules: &Rules, columns: &[&str]) -> Result<Rules> {
    renamed(rules, |flag, wanted| {
        let position = names::find("column", names::by_number(wanted, columns), columns);
        let position = position.map_err(Error::unknown_name).context(&format!("in {flag}"))?;
        Ok(columns[position].to_owned())
    })
}

/// Checks that a table has each of the rules.
pub fn check_are_of(rules: &Rules, table: &Schema) -> Result<()> {
    let rules = resolved(rules, &names::of_columns(table))?;
    rules.check_against(table.rules()).map_err(|cause| Error::option(cause.to_string()))
}

/// The schema of a new table, with the rules.
pub fn apply(rules: &Rules, schema: &Schema) -> Result<Schema> {
    let rules = resolved(rules, &names::of_columns(schema))?;
    schema.to_builder().rules(rules.clone()).build().map_err(|cause| {
        let advice = advice(&rules, schema).map(|advice| format!("; {advice}"));
        Error::option(format!("{cause}{}", advice.unwrap_or_default()))
    })
}

/// Which flag would let a schema have the rules that it was refused, if any.
fn advice(rules: &Rules, schema: &Schema) -> Option<String> {
    let lacks_type = |column: &str, suits: fn(Type) -> bool| {
        schema.position(column).is_some_and(|at| !suits(schema.columns()[at].value_type()))
    };
    let is_version = |given| is_numeric(given) || is_temporal(given);
    let version = rules.version_column().filter(|column| lacks_type(column, is_version));
    let expiry = rules.expiry().filter(|(column, _)| lacks_type(column, is_temporal));
    if let Some(column) = version.or(expiry.map(|(column, _)| column)) {
        return Some(format!("give its type, as in --type {column}=timestamp, or --date-format"));
    }
    let mut sums = rules.combined().filter(|(_, how)| *how == Combine::Sum);
    if let Some((column, _)) = sums.find(|(column, _)| lacks_type(column, is_numeric)) {
        return Some(format!("give its type, as in --type {column}=integer"));
    }
    (schema.key().is_empty() && decide_conflicts(rules)).then(|| "give --key".to_owned())
}

/// The error of a row that has no version.
#[cold]
pub fn null_version(column: &str) -> Error {
    Error::input(format!("the version column {column:?} cannot be null"))
}
