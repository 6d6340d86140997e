//! `notree backup`. It opens the store read-only, so it works beside a writer.

use std::path::PathBuf;

use anyhow::Result;
use indicatif::HumanBytes;

use crate::options::Options;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  notree backup db db-monday")]
pub struct Arguments {
    /// The store's folder
    store: PathBuf,
    /// A new or empty folder for the copy
    #[arg(value_name = "DEST")]
    destination: PathBuf,
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let store = options.open_read_only(&arguments.store)?;
    store.backup(&arguments.destination)?;
    let size = HumanBytes(store.stats().disk_bytes);
    options.say(format_args!("backed up {size} to {}", arguments.destination.display()));
    Ok(())
}
