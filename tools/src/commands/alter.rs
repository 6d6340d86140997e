//! `notree alter`. It makes all its changes or none, in the order given, and rewrites no row.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::{Arg, ArgAction, ArgGroup, ArgMatches, Command};
use notree::{Alteration, Type};
use notree_files::parse_column_type;
use notree_text::names;

use crate::options::Options;
use crate::rule_flags::parse_expiry;

const EXAMPLE: &str = "\
Changes are made in the order given, all or none. Each flag may be repeated.

Example:
  notree alter db orders --add note=text --rename qty=quantity --type price=float";

#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Arguments {
    /// The store's folder
    store: PathBuf,
    /// The table
    table: String,
    #[command(flatten)]
    changes: Changes,
}

#[derive(Clone)]
enum Change {
    Add(String, Type),
    Drop(String),
    Rename { old: String, new: String },
    Widen(String, Type),
    Expire(String, Duration),
}

/// In the order of the command line, which clap's derived parser keeps only within one flag.
struct Changes(Vec<Change>);

struct Flag {
    name: &'static str,
    value_name: &'static str,
    help: &'static str,
    parse: fn(&str) -> Result<Change, String>,
}

const FLAGS: [Flag; 5] = [
    Flag {
        name: "add",
        value_name: "COL=TYPE",
        help: "Add a column, which is null in the rows that are there",
        parse: |text| parse_type(text).map(|(column, value_type)| Change::Add(column, value_type)),
    },
    Flag {
        name: "drop",
        value_name: "COL",
        help: "Drop a column",
        parse: |text| Ok(Change::Drop(text.to_owned())),
    },
    Flag { name: "rename", value_name: "OLD=NEW", help: "Rename a column", parse: parse_rename },
    Flag {
        name: "type",
        value_name: "COL=TYPE",
        help: "Widen a column to a type that holds all its values, such as integer to float",
        parse: |text| parse_type(text).map(|(column, wider)| Change::Widen(column, wider)),
    },
    Flag {
        name: "expire",
        value_name: "COL=AGE",
        help: "From now on a row is gone once this column is older than an age such as 12h or 30d",
        parse: |text| parse_expiry(text).map(|(column, age)| Change::Expire(column, age)),
    },
];

fn parse_type(text: &str) -> Result<(String, Type), String> {
    parse_column_type(text).map_err(|cause| cause.to_string())
}

fn parse_rename(text: &str) -> Result<Change, String> {
    let (old, new) = text.rsplit_once('=').ok_or("write it as OLD=NEW")?;
    Ok(Change::Rename { old: old.to_owned(), new: new.to_owned() })
}

impl clap::Args for Changes {
    fn augment_args(command: Command) -> Command {
        let arguments = FLAGS.map(|Flag { name, value_name, help, parse }| {
            let flag = Arg::new(name).long(name).value_name(value_name).help(help);
            flag.action(ArgAction::Append).value_parser(parse)
        });
        let any = ArgGroup::new("changes").args(FLAGS.map(|flag| flag.name));
        command.args(arguments).group(any.required(true).multiple(true))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Changes {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut placed = Vec::new();
        for Flag { name, .. } in FLAGS {
            let changes = matches.get_many::<Change>(name).into_iter().flatten();
            placed.extend(matches.indices_of(name).into_iter().flatten().zip(changes));
        }
        placed.sort_by_key(|&(place, _)| place);
        Ok(Self(placed.into_iter().map(|(_, change)| change.clone()).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|changes| *self = changes)
    }
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let store = options.store(&arguments.store).create(false).background(false).open()?;
    let table = store.table(&names::table(&store, &arguments.table)?)?;
    let mut columns = names::of_columns(table.schema());
    let mut alteration = table.alter();
    for change in &arguments.changes.0 {
        alteration = with_change(alteration, change, &mut columns)?;
    }
    let table = options.progress().wait("altering", || alteration.commit())?;
    store.close()?;
    let columns = names::listed(&names::of_columns(table.schema()));
    options.say(format_args!("altered {}, which now has the columns {columns}", table.name()));
    Ok(())
}

/// `columns` are the names that the table has after the changes so far.
fn with_change<'a>(
    alteration: Alteration,
    change: &'a Change,
    columns: &mut Vec<&'a str>,
) -> Result<Alteration> {
    let find = |flag: &str, wanted: &str, columns: &[&str]| {
        names::find("column", wanted, columns).with_context(|| format!("in {flag}"))
    };
    Ok(match change {
        Change::Add(name, value_type) => {
            columns.push(name);
            alteration.add_column(name, *value_type)
        }
        Change::Drop(name) => {
            let position = names::find_exactly("column", name, columns).context("in --drop")?;
            alteration.drop_column(columns.remove(position))
        }
        Change::Rename { old, new } => {
            let position = find("--rename", old, columns)?;
            let old = std::mem::replace(&mut columns[position], new);
            alteration.rename_column(old, new)
        }
        Change::Widen(name, wider) => {
            alteration.widen_column(columns[find("--type", name, columns)?], *wider)
        }
        Change::Expire(name, age) => {
            alteration.expire(columns[find("--expire", name, columns)?], *age)
        }
    })
}
