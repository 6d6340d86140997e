//! `notree load`. Whatever can be checked is checked before a store is created or a row committed,
//! and every failure after the commit says that the rows are in.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use indicatif::HumanCount;
use notree::{Error, Schema, Store, Table};

use super::WrongCall;
use crate::import::Import;
use crate::names;
use crate::options::Options;
use crate::session::{Session, Settings, Using};
use crate::sql::{self, Plan, Statement};

const MAX_TABLE_NAME_BYTES: usize = 255;

#[derive(clap::Args)]
pub struct Arguments {
    /// The store's folder, which is created if need be
    store: PathBuf,
    /// UTF-8 CSV files with a header line, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The table [default: the first file's name up to its first dot]
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
    /// The key's columns. The last row of a key wins [default: keep every row, in arrival order]
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    key: Vec<String>,
    /// A cell that means null in every column. May be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    null: Vec<String>,
    /// Leave the merging of the new rows for later
    #[arg(long)]
    no_settle: bool,
    /// A statement to run once the rows are in
    #[arg(long, value_name = "SQL")]
    query: Option<String>,
    #[command(flatten)]
    settings: Settings,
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
    let name = table_name(arguments)?;
    let statements = arguments.query.as_deref().map(sql::parse).transpose()?.unwrap_or_default();

    // A store that exists is locked now, so that nobody waits for a long read only to be refused.
    let store = match options.store(&arguments.store).create(false).open() {
        Ok(store) => Some(store),
        Err(Error::NotAStore { .. }) => None,
        Err(error) => return Err(error.into()),
    };
    let existing = match store.as_ref().map(|store| store.table(&name)) {
        None | Some(Err(Error::NoSuchTable { .. })) => None,
        Some(table) => Some(table?),
    };

    let mut import = Import::new(&arguments.files, &arguments.null, options)?;
    let schema = match &existing {
        Some(table) => check_key(table, &arguments.key).map(|()| table.schema().clone())?,
        None => import.infer_schema(&arguments.key)?,
    };
    for statement in &statements {
        check_statement(statement, &name, &schema, store.as_ref()).context("in --query")?;
    }

    let store = match store {
        Some(store) => store,
        None => options.store(&arguments.store).open()?,
    };
    let (loader, rows_before) = match &existing {
        Some(table) => (table.loader()?, exact_rows(table)),
        None => (store.table_loader(&name, schema.clone())?, Some(0)),
    };
    let rows = import.load(&schema, loader)?;

    let table = store.table(&name).context(Unsettled)?;
    if !arguments.no_settle {
        import.progress().wait("settling", || table.settle()).context(Unsettled)?;
    }
    options.say(summary(&table, rows, rows_before));

    let mut session = Session::new(&store, Using::Auto, &arguments.settings, options);
    let answered = statements.iter().try_for_each(|statement| session.run_on_view(statement));
    store.close().context(Unsettled)?;
    answered.context("the rows are in, but --query failed")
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
    match arguments.table.as_deref().or_else(from_file) {
        Some(name) if name.len() > MAX_TABLE_NAME_BYTES => {
            Err(WrongCall(format!("a table's name has at most {MAX_TABLE_NAME_BYTES} bytes")))
        }
        Some(name) if !name.is_empty() => Ok(name.to_owned()),
        _ => Err(WrongCall("the table needs a name; give one with --table".to_owned())),
    }
}

fn check_key(table: &Table, key: &[String]) -> Result<()> {
    let (name, schema) = (table.name(), table.schema());
    if key.is_empty() {
        return Ok(());
    }
    ensure!(!schema.key().is_empty(), "the table {name:?} has no key; leave --key out");
    let given = key.iter().map(|column| Ok(names::column(schema, column)?.name()));
    let actual = names::of_key(schema);
    if given.collect::<Result<Vec<_>>>().context("in --key")? != actual {
        bail!("the table {name:?} has the key {}; leave --key out", actual.join(","));
    }
    Ok(())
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

fn summary(table: &Table, rows: u64, rows_before: Option<u64>) -> String {
    let noun = if rows == 1 { "row" } else { "rows" };
    let mut summary = format!("loaded {} {noun} into {}", HumanCount(rows), table.name());
    let (Some(before), Some(after)) = (rows_before, exact_rows(table)) else { return summary };
    if after != rows {
        summary += &format!(", which now has {}", HumanCount(after));
    }
    if let replaced @ 1.. = (before + rows).saturating_sub(after) {
        summary += &format!("; {} replaced by a later row of the same key", HumanCount(replaced));
    }
    summary
}
