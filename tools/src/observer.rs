//! Shows a load's notes and progress.

use std::error::Error;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indicatif::ProgressBar;
use notree_files::{Observer, Phase, Resources};

use crate::options::Options;
use crate::progress::show_rows;

/// What a load may use under these options.
pub fn resources(options: &Options) -> Resources {
    let observer =
        LoadObserver { options: options.clone(), bar: Mutex::new(ProgressBar::hidden()) };
    Resources::default()
        .memory(options.budget_bytes())
        .threads(options.threads())
        .observer(Arc::new(observer))
}

/// Why a [`Host`](crate::options::Host) stopped a load.
#[derive(Debug, thiserror::Error)]
#[error("{0:#}")]
pub struct Interruption(pub anyhow::Error);

struct LoadObserver {
    options: Options,
    /// That of the current phase. Between phases it is hidden.
    bar: Mutex<ProgressBar>,
}

impl LoadObserver {
    fn bar(&self) -> MutexGuard<'_, ProgressBar> {
        self.bar.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for LoadObserver {
    fn detected(&self, description: &str) {
        self.bar().suspend(|| self.options.say(description));
    }

    fn note(&self, note: &str) {
        self.bar().suspend(|| self.options.note(note));
    }

    fn phase_began(&self, phase: Phase, total_bytes: Option<u64>) {
        let progress = self.options.progress();
        *self.bar() = match phase {
            Phase::Receiving => progress.bytes("receiving", total_bytes),
            Phase::Checking => progress.bytes("checking", total_bytes),
            Phase::Loading => progress.bytes("loading", total_bytes),
            Phase::Writing => progress.bytes("writing", total_bytes),
            Phase::Committing => progress.spinner("committing"),
            _ => progress.spinner("finishing"),
        };
    }

    fn bytes_read(&self, bytes: u64) {
        self.bar().set_position(bytes);
    }

    fn rows_read(&self, rows: u64) {
        show_rows(&self.bar(), rows);
    }

    fn phase_ended(&self) {
        *self.bar() = ProgressBar::hidden();
    }

    fn check_interruption(&self) -> Result<(), Box<dyn Error + Send + Sync>> {
        Ok(self.options.check_interruption().map_err(Interruption)?)
    }
}
