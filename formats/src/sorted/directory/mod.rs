//! The index of a sorted run as a few flat arrays, for a run that is looked into again and again.
//!
//! Leaves are found by their *heads*, in a tree of three tiers: *regions*, *samples* and the heads
//! themselves. Only the first is small enough to stay in the processor's cache.

mod buckets;
mod search;

use self::buckets::Buckets;
pub use self::search::Search;
use super::index::{MALFORMED_ENTRY, Place, split_entry};
use super::{Leaves, SortedRun};
use crate::columns::Strings;
use crate::error::Result;
use crate::filter::{self, BUCKET_BYTES};
use crate::key::{self, Direction};

/// The heads of so many leaves lie in two lines of the processor's cache.
const LEAVES_PER_SAMPLE: usize = 16;
const SAMPLES_PER_REGION: usize = 16;
const LEAVES_PER_REGION: usize = LEAVES_PER_SAMPLE * SAMPLES_PER_REGION;

/// A key with its hash, which the filters of all runs share.
#[derive(Debug, Clone, Copy)]
pub struct HashedKey<'a> {
    /// The key.
    pub bytes: &'a [u8],
    /// Its hash.
    pub hash: u64,
}

impl<'a> HashedKey<'a> {
    /// Hashes a key.
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, hash: filter::hash(bytes) }
    }

    /// Its place in a Bloom filter in memory that has so many words: one word, and up to four bits of it.
    #[inline]
    pub fn word_and_bits(self, words: usize) -> (usize, u64) {
        let bits = (0..4).fold(0, |bits, part| bits | 1 << (self.hash >> (6 * part) & 63));
        (filter::bucket(self.hash, words), bits)
    }
}

/// What a directory knows of a key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Lead {
    /// The run has no record of it.
    Absent,
    /// If the run has one, it is in this block or group.
    At(Place),
    /// The index pages have to tell.
    Unknown,
}

/// The last key, the place and the filter of each block and group of a run, which are its *leaves*.
#[derive(Debug, Default)]
pub struct Directory {
    /// How many leading bytes all keys share.
    shared: usize,
    /// The eight bytes that follow those, of each leaf's last key.
    heads: Vec<u64>,
    /// The last of each [`LEAVES_PER_SAMPLE`] heads.
    samples: Vec<u64>,
    /// The last of each [`SAMPLES_PER_REGION`] samples.
    regions: Vec<u64>,
    /// Where each region's buckets start, and where those of the last end.
    region_filter_starts: Vec<u32>,
    /// All that follows the shared bytes, if heads alone leave many leaves in doubt.
    keys: Option<Strings>,
    /// Where each leaf's buckets start, and where those of the last end.
    filter_starts: Vec<u32>,
    buckets: Buckets,
    offsets_and_lengths: Vec<[u32; 2]>,
    /// In a run by column, the length of each leaf's head, which is 0 for a block.
    head_lengths: Vec<u32>,
}

impl Directory {
    /// Reads all index pages. There is none if it would take more than `most_bytes`, if the run is too
    /// long for offsets of 32 bits, or if the keys of its index are out of order or out of its range.
    pub fn read(run: &impl SortedRun, most_bytes: usize) -> Result<Option<Self>> {
        let (footer, most_bytes) = (run.footer()?, most_bytes.min(u32::MAX as usize / 2));
        let shared = key::shared_by(&footer.range);
        let prefix = &footer.range.start.key().unwrap_or_default()[..shared];
        let mut directory = Self { shared, filter_starts: vec![0], ..Self::default() };
        let usual_bytes =
            filter::usual_buckets(footer.contents.records).saturating_mul(BUCKET_BYTES);
        let mut filters = Vec::with_capacity(usual_bytes.min(most_bytes));
        let (mut keys, mut leaves) =
            (Strings::default(), Leaves::new(key::everything(), Direction::Forward));
        while leaves.next(run, false)?.is_some() {
            let (page, entry) = leaves.entry().expect("it is at a leaf");
            let (place, filter) = split_entry(page, entry)
                .ok_or_else(|| MALFORMED_ENTRY.at(&run.path(), footer.root.offset))?;
            let Ok(offset) = u32::try_from(place.offset) else { return Ok(None) };
            let rest = page.key(entry).strip_prefix(prefix);
            let is_next = |rest: &&[u8]| keys.count() == 0 || keys.get(keys.count() - 1) < *rest;
            let Some(rest) = rest.filter(is_next) else { return Ok(None) };
            keys.push(rest);
            directory.heads.push(key::head(rest));
            filters.extend_from_slice(filter.as_chunks::<BUCKET_BYTES>().0.as_flattened());
            directory.filter_starts.push((filters.len() / BUCKET_BYTES) as u32);
            directory.offsets_and_lengths.push([offset, place.len]);
            if footer.contents.is_by_column {
                directory.head_lengths.push(place.head_len.unwrap_or(0));
            }
            if directory.memory_bytes() + filters.len() + keys.bytes().len() > most_bytes {
                return Ok(None);
            }
        }
        Ok(Some(directory.finish(keys, filters)))
    }

    /// The memory that it holds.
    pub fn memory_bytes(&self) -> usize {
        let keys_bytes = self.keys.as_ref().map_or(0, |keys| keys.bytes().len() + 4 * keys.count());
        size_of::<Self>()
            + keys_bytes
            + size_of_val(&self.heads[..])
            + size_of_val(&self.samples[..])
            + size_of_val(&self.regions[..])
            + size_of_val(&self.region_filter_starts[..])
            + size_of_val(&self.filter_starts[..])
            + size_of_val(self.buckets.all())
            + size_of_val(&self.offsets_and_lengths[..])
            + size_of_val(&self.head_lengths[..])
    }

    fn finish(mut self, keys: Strings, filters: Vec<u8>) -> Self {
        self.buckets = Buckets::new(filters);
        self.samples = last_of_each(&self.heads, LEAVES_PER_SAMPLE);
        self.regions = last_of_each(&self.samples, SAMPLES_PER_REGION);
        let starts = self.filter_starts[..self.heads.len()].iter().step_by(LEAVES_PER_REGION);
        self.region_filter_starts = starts.chain(self.filter_starts.last()).copied().collect();
        // Otherwise only a key that is much like the last of its leaf is left to the pages.
        let has_ties = self.heads.array_windows().any(|[head, next]| head == next);
        self.keys = has_ties.then(|| keys.clone());
        self.heads.shrink_to_fit();
        self.filter_starts.shrink_to_fit();
        self.offsets_and_lengths.shrink_to_fit();
        self.head_lengths.shrink_to_fit();
        self
    }

    /// The first leaf from `first` on whose last key is not below this one, if that can be told.
    #[cold]
    fn leaf_among_ties(&self, key: &[u8], first: usize) -> Option<usize> {
        let (keys, rest) = (self.keys.as_ref()?, key.get(self.shared..).unwrap_or_default());
        let tied = self.heads[first..].partition_point(|&head| head == self.heads[first]);
        let (mut low, mut high) = (first, first + tied);
        while low < high {
            let middle = low.midpoint(high);
            if keys.get(middle) < rest { low = middle + 1 } else { high = middle }
        }
        Some(low)
    }
}

fn last_of_each(heads: &[u64], count: usize) -> Vec<u64> {
    heads.chunks(count).map(|heads| heads[heads.len() - 1]).collect()
}
