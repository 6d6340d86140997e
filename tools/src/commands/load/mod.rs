//! `notree load`. Whatever can be checked is checked before a store is created or a row committed,
//! and every failure after the commit says that the rows are in.

mod ldb;
mod steps;

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use indicatif::HumanCount;
use notree::{Error, Schema, Store, Table};

pub use self::steps::Load;
use super::{WrongCall, rows};
use crate::import::{self, Flags};
use crate::names;
use crate::options::Options;
use crate::output::Format;
use crate::session::{Session, Settings, Using};
use crate::sql::{self, Plan, Statement};

const MAX_TABLE_NAME_BYTES: usize = 255;

#[derive(clap::Args)]
pub struct Arguments {
    /// The store's folder, which is created if need be
    store: PathBuf,
    /// CSV, TSV, JSON, Parquet or Arrow files, plain or in gzip or zstd; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The table [default: the first file's name up to its first dot]
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
    /// The key's columns, by name or number [default: keep every row, in arrival order]
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    key: Vec<String>,
    /// What becomes of a row whose key the table or an earlier row has
    #[arg(long, value_enum, value_name = "RULE", default_value = "replace")]
    on_conflict: Rule,
    /// Swap any table of this name for the new one, at once
    #[arg(long)]
    replace: bool,
    /// Set bad rows aside in this file, rather than stopping at the first
    #[arg(long, value_name = "FILE")]
    rejects: Option<PathBuf>,
    /// Check the input and show its schema and first rows, but write nothing
    #[arg(long)]
    dry_run: bool,
    /// Leave the merging of the new rows for later
    #[arg(long)]
    no_settle: bool,
    /// Write a part for `notree adopt` in the place of STORE
    #[arg(long, requires = "key", conflicts_with_all = ["table", "replace", "dry_run", "query"])]
    as_part: bool,
    #[command(flatten)]
    flags: Flags,
    /// A statement to run once the rows are in
    #[arg(long, value_name = "SQL", help_heading = "Querying")]
    query: Option<String>,
    /// How to print its rows [default: table on a terminal, csv otherwise]
    #[arg(long, value_enum, value_name = "FORMAT", help_heading = "Querying")]
    query_format: Option<Format>,
    #[command(flatten, next_help_heading = "Querying")]
    settings: Settings,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Rule {
    /// The later row wins
    Replace,
    /// The earlier row wins
    Keep,
    /// Nothing is loaded
    Error,
}

/// The load is committed, and only the work after it failed.
#[derive(Debug)]
pub struct Unsettled;

impl fmt::Display for Unsettled {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("the rows are in, so do not load them again; but settling failed")
    }
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    if arguments.flags.format == Some(import::Format::Ldb) {
        return load_keyspace(&table_name(arguments)?, arguments, options);
    }
    if arguments.as_part {
        return Load::survey(None, arguments, options)?.write_part();
    }
    table_name(arguments)?;
    let statements = arguments.query.as_deref().map(sql::parse).transpose()?.unwrap_or_default();

    // A store that exists is locked now, so that nobody waits for a long read only to be refused.
    let builder = options.store(&arguments.store);
    let store = match builder.clone().read_only(arguments.dry_run).create(false).open() {
        Err(Error::NotAStore { .. }) => None,
        store => Some(store?),
    };
    let load = Load::survey(store.as_ref(), arguments, options)?;
    for statement in &statements {
        check_statement(statement, &load.name, load.import.schema(), store.as_ref())
            .context("in --query")?;
    }
    if arguments.dry_run {
        return load.preview();
    }

    let store = store.map_or_else(|| builder.open(), Ok)?;
    let rows_before = load.existing.as_ref().map_or(Some(0), exact_rows);
    let loaded = load.commit(&store).map_err(|cause| match cause.downcast_ref() {
        Some(Error::DuplicateKey { .. }) => anyhow!("{cause}; see --on-conflict"),
        _ => cause,
    })?;
    let table = store.table(&load.name).context(Unsettled)?;
    if !arguments.no_settle {
        let progress = options.progress();
        progress.merging("settling", || table.stats(), || table.settle()).context(Unsettled)?;
    }
    options.say(
        summary(&table, loaded.rows, rows_before, arguments.on_conflict) + &load.aside(&loaded),
    );

    let mut session =
        Session::new(&store, Using::Auto, arguments.query_format, &arguments.settings, options);
    let answered = statements.iter().try_for_each(|statement| session.run_on_view(statement));
    store.close().context(Unsettled)?;
    answered.context("the rows are in, but --query failed")
}

fn load_keyspace(name: &str, arguments: &Arguments, options: &Options) -> Result<()> {
    let Arguments {
        store,
        files,
        key,
        on_conflict,
        replace,
        rejects,
        dry_run,
        no_settle,
        query,
        flags,
        ..
    } = arguments;
    let is_for_table = !key.is_empty()
        || *on_conflict != Rule::Replace
        || *replace
        || *dry_run
        || arguments.as_part
        || rejects.is_some()
        || query.is_some()
        || *flags != Flags { format: flags.format, ..Flags::default() };
    ensure!(!is_for_table, WrongCall("--format ldb takes only --table and --no-settle".into()));
    ldb::run(store, files, name, !no_settle, options)
}

fn table_name(arguments: &Arguments) -> Result<String, WrongCall> {
    let is_standard_input = |path: &&PathBuf| *path == Path::new("-");
    if arguments.files.iter().filter(is_standard_input).count() > 1 {
        return Err(WrongCall("standard input can be read only once".to_owned()));
    }
    let from_file = || {
        let first = arguments.files.first().filter(|path| !is_standard_input(path))?;
        first.file_name()?.to_str()?.split('.').next()
    };
    match arguments.table.as_deref().or(arguments.as_part.then_some("part")).or_else(from_file) {
        Some(name) if name.len() > MAX_TABLE_NAME_BYTES => {
            Err(WrongCall(format!("a table's name has at most {MAX_TABLE_NAME_BYTES} bytes")))
        }
        Some(name) if !name.is_empty() => Ok(name.to_owned()),
        _ => Err(WrongCall("the table needs a name; give one with --table".to_owned())),
    }
}

fn check_statement(
    statement: &Statement,
    name: &str,
    schema: &Schema,
    store: Option<&Store>,
) -> Result<()> {
    let mut tables = store.map(Store::tables).unwrap_or_default();
    if !tables.iter().any(|table| table == name) {
        tables.push(name.to_owned());
    }
    let table = &tables[names::find("table", &statement.table, &tables)?];
    match store {
        Some(store) if table != name => Plan::new(statement, store.table(table)?.schema())?,
        _ => Plan::new(statement, schema)?,
    };
    Ok(())
}

fn exact_rows(table: &Table) -> Option<u64> {
    let stats = table.stats();
    stats.records_are_exact.then_some(stats.records)
}

fn summary(table: &Table, loaded: u64, rows_before: Option<u64>, rule: Rule) -> String {
    let mut summary = format!("loaded {} into {}", rows(loaded), table.name());
    let (Some(before), Some(after)) = (rows_before, exact_rows(table)) else { return summary };
    if after != loaded {
        summary += &format!(", which now has {}", HumanCount(after));
    }
    if let repeats @ 1.. = (before + loaded).saturating_sub(after) {
        let fate =
            if rule == Rule::Keep { "left out for an earlier" } else { "replaced by a later" };
        summary += &format!("; {} {fate} row of the same key", HumanCount(repeats));
    }
    summary
}
