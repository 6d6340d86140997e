//! `notree forget`. A deleted row is kept so that it hides older versions; this lets go of those
//! that have nothing left to hide.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use notree::{Column, Type, Value};
use notree_text::{Time, names, values};

use crate::options::Options;
use crate::output::row_count;

const EXAMPLE: &str = "\
A table with --version-by keeps its deleted and expired rows, unseen, so that they hide older
versions that come late. Their space comes back at the compaction after this.

Example:
  notree forget db orders --below 2025-01-01";

#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Arguments {
    /// The store's folder
    store: PathBuf,
    /// The table
    table: String,
    /// Forget the deleted rows of a lesser version, and refuse any such row from now on
    #[arg(long, value_name = "VERSION", allow_hyphen_values = true)]
    below: String,
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let store = options.store(&arguments.store).create(false).background(false).open()?;
    let table = store.table(&names::table(&store, &arguments.table)?)?;
    let (name, rules) = (table.name(), table.schema().rules());
    let Some(version) = rules.version_column() else {
        bail!("the table {name:?} was loaded without --version-by, and so keeps no deleted rows");
    };
    let column = names::column(table.schema(), version)?;
    let below = read_version(&arguments.below, column).context("in --below")?;
    let count = options.progress().wait("forgetting", || table.forget_deleted(below))?;
    store.close()?;
    let (count, below) = (row_count(count), values::to_string(below));
    options.say(format_args!("forgot {count} of {name}; versions below {below} are now refused"));
    Ok(())
}

/// As in a query, a date stands for its midnight.
fn read_version<'a>(text: &'a str, column: &Column) -> Result<Value<'a>> {
    let version = match (Time::read(text), column.value_type()) {
        (Some(Time::Date(date)), Type::Timestamp) => Some(Value::Timestamp(date.midnight())),
        (Some(Time::Date(date)), Type::LocalTimestamp) => {
            Some(Value::LocalTimestamp(date.midnight()))
        }
        (_, value_type) => values::read(text, value_type),
    };
    version.with_context(|| values::describe_mismatch(text, column))
}
