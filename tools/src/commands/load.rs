//! `notree load`. Whatever can be checked is checked before a store is created or a row committed,
//! and every failure after the commit says that the rows are in.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use indicatif::HumanCount;
use notree::{Error, OnConflict, RowBuffer, Schema, Store, Table, TableLoader};

use super::{WrongCall, inspect, rows};
use crate::import::{self, Flags, Import, Loaded, Rejects, Target};
use crate::names;
use crate::options::Options;
use crate::output::{CANNOT_WRITE, Destination, Format, Writer};
use crate::session::{Session, Settings, Using};
use crate::sql::{self, Plan, Statement};

/// How many rows `--dry-run` shows.
const SHOWN_ROWS: usize = 10;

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
    let name = table_name(arguments)?;
    if arguments.flags.format == Some(import::Format::Ldb) {
        return load_keyspace(&name, arguments, options);
    }
    let statements = arguments.query.as_deref().map(sql::parse).transpose()?.unwrap_or_default();

    let rejects =
        arguments.rejects.as_deref().map(|path| rejects_file(path, arguments)).transpose()?;

    // A store that exists is locked now, so that nobody waits for a long read only to be refused.
    let store =
        match options.store(&arguments.store).read_only(arguments.dry_run).create(false).open() {
            Ok(store) => Some(store),
            Err(Error::NotAStore { .. }) => None,
            Err(error) => return Err(error.into()),
        };
    let table = match store.as_ref().map(|store| store.table(&name)) {
        None | Some(Err(Error::NoSuchTable { .. })) => None,
        Some(table) => Some(table?),
    };
    let key = choose_key(table.as_ref(), arguments)?;
    let existing = table.filter(|_| !arguments.replace);
    let target = Target { key: &key, existing: existing.as_ref().map(Table::schema) };
    let import =
        Import::survey(&arguments.files, target, rejects.is_some(), &arguments.flags, options)?;
    for statement in &statements {
        check_statement(statement, &name, import.schema(), store.as_ref()).context("in --query")?;
    }
    if arguments.dry_run {
        return preview(&import, &name, rejects.is_some(), options);
    }

    let store = store.map_or_else(|| options.store(&arguments.store).open(), Ok)?;
    let rows_before = existing.as_ref().map_or(Some(0), exact_rows);
    let mut loader = start(&store, &name, existing.as_ref(), import.schema(), arguments)?;
    let append = |rows: &RowBuffer<'_>| Ok(loader.append(rows)?);
    // The rejects are safe on disk before the other rows are committed.
    let (loaded, set_aside) = match &rejects {
        Some(rejects) => rejects
            .write_whole(|mut file| load_with_rejects(&import, 0, &mut file, append, options))?,
        None => (import.load(0, None, append)?, 0),
    };
    options.progress().wait("committing", || loader.finish()).map_err(|cause| match cause {
        Error::DuplicateKey { .. } => anyhow::anyhow!("{cause}; see --on-conflict"),
        _ => cause.into(),
    })?;

    let table = store.table(&name).context(Unsettled)?;
    if !arguments.no_settle {
        options
            .progress()
            .merging("settling", || table.stats(), || table.settle())
            .context(Unsettled)?;
    }
    let mut summary = summary(&table, loaded.rows, rows_before, arguments.on_conflict);
    if let Some(path) = &arguments.rejects {
        summary += &format!("; {} set aside in {}", rows(set_aside), path.display());
    }
    options.say(summary);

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
        || rejects.is_some()
        || query.is_some()
        || *flags != Flags { format: flags.format, ..Flags::default() };
    ensure!(!is_for_table, WrongCall("--format ldb takes only --table and --no-settle".into()));
    super::load_ldb::run(store, files, name, !no_settle, options)
}

fn start(
    store: &Store,
    name: &str,
    existing: Option<&Table>,
    schema: &Schema,
    arguments: &Arguments,
) -> Result<TableLoader> {
    let mut loader = match existing {
        Some(table) => table.loader()?,
        None => store.replacing_loader(name, schema.clone())?,
    };
    for column in &schema.columns()[loader.schema().columns().len()..] {
        loader.add_column(column.name(), column.value_type())?;
    }
    loader.on_conflict(match arguments.on_conflict {
        Rule::Replace => OnConflict::Replace,
        Rule::Keep => OnConflict::Keep,
        Rule::Error => OnConflict::Error,
    })?;
    Ok(loader)
}

/// Also gives the number of rows that were set aside.
fn load_with_rejects(
    import: &Import<'_>,
    first_rows: usize,
    output: &mut dyn io::Write,
    take: impl FnMut(&RowBuffer<'_>) -> Result<()>,
    options: &Options,
) -> Result<(Loaded, u64)> {
    let mut rejects = Rejects::new(output);
    let loaded = import.load(first_rows, Some(&mut rejects), take)?;
    rejects.causes.iter().for_each(|cause| options.note(format_args!("set aside: {cause}")));
    Ok((loaded, rejects.count))
}

fn preview(import: &Import<'_>, name: &str, has_rejects: bool, options: &Options) -> Result<()> {
    let (loaded, set_aside) = match has_rejects {
        true => load_with_rejects(import, SHOWN_ROWS, &mut io::sink(), |_| Ok(()), options)?,
        false => (import.load(SHOWN_ROWS, None, |_| Ok(()))?, 0),
    };
    let (schema, mut output) = (import.schema(), io::stdout().lock());
    io::Write::write_all(&mut output, format!("{}\n", inspect::describe_schema(schema)).as_bytes())
        .context(CANNOT_WRITE)?;
    let mut writer = Writer::new(Format::Table, output, &names::of_columns(schema));
    loaded.first_rows.iter().try_for_each(|row| writer.write(row))?;
    writer.finish()?;
    let aside =
        if has_rejects { format!(", and set {} aside", rows(set_aside)) } else { String::new() };
    options.say(format_args!("would load {} into {name}{aside}", rows(loaded.rows)));
    Ok(())
}

fn rejects_file(path: &Path, arguments: &Arguments) -> Result<Destination> {
    let checked = Destination::outside(path, &arguments.store).and_then(|destination| {
        ensure!(!arguments.files.iter().any(|file| destination.is(file)), "it is being loaded");
        Ok(destination)
    });
    checked.with_context(|| format!("cannot set rows aside in {}", path.display()))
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

/// A table that is replaced keeps its key unless another is given.
fn choose_key(table: Option<&Table>, arguments: &Arguments) -> Result<Vec<String>> {
    let key = &arguments.key;
    let Some(table) = table.filter(|_| key.is_empty() || !arguments.replace) else {
        return Ok(key.clone());
    };
    let (name, schema) = (table.name(), table.schema());
    let (all, actual) = (names::of_columns(schema), names::of_key(schema));
    if !key.is_empty() {
        ensure!(!actual.is_empty(), "the table {name:?} has no key; leave --key out");
        let given = key
            .iter()
            .map(|column| Ok(names::column(schema, names::by_number(column, &all))?.name()));
        if given.collect::<Result<Vec<_>>>().context("in --key")? != actual {
            bail!("the table {name:?} has the key {}; leave --key out", actual.join(","));
        }
    }
    Ok(actual.into_iter().map(Into::into).collect())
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
