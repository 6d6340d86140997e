//! The open run as readers see it: through a prefix tree over its records.
//!
//! The writer only publishes the run's length. Readers bring the tree up to the length that they
//! need, so pure ingest pays nothing for it. Only while reads keep coming does the writer do that
//! for them. Every record of a key stays in the tree with its offset, and a reader of an earlier
//! moment passes over those beyond its length.

mod chains;
mod index;
mod remembered;
mod removals;
mod source;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use notree_formats::block::BlockBuilder;
use notree_formats::fold::{Fold, Rule};
use notree_formats::frame::{FrameReader, HEADER_BYTES, Kind};
use notree_formats::key::{Direction, KeyRange};
use notree_formats::manifest::LogStart;
use notree_formats::raw::for_each_operation;
use notree_formats::sorted::HashedKey;

use self::chains::Chains;
use self::index::{Index, newest_before};
use self::source::FIRST_BLOCK_BYTES;
pub use self::source::OpenSource;
use super::files::RunFile;
use super::gaps::passed;
use super::large::HasLargeValues;
use super::search::Searches;
use super::weight::index_weight;
use crate::Result;
use crate::store::base::{Memory, Mutex, Rank, RwLock};

pub struct OpenRun {
    pub file: Arc<RunFile>,
    pub start: LogStart,
    /// Where the last batch ends that readers may see.
    len: AtomicU64,
    index: Mutex<Option<Arc<RwLock<Index>>>>,
    indexed_len: AtomicU64,
    was_read: AtomicBool,
    searches: Searches,
    memory: Arc<Memory>,
}

impl OpenRun {
    pub fn new(file: Arc<RunFile>, start: LogStart, memory: &Arc<Memory>) -> Self {
        let index = Mutex::new(Rank::OpenIndexSlot, None);
        let (len, indexed_len, was_read, searches) = Default::default();
        Self { file, start, len, index, indexed_len, was_read, searches, memory: memory.clone() }
    }

    pub fn len(&self) -> u64 {
        self.len.load(Ordering::Acquire)
    }

    /// Shows readers the batches in the first `len` bytes, which the file has.
    pub fn publish(&self, len: u64) {
        self.len.store(len, Ordering::Release);
    }

    /// How much of the run its index covers. It has none until somebody reads it.
    pub fn indexed_len(&self) -> u64 {
        self.indexed_len.load(Ordering::Relaxed)
    }

    /// Whether anybody has read the run since the last call.
    pub fn take_was_read(&self) -> bool {
        self.was_read.swap(false, Ordering::Relaxed)
    }

    /// Indexes the first `len` bytes ahead of the readers, who meet any error again themselves.
    pub fn prepare(&self, len: u64) {
        let _ = self.index_up_to(len);
    }

    pub fn forget_index(&self) {
        self.index.lock().take();
        self.indexed_len.store(0, Ordering::Relaxed);
    }

    /// What the first `len` bytes say of a key, if anything. If the index lacks `costly_bytes` of
    /// them, as it does once it has been forgotten, the first few lookups do without it.
    pub fn get(
        &self,
        keyspace: u64,
        key: HashedKey,
        len: u64,
        costly_bytes: u64,
    ) -> Result<Option<Option<Vec<u8>>>> {
        let shared = self.shared_index();
        let mut index = shared.read();
        if let missing_bytes @ 1.. = len.saturating_sub(index.len) {
            drop(index);
            if missing_bytes >= costly_bytes && !self.searches.are_many() {
                return self.searches.search(&self.file, len, keyspace, key.bytes);
            }
            self.catch_up(&shared, len)?;
            index = shared.read();
        }
        self.note_read();
        let Some(indexed) = index.keyspaces.get(&keyspace) else { return Ok(None) };
        let record = newest_before(index.records_of(indexed, key), len);
        let since = record.map_or(0, |record| record.offset.into());
        if indexed.removed.hide(key.bytes, since, len) {
            return Ok(Some(None));
        }
        Ok(record.map(|record| (&self.file, len).read_value(index.value(record))).transpose()?)
    }

    /// The same in a keyspace with a rule: all that they say of the key, folded.
    pub fn fold(&self, keyspace: u64, rule: &Rule, key: &[u8], len: u64) -> Result<Fold> {
        let (shared, mut fold) = (self.index_to_read(len)?, Fold::default());
        let index = shared.read();
        if let Some(indexed) = index.keyspaces.get(&keyspace) {
            let remembered = &indexed.remembered;
            let chains = Chains { index: &index, remembered, file: &self.file, len, rule };
            chains.fold(
                key,
                indexed.tree.get(key),
                indexed.removed.last_over(key, len),
                &mut fold,
            )?;
        }
        Ok(fold)
    }

    /// A source of what the first `len` bytes hold in a range, unless they hold nothing of the keyspace.
    pub fn source(
        &self,
        keyspace: u64,
        rule: Option<&Arc<Rule>>,
        range: &KeyRange,
        direction: Direction,
        len: u64,
    ) -> Result<Option<OpenSource>> {
        let shared = self.index_to_read(len)?;
        let index = shared.read();
        let Some(indexed) = index.keyspaces.get(&keyspace) else { return Ok(None) };
        let removed = indexed.removed.within(range, len);
        Ok(Some(OpenSource {
            file: self.file.clone(),
            len,
            age: self.start.age,
            index: shared.clone(),
            keyspace,
            rule: rule.cloned(),
            unread: range.clone(),
            direction,
            removed,
            builder: BlockBuilder::default(),
            block_bytes: FIRST_BLOCK_BYTES,
        }))
    }

    /// A range without the gaps at its near end. There is none if the run has nothing of the keyspace.
    pub fn skip_gaps(
        &self,
        keyspace: u64,
        range: &KeyRange,
        direction: Direction,
        len: u64,
    ) -> Result<Option<KeyRange>> {
        let shared = self.index_to_read(len)?;
        let index = shared.read();
        Ok(index
            .keyspaces
            .get(&keyspace)
            .map(|indexed| indexed.gaps.shorten(range, direction, len)))
    }

    /// Notes that at `len` the keyspace had nothing in `range` but what is in `rest`. Tells whether
    /// that is this run's business.
    pub fn note_gap(
        &self,
        keyspace: u64,
        (range, rest): (&KeyRange, &KeyRange),
        direction: Direction,
        len: u64,
    ) -> Result<bool> {
        let shared = self.index_up_to(len)?;
        let mut index = shared.write();
        let has_grown = index.len > len;
        let Some(indexed) = index.keyspaces.get_mut(&keyspace) else { return Ok(false) };
        // Keys that are set from now on will shorten the gap. Those set since `len` have to be found.
        let unknown = indexed.gaps.shorten(range, direction, len);
        if !(has_grown && indexed.has_inserts(&passed(&unknown, rest, direction), len)) {
            indexed.gaps.note(range, rest, direction, len);
        }
        Ok(true)
    }

    fn index_to_read(&self, len: u64) -> Result<Arc<RwLock<Index>>> {
        self.index_up_to(len).inspect(|_| self.note_read())
    }

    fn note_read(&self) {
        if !self.was_read.load(Ordering::Relaxed) {
            self.was_read.store(true, Ordering::Relaxed);
        }
    }

    fn shared_index(&self) -> Arc<RwLock<Index>> {
        let empty = || Arc::new(RwLock::new(Rank::OpenIndex, Index::new(&self.memory)));
        self.index.lock().get_or_insert_with(empty).clone()
    }

    fn index_up_to(&self, len: u64) -> Result<Arc<RwLock<Index>>> {
        let shared = self.shared_index();
        if shared.read().len < len {
            self.catch_up(&shared, len)?;
        }
        Ok(shared)
    }

    fn catch_up(&self, shared: &RwLock<Index>, len: u64) -> Result<()> {
        let mut index = shared.write();
        let added = self.add_frames(&mut index, len);
        index.insert_waiting();
        self.indexed_len.store(index.len, Ordering::Relaxed);
        index.grow_lease();
        added
    }

    fn add_frames(&self, index: &mut Index, len: u64) -> Result<()> {
        let file = self.file.open()?;
        let mut frames = FrameReader::new(&file, self.file.salt(), index.len..len);
        while let Some(frame) = frames.next_frame()? {
            if matches!(frame.header.kind, Kind::Operations | Kind::Commit) {
                let offset = frame.offset + HEADER_BYTES as u64;
                for_each_operation(frame.payload, offset, |operation| index.add(operation))
                    .map_err(|cause| cause.at(file.path(), frame.offset))?;
                index.weight += index_weight(frame.payload.len(), 0, 0);
            }
            index.len = frame.end();
        }
        Ok(())
    }
}

impl std::fmt::Debug for OpenRun {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.file.fmt(formatter)
    }
}
