//! The benchmark harness: loads the same records into notree and its peers, and compares them.
//!
//! Invariant: no figure is reported for an engine that did not give back what it was given.

mod commands;
mod engines;
mod measurement;
mod trial;
mod usage;
mod workloads;

use std::io;
use std::process::ExitCode;

use clap::Parser;

use commands::{steady, ticks};

/// Benchmarks for notree and its peers
#[derive(Parser)]
#[command(version)]
enum Command {
    /// Load records under random keys, scan them in order, settle, and look keys up
    Ticks(ticks::Arguments),
    /// Write to notree at a fixed rate, then leave it idle, and watch its depth
    Steady(steady::Arguments),
    /// Measure one engine once, in this process
    #[command(hide = true)]
    Trial(ticks::TrialArguments),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Ticks(arguments) => ticks::run(&arguments),
        Command::Steady(arguments) => steady::run(&arguments),
        Command::Trial(arguments) => ticks::run_trial(&arguments),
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
