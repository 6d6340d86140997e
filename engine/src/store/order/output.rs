//! Begins sorted runs: in the store, or in scratch space where the store cannot take them.

use std::sync::Arc;

use notree_formats::columns::GroupLimits;
use notree_formats::sorted::{Footer, RunOptions, RunWriter};
use notree_formats::typed::{Schema, definition};
use notree_formats::{Age, Compression, Label, RangeTombstones};

use crate::store::base::Base;
use crate::store::base::config::{Config, SETTLED_ZSTD_LEVEL, TABLE_BLOCK_FACTOR};
use crate::store::runs::{Files, Reserve, RunFile};
use crate::{Error, Result};

/// What a [`RunWriter`] holds in buffers and in its compressor, at most, beside a column group.
const WRITER_BYTES: usize = 1 << 20;

/// How a sorted run is written.
#[derive(Debug, Clone, Copy)]
pub struct OutputOptions {
    /// At 0, the run is only packed as far as is quick, since it will be merged again.
    pub zstd_level: u8,
    /// Whether it goes to scratch space, and never into the store.
    pub is_aside: bool,
}

impl OutputOptions {
    pub const ASIDE: Self = Self { zstd_level: 0, is_aside: true };

    pub fn in_store(is_to_stay: bool) -> Self {
        Self { zstd_level: if is_to_stay { SETTLED_ZSTD_LEVEL } else { 0 }, is_aside: false }
    }
}

/// A sorted run that is being written. If it is dropped, so is its file.
#[derive(Debug)]
pub struct Output {
    pub writer: RunWriter,
    file: Arc<RunFile>,
}

impl Output {
    pub fn new(
        files: &Arc<Files>,
        config: &Config,
        label: &Label,
        wanted: OutputOptions,
    ) -> Result<Self> {
        let (run_file, file) = files.create_sorted(wanted.is_aside)?;
        let compression = match wanted.zstd_level {
            0 => Compression::Light,
            level => Compression::Full(level),
        };
        let options = RunOptions {
            compression,
            block_bytes: config.block_bytes,
            write_back: !wanted.is_aside,
        };
        let writer = match groups_of(config, label, wanted.zstd_level) {
            Some((schema, limits)) => {
                let block_bytes = options.block_bytes * TABLE_BLOCK_FACTOR;
                RunWriter::by_column(file, RunOptions { block_bytes, ..options }, &schema, limits)
            }
            None => RunWriter::new(file, options),
        };
        Ok(Self { writer, file: run_file })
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

/// The schema of a keyspace whose settled runs are stored by column.
pub fn table_schema(label: &Label) -> Option<Schema> {
    definition::schema(&label.metadata).ok()
}

/// What the groups of a run are like, if it has any. A table's run that is to stay is stored by column.
fn groups_of(config: &Config, label: &Label, zstd_level: u8) -> Option<(Schema, GroupLimits)> {
    let schema = (zstd_level > 0).then(|| table_schema(label))??;
    Some((schema, config.group_limits(zstd_level)))
}

/// The most memory that writing a run takes. The values of a column group are held as records, as
/// columns, and once more while they are encoded.
pub fn output_bytes(config: &Config, label: &Label, zstd_level: u8) -> usize {
    let groups = groups_of(config, label, zstd_level);
    WRITER_BYTES + groups.map_or(0, |(_, limits)| 3 * limits.memory_bytes)
}

/// Decides where a store's sorted runs go.
#[derive(Debug, Clone)]
pub struct Outputs {
    base: Arc<Base>,
    files: Arc<Files>,
    reserve: Arc<Reserve>,
}

impl Outputs {
    pub fn new(base: &Arc<Base>, files: &Arc<Files>, reserve: &Arc<Reserve>) -> Self {
        Self { base: base.clone(), files: files.clone(), reserve: reserve.clone() }
    }

    /// Begins a sorted run. If the store cannot be written, it goes to scratch space.
    pub fn create(&self, label: &Label, wanted: OutputOptions) -> Result<Output> {
        let options = match self.base.health.check_writable() {
            Err(Error::Closed) => return Err(Error::Closed),
            Err(_) if !wanted.is_aside => OutputOptions::ASIDE,
            _ => wanted,
        };
        Output::new(&self.files, &self.base.config, label, options)
    }

    /// Orders about so many bytes for a reader. If the store has no room for them, `order` is told
    /// to put them aside. If it fails to take them otherwise, its writes stop but the read goes on.
    pub fn for_reader<T>(&self, bytes: u64, order: impl Fn(bool) -> Result<T>) -> Result<T> {
        let in_store = self.reserve.measure_if_writable().is_ok();
        let is_aside = in_store && self.reserve.free_bytes() / 2 < bytes;
        match order(is_aside) {
            Err(Error::DiskFull { .. }) if in_store && !is_aside => order(true),
            Err(error @ Error::Io { .. }) if in_store && !is_aside => {
                self.base.health.stop(error);
                order(false)
            }
            result => result,
        }
    }
}
