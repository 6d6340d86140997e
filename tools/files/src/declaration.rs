//! A table's key and rules in the metadata of an Arrow schema, where they travel with its rows.
//!
//! Other libraries keep the metadata when they drop columns, so a declaration counts only as far as
//! its columns are there.

use std::collections::{BTreeMap, HashMap};

use notree::arrow::column_type;
use notree::{Rules, Schema};
use notree_text::{age, names};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// The name of the entry, whose value is JSON.
const ENTRY: &str = "notree";

/// The key and the rules that some rows had in their table.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Declaration {
    key: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    version_by: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    deleted_by: Option<String>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    combine: BTreeMap<String, String>,
    /// A column and an age.
    #[serde(skip_serializing_if = "Option::is_none")]
    expire: Option<(String, String)>,
}

/// An Arrow schema for some or all of a table's columns, with the table's key and rules.
pub fn declare(table: &Schema, columns: &arrow_schema::Schema) -> arrow_schema::Schema {
    let rules = table.rules();
    let combine = rules.combined().map(|(column, how)| (column.to_owned(), how.to_string()));
    let mut declaration = Declaration {
        key: names::of_key(table).into_iter().map(Into::into).collect(),
        version_by: rules.version_column().map(Into::into),
        deleted_by: rules.deleted_column().map(Into::into),
        combine: combine.collect(),
        expire: rules.expiry().map(|(column, age)| (column.to_owned(), age::format(age))),
    };
    declaration = declaration.within(|name| columns.index_of(name).is_ok());
    // Times that have become text are no longer versions, and have no age.
    declaration.keep_rules_of(|name| has_own_type(table, columns, name));
    if declaration == Declaration::default() {
        return columns.clone();
    }
    let json = serde_json::to_string(&declaration).expect("it is names and lists");
    columns.clone().with_metadata(HashMap::from([(ENTRY.to_owned(), json)]))
}

/// Whether a column of a table would be loaded from an Arrow schema with the type that it has now.
pub fn has_own_type(table: &Schema, columns: &arrow_schema::Schema, name: &str) -> bool {
    let written = columns.field_with_name(name).ok().and_then(|field| column_type(field).ok());
    written.is_some() && written == table.position(name).map(|at| table.columns()[at].value_type())
}

/// What an Arrow schema has under the entry for a [`Declaration`].
pub fn declared_text(columns: &arrow_schema::Schema) -> Option<&str> {
    columns.metadata().get(ENTRY).map(String::as_str)
}

impl Declaration {
    /// Reads the [text](declared_text) that came with these columns.
    pub fn read(text: Option<&str>, columns: &[impl AsRef<str>]) -> Result<Self> {
        let Some(text) = text else { return Ok(Self::default()) };
        let whole: Self = serde_json::from_str(text).map_err(unreadable)?;
        Ok(whole.within(|name| columns.iter().any(|column| column.as_ref() == name)))
    }

    /// The key and the rules of a new table, where those that are given come first. Rules are about
    /// the rows of one key, so they do not pass to another key.
    pub fn complete(&self, key: &[String], rules: &Rules) -> Result<(Vec<String>, Rules)> {
        let is_same =
            |(given, declared): (&String, &String)| given.to_lowercase() == declared.to_lowercase();
        let is_same_key = key.len() == self.key.len() && key.iter().zip(&self.key).all(is_same);
        if !key.is_empty() && !is_same_key {
            return Ok((key.to_vec(), rules.clone()));
        }
        Ok((self.key.clone(), if rules.is_empty() { self.rules()? } else { rules.clone() }))
    }

    fn rules(&self) -> Result<Rules> {
        let mut rules = Rules::default();
        if let Some(column) = &self.version_by {
            rules = rules.version_by(column);
        }
        if let Some(column) = &self.deleted_by {
            rules = rules.deleted_by(column);
        }
        for (column, how) in &self.combine {
            rules = rules.combine(column, how.parse().map_err(unreadable)?);
        }
        if let Some((column, text)) = &self.expire {
            rules = rules.expire(column, age::parse(text).map_err(unreadable)?);
        }
        Ok(rules)
    }

    /// What is left for some of the columns. A part of a key would join rows that are different.
    fn within(mut self, is_there: impl Fn(&str) -> bool) -> Self {
        if !self.key.iter().all(|name| is_there(name)) {
            return Self::default();
        }
        self.keep_rules_of(is_there);
        self
    }

    fn keep_rules_of(&mut self, is_kept: impl Fn(&str) -> bool) {
        self.version_by.take_if(|name| !is_kept(name));
        self.deleted_by.take_if(|name| !is_kept(name));
        self.combine.retain(|name, _| is_kept(name));
        self.expire.take_if(|(name, _)| !is_kept(name));
    }
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the schema's metadata {ENTRY:?} is not a key with rules: {cause}"))
}
