//! The files of runs: creating them, keeping a bounded number open, caching their blocks, and
//! noticing when nothing refers to one any more.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use notree_formats::fs::{Access, File, Folder};
use notree_formats::manifest::{Manifest, RunId};
use notree_formats::sorted::{Kept, SortedRun};

use super::cache::{BlockCache, DescriptorCache, RecentBlocks, block_cache, descriptor_cache};
use super::directories::{Claim, Directories};
use crate::store::base::{Mutex, Rank, RwLock, Wakeup};
use crate::{Error, Result};

#[derive(Debug)]
pub struct Files {
    pub folder: Folder,
    pub store_id: u128,
    /// Where runs go that cannot go into the store. Created when it is first needed.
    scratch: Mutex<Option<Folder>>,
    next_sorted: AtomicU64,
    descriptors: DescriptorCache,
    blocks: Arc<BlockCache>,
    pub directories: Directories,
    looked_into: RecentBlocks,
    unreferenced: Mutex<Vec<RunId>>,
    /// Wakes whoever removes those.
    remover: Wakeup,
    /// Held while a file is created, so that none is once the store has been closed.
    is_closed: RwLock<bool>,
}

impl Files {
    pub fn new(
        folder: Folder,
        manifest: &Manifest,
        cache_bytes: usize,
        remover: Wakeup,
    ) -> Arc<Self> {
        let blocks = Arc::new(block_cache(cache_bytes));
        Arc::new(Self {
            store_id: manifest.store_id,
            scratch: Mutex::new(Rank::Scratch, None),
            next_sorted: manifest.next_sorted.into(),
            descriptors: descriptor_cache(folder.descriptor_limit()),
            directories: Directories::new(&blocks, cache_bytes),
            blocks,
            looked_into: RecentBlocks::new(cache_bytes),
            unreferenced: Mutex::new(Rank::Unreferenced, Vec::new()),
            remover,
            is_closed: RwLock::new(Rank::FileCreation, false),
            folder,
        })
    }

    pub fn next_sorted(&self) -> u64 {
        self.next_sorted.load(Ordering::SeqCst)
    }

    pub fn cached_bytes(&self) -> u64 {
        self.blocks.weight() + self.directories.bytes() as u64
    }

    /// A run that is in the folder, with so many bytes known to be on disk.
    pub fn existing(self: &Arc<Self>, id: RunId, synced_len: u64) -> Arc<RunFile> {
        RunFile::new(self, id, Home::Store, synced_len)
    }

    /// Gives a number to a sorted run that stays in another folder.
    pub fn borrow(self: &Arc<Self>, folder: &Folder, own_id: RunId, len: u64) -> Arc<RunFile> {
        RunFile::new(self, self.next_sorted_id(), Home::Borrowed(folder.clone(), own_id), len)
    }

    /// Links a sorted run of another folder into the store, or else copies it.
    pub fn take_in(self: &Arc<Self>, folder: &Folder, own_id: RunId) -> Result<Arc<RunFile>> {
        let is_closed = self.is_closed.read();
        if *is_closed {
            return Err(Error::Closed);
        }
        let linked = self.existing(self.next_sorted_id(), 0);
        if folder.link(&own_id.file_name(), &self.folder, &linked.id.file_name()).is_ok() {
            return Ok(linked);
        }
        drop(is_closed);
        let source = folder.open(&own_id.file_name(), Access::Read)?;
        let (run, copy) = self.create_sorted(false)?;
        source.copy_to(&copy, 0..source.size()?)?;
        Ok(run)
    }

    fn next_sorted_id(&self) -> RunId {
        RunId::Sorted(self.next_number())
    }

    fn next_number(&self) -> u64 {
        self.next_sorted.fetch_add(1, Ordering::SeqCst)
    }

    pub fn create_value_file(self: &Arc<Self>) -> Result<(Arc<RunFile>, Arc<File>)> {
        self.create(RunId::Values(self.next_number()), None)
    }

    pub fn create_raw(self: &Arc<Self>, number: u64) -> Result<(Arc<RunFile>, Arc<File>)> {
        self.create(RunId::Raw(number), None)
    }

    /// Creates the file of a sorted run, in the store or in scratch space.
    pub fn create_sorted(self: &Arc<Self>, in_scratch: bool) -> Result<(Arc<RunFile>, Arc<File>)> {
        let mut scratch = None;
        if in_scratch {
            let mut known = self.scratch.lock();
            if known.is_none() {
                *known = Some(self.folder.scratch()?);
            }
            scratch = known.clone();
        }
        self.create(self.next_sorted_id(), scratch)
    }

    fn create(
        self: &Arc<Self>,
        id: RunId,
        scratch: Option<Folder>,
    ) -> Result<(Arc<RunFile>, Arc<File>)> {
        let is_closed = self.is_closed.read();
        if *is_closed {
            return Err(Error::Closed);
        }
        let folder = scratch.as_ref().unwrap_or(&self.folder);
        let file = Arc::new(folder.open(&id.file_name(), Access::Create)?);
        self.descriptors.insert(id, file.clone());
        let home = scratch.map_or(Home::Store, Home::Scratch);
        Ok((RunFile::new(self, id, home, 0), file))
    }

    /// The files that have lost their last reference since the last call.
    pub fn take_unreferenced(&self) -> Vec<RunId> {
        std::mem::take(&mut self.unreferenced.lock())
    }

    /// Creates no more files.
    pub fn close(&self) {
        *self.is_closed.write() = true;
    }

    /// Gives back descriptors and memory, which handles that outlive the store would otherwise keep.
    pub fn release(&self) {
        self.descriptors.clear();
        self.directories.clear();
        self.blocks.clear();
        self.scratch.lock().take();
        self.folder.release();
    }
}

/// A reference to the file of a run. When the last is dropped, the file is obsolete.
pub struct RunFile {
    pub id: RunId,
    files: Arc<Files>,
    home: Home,
    /// How much is on disk, or why nobody can know that any more.
    synced_len: Mutex<Result<u64>>,
    claim: Claim,
}

enum Home {
    Store,
    Scratch(Folder),
    /// A part's folder, and the run's number there.
    Borrowed(Folder, RunId),
}

impl RunFile {
    fn new(files: &Arc<Files>, id: RunId, home: Home, synced_len: u64) -> Arc<Self> {
        let synced_len = Mutex::new(Rank::FileSync, Ok(synced_len));
        Arc::new(Self { id, files: files.clone(), home, synced_len, claim: Claim::default() })
    }

    pub fn folder(&self) -> &Folder {
        match &self.home {
            Home::Store => &self.files.folder,
            Home::Scratch(folder) | Home::Borrowed(folder, _) => folder,
        }
    }

    pub fn is_in_scratch(&self) -> bool {
        matches!(self.home, Home::Scratch(_))
    }

    fn name(&self) -> String {
        if let Home::Borrowed(_, own_id) = self.home { own_id } else { self.id }.file_name()
    }

    pub fn path(&self) -> PathBuf {
        self.folder().path().join(self.name())
    }

    pub fn salt(&self) -> u64 {
        self.id.salt(self.files.store_id)
    }

    pub fn open(&self) -> notree_formats::Result<Arc<File>> {
        if let Some(file) = self.files.descriptors.get(&self.id) {
            return Ok(file);
        }
        let file = Arc::new(self.folder().open(&self.name(), Access::Read)?);
        self.files.descriptors.insert(self.id, file.clone());
        Ok(file)
    }

    /// Makes the first `len` bytes durable. A failure is final: the system reports a lost write
    /// only once, so a later sync would succeed without it.
    #[track_caller]
    pub fn sync(&self, len: u64) -> Result<()> {
        let mut synced_len = self.synced_len.lock();
        if synced_len.clone()? < len {
            *synced_len = self.open()?.sync().map(|()| len).map_err(Error::from);
        }
        synced_len.clone().map(drop)
    }

    /// Notes a lookup that goes through the index pages of this file's `run`, which has so many records.
    pub fn note_paged_lookup(&self, run: &impl SortedRun, records: u64) {
        self.files.directories.note_paged_lookup(self.id, run, records, &self.claim);
    }

    pub fn cached(&self, offset: u64) -> Option<Kept> {
        self.files.blocks.get(&(self.id, offset))
    }

    /// Whether a block was read by another lookup or seek not long ago. Only those are cached: most
    /// others are never wanted again, and would push out the filters.
    pub fn was_looked_into(&self, offset: u64) -> bool {
        self.files.looked_into.note(self.id, offset)
    }

    pub fn cache(&self, offset: u64, kept: Kept) {
        self.files.blocks.insert((self.id, offset), kept);
    }

    pub fn uncache(&self, offset: u64) {
        self.files.blocks.remove(&(self.id, offset));
    }
}

impl Drop for RunFile {
    fn drop(&mut self) {
        self.files.descriptors.remove(&self.id);
        self.files.directories.remove(self.id);
        match &self.home {
            Home::Borrowed(..) => {}
            // If this fails, the file goes with its folder.
            Home::Scratch(scratch) => drop(scratch.remove(&self.id.file_name())),
            Home::Store => {
                self.files.unreferenced.lock().push(self.id);
                self.files.remover.wake();
            }
        }
    }
}

impl std::fmt::Debug for RunFile {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.path().fmt(formatter)
    }
}
