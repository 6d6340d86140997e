//! `notree repair`. Its result is the report of what the new store may have wrong.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use notree::{KeySpan, Store, Table};
use notree_files::internal::CANNOT_WRITE;
use notree_text::{printable, values};

use crate::options::Options;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  notree repair db --into saved")]
pub struct Arguments {
    /// The damaged store's folder, which is left as it is
    store: PathBuf,
    /// A new or empty folder for what can be saved
    #[arg(long, value_name = "NEW_STORE")]
    into: PathBuf,
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let report = options.store(&arguments.store).repair_into(&arguments.into)?;
    let store = options.open_read_only(&arguments.into)?;

    let mut lines: Vec<_> = report.damage.iter().map(|error| format!("damage: {error}")).collect();
    let spans = |what, spans: &[KeySpan]| -> Vec<_> {
        spans.iter().map(|span| format!("{what}: {}", describe(&store, span))).collect()
    };
    lines.extend(spans("writes may be lost", &report.lost));
    lines.extend(spans("old values may be back", &report.revived));
    lines.extend(spans("text was mended", &report.mended));
    if report.manifest_was_lost {
        lines.push(
            "without a manifest, whole runs may be missing, and unfinished loads included".into(),
        );
    } else if report.lost.is_empty() {
        lines.push("nothing was lost".into());
    }
    for line in lines {
        writeln!(io::stdout(), "{}", printable(&line)).context(CANNOT_WRITE)?;
    }
    options.say(format_args!("the new store is in {}", arguments.into.display()));
    Ok(())
}

fn describe(store: &Store, span: &KeySpan) -> String {
    let table = store.table(&span.name).ok();
    let start =
        (!span.start.is_empty()).then(|| edge(table.as_ref(), &span.start, ["from", "after"]));
    let end = span.end.as_ref().map(|end| edge(table.as_ref(), end, ["before", "up to"]));
    let edges: Vec<_> = start.into_iter().chain(end).collect();
    let keys =
        if edges.is_empty() { "all keys".into() } else { format!("keys {}", edges.join(" and ")) };
    format!("{}, {keys}", span.name)
}

/// An edge lies before a key. A key with a zero appended is the next one, so that is shown as the
/// edge after the key, which is the one that people know.
fn edge(table: Option<&Table>, key: &[u8], [before, after]: [&str; 2]) -> String {
    let shorter = key.strip_suffix(&[0]).and_then(|key| spell(table, key));
    match (shorter, spell(table, key)) {
        (Some(key), _) => format!("{after} {key}"),
        (None, Some(key)) => format!("{before} {key}"),
        (None, None) => format!("{before} the bytes \"{}\"", key.escape_ascii()),
    }
}

fn spell(table: Option<&Table>, key: &[u8]) -> Option<String> {
    let Some(table) = table else { return Some(format!("\"{}\"", key.escape_ascii())) };
    if table.schema().key().is_empty() {
        return Some(format!("arrival {}", u64::from_be_bytes(key.try_into().ok()?)));
    }
    let parts = Vec::from_iter(table.key_values(key)?.iter().map(values::to_string));
    Some(format!("({})", parts.join(", ")))
}
