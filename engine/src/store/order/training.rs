//! Decides which runs may train a dictionary, and bounds how many do so at once.

use std::sync::Arc;

use notree_formats::{Label, TRAINING_BYTES, TrainingMemory};

use crate::store::base::{Config, Memory};

/// What a run holds for its dictionary while it is written: the samples, and then zstd's tables.
pub const SAMPLING_BYTES: usize = 1 << 20;

/// The memory for training. It is apart from what jobs lease, so one that holds a lease may wait for it.
#[derive(Debug, Clone)]
pub struct Training(Arc<Memory>);

impl Training {
    pub fn new(config: &Config) -> Self {
        Self(Memory::new(config.training_bytes()))
    }

    /// Few rows of a table lie in blocks, and a small budget has no room for it.
    pub fn suits(config: &Config, label: &Label, zstd_level: u8) -> bool {
        zstd_level > 0 && label.metadata.is_empty() && TRAINING_BYTES <= config.training_bytes()
    }
}

impl TrainingMemory for Training {
    fn with_room(&self, train: &mut dyn FnMut()) {
        let _lease = self.0.wait_for(TRAINING_BYTES);
        train();
    }
}
