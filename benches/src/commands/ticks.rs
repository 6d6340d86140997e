//! `notree-bench ticks`: compares engines on a load under random keys.
//!
//! Invariant: every trial has a process of its own, and the engines take turns, so that a noisy
//! stretch of the machine does not fall on one of them alone.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use super::Scratch;
use crate::engines::EngineName;
use crate::measurement::{self, Measurement};
use crate::trial::{self, Plan};

#[derive(clap::Args)]
pub struct Arguments {
    /// The engines to compare, separated by commas or in repeated flags
    #[arg(long = "engine", value_name = "NAME", value_delimiter = ',', required = true)]
    engines: Vec<EngineName>,
    #[command(flatten)]
    plan: Plan,
    #[command(flatten)]
    scratch: Scratch,
    /// Run every engine this often, in turns, and report medians
    #[arg(long, value_name = "N", default_value = "1")]
    repeat: NonZeroUsize,
    /// Print one JSON object per engine instead of a table
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub struct TrialArguments {
    engine: EngineName,
    #[arg(long)]
    directory: PathBuf,
    #[command(flatten)]
    plan: Plan,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { engines, plan, scratch, repeat, json } = arguments;
    // A missing peer should fail now, not after minutes of the others' trials.
    for &engine in engines {
        trial::select(engine)?;
    }
    if cfg!(debug_assertions) {
        eprintln!("note: this is a debug build; measure with `cargo run --release`");
    }

    let mut trials = vec![Vec::new(); engines.len()];
    for round in 1..=repeat.get() {
        for (&engine, trials) in engines.iter().zip(&mut trials) {
            let trial = spawn_trial(engine, plan, scratch)?;
            eprintln!("{engine}, trial {round} of {repeat}: total {:.2} s", trial.total_s);
            trials.push(trial);
        }
    }

    let medians: Vec<_> = trials.iter().map(|trials| Measurement::median(trials)).collect();
    let mut output = io::stdout().lock();
    if *json {
        for median in &medians {
            writeln!(output, "{}", serde_json::to_string(median)?)?;
        }
    } else {
        measurement::write_table(&mut output, &medians)?;
    }
    Ok(())
}

fn spawn_trial(engine: EngineName, plan: &Plan, scratch: &Scratch) -> Result<Measurement> {
    let Plan { records, budget, no_settle } = plan;
    let directory = scratch.create()?;
    let output = Command::new(std::env::current_exe()?)
        .args(["trial", &engine.to_string(), "--directory"])
        .arg(directory.path())
        .arg(format!("--records={records}"))
        .arg(format!("--memory={}", budget.memory_bytes))
        .args(budget.threads.map(|threads| format!("--threads={threads}")))
        .args(no_settle.then_some("--no-settle"))
        .stderr(Stdio::inherit())
        .output()
        .with_context(|| format!("cannot start the trial of {engine}"))?;
    ensure!(output.status.success(), "the trial of {engine} failed ({})", output.status);
    directory.close().context("cannot remove the store")?;
    Ok(serde_json::from_slice(&output.stdout)?)
}

/// The child's side of [`spawn_trial`].
pub fn run_trial(arguments: &TrialArguments) -> Result<()> {
    let TrialArguments { engine, directory, plan } = arguments;
    let measurement = trial::select(*engine)?(*engine, plan, directory)?;
    Ok(writeln!(io::stdout(), "{}", serde_json::to_string(&measurement)?)?)
}
