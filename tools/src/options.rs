//! The options that every subcommand takes, and the opening of a store under them.

use std::fmt::Display;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;

use notree::{Store, StoreBuilder};

use crate::output::print_message;
use crate::progress::Progress;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Common options")]
pub struct Options {
    /// The memory budget, such as 64MiB or 2GiB [default: 256MiB]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_budget)]
    pub memory: Option<usize>,
    /// Threads for parsing, sorting, merging and scanning [default: one per core]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Print no progress, notes or summaries
    #[arg(long, short, global = true)]
    pub quiet: bool,
    #[arg(skip)]
    host: Option<Arc<dyn Host>>,
}

/// A program that runs commands within itself.
pub trait Host: Send + Sync {
    /// Takes what would go to standard error.
    fn tell(&self, message: &str);

    /// An error ends the command.
    fn check_interruption(&self) -> anyhow::Result<()>;
}

impl Options {
    pub fn hosted(
        memory: Option<usize>,
        threads: Option<NonZeroUsize>,
        host: Arc<dyn Host>,
    ) -> Self {
        Self { memory, threads, quiet: true, host: Some(host) }
    }

    pub fn check_interruption(&self) -> anyhow::Result<()> {
        self.host.as_ref().map_or(Ok(()), |host| host.check_interruption())
    }

    pub fn store(&self, path: &Path) -> StoreBuilder {
        Store::builder(path).memory(self.budget_bytes()).threads(self.threads())
    }

    pub fn budget_bytes(&self) -> usize {
        self.memory.unwrap_or(StoreBuilder::DEFAULT_MEMORY_BYTES)
    }

    /// The options for each of so many stores that share the budget.
    pub fn shared_by(&self, stores: usize) -> Self {
        Self {
            memory: Some((self.budget_bytes() / stores).max(StoreBuilder::MIN_MEMORY_BYTES)),
            host: self.host.clone(),
            ..*self
        }
    }

    pub fn threads(&self) -> usize {
        self.threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, usize::from)
    }

    pub fn progress(&self) -> Progress {
        Progress::new(!self.quiet)
    }

    pub fn open_read_only(&self, path: &Path) -> notree::Result<Store> {
        self.store(path).read_only(true).create(false).open()
    }

    /// Tells the user something, unless asked to be quiet.
    pub fn say(&self, message: impl Display) {
        match &self.host {
            Some(host) => host.tell(&message.to_string()),
            None if self.quiet => {}
            None => print_message(message),
        }
    }

    pub fn note(&self, message: impl Display) {
        self.say(format_args!("note: {message}"));
    }
}

/// Reads a size such as `64MiB`, `2G` or `500MB`.
pub fn parse_size(text: &str) -> Result<usize, String> {
    notree_text::parse_size(text).map_err(|cause| cause.to_string())
}

fn parse_budget(text: &str) -> Result<usize, String> {
    let bytes = parse_size(text)?;
    if bytes < StoreBuilder::MIN_MEMORY_BYTES {
        return Err(format!("the least budget is {}MiB", StoreBuilder::MIN_MEMORY_BYTES >> 20));
    }
    Ok(bytes)
}
