//! `notree rename`. It rewrites no row.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use notree_text::names;

use crate::options::Options;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  notree rename db orders orders_2024")]
pub struct Arguments {
    /// The store's folder
    store: PathBuf,
    /// The table
    old: String,
    /// Its new name, which must be free
    new: String,
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let store = options.store(&arguments.store).create(false).background(false).open()?;
    let (old, new) = (names::table_or_keyspace(&store, &arguments.old)?, &arguments.new);
    ensure!(store.tables().contains(&old), "{old:?} is a keyspace; only a table can be renamed");
    store.rename_table(&old, new)?;
    store.close()?;
    options.say(format_args!("renamed {old} to {new}"));
    Ok(())
}
