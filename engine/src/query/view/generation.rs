//! One main part with all that hangs on it: its delta, and the indexes that are made when needed.
//!
//! They share the view's memory limit. Sorted lists get what the others leave, and go first.

use std::ops::Bound::{Included, Unbounded};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use notree_formats::typed::record::Decoder;
use parking_lot::RwLock;

use super::ViewBuilder;
use super::delta::{Delta, Entry};
use super::elements::Elements;
use super::keys::KeyIndex;
use super::main_part::Main;
use crate::index::sorted_lists::Shelf;
use crate::store::{Feed, Written};
use crate::{Error, Result, Schema, Table};

/// Writes that no query has taken in yet may have this share of the limit.
const FEED_SHARE: usize = 8;

/// Building takes about as long for each row as testing so many rows of the delta.
const TESTS_PER_BUILT_ROW: usize = 32;

/// A small main part is not built again for fewer writes or tests than one of this size.
const MIN_ROWS: usize = 4096;

pub(super) struct Generation {
    pub(super) main: Main,
    pub(super) shelf: Shelf,
    pub(super) from_cache: bool,
    schema: Schema,
    feed: Arc<Feed>,
    /// Locked for writing while the feed is taken in.
    delta: RwLock<Arc<Delta>>,
    keys: OnceLock<Option<KeyIndex>>,
    elements: Vec<OnceLock<Option<Elements>>>,
    limit_bytes: usize,
    /// The memory of all but the delta and the sorted lists.
    fixed_bytes: AtomicUsize,
    /// How many rows of the delta queries have tested.
    tests: AtomicUsize,
    is_being_replaced: AtomicBool,
    too_large: Error,
}

impl Generation {
    pub(super) fn build(
        options: &ViewBuilder,
        saves: bool,
        is_cancelled: &dyn Fn() -> bool,
    ) -> Result<Self> {
        let watch = options.table.keyspace().watch(options.memory_bytes / FEED_SHARE)?;
        let main = Main::build(options, watch.snapshot.clone(), is_cancelled)?;
        if saves {
            watch.save(&main.save());
        }
        Ok(Self::new(options, main, watch.feed, false))
    }

    pub(super) fn load(options: &ViewBuilder) -> Result<Option<Self>> {
        let watch = options.table.keyspace().watch(options.memory_bytes / FEED_SHARE)?;
        let main = watch.load().and_then(|saved| Main::load(&options.table, saved));
        let main = main.filter(|main| main.trie.memory_bytes() <= options.memory_bytes);
        Ok(main.map(|main| Self::new(options, main, watch.feed, true)))
    }

    fn new(options: &ViewBuilder, main: Main, feed: Arc<Feed>, from_cache: bool) -> Self {
        Self {
            shelf: Shelf::new(options.sorted_lists),
            from_cache,
            schema: options.table.schema().clone(),
            feed,
            delta: RwLock::default(),
            keys: OnceLock::new(),
            elements: main.types.iter().map(|_| OnceLock::new()).collect(),
            limit_bytes: options.memory_bytes,
            fixed_bytes: main.trie.memory_bytes().into(),
            tests: 0.into(),
            is_being_replaced: false.into(),
            too_large: options.too_large(),
            main,
        }
    }

    pub(super) fn schema(&self) -> &Schema {
        &self.schema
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
        let taken = self.feed.take().and_then(|writes| {
            // Queries that are still running keep the delta that they began with.
            let (delta, mut decoder) = (Arc::make_mut(&mut delta), Decoder::default());
            writes.into_iter().try_for_each(|write| self.take_in(table, write, delta, &mut decoder))
        });
        if taken.is_none() {
            self.feed.lose_track();
        }
        self.shelf.evict_to(self.room_bytes(&delta));
        taken.map(|()| delta.clone())
    }

    /// What the limit leaves for sorted lists.
    pub(super) fn room_bytes(&self, delta: &Delta) -> usize {
        self.limit_bytes.saturating_sub(self.fixed_bytes.load(Relaxed) + delta.memory_bytes)
    }

    pub(super) fn memory_bytes(&self, delta: &Delta) -> usize {
        self.fixed_bytes.load(Relaxed) + delta.memory_bytes + self.shelf.memory_bytes()
    }

    pub(super) fn key_index_bytes(&self) -> usize {
        self.keys.get().into_iter().flatten().map(KeyIndex::memory_bytes).sum()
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
    pub(super) fn take_replacement(&self) -> bool {
        !self.is_being_replaced.swap(true, Relaxed)
    }

    /// The key index. The first write that is taken in needs it, so it starts from the main part.
    pub(super) fn keys(&self, delta: &Delta) -> Result<&KeyIndex> {
        let build = || {
            let keys = KeyIndex::new(&self.main, &self.schema, self.room_bytes(delta))?;
            self.take_memory(keys.memory_bytes(), delta);
            Some(keys)
        };
        self.keys.get_or_init(build).as_ref().ok_or_else(|| self.too_large.clone())
    }

    /// The index of a list column's elements, if there is room for it.
    pub(super) fn elements(&self, column: usize, delta: &Delta) -> Option<&Elements> {
        let build = || {
            let elements = Elements::new(&self.main, column, self.room_bytes(delta) / 2)?;
            self.take_memory(elements.memory_bytes, delta);
            Some(elements)
        };
        self.elements[column].get_or_init(build).as_ref()
    }

    fn take_memory(&self, bytes: usize, delta: &Delta) {
        self.fixed_bytes.fetch_add(bytes, Relaxed);
        self.shelf.evict_to(self.room_bytes(delta));
    }

    /// Whatever makes this fail is left for the next generation to meet, or not.
    fn take_in(
        &self,
        table: &Table,
        (key, value): Written,
        delta: &mut Delta,
        decoder: &mut Decoder,
    ) -> Option<()> {
        let main_rows = self.main.trie.rows();
        let row = value
            .as_ref()
            .map(|value| table.decode(decoder, &key, value).cloned())
            .transpose()
            .ok()?;
        let (mut rank, mut replaced) = (main_rows, None);
        if self.schema.key().is_empty() {
            // Writers on two threads can commit their arrival numbers out of order.
            (key[..] > self.main.last_key[..]).then_some(())?;
        } else {
            let keys = self.keys(delta).ok()?;
            if let Some((next, Some(number))) =
                keys.range((Included(&key), Unbounded), u32::MAX).next()
            {
                rank = number
                    .checked_sub(main_rows)
                    .map_or(number, |index| delta.entry(index as usize).rank);
                replaced = (next == key).then_some(number);
            }
            keys.push(&key, replaced);
        }
        // The key is held twice, once by its index.
        let record_bytes = 2 * key.len() + value.map_or(0, |value| value.len());
        delta.push(&self.main, Entry { key, row, rank }, replaced, record_bytes);
        (self.room_bytes(delta) > 0 && delta.len() < u32::MAX as usize / 2).then_some(())
    }
}
