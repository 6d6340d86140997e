//! RocksDB, loaded by the way that passes its memtables by: buffers are sorted into SST files on
//! worker threads, and those are ingested in their order.
//!
//! Invariant: the buffers together take what the memtables would have.

use std::path::{Path, PathBuf};
use std::thread;

use anyhow::{Result, bail};
use rocksdb::{DBCompressionType, IngestExternalFileOptions, Options, SstFileWriter};

use super::rocksdb::{BulkLoaded, options};
use super::sorters::Sorters;
use super::{Engine, Setup, Tuning};
use crate::workloads::batch::{Batch, BatchSource};

/// What a record takes while it is sorted, beside its bytes.
const ENTRY_BYTES: usize = 48;

pub struct Ingested {
    inner: BulkLoaded,
    options: Options,
    directory: PathBuf,
    threads: usize,
    buffer_bytes: usize,
}

impl Engine for Ingested {
    fn create(directory: &Path, setup: Setup) -> Result<Self> {
        let threads = setup.budget.threads_or_cores()?;
        let mut options = options(setup, true)?;
        // A writer of files goes by the compression of the last level.
        if setup.tuning == Tuning::Uncompressed {
            options.set_bottommost_compression_type(DBCompressionType::None);
        }
        Ok(Self {
            inner: BulkLoaded::create(directory, setup)?,
            options,
            directory: directory.to_owned(),
            threads,
            buffer_bytes: setup.budget.memory_bytes / 4 * 3 / (threads + 1),
        })
    }

    fn load(&self, batches: &mut impl BatchSource) -> Result<()> {
        thread::scope(|scope| {
            let mut sorters = Sorters::new(scope, self.threads);
            // Gives an empty buffer for the next file, which is that of an earlier one if it can be.
            let mut hand_over = |buffer: Batch| {
                let write =
                    |file| self.write_file(buffer, self.directory.join(format!("{file}.sorted")));
                sorters.start(write)?.map_or(Ok(Batch::default()), |written| self.ingest(written))
            };
            let (mut buffer, mut bytes) = (Batch::default(), 0);
            batches.drain(|batch| {
                for (key, value) in batch.records() {
                    if bytes >= self.buffer_bytes {
                        (buffer, bytes) = (hand_over(std::mem::take(&mut buffer))?, 0);
                    }
                    buffer.push_record(key, value);
                    bytes += key.len() + value.len() + ENTRY_BYTES;
                }
                Ok(())
            })?;
            hand_over(buffer)?;
            while let Some(written) = sorters.oldest()? {
                self.ingest(written)?;
            }
            Ok(())
        })
    }

    fn write(&self, _: &Batch) -> Result<()> {
        bail!("files are ingested only in a whole load")
    }

    /// A file is synced as it is finished and ingested.
    fn sync(&self) -> Result<()> {
        Ok(())
    }

    fn scan(&self, visit: impl FnMut(&[u8], &[u8])) -> Result<()> {
        self.inner.scan(visit)
    }

    fn scan_from(&self, start: &[u8], limit: usize, visit: impl FnMut(&[u8], &[u8])) -> Result<()> {
        self.inner.scan_from(start, limit, visit)
    }

    fn settle(&mut self) -> Result<()> {
        self.inner.settle()
    }

    fn get(&self, key: &[u8], visit: impl FnOnce(&[u8])) -> Result<()> {
        self.inner.get(key, visit)
    }

    fn get_many(&self, keys: &[Vec<u8>], visit: impl FnMut(&[u8], &[u8])) -> Result<()> {
        self.inner.get_many(keys, visit)
    }
}

impl Ingested {
    /// Writes the last record of each key, and hands the buffer back, empty.
    fn write_file(&self, mut buffer: Batch, path: PathBuf) -> Result<(PathBuf, Batch)> {
        let records = Vec::from_iter(buffer.records());
        let head =
            |key: &[u8]| u64::from_be_bytes(std::array::from_fn(|at| *key.get(at).unwrap_or(&0)));
        let mut order = Vec::from_iter(records.iter().map(|(key, _)| head(key)).zip(0_usize..));
        order.sort_unstable_by(|&(first_head, first), &(second_head, second)| {
            let by_key = || records[first].0.cmp(records[second].0).then(second.cmp(&first));
            first_head.cmp(&second_head).then_with(by_key)
        });
        order.dedup_by(|later, kept| later.0 == kept.0 && records[later.1].0 == records[kept.1].0);

        let mut writer = SstFileWriter::create(&self.options);
        writer.open(&path)?;
        order.iter().try_for_each(|&(_, index)| writer.put(records[index].0, records[index].1))?;
        writer.finish()?;
        buffer.clear();
        Ok((path, buffer))
    }

    fn ingest(&self, (path, buffer): (PathBuf, Batch)) -> Result<Batch> {
        let mut options = IngestExternalFileOptions::default();
        options.set_move_files(true);
        self.inner.database.ingest_external_file_opts(&options, vec![path])?;
        Ok(buffer)
    }
}
