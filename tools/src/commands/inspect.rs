//! `notree inspect`. It reports what the store records about itself and what a sample of its
//! records shows, and scans no table.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use indicatif::{HumanBytes, HumanCount};
use notree::{Column, KeyspaceStats, Rules, Schema, Stats, Store, Table};
use notree_files::internal::{CANNOT_WRITE, OutputFile};
use notree_text::{age, names, printable};
use serde_json::json;

use crate::options::Options;
use crate::picture::{self, Picture};

const EXAMPLES: &str = "\
Examples:
  notree inspect db
  notree inspect db --svg levels.svg";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The store's folder
    store: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Also draw the intervals into this file
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

/// A table, or without a schema a byte keyspace.
struct Entry {
    name: String,
    stats: KeyspaceStats,
    schema: Option<Schema>,
    picture: Picture,
}

impl Entry {
    fn new(
        store: &Store,
        name: String,
        stats: KeyspaceStats,
        table: Option<&Table>,
    ) -> Result<Self> {
        let (kind, unit) =
            if table.is_some() { ("table", "rows") } else { ("keyspace", "records") };
        let title = format!(
            "{kind} {}: {}{} {unit}, {}{}, depth {}, {}",
            printable(&name),
            if stats.records_are_exact { "" } else { "about " },
            HumanCount(stats.records),
            HumanBytes(stats.disk_bytes),
            describe_garbage(&stats),
            stats.depth,
            if stats.settled { "settled" } else { "not settled" },
        );
        let picture = Picture::new(title, &store.levels(&name)?, table);
        Ok(Self { name, stats, schema: table.map(|table| table.schema().clone()), picture })
    }
}

fn describe_garbage(stats: &KeyspaceStats) -> String {
    let (live, dead) = (HumanBytes(stats.live_bytes), HumanBytes(stats.dead_bytes));
    if stats.dead_bytes == 0 { String::new() } else { format!(" ({live} live, {dead} dead)") }
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let store = options.open_read_only(&arguments.store)?;
    let mut entries = Vec::new();
    for name in store.tables() {
        let table = store.table(&name)?;
        entries.push(Entry::new(&store, name, table.stats(), Some(&table))?);
    }
    for name in store.keyspaces() {
        let stats = store.keyspace(&name)?.stats();
        entries.push(Entry::new(&store, name, stats, None)?);
    }
    if let Some(path) = &arguments.svg {
        let svg = picture::as_svg(entries.iter().map(|entry| &entry.picture));
        let written = OutputFile::outside(path, &arguments.store)
            .and_then(|output| output.write_whole(|mut file| Ok(file.write_all(svg.as_bytes())?)));
        written.with_context(|| format!("cannot write {}", path.display()))?;
    }
    let output = &mut io::stdout().lock();
    let written = if arguments.json {
        writeln!(output, "{}", as_json(&store.stats(), &entries))
    } else {
        write_text(output, &store.stats(), &entries)
    };
    written.context(CANNOT_WRITE)
}

fn as_json(stats: &Stats, entries: &[Entry]) -> serde_json::Value {
    let (mut tables, mut keyspaces) = (Vec::new(), Vec::new());
    for Entry { name, stats, schema, .. } in entries {
        let mut object = json!({
            "name": name,
            "records": stats.records,
            "records_are_exact": stats.records_are_exact,
            "settled": stats.settled,
            "intervals": stats.intervals,
            "depth": stats.depth,
            "disk_bytes": stats.disk_bytes,
            "live_bytes": stats.live_bytes,
            "dead_bytes": stats.dead_bytes,
        });
        let Some(schema) = schema else {
            keyspaces.push(object);
            continue;
        };
        object["key"] = json!(names::of_key(schema));
        object["rules"] = rules_as_json(schema.rules());
        object["columns"] = (schema.columns().iter())
            .map(|column| json!({ "name": column.name(), "type": column.value_type().to_string() }))
            .collect();
        tables.push(object);
    }
    json!({
        "format_version": stats.format_version,
        "intervals": stats.intervals,
        "depth": stats.depth,
        "disk_bytes": stats.disk_bytes,
        "live_bytes": stats.live_bytes,
        "dead_bytes": stats.dead_bytes,
        "raw_runs": stats.raw_runs,
        "raw_bytes": stats.raw_bytes,
        "tables": tables,
        "keyspaces": keyspaces,
    })
}

/// Has a member for each rule that is given.
fn rules_as_json(rules: &Rules) -> serde_json::Value {
    let mut object = json!({});
    if let Some(column) = rules.version_column() {
        object["version_by"] = json!(column);
    }
    if let Some(column) = rules.deleted_column() {
        object["deleted_by"] = json!(column);
    }
    for (column, how) in rules.combined() {
        object["combine"][column] = json!(how.to_string());
    }
    if let Some((column, age)) = rules.expiry() {
        object["expire"] = json!({ "column": column, "age": age::format(age) });
    }
    object
}

fn write_text(output: &mut impl Write, stats: &Stats, entries: &[Entry]) -> io::Result<()> {
    writeln!(output, "format version  {}", stats.format_version)?;
    writeln!(output, "on disk         {}", HumanBytes(stats.disk_bytes))?;
    writeln!(output, "live            {}", HumanBytes(stats.live_bytes))?;
    writeln!(output, "dead            {}", HumanBytes(stats.dead_bytes))?;
    writeln!(output, "intervals       {}", stats.intervals)?;
    writeln!(output, "depth           {}", stats.depth)?;
    writeln!(output, "raw runs        {}", stats.raw_runs)?;
    for Entry { schema, picture, .. } in entries {
        let schema = schema.as_ref().map(describe_schema).unwrap_or_default();
        write!(output, "\n{}\n{schema}{}", picture.title, picture.as_text())?;
    }
    Ok(())
}

/// An indented line for the key, one for the rules if there are any, and one for each column.
pub fn describe_schema(schema: &Schema) -> String {
    let key = match names::of_key(schema) {
        key if key.is_empty() => "arrival order".to_owned(),
        key => key.join(", "),
    };
    let line =
        |column: &Column| format!("  {:24} {}\n", printable(column.name()), column.value_type());
    let mut text = format!("  key: {}\n", printable(&key));
    if !schema.rules().is_empty() {
        text += &format!("  rules: {}\n", printable(&schema.rules().to_string()));
    }
    text.extend(schema.columns().iter().map(line));
    text
}
