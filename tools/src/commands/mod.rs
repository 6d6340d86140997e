//! One module per subcommand. Only `load`, `adopt`, `delete` and `compact` change a store.

pub mod adopt;
pub mod backup;
pub mod compact;
pub mod delete;
pub mod export;
pub mod get;
pub mod inspect;
pub mod load;
pub mod manuals;
pub mod query;
pub mod repair;
pub mod verify;

use std::fmt;

use anyhow::{Result, bail};
use notree::{Schema, Table, Value};

use crate::{names, spelling};

/// Reads a key from one argument for each key column. `instead` finds rows that have no key.
fn key_of<'a>(table: &Table, texts: &'a [String], instead: &str) -> Result<Vec<Value<'a>>> {
    let (name, schema) = (table.name(), table.schema());
    if schema.key().is_empty() {
        bail!("the table {name:?} was loaded without --key; find its rows with {instead}");
    }
    if schema.key().len() != texts.len() {
        let key = names::of_key(schema).join(", ");
        bail!(WrongCall(format!("give one value for each key column of {name:?}: {key}")));
    }
    key_values(schema, texts)
}

/// Reads the values of a key's leading columns.
fn key_values<'a>(schema: &Schema, texts: &'a [String]) -> Result<Vec<Value<'a>>> {
    let read = |(&position, text): (&usize, &'a String)| {
        let column = &schema.columns()[position];
        spelling::read(text, column.value_type()).ok_or_else(|| spelling::unfit(text, column))
    };
    schema.key().iter().zip(texts).map(read).collect()
}

/// A number of rows in words.
fn rows(count: u64) -> String {
    format!("{} {}", indicatif::HumanCount(count), if count == 1 { "row" } else { "rows" })
}

/// Arguments that parse, but make no sense together.
#[derive(Debug)]
pub struct WrongCall(String);

impl fmt::Display for WrongCall {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for WrongCall {}
