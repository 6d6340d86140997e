//! Turns the columns and rules that Python gives into a table's schema.

use std::time::Duration;

use notree::{Rules, Schema, Type};
use notree_files::parse_column_type;
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::errors::{Failure, Result};
use crate::streams;

/// A column's name with some text for it, such as its type or its new name.
pub type Pair = (String, String);

/// `version_by`, `deleted_by`, `combine` and `expire`.
#[derive(FromPyObject)]
pub struct GivenRules(Option<String>, Option<String>, Vec<Pair>, Option<GivenExpiry>);

impl GivenRules {
    pub fn parse(self) -> Result<Rules> {
        let Self(version, deleted, combined, expiry) = self;
        let mut rules = Rules::default();
        if let Some(column) = version {
            rules = rules.version_by(column);
        }
        if let Some(column) = deleted {
            rules = rules.deleted_by(column);
        }
        for (column, name) in combined {
            let refusal = |cause| Failure::input(format!("cannot combine {column:?}: {cause}"));
            let combine = name.parse().map_err(refusal)?;
            rules = rules.combine(column, combine);
        }
        if let Some((column, age)) = expiry.map(GivenExpiry::parse).transpose()? {
            rules = rules.expire(column, age);
        }
        Ok(rules)
    }
}

#[derive(FromPyObject)]
pub struct GivenExpiry(String, GivenAge);

#[derive(FromPyObject)]
enum GivenAge {
    Text(String),
    Exact(Duration),
}

impl GivenExpiry {
    pub fn parse(self) -> Result<(String, Duration)> {
        let Self(column, age) = self;
        let age = match age {
            GivenAge::Exact(age) => age,
            GivenAge::Text(text) => notree_text::age::parse(&text).map_err(|cause| {
                Failure::input(format!("cannot expire {column:?} after {text:?}: {cause}"))
            })?,
        };
        Ok((column, age))
    }
}

/// A type by any name that `--type` takes.
pub fn column_type((column, name): &Pair) -> Result<Type> {
    // With `=` in the name, its end alone would be taken for the type.
    let parsed = parse_column_type(&format!("{column}={}", name.replace('=', "?")));
    parsed.map(|(_, value_type)| value_type).map_err(|cause| {
        Failure::input(format!("the column {column:?} cannot have the type {name:?}: {cause}"))
    })
}

/// `columns` is a list of names with their types, or an Arrow schema.
pub fn schema(columns: &Bound<'_, PyAny>, key: &[String], rules: Rules) -> Result<Schema> {
    if !columns.is_instance_of::<PyList>() {
        return schema_of_arrow(&streams::import_schema(columns)?, key, rules);
    }
    let mut builder = Schema::builder().key(key).rules(rules);
    for column in columns.extract::<Vec<Pair>>()? {
        builder = builder.column(&column.0, column_type(&column)?);
    }
    Ok(builder.build()?)
}

pub fn schema_of_arrow(
    columns: &arrow_schema::Schema,
    key: &[String],
    rules: Rules,
) -> Result<Schema> {
    let key = Vec::from_iter(key.iter().map(String::as_str));
    Ok(notree::arrow::table_schema(columns, &key)?.to_builder().rules(rules).build()?)
}
