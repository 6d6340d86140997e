//! The `notree` command. Results go to standard output and everything else to standard error, and
//! the exit status says whether it is safe to run the command again.
//!
//! The work is done by `notree`, `notree-files` and `notree-sql`, which are what a program should
//! use. This crate turns arguments into calls of them, and their results into text. It is a library
//! only so that this workspace's tests can call it, and promises no stable API.
#![doc(hidden)]

mod commands;
mod compact;
pub mod embed;
mod errors;
mod keys;
mod observer;
mod options;
mod output;
mod picture;
mod progress;
mod prompt;
mod querying;
mod read_flags;
mod records;
mod rule_flags;
pub mod sql;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::commands::{
    alter, backup, delete, export, forget, get, inspect, load, manuals, query, rename, repair,
    scan, sort, verify,
};
use crate::options::Options;

const EXAMPLES: &str = "\
Examples:
  notree load db airports.csv --key ident
  notree query db \"SELECT name FROM airports WHERE elevation_ft > 8000\"";

/// Load files larger than memory into a store, and query them on any column.
#[derive(Parser)]
#[command(name = "notree", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: Options,
}

#[derive(Subcommand)]
enum Command {
    /// Load files into a table, all or nothing
    Load(Box<load::Arguments>),
    /// Run SQL, or open a prompt for it
    Query(query::Arguments),
    /// Print the row or record with a key
    Get(get::Arguments),
    /// Print the records of a keyspace in key order
    Scan(scan::Arguments),
    /// Delete the row with a key, or the rows that meet a condition
    Delete(delete::Arguments),
    /// Write a table out in key order
    Export(export::Arguments),
    /// Sort files into one file, without a store
    Sort(Box<sort::Arguments>),
    /// Add, drop, rename or widen a table's columns, or let its rows expire
    Alter(alter::Arguments),
    /// Give a table another name
    Rename(rename::Arguments),
    /// Remove a table or keyspace with all that it holds
    Drop(commands::drop::Arguments),
    /// Forget the deleted rows of a table that are older than a version
    Forget(forget::Arguments),
    /// Merge a store down to one level, and reclaim the space of what was deleted or replaced
    Compact(commands::compact::Arguments),
    /// Add parts that were written elsewhere to a table, all or nothing
    Adopt(commands::adopt::Arguments),
    /// Describe a store and its tables
    Inspect(inspect::Arguments),
    /// Check every checksum and invariant of a store
    Verify(verify::Arguments),
    /// Save what is intact in a damaged store into a new one
    Repair(repair::Arguments),
    /// Copy a store, even while it is being written to
    Backup(backup::Arguments),
    /// Print a script that completes commands in a shell
    Completions(manuals::Completions),
    /// Print or write the manual pages
    Man(manuals::Man),
}

/// Runs the command. The first argument is its own name.
pub fn run(arguments: impl IntoIterator<Item: Into<OsString> + Clone>) -> ExitCode {
    let Arguments { command, options } = Arguments::parse_from(arguments);
    let outcome = match command {
        Command::Load(arguments) => load::run(&arguments, &options),
        Command::Query(arguments) => query::run(&arguments, &options),
        Command::Get(arguments) => get::run(&arguments, &options),
        Command::Scan(arguments) => scan::run(&arguments, &options),
        Command::Delete(arguments) => delete::run(&arguments, &options),
        Command::Export(arguments) => export::run(&arguments, &options),
        Command::Sort(arguments) => sort::run(&arguments, &options),
        Command::Alter(arguments) => alter::run(&arguments, &options),
        Command::Rename(arguments) => rename::run(&arguments, &options),
        Command::Drop(arguments) => commands::drop::run(&arguments, &options),
        Command::Forget(arguments) => forget::run(&arguments, &options),
        Command::Compact(arguments) => commands::compact::run(&arguments, &options),
        Command::Adopt(arguments) => commands::adopt::run(&arguments, &options),
        Command::Inspect(arguments) => inspect::run(&arguments, &options),
        Command::Verify(arguments) => verify::run(&arguments, &options),
        Command::Repair(arguments) => repair::run(&arguments, &options),
        Command::Backup(arguments) => backup::run(&arguments, &options),
        Command::Completions(arguments) => manuals::completions(&arguments, Arguments::command()),
        Command::Man(arguments) => manuals::man(&arguments, Arguments::command()),
    };
    match outcome {
        Err(error) if !errors::is_closed_pipe(&error) => {
            errors::report(&error);
            errors::exit_code(&error)
        }
        _ => ExitCode::SUCCESS,
    }
}
