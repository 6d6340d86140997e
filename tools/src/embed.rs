//! The command's loading and SQL within another program, with flags as on a command line.
//!
//! It is kept for programs that were written against release 1. Others should use `notree-files`
//! and `notree-sql`, which it calls.

use std::ffi::OsString;
use std::path::Path;

use anyhow::{Result, anyhow};
use clap::{Args, Command, FromArgMatches};
use notree::{Part, Query, Rules, Schema, Store, Table};
use notree_files::{ErrorKind, internal};
use notree_sql::Plan;

use crate::commands::load;
use crate::observer;
pub use crate::options::{Host, Options, parse_size};
use crate::read_flags::ReadFlags;

fn parse<T: Args + FromArgMatches>(arguments: impl IntoIterator<Item = OsString>) -> Result<T> {
    let matches = T::augment_args(Command::new("notree").no_binary_name(true))
        .try_get_matches_from(arguments);
    matches.and_then(|matches| T::from_arg_matches(&matches)).map_err(|cause| {
        let message = cause.to_string();
        let first = message.split("\n\n").next().unwrap_or_default();
        anyhow!("{}", first.trim_start_matches("error: "))
    })
}

/// Lets callers downcast to the store's or the system's error, and keeps the message whole.
fn into_anyhow(error: notree_files::Error) -> anyhow::Error {
    let (message, cause_message) = (error.to_string(), error.kind().to_string());
    let cause = match error.into_kind() {
        ErrorKind::Store(cause) => cause.into(),
        ErrorKind::Io(cause) => cause.into(),
        ErrorKind::Interrupted(reason) => match reason.downcast::<observer::Interruption>() {
            Ok(interruption) => interruption.0,
            Err(other) => anyhow::Error::from_boxed(other),
        },
        other => anyhow::Error::from(other),
    };
    match message.strip_suffix(&format!(": {cause_message}")) {
        Some(place) => cause.context(place.to_owned()),
        None => cause,
    }
}

/// `arguments` are those of `notree load` after the store. The table is not settled.
pub fn load(store: &Store, arguments: Vec<OsString>, options: &Options) -> Result<()> {
    let arguments: load::Arguments = parse([store.path().into()].into_iter().chain(arguments))?;
    arguments.to_load(options)?.run(store).map(drop).map_err(into_anyhow)
}

/// One statement, on the query that `begin` gives for its table. Also gives its columns' names.
pub fn query(
    store: &Store,
    sql: &str,
    begin: impl FnOnce(&Table) -> Result<Query>,
) -> Result<(Query, Vec<String>)> {
    let statement = notree_sql::parse_one(sql)?;
    let table = statement.find_table(store).map_err(|error| match error {
        notree_sql::Error::Store(cause) => cause.into(),
        other => anyhow::Error::from(other),
    })?;
    let plan = Plan::new(&statement, table.schema())?;
    Ok((plan.apply_to(begin(&table)?), plan.headings().to_vec()))
}

pub fn schema_to_json(schema: &Schema) -> String {
    internal::schema_to_json(schema)
}

pub fn schema_from_json(json: &str) -> Result<Schema> {
    Ok(internal::schema_from_json(json)?)
}

/// What the processes of one load have in common.
pub struct SharedLoad {
    load: internal::SharedLoad,
    options: Options,
}

impl SharedLoad {
    pub fn new(
        key: Vec<String>,
        existing: Option<&str>,
        flags: Vec<OsString>,
        options: Options,
    ) -> Result<Self> {
        let load = internal::SharedLoad {
            key,
            rules: Rules::default(),
            existing: existing.map(schema_from_json).transpose()?,
            options: parse::<ReadFlags>(flags)?.to_options()?,
            resources: observer::resources(&options),
        };
        Ok(Self { load, options })
    }

    pub fn survey(&self, file: &Path) -> Result<String> {
        self.load.survey(file).map_err(into_anyhow)
    }

    /// An assignment for each survey.
    pub fn assign(&self, surveys: &[String]) -> Result<Vec<String>> {
        self.load.assign(surveys).map_err(into_anyhow)
    }

    pub fn write_part(&self, file: &Path, assignment: &str, folder: &Path) -> Result<Part> {
        self.load.write_part(file, assignment, self.options.store(folder)).map_err(into_anyhow)
    }
}
