//! A statement checked against a table's schema. Once there is a plan, only a read can fail.

use anyhow::Result;
use notree::{Filter, Schema};

use super::select::{Item, Statement};
use super::{condition, unsupported};
use crate::names;

pub struct Plan {
    pub filter: Filter,
    /// `None` asks for the number of rows.
    pub columns: Option<Vec<String>>,
    pub headings: Vec<String>,
    /// On the rows of the result, of which a count has one.
    pub limit: u64,
}

impl Plan {
    pub fn new(statement: &Statement, schema: &Schema) -> Result<Self> {
        let filter = statement.condition.as_ref().map(|whole| condition::filter(whole, schema));
        let filter = filter.transpose()?.unwrap_or_default();
        let limit = statement.limit.unwrap_or(u64::MAX);
        if let [Item::Count { alias }] = &statement.items[..] {
            let heading = alias.as_deref().unwrap_or("count(*)").to_owned();
            return Ok(Self { filter, columns: None, headings: vec![heading], limit });
        }

        let mut selected = Vec::new();
        for item in &statement.items {
            match item {
                Item::Everything => {
                    selected.extend(names::of_columns(schema).into_iter().map(|name| (name, name)));
                }
                Item::Column { name, alias } => {
                    let name = names::column(schema, name)?.name();
                    selected.push((name, alias.as_deref().unwrap_or(name)));
                }
                Item::Count { .. } => return Err(unsupported("count(*) beside other columns")),
            }
        }
        let owned = |(name, heading): (&str, &str)| (name.to_owned(), heading.to_owned());
        let (columns, headings) = selected.into_iter().map(owned).unzip();
        Ok(Self { filter, columns: Some(columns), headings, limit })
    }
}
