//! `notree delete`. It removes all the rows that it is asked to, durably, or none.

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::{key_of, rows};
use crate::options::Options;
use crate::{names, sql};

#[derive(clap::Args)]
pub struct Arguments {
    /// The store's folder
    store: PathBuf,
    /// The table
    table: String,
    /// One value for each key column
    #[arg(required_unless_present = "condition", allow_negative_numbers = true)]
    key: Vec<String>,
    /// Delete the rows that meet this condition, written as after WHERE in a query
    #[arg(
        long = "where",
        value_name = "CONDITION",
        conflicts_with = "key",
        allow_hyphen_values = true
    )]
    condition: Option<String>,
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let store = options.store(&arguments.store).create(false).open()?;
    let table = names::table(&store, &arguments.table)?;
    let count = if let Some(condition) = &arguments.condition {
        table.remove_where(sql::parse_filter(condition, table.schema()).context("in --where")?)?
    } else {
        let key = key_of(&table, &arguments.key, "--where")?;
        table.get(&key)?.map_or(Ok(0), |_| table.remove(&key).map(|()| 1))?
    };
    store.close()?;
    options.say(format_args!("deleted {} from {}", rows(count), table.name()));
    Ok(())
}
