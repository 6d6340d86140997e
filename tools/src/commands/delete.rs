//! `notree delete`. It removes all the rows that it is asked to, durably, or none.

use std::path::PathBuf;

use anyhow::{Context, Result};
use notree::{Error, Table, Value};
use notree_text::{names, values};

use crate::keys::read_key;
use crate::options::Options;
use crate::output::row_count;

const EXAMPLES: &str = "\
Examples:
  notree delete db airports KJFK
  notree delete db airports --where \"elevation_ft > 8000\"";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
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
    let table = store.table(&names::table(&store, &arguments.table)?)?;
    let count = if let Some(condition) = &arguments.condition {
        let filter = notree_sql::parse_filter(condition, table.schema()).context("in --where")?;
        table.remove_where(filter)?
    } else {
        let key = read_key(&table, &arguments.key, "--where")?;
        u64::from(remove(&table, &key)? || remove_unescaped(&table, &key)?)
    };
    store.close()?;
    options.say(format_args!("deleted {} from {}", row_count(count), table.name()));
    Ok(())
}

/// Tells whether the row was there. One that cannot be read is removed like any other.
fn remove(table: &Table, key: &[Value<'_>]) -> Result<bool> {
    match table.get(key) {
        Ok(None) => Ok(false),
        Ok(Some(_)) | Err(Error::UnreadableTable { .. }) => Ok(table.remove(key).map(|()| true)?),
        Err(error) => Err(error.into()),
    }
}

/// The same for a key whose text is not UTF-8, and is given as errors spell it.
fn remove_unescaped(table: &Table, key: &[Value<'_>]) -> Result<bool> {
    let stray = Vec::from_iter(key.iter().map(stray_bytes));
    let key =
        key.iter().zip(&stray).map(|(&text, bytes)| bytes.as_deref().map_or(text, Value::Bytes));
    remove(table, &Vec::from_iter(key))
}

/// The bytes that text with escapes such as `\xff` stands for, unless they are UTF-8.
fn stray_bytes(value: &Value<'_>) -> Option<Vec<u8>> {
    let Value::Text(text) = value else { return None };
    let mut pieces = text.split(r"\x");
    let mut bytes = Vec::from(pieces.next()?);
    for piece in pieces {
        let (digits, rest) = piece.as_bytes().split_at_checked(2)?;
        values::read_hex(digits, &mut bytes)?;
        bytes.extend(rest);
    }
    str::from_utf8(&bytes).is_err().then_some(bytes)
}
