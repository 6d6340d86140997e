//! `notree drop`. The space is free when it returns.

use std::path::PathBuf;

use anyhow::Result;
use notree_text::names;

use crate::options::Options;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  notree drop db orders_2024")]
pub struct Arguments {
    /// The store's folder
    store: PathBuf,
    /// The exact name of the table or keyspace
    name: String,
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let store = options.store(&arguments.store).create(false).background(false).open()?;
    let name = &arguments.name;
    names::find_exactly("table", name, &[store.tables(), store.keyspaces()].concat())?;
    let is_table = store.tables().contains(name);
    if is_table { store.drop_table(name) } else { store.drop_keyspace(name) }?;
    store.close()?;
    let kind = if is_table { "table" } else { "keyspace" };
    options.say(format_args!("dropped the {kind} {name}"));
    Ok(())
}
