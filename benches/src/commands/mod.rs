//! The subcommands, one per file.
//!
//! Invariant: results go to standard output and progress to standard error, and a store is only
//! ever made in a fresh directory, which is removed afterwards.

pub mod steady;
pub mod ticks;

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use tempfile::TempDir;

#[derive(clap::Args)]
struct Scratch {
    /// The directory in which stores are made and removed again; its disk is what gets measured
    // The system's temporary directory is often held in memory, where a sync costs nothing.
    #[arg(long = "dir", value_name = "DIR", default_value = ".")]
    parent: PathBuf,
}

impl Scratch {
    fn create(&self) -> Result<TempDir> {
        fs::create_dir_all(&self.parent)
            .and_then(|()| TempDir::with_prefix_in("notree-bench-", &self.parent))
            .with_context(|| format!("cannot make a store in {}; see --dir", self.parent.display()))
    }
}
