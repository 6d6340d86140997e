//! The caches of open descriptors and of blocks.

use std::hash::{BuildHasher, BuildHasherDefault, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicU16, Ordering};

use notree_formats::fs::File;
use notree_formats::manifest::RunId;
use notree_formats::sorted::Kept;
use quick_cache::sync::DefaultLifecycle;
use quick_cache::{OptionsBuilder, UnitWeighter, Weighter};

/// About what a cached block takes, for sizing tables.
const USUAL_BLOCK_BYTES: usize = 8 << 10;

type Cache<K, V, W> = quick_cache::sync::Cache<K, V, W, BuildHasherDefault<NumberHasher>>;

pub type DescriptorCache = Cache<RunId, Arc<File>, UnitWeighter>;

/// By run and offset.
pub type BlockCache = Cache<(RunId, u64), Kept, BlockWeighter>;

/// Takes no more than a quarter of the descriptors that the process may have.
pub fn descriptor_cache(process_limit: usize) -> DescriptorCache {
    let descriptors = (process_limit / 4).clamp(4, 512);
    cache(descriptors, descriptors, UnitWeighter)
}

pub fn block_cache(bytes: usize) -> BlockCache {
    cache(bytes / USUAL_BLOCK_BYTES, bytes, BlockWeighter)
}

/// Hashes of blocks that lookups or seeks have read lately, each in the slot that it hashes to.
#[derive(Debug)]
pub struct RecentBlocks(Box<[AtomicU16]>);

impl RecentBlocks {
    pub fn new(cache_bytes: usize) -> Self {
        let slots = (cache_bytes / USUAL_BLOCK_BYTES).min(1 << 20);
        Self((0..slots).map(|_| 0.into()).collect())
    }

    /// Notes a block, and tells whether it was there already.
    pub fn note(&self, run: RunId, offset: u64) -> bool {
        let hash = BuildHasherDefault::<NumberHasher>::new().hash_one((run, offset));
        let (slot, tag) = ((hash >> 16) as usize % self.0.len(), hash as u16);
        self.0[slot].swap(tag, Ordering::Relaxed) == tag
    }
}

fn cache<K: Eq + std::hash::Hash, V: Clone, W: Weighter<K, V> + Clone>(
    items: usize,
    weight: usize,
    weighter: W,
) -> Cache<K, V, W> {
    // A shard takes nothing heavier than itself, so each must have room for the largest blocks.
    let shards = (weight >> 22).clamp(1, 16);
    let mut options = OptionsBuilder::new();
    options.shards(shards).estimated_items_capacity(items).weight_capacity(weight as u64);
    let options = options.build().expect("both capacities are set");
    Cache::with_options(options, weighter, Default::default(), DefaultLifecycle::default())
}

#[derive(Debug, Clone)]
pub struct BlockWeighter;

impl Weighter<(RunId, u64), Kept> for BlockWeighter {
    fn weight(&self, _: &(RunId, u64), kept: &Kept) -> u64 {
        const ENTRY_BYTES: usize = 128;
        (kept.memory_bytes() + ENTRY_BYTES) as u64
    }
}

/// Hashes run numbers and offsets. It has no random seed, so a simulation replays exactly.
#[derive(Default)]
pub struct NumberHasher(u64);

impl Hasher for NumberHasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    fn write_usize(&mut self, number: usize) {
        self.write_u64(number as u64);
    }

    fn write_u64(&mut self, number: u64) {
        let product = u128::from(self.0 ^ number) * 0x9E37_79B9_7F4A_7C15;
        self.0 = product as u64 ^ (product >> 64) as u64;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}
