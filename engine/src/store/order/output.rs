//! Begins sorted runs: in the store, or in scratch space where the store cannot take them.

use std::collections::BTreeMap;
use std::sync::Arc;

use notree_formats::columns::GroupLimits;
use notree_formats::limits::MAX_INLINE_BYTES;
use notree_formats::manifest::RunId;
use notree_formats::pieces::{Piece, Take};
use notree_formats::sorted::{RunOptions, RunWriter, ValueFile};
use notree_formats::typed::{Schema, definition};
use notree_formats::{Age, Compression, Label, LargeValue, RangeTombstones, Value};

use super::large_values::{Placement, ValueFiles};
use super::training::{SAMPLING_BYTES, Training};
use crate::store::base::Base;
use crate::store::base::config::{Config, SETTLED_ZSTD_LEVEL, TABLE_BLOCK_FACTOR};
use crate::store::runs::{Files, Reserve, RunFile, WrittenRun};
use crate::{Error, Result};

/// What an [`Output`] holds in buffers and in its compressor, at most, beside a column group.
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

/// A sorted run that is being written. If it is dropped, so are its files.
#[derive(Debug)]
pub struct Output {
    pub writer: RunWriter,
    file: Arc<RunFile>,
    placement: Placement,
    value_files: ValueFiles,
    /// The value files that it refers to.
    referred: BTreeMap<RunId, Arc<RunFile>>,
}

impl Output {
    pub fn new(
        files: &Arc<Files>,
        config: &Config,
        training: &Training,
        label: &Label,
        wanted: OutputOptions,
        placement: Placement,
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
        let mut writer = match groups_of(config, label, wanted.zstd_level) {
            Some((schema, limits)) => {
                let block_bytes = options.block_bytes * TABLE_BLOCK_FACTOR;
                RunWriter::by_column(file, RunOptions { block_bytes, ..options }, &schema, limits)
            }
            None => RunWriter::new(file, options),
        };
        if Training::suits(config, label, wanted.zstd_level) {
            writer.allow_dictionary(Box::new(training.clone()));
        }
        let placement = match placement {
            Placement::Apart { .. } if wanted.is_aside => Placement::Within,
            placement => placement,
        };
        let value_files = ValueFiles::new(files, config, wanted.zstd_level, &placement);
        Ok(Self { writer, file: run_file, placement, value_files, referred: BTreeMap::new() })
    }

    /// Adds a record with a large value. If that is to be copied, `pieces` has to pass it on.
    pub fn push_large(
        &mut self,
        key: &[u8],
        value: LargeValue,
        age: Age,
        pieces: impl FnOnce(Take) -> notree_formats::Result<()>,
    ) -> Result<()> {
        let (file, described, value) = match &self.placement {
            Placement::Within => {
                return Ok(self.writer.push_large(key, value.len.into(), age, pieces)?);
            }
            Placement::Apart { .. } => self.value_files.append(value, pieces)?,
            Placement::InPlace(file, described) => (file, *described, value),
        };
        let file = file.clone();
        self.push_reference(key, (&file, described), value, age)
    }

    /// Adds a record whose value is in memory, whatever its size.
    pub fn push_bytes(&mut self, key: &[u8], value: &[u8], age: Age) -> Result<()> {
        if value.len() <= MAX_INLINE_BYTES {
            return Ok(self.writer.push(key, Value::Inline(value), age)?);
        }
        assert!(!matches!(self.placement, Placement::InPlace(..)), "the value lies in no raw run");
        let large = LargeValue::new(0, value.len() as u64, value.len() as u64);
        self.push_large(key, large, age, |take| Piece::all_of(value).try_for_each(take))
    }

    /// Adds a record whose value stays in a value file.
    pub fn push_reference(
        &mut self,
        key: &[u8],
        (file, described): (&Arc<RunFile>, ValueFile),
        value: LargeValue,
        age: Age,
    ) -> Result<()> {
        self.referred.entry(file.id).or_insert_with(|| file.clone());
        Ok(self.writer.push_reference(key, described, value, age)?)
    }

    /// Ends the run, unless it is empty.
    pub fn finish(
        mut self,
        label: Label,
        age: Age,
        tombstones: RangeTombstones,
    ) -> Result<Option<WrittenRun>> {
        self.value_files.finish()?;
        let Some(footer) = self.writer.finish(label, age, tombstones)? else { return Ok(None) };
        let value_files =
            footer.references.files.iter().map(|used| self.referred[&used.file.id].clone());
        let value_files = value_files.collect();
        let written_bytes = footer.file_len + self.value_files.written_bytes;
        Ok(Some(WrittenRun { file: self.file, footer, value_files, written_bytes }))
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
    let sampling_bytes =
        if Training::suits(config, label, zstd_level) { SAMPLING_BYTES } else { 0 };
    WRITER_BYTES + sampling_bytes + groups.map_or(0, |(_, limits)| 3 * limits.memory_bytes)
}

/// Decides where a store's sorted runs go.
#[derive(Debug, Clone)]
pub struct Outputs {
    base: Arc<Base>,
    files: Arc<Files>,
    reserve: Arc<Reserve>,
    training: Training,
}

impl Outputs {
    pub fn new(base: &Arc<Base>, files: &Arc<Files>, reserve: &Arc<Reserve>) -> Self {
        let training = Training::new(&base.config);
        Self { base: base.clone(), files: files.clone(), reserve: reserve.clone(), training }
    }

    /// Begins a sorted run. If the store cannot be written, it goes to scratch space.
    pub fn create(
        &self,
        label: &Label,
        wanted: OutputOptions,
        placement: Placement,
    ) -> Result<Output> {
        let options = match self.base.health.check_writable() {
            Err(Error::Closed) => return Err(Error::Closed),
            Err(_) if !wanted.is_aside => OutputOptions::ASIDE,
            _ => wanted,
        };
        Output::new(&self.files, &self.base.config, &self.training, label, options, placement)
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
