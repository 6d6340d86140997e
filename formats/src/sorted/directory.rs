//! The index of a sorted run as a few flat arrays, for a run that is looked into again and again.
//!
//! A search waits for memory twice: for the heads near its key, and for one bucket of a filter. It
//! goes in three steps that each ask for what the next needs, so the waits of many searches overlap.

use super::index::{MALFORMED_ENTRY, Place, split_entry};
use super::{Leaves, SortedRun};
use crate::arrays;
use crate::columns::Strings;
use crate::error::Result;
use crate::filter::{self, BUCKET_BYTES};
use crate::key::{self, Direction};
use crate::vector::prefetch;

/// The heads of so many leaves lie in two lines of the processor's cache.
const LEAVES_PER_SAMPLE: usize = 16;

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

/// Aligned, so that none lies in two lines of the cache.
#[derive(Debug, Clone, Copy)]
#[repr(align(32))]
struct Bucket([u8; BUCKET_BYTES]);

/// The last key, the place and the filter of each block and group of a run, which are its *leaves*.
#[derive(Debug, Default)]
pub struct Directory {
    /// How many leading bytes all keys share.
    shared: usize,
    /// The eight bytes that follow those, of each leaf's last key.
    heads: Vec<u64>,
    /// The last of each [`LEAVES_PER_SAMPLE`] heads.
    samples: Vec<u64>,
    /// All that follows the shared bytes, if heads alone leave many leaves in doubt.
    keys: Option<Strings>,
    /// Where each leaf's buckets start, and where those of the last end.
    filter_starts: Vec<u32>,
    buckets: Vec<Bucket>,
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
        let mut directory = Self::default();
        (directory.shared, directory.filter_starts) = (shared, vec![0]);
        directory
            .buckets
            .reserve(filter::usual_buckets(footer.contents.records).min(most_bytes / BUCKET_BYTES));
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
            directory.buckets.extend(filter.as_chunks().0.iter().copied().map(Bucket));
            directory.filter_starts.push(directory.buckets.len() as u32);
            directory.offsets_and_lengths.push([offset, place.len]);
            if footer.contents.is_by_column {
                directory.head_lengths.push(place.head_len.unwrap_or(0));
            }
            if directory.memory_bytes() + keys.bytes().len() > most_bytes {
                return Ok(None);
            }
        }
        Ok(Some(directory.finish(keys)))
    }

    /// The memory that it holds.
    pub fn memory_bytes(&self) -> usize {
        let keys_bytes = self.keys.as_ref().map_or(0, |keys| keys.bytes().len() + 4 * keys.count());
        size_of::<Self>()
            + keys_bytes
            + size_of_val(&self.heads[..])
            + size_of_val(&self.samples[..])
            + size_of_val(&self.filter_starts[..])
            + size_of_val(&self.buckets[..])
            + size_of_val(&self.offsets_and_lengths[..])
            + size_of_val(&self.head_lengths[..])
    }

    /// The first step of a search for a key, which must lie in the run's range.
    #[inline(always)]
    pub fn search<'a>(&'a self, key: HashedKey<'a>) -> Search<'a> {
        let head = key::head_after(key.bytes, self.shared);
        let first = self.samples.partition_point(|&sample| sample < head) * LEAVES_PER_SAMPLE;
        for leaf in [first, first + LEAVES_PER_SAMPLE / 2, first + LEAVES_PER_SAMPLE - 1] {
            prefetch(&self.heads, leaf);
        }
        prefetch(&self.filter_starts, first);
        prefetch(&self.filter_starts, first + LEAVES_PER_SAMPLE);
        Search { directory: self, key, head, leaf: Some(first), bucket: None }
    }

    fn finish(mut self, keys: Strings) -> Self {
        let lasts = self.heads.chunks(LEAVES_PER_SAMPLE).map(|heads| heads[heads.len() - 1]);
        self.samples = lasts.collect();
        // Otherwise only a key that is much like the last of its leaf is left to the pages.
        let has_ties = self.heads.array_windows().any(|[head, next]| head == next);
        self.keys = has_ties.then(|| keys.clone());
        self.heads.shrink_to_fit();
        self.filter_starts.shrink_to_fit();
        self.buckets.shrink_to_fit();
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

impl Drop for Directory {
    fn drop(&mut self) {
        arrays::release(&mut self.buckets);
    }
}

/// A search that is under way.
#[derive(Debug)]
pub struct Search<'a> {
    directory: &'a Directory,
    key: HashedKey<'a>,
    head: u64,
    /// The first that may be the key's, and after the second step the only one. None if that is in doubt.
    leaf: Option<usize>,
    /// None if the leaf has no filter.
    bucket: Option<&'a Bucket>,
}

impl Search<'_> {
    /// The second step, which finds the leaf.
    #[inline(always)]
    pub fn narrow(&mut self) {
        let Directory { heads, filter_starts, buckets, offsets_and_lengths, .. } = self.directory;
        let Some(first) = self.leaf.filter(|&first| first < heads.len()) else { return };
        let near = &heads[first..heads.len().min(first + LEAVES_PER_SAMPLE)];
        let leaf = first + near.iter().filter(|&&head| head < self.head).count();
        self.leaf = match heads.get(leaf) == Some(&self.head) {
            true => self.directory.leaf_among_ties(self.key.bytes, leaf),
            false => Some(leaf),
        };
        if let Some(leaf) = self.leaf
            && let Some(&[start, end]) = filter_starts[leaf..].first_chunk()
            && start < end
        {
            let bucket = start as usize + filter::bucket(self.key.hash, (end - start) as usize);
            prefetch(buckets, bucket);
            prefetch(offsets_and_lengths, leaf);
            self.bucket = buckets.get(bucket);
        }
    }

    /// The last step, which tests the filter.
    #[inline(always)]
    pub fn finish(&self) -> Lead {
        let Some(leaf) = self.leaf else { return Lead::Unknown };
        if self.bucket.is_some_and(|bucket| !filter::bucket_has(&bucket.0, self.key.hash)) {
            return Lead::Absent;
        }
        self.directory.offsets_and_lengths.get(leaf).map_or(Lead::Absent, |&[offset, len]| {
            let head_len = self.directory.head_lengths.get(leaf).copied().filter(|&len| len > 0);
            Lead::At(Place { offset: offset.into(), len, head_len })
        })
    }
}
