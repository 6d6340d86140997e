//! `notree load` of rows: into a table, into a part, or only as a preview.

use std::io::{self, Write};

use anyhow::{Context, Result, anyhow};
use indicatif::HumanCount;
use notree::{Error, Rules, Schema, Store, Table};
use notree_files::internal::CANNOT_WRITE;
use notree_files::{ErrorKind, Loaded, PreparedLoad, settle_if_worthwhile};
use notree_sql::{Statement, ViewPolicy};
use notree_text::names;

use super::arguments::{Arguments, ConflictRule};
use crate::commands::inspect::describe_schema;
use crate::errors::FailedAfterCommit;
use crate::options::Options;
use crate::output::{Format, row_count, row_writer};
use crate::querying::{Access, QueryRunner, check_or_leave_to_full_sql};

/// How many rows `--dry-run` shows.
const SHOWN_ROWS: usize = 10;

pub fn load(arguments: &Arguments, options: &Options) -> Result<()> {
    let (name, load) = (arguments.table_name()?, arguments.to_load(options)?);
    let statements = notree_sql::parse(arguments.query.as_deref().unwrap_or_default())?;

    // A store that exists is locked now, so that nobody waits for a long read only to be refused.
    let builder = options.store(&arguments.store);
    let store = match builder.clone().read_only(arguments.dry_run).create(false).open() {
        Err(Error::NotAStore { .. }) => None,
        store => Some(store?),
    };
    let prepared = match &store {
        Some(store) => load.prepare(store)?,
        None => load.prepare_for_new(&arguments.store)?,
    };
    for statement in &statements {
        check_statement(statement, name, prepared.schema(), store.as_ref())
            .context("in --query")?;
    }
    if arguments.dry_run {
        return preview(&prepared, arguments, options);
    }

    let store = store.map_or_else(|| builder.open(), Ok)?;
    let rows_before = prepared.existing_table().map_or(Some(0), |table| exact_rows(&store, table));
    let loaded = prepared.commit(&store).map_err(|cause| match cause.kind() {
        ErrorKind::Store(Error::DuplicateKey { .. }) => anyhow!("{cause}; see --on-conflict"),
        _ => cause.into(),
    })?;
    let table = store.table(name).context(FailedAfterCommit)?;
    if !arguments.no_settle {
        let settle = || match arguments.settle {
            true => table.settle(),
            false => settle_if_worthwhile(&store, &table),
        };
        let settled = options.progress().merging("settling", || table.stats(), settle);
        settled.context(FailedAfterCommit)?;
    }
    let counts = rows_before.zip(exact_rows(&store, &table));
    let summary = summary(&table, loaded.rows, counts, arguments.on_conflict);
    options.say(summary + &describe_rejects(&loaded, arguments));

    let (format, flags) = (arguments.query_format, &arguments.querying);
    let mut runner = QueryRunner::new(
        store.clone(),
        Access::Writable,
        ViewPolicy::IfItFits,
        format,
        flags,
        options,
    );
    let answered = runner.run_all(&statements);
    store.close().context(FailedAfterCommit)?;
    answered.context("the rows are in, but --query failed")
}

pub fn write_part(arguments: &Arguments, options: &Options) -> Result<()> {
    let (folder, load) = (&arguments.store, arguments.to_load(options)?);
    let (_, loaded) = load.prepare_for_new(folder)?.write_part(options.store(folder))?;
    let (count, rejects) = (row_count(loaded.rows), describe_rejects(&loaded, arguments));
    options.say(format_args!("wrote {count} into the part {}{rejects}", folder.display()));
    Ok(())
}

fn preview(prepared: &PreparedLoad<'_>, arguments: &Arguments, options: &Options) -> Result<()> {
    let (schema, loaded) = (prepared.schema(), prepared.preview(SHOWN_ROWS)?);
    writeln!(io::stdout(), "{}", describe_schema(schema)).context(CANNOT_WRITE)?;
    let mut writer = row_writer(Some(Format::Table), &names::of_columns(schema));
    loaded.first_rows.iter().try_for_each(|row| writer.write(row))?;
    writer.finish()?;
    let (count, rejects) = (row_count(loaded.rows), describe_rejects(&loaded, arguments));
    options.say(format_args!("would load {count} into {}{rejects}", arguments.table_name()?));
    Ok(())
}

/// Checks a statement against the tables as they will be once `name` has this `schema`.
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
    let Some(named) = statement.table_name() else {
        return check_or_leave_to_full_sql(statement, statement.check_clauses());
    };
    let table = &tables[names::find("table", named, &tables)?];
    let checked = match store {
        Some(store) if table != name => statement.check(store.table(table)?.schema()),
        _ => statement.check(schema),
    };
    check_or_leave_to_full_sql(statement, checked)
}

/// Only what the store knows without reading. Of several levels, `stats` would take a sample.
fn exact_rows(store: &Store, table: &Table) -> Option<u64> {
    let is_one_level = store.levels(table.name()).is_ok_and(|levels| levels.len() <= 1);
    let stats = is_one_level.then(|| table.stats())?;
    stats.records_are_exact.then_some(stats.records)
}

/// `counts` are the table's rows before and after the load.
fn summary(table: &Table, loaded: u64, counts: Option<(u64, u64)>, rule: ConflictRule) -> String {
    let mut summary = format!("loaded {} into {}", row_count(loaded), table.name());
    let Some((before, after)) = counts else { return summary };
    if after != loaded {
        summary += &format!(", which now has {}", HumanCount(after));
    }
    let repeats = (before + loaded).saturating_sub(after);
    if let Some(fate) = fate_of_repeats(table.schema().rules(), rule).filter(|_| repeats > 0) {
        summary += &format!("; {} {fate} of the same key", HumanCount(repeats));
    }
    summary
}

/// What became of the rows that did not add to the count, if it can only have been one thing.
fn fate_of_repeats(rules: &Rules, on_conflict: ConflictRule) -> Option<&'static str> {
    if rules.deleted_column().is_some() || rules.expiry().is_some() {
        None
    } else if rules.version_column().is_some() {
        Some("lost to another version")
    } else if !rules.is_empty() {
        Some("combined with another row")
    } else if on_conflict == ConflictRule::Keep {
        Some("left out for an earlier row")
    } else {
        Some("replaced by a later row")
    }
}

/// The end of a summary, which is empty without `--rejects`.
fn describe_rejects(loaded: &Loaded, arguments: &Arguments) -> String {
    match &arguments.rejects {
        Some(path) => format!("; {} set aside in {}", row_count(loaded.bad_rows), path.display()),
        None => String::new(),
    }
}
