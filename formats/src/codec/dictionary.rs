//! Dictionaries for zstd. A block is too small for zstd to learn what records have in common, such as
//! the names in JSON, so a run may hold that once for all its blocks.
//!
//! The dictionary is trained on the run's first blocks, which themselves go without.

use std::fmt;

use zstd::zstd_safe::{self, CDict, DDict};

use super::zstd_frames::compress;
use crate::error::Malformed;

const DICTIONARY_BYTES: usize = 32 << 10;

/// With a dictionary, the lower levels are hardly any quicker.
const LEAST_ZSTD_LEVEL: u8 = 3;

/// So much, packed as one, tells about how small blocks would be with a dictionary.
const FORECAST_BYTES: usize = 48 << 10;

/// A dictionary is trained if that is smaller by this share than the blocks have come out.
const LEAST_SAVED_SHARE: usize = 8;

const SAMPLE_BYTES: usize = 16 * DICTIONARY_BYTES;

/// The memory that training takes, which is mostly zstd's tables.
pub const TRAINING_BYTES: usize = 12 << 20;

/// Finds that memory.
pub trait TrainingMemory: fmt::Debug + Send + Sync {
    /// Calls `train` once there is room for it.
    fn with_room(&self, train: &mut dyn FnMut());
}

/// A dictionary that is ready to unpack blocks.
pub struct Dictionary {
    pub(crate) prepared: DDict<'static>,
}

impl Dictionary {
    pub(crate) fn new(bytes: &[u8]) -> Result<Self, Malformed> {
        let prepared = DDict::try_create(bytes).ok_or(Malformed("a dictionary is malformed"))?;
        Ok(Self { prepared })
    }

    /// The memory that it holds.
    pub fn memory_bytes(&self) -> usize {
        self.prepared.sizeof()
    }
}

impl fmt::Debug for Dictionary {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("Dictionary")
    }
}

/// A dictionary that is ready to pack blocks.
pub(crate) struct Trained {
    pub bytes: Vec<u8>,
    pub(super) prepared: CDict<'static>,
}

impl fmt::Debug for Trained {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("Trained")
    }
}

/// Collects the first blocks of a run.
#[derive(Debug)]
pub(crate) struct Trainer {
    memory: Box<dyn TrainingMemory>,
    samples: Vec<u8>,
    lengths: Vec<usize>,
    stored_bytes: usize,
}

/// What has come of a [`Trainer`] so far.
pub(crate) enum Progress {
    GoesOn,
    GivenUp,
    Done(Trained),
}

impl Trainer {
    pub fn new(memory: Box<dyn TrainingMemory>) -> Self {
        Self { memory, samples: Vec::new(), lengths: Vec::new(), stored_bytes: 0 }
    }

    /// Takes a block, and what it has been packed to without a dictionary.
    pub fn add(&mut self, plain: &[u8], stored_bytes: usize, zstd_level: u8) -> Progress {
        let was_short = self.samples.len() < FORECAST_BYTES;
        self.samples.extend_from_slice(plain);
        self.lengths.push(plain.len());
        self.stored_bytes += stored_bytes;
        if was_short && self.samples.len() >= FORECAST_BYTES && !self.is_promising(zstd_level) {
            return Progress::GivenUp;
        }
        if self.samples.len() < SAMPLE_BYTES {
            return Progress::GoesOn;
        }
        let mut trained = None;
        self.memory.with_room(&mut || trained = self.train(zstd_level));
        trained.map_or(Progress::GivenUp, Progress::Done)
    }

    fn is_promising(&self, zstd_level: u8) -> bool {
        let limit = self.stored_bytes - self.stored_bytes / LEAST_SAVED_SHARE;
        compress(&self.samples, zstd_level.into(), &mut Vec::new()).is_some_and(|len| len < limit)
    }

    fn train(&self, zstd_level: u8) -> Option<Trained> {
        let mut bytes = Vec::with_capacity(DICTIONARY_BYTES);
        zstd_safe::train_from_buffer(&mut bytes, &self.samples, &self.lengths).ok()?;
        Some(Trained {
            prepared: CDict::try_create(&bytes, zstd_level.max(LEAST_ZSTD_LEVEL).into())?,
            bytes,
        })
    }
}
