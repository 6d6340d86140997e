//! One small adapter per engine, all behind one trait over byte keys and values.
//!
//! Invariant: every engine gets the same memory and threads, and has synced a load to disk when it
//! returns. Adapters are called statically and lend their bytes, so the harness adds no virtual
//! call and no allocation per record.

#[cfg(feature = "fjall")]
pub mod fjall;
pub mod floor;
pub mod notree;

use std::fmt;
use std::num::NonZeroUsize;
use std::path::Path;

use anyhow::Result;
use clap::ValueEnum;

use crate::workloads::Batches;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum EngineName {
    /// Logged batches that survive the process being killed
    Notree,
    /// The all-or-nothing bulk loader
    NotreeLoader,
    /// One file in arrival order: what writing and reading the bytes costs
    Floor,
    /// An LSM tree, with logged batches (needs `--features fjall`)
    Fjall,
}

impl fmt::Display for EngineName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.to_possible_value().expect("no engine is hidden").get_name())
    }
}

/// What an engine may use.
#[derive(Clone, Copy, clap::Args)]
pub struct Budget {
    /// The memory budget, such as 64MiB or 2GiB
    #[arg(long = "memory", value_name = "SIZE", default_value = "256MiB", value_parser = parse_size)]
    pub memory_bytes: usize,
    /// Background threads [default: the engine's own choice]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
}

fn parse_size(text: &str) -> Result<usize> {
    Ok(parse_size::parse_size(text)?.try_into()?)
}

pub trait Engine: Sized {
    /// Whether scans are in key order. An engine without order is not settled or asked for keys.
    const ORDERED: bool = true;

    /// Creates a store in an empty directory.
    fn create(directory: &Path, budget: Budget) -> Result<Self>;

    /// Writes every batch, then syncs to disk.
    fn load(&mut self, batches: &mut impl Batches) -> Result<()>;

    /// Lends every key and value to `visit`.
    fn scan(&self, visit: impl FnMut(&[u8], &[u8])) -> Result<()>;

    /// Does whatever it takes to reach one level.
    fn settle(&mut self) -> Result<()>;

    /// Lends the value of `key` to `visit`, if there is one.
    fn get(&self, key: &[u8], visit: impl FnOnce(&[u8])) -> Result<()>;

    /// Ends all background work, so that the directory can be measured.
    fn close(self) -> Result<()> {
        Ok(())
    }
}
