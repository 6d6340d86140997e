//! Loads dumps of RocksDB into a keyspace of bytes.

use std::fmt;
use std::io::BufReader;
use std::path::Path;

use notree::Store;

use crate::error::Result;
use crate::input::{Listing, OwnFiles, Source};
use crate::ldb;
use crate::options::ReadOptions;
use crate::resources::{Phase, Resources};

const BUFFER_BYTES: usize = 256 << 10;

/// Files that RocksDB's `ldb dump --hex` wrote, plain or compressed.
pub struct LdbDumps {
    sources: Vec<Source>,
    resources: Resources,
}

impl fmt::Debug for LdbDumps {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let files = Vec::from_iter(self.sources.iter().map(Source::to_string));
        formatter.debug_struct("LdbDumps").field("files", &files).finish_non_exhaustive()
    }
}

impl LdbDumps {
    /// Finds the files, also in folders and by patterns. The path `-` is standard input.
    ///
    /// # Errors
    ///
    /// [`Io`](crate::ErrorKind::Io) for a file that cannot be read.
    pub fn open(files: impl IntoIterator<Item: AsRef<Path>>, resources: Resources) -> Result<Self> {
        let paths = Vec::from_iter(files.into_iter().map(|path| path.as_ref().to_owned()));
        let listing = Listing::new(&paths, OwnFiles::default(), &resources)?;
        let options = ReadOptions { no_path_columns: true, ..ReadOptions::default() };
        let sources = listing.open(&options, &resources)?.into_iter().map(|found| found.source);
        Ok(Self { sources: sources.collect(), resources })
    }

    /// Loads their records into a keyspace, all or nothing, and counts them. The keyspace is
    /// created if need be.
    ///
    /// # Errors
    ///
    /// [`BadInput`](crate::ErrorKind::BadInput) for a dump that is malformed or cut short.
    pub fn load_into(self, store: &Store, keyspace: &str) -> Result<u64> {
        let mut loader = store.keyspace_loader(keyspace)?;
        let total_bytes = self.sources.iter().map(|source| source.size_bytes).sum();
        let meter = self.resources.begin(Phase::Loading, Some(total_bytes));
        let mut records = 0;
        for source in &self.sources {
            let input = BufReader::with_capacity(BUFFER_BYTES, source.open(&meter)?);
            let read = ldb::read(input, |key, value| Ok(loader.insert(key, value)?));
            records += read.map_err(|cause| cause.in_file(source))?;
            self.resources.check_interruption()?;
        }
        drop(meter);
        let _phase = self.resources.begin(Phase::Committing, None);
        loader.finish()?;
        Ok(records)
    }
}
