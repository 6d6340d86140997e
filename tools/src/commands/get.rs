//! `notree get`. When there is no such row or record, it fails and prints nothing to standard output.

use std::path::PathBuf;

use anyhow::{Result, anyhow, bail};
use notree::{Keyspace, Table};
use notree_text::names;

use crate::errors::UsageError;
use crate::keys::read_key;
use crate::options::Options;
use crate::output::{Format, row_writer};
use crate::records;

const EXAMPLES: &str = "\
Examples:
  notree get db airports KJFK
  notree get db events sensor-2";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The store's folder
    store: PathBuf,
    /// The table or keyspace
    table: String,
    /// One value for each key column; for a keyspace, text, or \x and hexadecimal digits
    #[arg(required = true, allow_negative_numbers = true)]
    key: Vec<String>,
    /// How to print the row [default: table on a terminal, csv otherwise]
    #[arg(long, value_enum)]
    format: Option<Format>,
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let store = options.open_read_only(&arguments.store)?;
    let name = names::table_or_keyspace(&store, &arguments.table)?;
    match store.keyspaces().contains(&name) {
        true => print_record(&store.keyspace(&name)?, arguments),
        false => print_row(&store.table(&name)?, arguments),
    }
}

fn print_record(keyspace: &Keyspace, arguments: &Arguments) -> Result<()> {
    let ([text], name) = (&arguments.key[..], keyspace.name()) else {
        bail!(UsageError::new("give one key for a keyspace"));
    };
    let key = records::read_bytes(text)?;
    let value =
        keyspace.get(&key)?.ok_or_else(|| anyhow!("{name:?} has no record with the key {text}"))?;

    let mut writer = row_writer(arguments.format, &records::HEADINGS);
    writer.write(&records::to_row(&key, &value))?;
    Ok(writer.finish()?)
}

fn print_row(table: &Table, arguments: &Arguments) -> Result<()> {
    let (name, schema) = (table.name(), table.schema());
    let key = read_key(table, &arguments.key, "`notree query`")?;
    let missing = || anyhow!("{name:?} has no row with the key {}", arguments.key.join(", "));
    let row = table.get(&key)?.ok_or_else(missing)?;

    let mut writer = row_writer(arguments.format, &names::of_columns(schema));
    writer.write(&row)?;
    Ok(writer.finish()?)
}
