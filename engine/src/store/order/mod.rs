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
pub use sort::write_records;

use super::config::SETTLED_COMPRESSION;
use super::core::Core;
use super::disk::RunFile;
use crate::{Error, Result};

/// What a [`RunWriter`] holds in buffers and in its compressor, at most.
const OUTPUT_BYTES: usize = 1 << 20;

/// A sorted run that is being written. If it is dropped, so is its file.
#[derive(Debug)]
pub struct Output {
    pub writer: RunWriter,
    file: Arc<RunFile>,
}

impl Output {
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
    pub fn create_output(&self, compress: bool) -> Result<Output> {
        let in_scratch = self.check_writable().is_err();
        let (run_file, file) = self.files.create_sorted(in_scratch)?;
        let options = RunOptions {
            compression: if compress && !in_scratch {
                SETTLED_COMPRESSION
            } else {
                Compression::None
            },
            block_bytes: self.config.block_bytes,
            write_back: !in_scratch,
        };
        Ok(Output { writer: RunWriter::new(file, options), file: run_file })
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
