//! One main part with all that hangs on it: its delta, and the indexes that are made when needed.
//!
//! They share the view's memory limit. Sorted lists get what the others leave, and go first.

use std::ops::Bound::{Included, Unbounded};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use notree_formats::typed::record::Decoder;

use super::delta::{Delta, Entry};
use super::element_index::ElementIndex;
use super::key_index::KeyIndex;
use super::main_part::MainPart;
use super::options::ViewOptions;
use crate::index::sorted_lists::ListCache;
use crate::store::{Feed, Rank, RwLock, Watch, Written};
use crate::{Error, Interrupt, Result, Schema, Table};

/// Writes that no query has taken in yet may have this share of the limit.
const FEED_SHARE: usize = 8;

/// Building takes about as long for each row as testing so many rows of the delta.
const TESTS_PER_BUILT_ROW: usize = 32;

/// Looking a row up in the table takes about as long as building so many.
const BUILT_ROWS_PER_LOOKUP: usize = 16;

/// A small main part is not built again for fewer writes or tests than one of this size.
const MIN_ROWS: usize = 4096;

pub(super) struct Generation {
    pub(super) main: MainPart,
    pub(super) sorted_lists: ListCache,
    pub(super) from_cache: bool,
    options: Arc<ViewOptions>,
    feed: Arc<Feed>,
    /// Whether the feed says only which rows have to be looked up again.
    is_folded: bool,
    /// Locked for writing while the feed is taken in.
    delta: RwLock<Arc<Delta>>,
    /// `None` once it has turned out not to fit.
    key_index: OnceLock<Option<KeyIndex>>,
    /// The same, for each column.
    element_indexes: Vec<OnceLock<Option<ElementIndex>>>,
    /// The memory of all but the delta and the sorted lists.
    fixed_bytes: AtomicUsize,
    /// How many rows of the delta queries have tested.
    tests: AtomicUsize,
    is_being_replaced: AtomicBool,
}

impl Generation {
    /// The first generation of a view, if the cache has it.
    pub(super) fn load(table: &Table, options: Arc<ViewOptions>) -> Result<Option<Self>> {
        let watch = Watch::new(table.keyspace(), feed_bytes(&options))?;
        let main = watch.load().and_then(|saved| MainPart::load(&options, saved));
        Ok(main.map(|main| Self { from_cache: true, ..Self::new(options, main, &watch) }))
    }

    /// The first generation of a view. If the view uses a cache, it comes from there or goes there.
    pub(super) fn load_or_build(
        table: &Table,
        options: Arc<ViewOptions>,
        interrupt: &Interrupt,
    ) -> Result<Self> {
        let watch = Watch::new(table.keyspace(), feed_bytes(&options))?;
        if options.uses_cache()
            && let Some(main) = watch.load().and_then(|saved| MainPart::load(&options, saved))
        {
            return Ok(Self { from_cache: true, ..Self::new(options, main, &watch) });
        }
        let main = MainPart::build(table, &options, watch.snapshot.clone(), &|| interrupt.check())?;
        if options.uses_cache() {
            watch.save(&main.save());
        }
        Ok(Self::new(options, main, &watch))
    }

    /// The generation after this one, from the table as it is now and with the same sorted lists.
    pub(super) fn build_next(
        &self,
        table: &Table,
        is_cancelled: &dyn Fn() -> bool,
    ) -> Result<Self> {
        let mut next = {
            let watch = Watch::new(table.keyspace(), feed_bytes(&self.options))?;
            let go_on = || if is_cancelled() { Err(Error::Closed) } else { Ok(()) };
            let main = MainPart::build(table, &self.options, watch.snapshot.clone(), &go_on)?;
            Self::new(self.options.clone(), main, &watch)
        };
        let room_bytes = next.room_bytes(&Delta::default());
        next.sorted_lists = self.sorted_lists.carried_to(&next.main.trie, room_bytes);
        Ok(next)
    }

    fn new(options: Arc<ViewOptions>, main: MainPart, watch: &Watch) -> Self {
        Self {
            sorted_lists: ListCache::new(options.sorted_lists),
            from_cache: false,
            options,
            feed: watch.feed.clone(),
            is_folded: watch.is_folded,
            delta: RwLock::new(Rank::ViewDelta, Arc::default()),
            key_index: OnceLock::new(),
            element_indexes: main.types.iter().map(|_| OnceLock::new()).collect(),
            fixed_bytes: main.trie.memory_bytes().into(),
            tests: 0.into(),
            is_being_replaced: false.into(),
            main,
        }
    }

    pub(super) fn schema(&self) -> &Schema {
        &self.options.schema
    }

    pub(super) fn columns(&self) -> Vec<usize> {
        self.options.columns()
    }

    /// The delta as the last query left it.
    pub(super) fn delta(&self) -> Arc<Delta> {
        self.delta.read().clone()
    }

    /// The delta with every committed write, unless this generation can no longer keep up.
    #[inline]
    pub(super) fn current_delta(&self, table: &Table) -> Option<Arc<Delta>> {
        if !self.feed.has_news() {
            let delta = self.delta();
            // Another thread may have been taking writes in, and failed halfway.
            if !self.feed.has_news() {
                return Some(delta);
            }
        }
        let mut delta = self.delta.write();
        let most_lookups = MIN_ROWS.max(self.main.trie.rows() as usize / BUILT_ROWS_PER_LOOKUP);
        let writes = match self.is_folded {
            true => Watch::take_rows(table.keyspace(), &self.feed, most_lookups),
            false => self.feed.take(),
        };
        let taken = writes.and_then(|writes| {
            // Queries that are still running keep the delta that they began with.
            let (delta, mut decoder) = (Arc::make_mut(&mut delta), Decoder::default());
            writes.into_iter().try_for_each(|write| self.take_in(table, write, delta, &mut decoder))
        });
        if taken.is_none() {
            self.feed.lose_track();
        }
        self.sorted_lists.evict_to(self.room_bytes(&delta));
        taken.map(|()| delta.clone())
    }

    /// What the limit leaves for sorted lists.
    pub(super) fn room_bytes(&self, delta: &Delta) -> usize {
        let used_bytes = self.fixed_bytes.load(Relaxed) + delta.memory_bytes;
        self.options.memory_bytes.saturating_sub(used_bytes)
    }

    pub(super) fn memory_bytes(&self, delta: &Delta) -> usize {
        self.fixed_bytes.load(Relaxed) + delta.memory_bytes + self.sorted_lists.memory_bytes()
    }

    pub(super) fn key_index_bytes(&self) -> usize {
        self.key_index.get().into_iter().flatten().map(KeyIndex::memory_bytes).sum()
    }

    pub(super) fn note_tests(&self, rows: usize) {
        if rows > 0 {
            self.tests.fetch_add(rows, Relaxed);
        }
    }

    /// Whether the delta has cost queries as much as building would, or is getting large.
    #[inline]
    pub(super) fn is_worth_replacing(&self, delta: &Delta) -> bool {
        let rows = MIN_ROWS.max(self.main.trie.rows() as usize);
        self.tests.load(Relaxed) > TESTS_PER_BUILT_ROW * rows
            || delta.len() > rows / 4
            || delta.memory_bytes > self.room_bytes(delta)
    }

    /// True only once: the background has one try at replacing each generation.
    pub(super) fn claim_replacement(&self) -> bool {
        !self.is_being_replaced.swap(true, Relaxed)
    }

    /// The key index. The first write that is taken in needs it, so it starts from the main part.
    /// If it does not fit, no write can be taken in, and each query after one rebuilds the view.
    pub(super) fn key_index(&self, delta: &Delta) -> Result<&KeyIndex> {
        let build = || {
            let keys = KeyIndex::new(&self.main, self.schema(), self.room_bytes(delta))?;
            self.count_memory(keys.memory_bytes(), delta);
            Some(keys)
        };
        self.key_index.get_or_init(build).as_ref().ok_or_else(|| self.options.too_large())
    }

    /// The index of a list column's elements, if there is room for it.
    pub(super) fn element_index(&self, column: usize, delta: &Delta) -> Option<&ElementIndex> {
        let build = || {
            let elements = ElementIndex::new(&self.main, column, self.room_bytes(delta) / 2)?;
            self.count_memory(elements.memory_bytes, delta);
            Some(elements)
        };
        self.element_indexes[column].get_or_init(build).as_ref()
    }

    fn count_memory(&self, bytes: usize, delta: &Delta) {
        self.fixed_bytes.fetch_add(bytes, Relaxed);
        self.sorted_lists.evict_to(self.room_bytes(delta));
    }

    /// Whatever makes this fail is left for the next generation to meet, or not.
    fn take_in(
        &self,
        table: &Table,
        (key, value): Written,
        delta: &mut Delta,
        decoder: &mut Decoder,
    ) -> Option<()> {
        let row = match &value {
            Some(value) => Some(table.decode(decoder, &key, value).ok()?.clone()),
            None => None,
        };
        let (rank, replaced) = if self.schema().key().is_empty() {
            // Writers on two threads can commit their arrival numbers out of order.
            if key[..] <= self.main.last_key[..] {
                return None;
            }
            (self.main.trie.rows(), None)
        } else {
            self.index_key(&key, delta)?
        };
        // The key is held twice, once by its index.
        let record_bytes = 2 * key.len() + value.map_or(0, |value| value.len());
        delta.push(&self.main, Entry { key, row, rank }, replaced, record_bytes);
        let has_room = self.room_bytes(delta) > 0 && delta.len() < u32::MAX as usize / 2;
        has_room.then_some(())
    }

    /// Enters the key of the delta's next entry in the key index. Returns the entry's
    /// [rank](Entry::rank), and the number of the version that it replaces.
    fn index_key(&self, key: &[u8], delta: &Delta) -> Option<(u32, Option<u32>)> {
        let index = self.key_index(delta).ok()?;
        let main_rows = self.main.trie.rows();
        let (mut rank, mut replaced) = (main_rows, None);
        let mut from_key = index.range((Included(key), Unbounded), u32::MAX);
        if let Some((next_key, Some(number))) = from_key.next() {
            rank = match number.checked_sub(main_rows) {
                Some(entry) => delta.entry(entry as usize).rank,
                None => number,
            };
            replaced = (next_key == key).then_some(number);
        }
        index.push(key, replaced);
        Some((rank, replaced))
    }
}

fn feed_bytes(options: &ViewOptions) -> usize {
    options.memory_bytes / FEED_SHARE
}
