//! The benchmark harness: loads the same records into notree and its peers, and compares them.
//!
//! Invariant: no figure is reported for an engine that did not give back what it was given.

mod checks;
mod commands;
mod engines;
mod files;
#[cfg(feature = "indexes")]
mod indexes;
mod planning;
mod report;
mod results;
mod soak;
mod trial;
mod usage;
mod workloads;

use std::io;
use std::process::ExitCode;

use clap::Parser;

use commands::{events, run, steady, ticks};

/// Benchmarks for notree and its peers
#[derive(Parser)]
#[command(version)]
enum Command {
    /// Load records under random keys, scan them in order, settle, and look keys up
    Ticks(ticks::Arguments),
    /// Compare engines on any of the workloads
    Run(run::Arguments),
    /// Load a CSV into a table in key order, by the commands of notree, DuckDB and SQLite
    Events(events::load::Arguments),
    /// Sort a CSV and keep one row for each key, by the commands of notree, GNU and DuckDB
    Sort(events::sort::Arguments),
    /// Compare merging policies in a simulation on the real planner
    Plan(commands::plan::Arguments),
    /// Make an HTML report or the headline chart from saved JSON lines
    Report(commands::report::Arguments),
    /// Write to notree at a fixed rate, then leave it idle, and watch its depth
    Steady(steady::Arguments),
    /// Write without end over a fixed amount of live data, and watch disk use and speed
    Soak(commands::soak::Arguments),
    /// Draw the chart of `soak` from saved JSON lines
    SoakChart(commands::soak_chart::Arguments),
    /// Filter a real table through a view, beside SQLite and Roaring
    #[cfg(feature = "indexes")]
    Queries(indexes::queries::Arguments),
    /// Compare Wormhole and the prefix tree with other ordered maps
    #[cfg(feature = "indexes")]
    Maps(indexes::maps::Arguments),
    /// Load an Arrow stream, as the Python package does
    #[cfg(feature = "arrow")]
    Arrow(commands::arrow::Arguments),
    /// Measure one engine once, in this process
    #[command(hide = true)]
    Trial { job: String },
    /// Soak one engine once, in this process
    #[command(hide = true)]
    SoakTrial { job: String },
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Ticks(arguments) => ticks::run(&arguments),
        Command::Steady(arguments) => steady::run(&arguments),
        Command::Soak(arguments) => commands::soak::run(&arguments),
        Command::SoakChart(arguments) => commands::soak_chart::run(&arguments),
        Command::Run(arguments) => run::run(&arguments),
        Command::Events(arguments) => events::load::run(&arguments),
        Command::Sort(arguments) => events::sort::run(&arguments),
        Command::Plan(arguments) => commands::plan::run(&arguments),
        Command::Report(arguments) => commands::report::run(&arguments),
        #[cfg(feature = "indexes")]
        Command::Queries(arguments) => indexes::queries::run(&arguments),
        #[cfg(feature = "indexes")]
        Command::Maps(arguments) => indexes::maps::run(&arguments),
        #[cfg(feature = "arrow")]
        Command::Arrow(arguments) => commands::arrow::run(&arguments),
        Command::Trial { job } => trial::process::serve(&job),
        Command::SoakTrial { job } => soak::process::serve(&job),
    };
    match outcome {
        Err(error) if !is_closed_pipe(&error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
