//! How a store is opened.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use notree_formats::fs::{FileSystem, Folder, OsFileSystem};

use super::handle::{self, Store};
use crate::store::base::config::{Config, DEFAULT_MEMORY_BYTES, Durability, MIN_MEMORY_BYTES};
use crate::store::maintenance::{self, Repair};
use crate::store::parts::{PartFolder, part_name};
use crate::store::runs::layout;
use crate::{Error, Result};

/// More threads than this can only be a mistake.
const MAX_THREADS: usize = 1024;

/// The options for opening a [`Store`]. Any of them may differ from one open to the next.
#[derive(Debug, Clone)]
#[must_use]
pub struct StoreBuilder {
    path: PathBuf,
    config: Config,
    file_system: Arc<dyn FileSystem>,
}

impl StoreBuilder {
    /// The memory budget of a store that is given none.
    pub const DEFAULT_MEMORY_BYTES: usize = DEFAULT_MEMORY_BYTES;

    /// The least budget that a store opens with.
    pub const MIN_MEMORY_BYTES: usize = MIN_MEMORY_BYTES;

    pub(super) fn new(path: PathBuf) -> Self {
        Self { path, config: Config::default(), file_system: Arc::new(OsFileSystem) }
    }

    /// The memory for buffers, sorts, merges, scans and caches together, in bytes. The default is
    /// 256 MiB and the least is 8 MiB. Batches, returned values and views come on top.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.config.memory_bytes = bytes;
        self
    }

    /// How many threads sort and merge. The default is one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.config.threads = threads;
        self
    }

    /// The durability of writes, unless a batch asks for another.
    pub fn durability(mut self, durability: Durability) -> Self {
        self.config.durability = durability;
        self
    }

    /// Makes writers wait, and help with sorting, while more than so many bytes of raw runs are
    /// waiting to be sorted. Without it they are slowed from two full runs on, unless there is no
    /// [`background`](Self::background) work.
    pub fn max_backlog(mut self, bytes: u64) -> Self {
        self.config.max_backlog_bytes = Some(bytes);
        self
    }

    /// Opens the store without changing it, even beside a writer or on read-only media.
    ///
    /// The store is seen as it was at the open. Until it is closed, a writer keeps the files that
    /// it would have removed. What must be sorted for a read goes to the temporary folder.
    pub fn read_only(mut self, read_only: bool) -> Self {
        self.config.read_only = read_only;
        self
    }

    /// Whether a missing or empty folder becomes a new store, as it does by default.
    pub fn create(mut self, create: bool) -> Self {
        self.config.create = create;
        self
    }

    /// Whether the store sorts and merges by itself, as it does by default. Without that, only a
    /// read, [`Store::settle`] or a [`Compaction`](super::Compaction) restores order.
    pub fn background(mut self, background: bool) -> Self {
        self.config.background = background;
        self
    }

    /// Opens the store, and recovers it if it was not closed.
    ///
    /// # Errors
    ///
    /// [`Error::Locked`] if it has a writer already, [`Error::NotAStore`] if the folder holds
    /// something else, and [`Error::Damaged`] or [`Error::UnknownVersion`] if it cannot be
    /// understood. In none of these cases is anything removed.
    pub fn open(self) -> Result<Store> {
        let (folder, config) = self.checked()?;
        handle::open(&folder, config)
    }

    /// Rebuilds what can be saved of the store in `destination`, and opens that.
    pub(crate) fn salvage_into(self, destination: &Path) -> Result<(Repair, Store)> {
        let (source, config) = self.read_only(false).create(false).background(false).checked()?;
        let target = source.elsewhere(&absolute(destination)?);
        let (report, target) = maintenance::repair(&source, &target, &config)?;
        Ok((report, handle::open(&target, config)?))
    }

    /// Instead of opening the folder, makes a store in scratch space, which goes with its handles.
    pub(crate) fn open_in_scratch(self) -> Result<Store> {
        let (folder, config) = self.checked()?;
        handle::open(&folder.scratch()?, config)
    }

    pub(crate) fn open_part_folder(self) -> Result<PartFolder> {
        PartFolder::open(self.checked()?.0)
    }

    /// Opens the store that will become a part, and gives the name for its keyspace.
    pub(crate) fn begin_part(self) -> Result<(Store, String)> {
        let (folder, config) = self.read_only(false).create(true).background(false).checked()?;
        let folder = layout::hold(&folder, true)?;
        layout::require_empty(&folder)?;
        let store = handle::open(&folder, Config { is_part: true, ..config })?;
        let name = part_name(&store.shared.files);
        Ok((store, name))
    }

    fn checked(self) -> Result<(Folder, Config)> {
        let Self { path, config, file_system } = self;
        if config.memory_bytes < MIN_MEMORY_BYTES {
            let (given, least) = (config.memory_bytes, MIN_MEMORY_BYTES >> 20);
            let cause = format!("a memory budget of {given} bytes is below the least, {least} MiB");
            return Err(Error::invalid(cause));
        }
        if !(1..=MAX_THREADS).contains(&config.threads) {
            let cause = format!("the number of threads must be from 1 to {MAX_THREADS}");
            return Err(Error::invalid(cause));
        }
        Ok((Folder::new(file_system, &absolute(&path)?), config))
    }
}

/// What this workspace's tests need to reach every state of a store quickly and repeatably.
#[cfg(feature = "testing")]
#[doc(hidden)]
impl StoreBuilder {
    pub fn file_system(mut self, file_system: Arc<dyn FileSystem>) -> Self {
        self.file_system = file_system;
        self
    }

    /// Seals runs at this weight, and divides merges into steps of about this size.
    pub fn run_weight(mut self, bytes: usize) -> Self {
        self.config.fixed_run_weight = Some(bytes);
        self
    }

    pub fn block_bytes(mut self, bytes: usize) -> Self {
        self.config.block_bytes = bytes;
        self
    }

    pub fn k(mut self, k: usize) -> Self {
        self.config.fixed_k = Some(k);
        self
    }

    /// Starts no threads. Background work then happens only in the `step_` methods of the store,
    /// and in calls that wait for it.
    pub fn stepped(mut self) -> Self {
        self.config.stepped = true;
        self
    }

    /// Has rows expire by this clock, which counts the seconds since 1970.
    pub fn clock(mut self, seconds: Arc<std::sync::atomic::AtomicI64>) -> Self {
        self.config.fixed_time = Some(seconds);
        self
    }

    /// Has the writers of a stepped store do the work that those of another would wait for.
    pub fn paced(mut self) -> Self {
        self.config.paced_when_stepped = true;
        self
    }
}

/// A path is shown, and a part is opened by it, whatever the working directory is by then.
pub(super) fn absolute(path: &Path) -> Result<PathBuf> {
    std::path::absolute(path)
        .map_err(|cause| Error::NotAStore { path: path.into(), cause: cause.to_string() })
}
