//! What a call may use.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;

use notree::{Store, StoreBuilder};
use notree_files::Resources;
use pyo3::prelude::*;

use crate::watcher::Watcher;

/// The bytes of memory and the threads, where they are not the default.
#[derive(Clone, Copy, FromPyObject)]
pub struct Budget(Option<usize>, Option<NonZeroUsize>);

impl Budget {
    pub fn store(self, path: &Path) -> StoreBuilder {
        Store::builder(path).memory(self.memory_bytes()).threads(self.threads())
    }

    pub fn resources(self, watcher: &Arc<Watcher>) -> Resources {
        let observer = watcher.clone();
        Resources::default().memory(self.memory_bytes()).threads(self.threads()).observer(observer)
    }

    fn memory_bytes(self) -> usize {
        self.0.unwrap_or(StoreBuilder::DEFAULT_MEMORY_BYTES)
    }

    fn threads(self) -> usize {
        self.1.or_else(|| std::thread::available_parallelism().ok()).map_or(1, usize::from)
    }
}
