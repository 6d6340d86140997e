//! `notree scan`. It streams, so a keyspace of any size is printed within the memory budget.

use std::ops::Bound;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use notree_text::names;

use crate::options::Options;
use crate::output::{Format, row_writer};
use crate::records::{self, read_bytes};

const EXAMPLES: &str = "\
A key is text, or \\x and hexadecimal digits. Keys and values that are not text are printed so too.

Examples:
  notree scan db events --prefix sensor- --limit 10
  notree scan db events --from '\\x00ff' --to sensor-5 --reverse";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The store's folder
    store: PathBuf,
    /// The keyspace
    keyspace: String,
    /// Only the keys that start with this
    #[arg(long, value_name = "KEY", conflicts_with_all = ["from", "to"], allow_hyphen_values = true)]
    prefix: Option<String>,
    /// Only this key and those after it
    #[arg(long, value_name = "KEY", allow_hyphen_values = true)]
    from: Option<String>,
    /// Only the keys before this one
    #[arg(long, value_name = "KEY", allow_hyphen_values = true)]
    to: Option<String>,
    /// Begin with the greatest key
    #[arg(long)]
    reverse: bool,
    /// Stop after so many records
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// How to print the records [default: table on a terminal, csv otherwise]
    #[arg(long, value_enum)]
    format: Option<Format>,
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let read = |key: &Option<String>| key.as_deref().map(read_bytes).transpose();
    let (prefix, from, to) =
        (read(&arguments.prefix)?, read(&arguments.from)?, read(&arguments.to)?);
    let store = options.open_read_only(&arguments.store)?;
    let name = names::table_or_keyspace(&store, &arguments.keyspace)?;
    ensure!(store.keyspaces().contains(&name), "{name:?} is a table; read it with `notree query`");
    let keyspace = store.keyspace(&name)?;
    let scan = match prefix {
        Some(prefix) => keyspace.prefix(prefix),
        None => keyspace.range((
            from.map_or(Bound::Unbounded, Bound::Included),
            to.map_or(Bound::Unbounded, Bound::Excluded),
        )),
    };

    let (mut cursor, mut writer) =
        (scan.cursor(), row_writer(arguments.format, &records::HEADINGS));
    for _ in 0..arguments.limit.unwrap_or(u64::MAX) {
        let next = if arguments.reverse { cursor.next_back() } else { cursor.next() };
        let Some((key, value)) = next? else { break };
        writer.write(&records::to_row(key, value))?;
    }
    Ok(writer.finish()?)
}
