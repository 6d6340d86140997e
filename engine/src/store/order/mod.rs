//! Restores order: sorts raw runs and merges sorted ones, for the scheduler or for a reader.
//!
//! Neither changes what a store holds, so either may be abandoned, or done twice, at any time.

mod divide;
mod merge;
mod sort;

use std::sync::Arc;

use notree_formats::sorted::{Footer, RunOptions, RunWriter};
use notree_formats::{Age, Compression, Label, RangeTombstones};

pub use divide::{Division, ranges_between};
pub use merge::Merged;
pub use sort::write_records;

use super::config::{SETTLED_COMPRESSION, TABLE_BLOCK_FACTOR};
use super::core::Core;
use super::disk::{Files, RunFile};
use crate::{Error, Result};

/// What a [`RunWriter`] holds in buffers and in its compressor, at most.
const OUTPUT_BYTES: usize = 1 << 20;

/// Where a new sorted run goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    /// Into the store, to stay.
    Settled,
    /// Into the store, to be merged again.
    Passing,
    /// Outside the store.
    Scratch,
}

/// A sorted run that is being written. If it is dropped, so is its file.
#[derive(Debug)]
pub struct Output {
    pub writer: RunWriter,
    file: Arc<RunFile>,
}

impl Output {
    pub fn new(files: &Arc<Files>, block_bytes: usize, place: Place) -> Result<Self> {
        let (run_file, file) = files.create_sorted(place == Place::Scratch)?;
        let options = RunOptions {
            compression: if place == Place::Settled {
                SETTLED_COMPRESSION
            } else {
                Compression::Light
            },
            block_bytes,
            write_back: place != Place::Scratch,
        };
        Ok(Self { writer: RunWriter::new(file, options), file: run_file })
    }

    /// Ends the run, unless it is empty.
    pub fn finish(
        self,
        label: Label,
        age: Age,
        tombstones: RangeTombstones,
    ) -> Result<Option<(Arc<RunFile>, Footer)>> {
        Ok(self.writer.finish(label, age, tombstones)?.map(|footer| (self.file, footer)))
    }
}

impl Core {
    /// Begins a sorted run: in the store, or in scratch space if the store cannot be written.
    pub fn create_output(&self, label: &Label, compress: bool) -> Result<Output> {
        let place = match self.check_writable() {
            Ok(()) if compress => Place::Settled,
            Ok(()) => Place::Passing,
            Err(Error::Closed) => return Err(Error::Closed),
            Err(_) => Place::Scratch,
        };
        let factor = if compress && !label.metadata.is_empty() { TABLE_BLOCK_FACTOR } else { 1 };
        Output::new(&self.files, self.config.block_bytes * factor, place)
    }

    /// Orders something for a reader. If the store fails to take the result, its writes stop but
    /// the read goes on, in scratch space.
    pub fn order_for_reader<T>(&self, order: impl Fn() -> Result<T>) -> Result<T> {
        let in_store = self.check_writable().is_ok();
        match order() {
            Err(error @ (Error::Io { .. } | Error::DiskFull { .. })) if in_store => {
                self.stop(error);
                order()
            }
            result => result,
        }
    }
}
