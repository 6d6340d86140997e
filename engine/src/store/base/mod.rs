//! What every part of a store stands on: settings, memory, threads and ranked locks.

pub mod config;
mod errors;
mod health;
mod limits;
mod local;
mod locks;
mod memory;
mod pool;
mod rank;
mod signals;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::SystemTime;

use notree_formats::fold::{Rule, Time};

pub use config::{Config, Durability};
pub use errors::panic_error;
pub use health::Health;
pub use limits::{check_label, check_record, check_size};
pub use local::Local;
pub use locks::{Condvar, Mutex, MutexGuard, RwLock};
pub use memory::{Lease, Memory, prefer_large_pages};
pub use pool::{Pool, Task};
pub use rank::Rank;
use signals::Signals;
pub use signals::Wakeup;

use crate::Result;

/// The services that all parts of one open store share.
#[derive(Debug)]
pub struct Base {
    /// The store's folder, for errors to name.
    path: PathBuf,
    pub config: Config,
    pub health: Health,
    pub memory: Arc<Memory>,
    pub pool: Pool,
    pub signals: Signals,
}

impl Base {
    pub fn new(path: PathBuf, config: Config) -> Arc<Self> {
        let signals = Signals::default();
        Arc::new(Self {
            health: Health::new(config.read_only, signals.progress.clone()),
            memory: Memory::new(config.leased_bytes()),
            pool: Pool::new(config.max_idle_threads()),
            signals,
            path,
            config,
        })
    }

    /// The time by which a table's rows expire. The clock is read only if they do.
    #[inline]
    pub fn time_for(&self, rule: Option<&Rule>) -> Time {
        match &self.config.fixed_time {
            _ if !rule.is_some_and(Rule::expires) => Time(0),
            Some(seconds) => Time(i128::from(seconds.load(Ordering::Relaxed)) * 1_000_000_000),
            None => SystemTime::now().into(),
        }
    }

    /// Runs work on a thread of the pool.
    pub fn spawn<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<Task<T>> {
        self.pool.spawn(work).map_err(|cause| errors::spawn_error(&self.path, cause))
    }
}
