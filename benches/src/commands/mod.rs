//! The subcommands, each in a file of its own, and the comparison that `run` and `ticks` share.
//!
//! Invariant: results go to standard output and progress to standard error, and a store is only
//! ever made in a fresh directory, which is removed afterwards.

#[cfg(feature = "arrow")]
pub mod arrow;
mod compare;
pub mod events;
pub mod plan;
pub mod report;
pub mod run;
pub mod soak;
pub mod soak_chart;
pub mod steady;
pub mod ticks;
mod tuning_choice;

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

#[derive(clap::Args)]
pub struct Scratch {
    /// The directory in which stores are made and removed again; its disk is what gets measured
    // The system's temporary directory is often held in memory, where a sync costs nothing.
    #[arg(long = "dir", value_name = "DIR", default_value = ".")]
    parent: PathBuf,
}

impl Scratch {
    pub fn create(&self) -> Result<TempDir> {
        fs::create_dir_all(&self.parent)
            .and_then(|()| TempDir::with_prefix_in("notree-bench-", &self.parent))
            .with_context(|| format!("cannot make a store in {}; see --dir", self.parent.display()))
    }
}

fn warn_of_debug_build() {
    if cfg!(debug_assertions) {
        eprintln!("note: this is a debug build; measure with `cargo run --release`");
    }
}

fn parse_seconds(text: &str) -> Result<Duration> {
    let duration = Duration::try_from_secs_f64(text.parse()?)?;
    ensure!(!duration.is_zero(), "it must be more than zero");
    Ok(duration)
}

/// The bound is far beyond any disk, and keeps the arithmetic on indexes from overflowing.
fn parse_records() -> clap::builder::RangedU64ValueParser {
    clap::value_parser!(u64).range(1..=1_000_000_000_000)
}
