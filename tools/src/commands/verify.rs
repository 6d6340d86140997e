//! `notree verify`. Each damaged file is a line of the result, and makes the command fail.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use indicatif::{HumanBytes, HumanCount};
use notree::Error;
use notree_files::internal::CANNOT_WRITE;
use notree_text::printable;

use crate::options::Options;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  notree verify db")]
pub struct Arguments {
    /// The store's folder
    store: PathBuf,
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let verified = options.open_read_only(&arguments.store).and_then(|store| store.verify());
    let damage = match verified {
        Ok(found) if found.damage.is_empty() => {
            let (runs, size) = (HumanCount(found.runs as u64), HumanBytes(found.bytes));
            let written = writeln!(io::stdout(), "no damage; runs read: {runs}, {size}");
            return written.context(CANNOT_WRITE);
        }
        Ok(found) => found.damage,
        Err(error @ Error::Damaged { .. }) => vec![error],
        Err(error) => return Err(error.into()),
    };
    for error in damage {
        // The exit status must tell of the damage even if nobody reads this.
        let _ = writeln!(io::stdout(), "{}", printable(&error.to_string()));
    }
    bail!("the store is damaged; `notree repair` saves what is intact into a new one")
}
