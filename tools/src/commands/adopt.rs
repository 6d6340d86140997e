//! `notree adopt`. It takes all the parts or none.

use std::path::PathBuf;

use anyhow::{Context, Result};
use notree::Part;

use crate::errors::FailedAfterCommit;
use crate::options::Options;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  notree adopt db airports part-1 part-2")]
pub struct Arguments {
    /// The store's folder
    store: PathBuf,
    /// The table, which is created if need be
    table: String,
    /// The parts' folders, oldest first: a later part wins a key
    #[arg(required = true, value_name = "PART")]
    parts: Vec<PathBuf>,
    /// Create the store if there is none
    #[arg(long)]
    create: bool,
    /// Leave the merging of parts that overlap for later
    #[arg(long)]
    no_settle: bool,
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let Arguments { store, table: name, parts, create, no_settle } = arguments;
    let parts = parts.iter().map(Part::open).collect::<Result<Vec<_>, _>>()?;
    let store = options.store(store).create(*create).background(false).open()?;
    let progress = options.progress();
    let adopted = progress.wait("checking", || store.adopt(name, &parts))?;
    if adopted > 0 && !no_settle {
        let table = store.table(name).context(FailedAfterCommit)?;
        progress
            .merging("settling", || table.stats(), || table.settle())
            .context(FailedAfterCommit)?;
    }
    let known = if adopted < parts.len() { "; it had the others already" } else { "" };
    options.say(format_args!("{name} adopted {adopted} of {} parts{known}", parts.len()));
    store.close().context(FailedAfterCommit)
}
