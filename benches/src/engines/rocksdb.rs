//! RocksDB, with its log and levelled compaction, or set up for a bulk load.
//!
//! Invariant: with the log, its durability is notree's default. For a bulk load nothing is durable
//! before the flush at the end, as with notree's loader.

use std::path::Path;

use anyhow::{Context, Result};
use rocksdb::{
    BlockBasedOptions, BottommostLevelCompaction, Cache, CompactOptions, DB, DBCompactionStyle,
    DBCompressionType, DBRawIterator, MemtableFactory, Options, ReadOptions, WriteBatch,
    WriteOptions,
};

use super::{Engine, SEPARATE_VALUE_BYTES, Setup, Tuning};
use crate::workloads::batch::Batch;

/// Each takes a quarter of the budget, and the block cache takes the fourth.
const MEMTABLES: i32 = 3;
const DEFAULT_FAMILY: &str = "default";
const BLOOM_BITS_PER_KEY: f64 = 10.0;
/// The share of a memtable that a Bloom filter over its keys takes, where lookups come between writes.
const MEMTABLE_BLOOM_SHARE: f64 = 0.02;
const DICTIONARY_BYTES: i32 = 16 << 10;
/// A record's tag and two lengths in a batch take no more than this.
pub(super) const RECORD_HEADER_BYTES: usize = 12;

pub type Logged = Rocksdb<false, false>;
pub type LoggedWithZstd = Rocksdb<false, true>;
pub type BulkLoaded = Rocksdb<true, false>;

pub struct Rocksdb<const IS_BULK: bool, const HAS_ZSTD: bool> {
    pub(super) database: DB,
    write_options: WriteOptions,
    read_options: ReadOptions,
}

impl<const IS_BULK: bool, const HAS_ZSTD: bool> Rocksdb<IS_BULK, HAS_ZSTD> {
    fn read(
        &self,
        options: ReadOptions,
        start: &[u8],
        limit: usize,
        visit: impl FnMut(&[u8], &[u8]),
    ) -> Result<()> {
        visit_from(self.database.raw_iterator_opt(options), start, limit, visit)
    }
}

pub(super) fn visit_from(
    mut cursor: DBRawIterator,
    start: &[u8],
    limit: usize,
    mut visit: impl FnMut(&[u8], &[u8]),
) -> Result<()> {
    cursor.seek(start);
    for remaining in (0..limit).rev() {
        let Some((key, value)) = cursor.item() else { break };
        visit(key, value);
        if remaining > 0 {
            cursor.next();
        }
    }
    Ok(cursor.status()?)
}

pub(super) fn options(setup: Setup, is_bulk: bool) -> Result<Options> {
    let Setup { budget, value_bytes, is_buffered, tuning } = setup;
    let (quarter_bytes, threads) = (budget.memory_bytes / 4, budget.threads_or_cores()?);
    let cache = Cache::new_lru_cache(quarter_bytes);
    // Indexes and filters stay outside the cache, which they would crowd out on a large load.
    let mut table = BlockBasedOptions::default();
    table.set_block_cache(&cache);
    table.set_bloom_filter(BLOOM_BITS_PER_KEY, false);
    if tuning == Tuning::LargeBlocks {
        table.set_block_size(16 << 10);
    }

    let mut options = Options::default();
    options.create_if_missing(true);
    options.set_block_based_table_factory(&table);
    options.set_compression_type(DBCompressionType::Lz4);
    options.set_max_background_jobs(threads.max(2).try_into()?);
    options.set_max_subcompactions(threads.try_into()?);
    if is_bulk {
        options.prepare_for_bulk_load();
        options.set_memtable_factory(MemtableFactory::Vector);
        options.set_allow_concurrent_memtable_write(false);
    } else {
        // Merging level 0 in big steps rewrites the next level less often. The defaults are 4,
        // 20 and 36 files.
        options.set_level_zero_file_num_compaction_trigger(if tuning == Tuning::Eager {
            2
        } else {
            8
        });
        options.set_level_zero_slowdown_writes_trigger(32);
        options.set_level_zero_stop_writes_trigger(48);
        options.set_max_bytes_for_level_base(8 * quarter_bytes as u64);
        if value_bytes >= SEPARATE_VALUE_BYTES {
            options.set_enable_blob_files(true);
            options.set_min_blob_size(SEPARATE_VALUE_BYTES as u64);
            options.set_blob_compression_type(DBCompressionType::Lz4);
            options.set_blob_cache(&cache);
        }
    }
    if tuning == Tuning::Tiered {
        options.set_compaction_style(DBCompactionStyle::Universal);
    }
    if tuning == Tuning::Uncompressed {
        options.set_compression_type(DBCompressionType::None);
        options.set_bottommost_compression_type(DBCompressionType::Lz4);
    }
    if is_buffered {
        options.set_manual_wal_flush(true);
        options.set_memtable_prefix_bloom_ratio(MEMTABLE_BLOOM_SHARE);
        options.set_memtable_whole_key_filtering(true);
    }
    // After `prepare_for_bulk_load`, which asks for more memtables than the budget holds.
    options.set_write_buffer_size(quarter_bytes);
    options.set_max_write_buffer_number(MEMTABLES);
    Ok(options)
}

impl<const IS_BULK: bool, const HAS_ZSTD: bool> Engine for Rocksdb<IS_BULK, HAS_ZSTD> {
    fn create(directory: &Path, setup: Setup) -> Result<Self> {
        let mut options = options(setup, IS_BULK)?;
        if HAS_ZSTD {
            let (window_bits, level, strategy) = (-14, 1, 0);
            options.set_bottommost_compression_type(DBCompressionType::Zstd);
            options.set_bottommost_compression_options(
                window_bits,
                level,
                strategy,
                DICTIONARY_BYTES,
                true,
            );
            options.set_bottommost_zstd_max_train_bytes(100 * DICTIONARY_BYTES, true);
        }
        let mut write_options = WriteOptions::default();
        write_options.disable_wal(IS_BULK);
        let database =
            DB::open_cf_with_opts(&options, directory, [(DEFAULT_FAMILY, options.clone())])?;
        Ok(Self { database, write_options, read_options: ReadOptions::default() })
    }

    fn write(&self, records: &Batch) -> Result<()> {
        let sizes =
            records.records().map(|(key, value)| RECORD_HEADER_BYTES + key.len() + value.len());
        let mut batch = WriteBatch::with_capacity_bytes(sizes.sum());
        records.records().for_each(|(key, value)| batch.put(key, value));
        Ok(self.database.write_opt(batch, &self.write_options)?)
    }

    fn write_single(&self, batch: &Batch) -> Result<()> {
        let put = |(key, value)| self.database.put_opt(key, value, &self.write_options);
        Ok(batch.records().try_for_each(put)?)
    }

    fn sync(&self) -> Result<()> {
        Ok(if IS_BULK { self.database.flush() } else { self.database.flush_wal(true) }?)
    }

    fn scan(&self, visit: impl FnMut(&[u8], &[u8])) -> Result<()> {
        // Each block is read once, so caching it would be pure cost.
        let mut options = ReadOptions::default();
        options.fill_cache(false);
        self.read(options, &[], usize::MAX, visit)
    }

    fn scan_from(&self, start: &[u8], limit: usize, visit: impl FnMut(&[u8], &[u8])) -> Result<()> {
        self.read(ReadOptions::default(), start, limit, visit)
    }

    fn settle(&mut self) -> Result<()> {
        self.database.flush()?;
        // Files that were only moved to the bottom would keep the compression that they had.
        let mut options = CompactOptions::default();
        if HAS_ZSTD {
            options.set_bottommost_level_compaction(BottommostLevelCompaction::ForceOptimized);
        }
        self.database.compact_range_opt(None::<&[u8]>, None::<&[u8]>, &options);
        // The binding drops a compaction's status, and a failed one would pass for a quick one.
        let left = self.database.property_int_value("rocksdb.num-files-at-level0")?;
        anyhow::ensure!(left == Some(0), "the compaction left {left:?} files at level 0");
        Ok(())
    }

    fn get(&self, key: &[u8], visit: impl FnOnce(&[u8])) -> Result<()> {
        if let Some(value) = self.database.get_pinned_opt(key, &self.read_options)? {
            visit(&value);
        }
        Ok(())
    }

    fn get_many(&self, keys: &[Vec<u8>], mut visit: impl FnMut(&[u8], &[u8])) -> Result<()> {
        let family = self.database.cf_handle(DEFAULT_FAMILY).context("it has no column family")?;
        let values =
            self.database.batched_multi_get_cf_opt(&family, keys, false, &self.read_options);
        for (key, value) in keys.iter().zip(values) {
            value?.iter().for_each(|value| visit(key, value));
        }
        Ok(())
    }
}
