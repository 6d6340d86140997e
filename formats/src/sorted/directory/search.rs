//! The search of a directory, which spends nearly all its time waiting for memory.
//!
//! It goes in steps that each ask for what the next needs, so that the waits of many searches overlap.
//! A search that has no company overlaps its own, by guessing what the later steps will need.

use super::buckets::Bucket;
use super::{Directory, HashedKey, Lead};
use super::{LEAVES_PER_REGION, LEAVES_PER_SAMPLE, SAMPLES_PER_REGION};
use crate::filter::{self, BUCKET_BYTES};
use crate::key;
use crate::sorted::index::Place;
use crate::vector::{CACHE_LINE_BYTES, prefetch};

const BUCKETS_PER_LINE: usize = CACHE_LINE_BYTES / BUCKET_BYTES;

/// So many lines of buckets are asked for on each side of a guess, which is about a leaf and a half.
const LINES_BESIDE_GUESS: usize = 2;

/// A search that is under way.
#[derive(Debug)]
pub struct Search<'a> {
    directory: &'a Directory,
    key: HashedKey<'a>,
    head: u64,
    region: usize,
    /// The first that may be the key's, and after the third step the only one. None if that is in doubt.
    leaf: Option<usize>,
    /// None if the leaf has no filter.
    bucket: Option<&'a Bucket>,
}

impl<'a> Search<'a> {
    /// Takes all the steps, for a search that no other goes beside.
    #[inline(always)]
    pub fn alone(directory: &'a Directory, key: HashedKey<'a>) -> Lead {
        let mut search = Self::begin(directory, key);
        search.guess();
        search.find_sample();
        search.find_leaf();
        search.finish()
    }

    /// The first step, which finds the region. The key must lie in the run's range.
    #[inline(always)]
    pub fn begin(directory: &'a Directory, key: HashedKey<'a>) -> Self {
        let head = key::head_after(key.bytes, directory.shared);
        let region = directory.regions.partition_point(|&last| last < head);
        prefetch_heads(&directory.samples, region * SAMPLES_PER_REGION);
        Self { directory, key, head, region, leaf: None, bucket: None }
    }

    /// The second step.
    #[inline(always)]
    pub fn find_sample(&mut self) {
        let first = self.region * SAMPLES_PER_REGION;
        let sample = first_not_below(self.head, &self.directory.samples, first, SAMPLES_PER_REGION);
        self.prefetch_leaves_of(sample);
        self.leaf = Some(sample * LEAVES_PER_SAMPLE);
    }

    /// The third step.
    #[inline(always)]
    pub fn find_leaf(&mut self) {
        let Directory { heads, filter_starts, buckets, .. } = self.directory;
        let Some(first) = self.leaf.filter(|&first| first < heads.len()) else { return };
        let leaf = first_not_below(self.head, heads, first, LEAVES_PER_SAMPLE);
        self.leaf = match heads.get(leaf) == Some(&self.head) {
            true => self.directory.leaf_among_ties(self.key.bytes, leaf),
            false => Some(leaf),
        };
        if let Some(leaf) = self.leaf
            && let Some(&[start, end]) = filter_starts[leaf..].first_chunk()
            && start < end
        {
            let bucket = start as usize + filter::bucket(self.key.hash, (end - start) as usize);
            prefetch(buckets.all(), bucket);
            self.bucket = buckets.all().get(bucket);
        }
    }

    /// The last step, which tests the filter.
    #[inline(always)]
    pub fn finish(&self) -> Lead {
        let Some(leaf) = self.leaf else { return Lead::Unknown };
        if self.bucket.is_some_and(|bucket| !filter::bucket_has(bucket, self.key.hash)) {
            return Lead::Absent;
        }
        self.directory.offsets_and_lengths.get(leaf).map_or(Lead::Absent, |&[offset, len]| {
            let head_len = self.directory.head_lengths.get(leaf).copied().filter(|&len| len > 0);
            Lead::At(Place { offset: offset.into(), len, head_len })
        })
    }

    /// Asks for the leaves and buckets that the key has if keys lie evenly over its region. If they do
    /// not, that is likely still to spare the translation of their addresses. No result depends on it.
    #[inline(always)]
    fn guess(&self) {
        let Directory { heads, regions, region_filter_starts, buckets, .. } = self.directory;
        let Some(&[start, end]) = region_filter_starts[self.region..].first_chunk() else { return };
        let low = self.region.checked_sub(1).map_or(heads[0], |before| regions[before]);
        let share =
            self.head.saturating_sub(low) as f32 / (regions[self.region] - low).max(1) as f32;

        let bucket = start as usize + (share * (end - start) as f32) as usize;
        let first = bucket.saturating_sub(LINES_BESIDE_GUESS * BUCKETS_PER_LINE);
        for line in 0..=2 * LINES_BESIDE_GUESS {
            prefetch(buckets.all(), first + line * BUCKETS_PER_LINE);
        }
        let first_leaf = self.region * LEAVES_PER_REGION;
        let leaves = LEAVES_PER_REGION.min(heads.len() - first_leaf);
        self.prefetch_leaves_of(
            (first_leaf + (share * leaves as f32) as usize) / LEAVES_PER_SAMPLE,
        );
    }

    #[inline(always)]
    fn prefetch_leaves_of(&self, sample: usize) {
        let first = sample * LEAVES_PER_SAMPLE;
        prefetch_heads(&self.directory.heads, first);
        prefetch(&self.directory.filter_starts, first);
        prefetch(&self.directory.filter_starts, first + LEAVES_PER_SAMPLE);
    }
}

/// The place of `head` among so many from `first` on, some of which may be past the end.
#[inline(always)]
fn first_not_below(head: u64, heads: &[u64], first: usize, count: usize) -> usize {
    let near = heads.get(first..heads.len().min(first + count)).unwrap_or_default();
    first + near.iter().filter(|&&other| other < head).count()
}

/// Asks for the sixteen from `first` on, which lie in up to three lines.
#[inline(always)]
fn prefetch_heads(heads: &[u64], first: usize) {
    for index in [first, first + 8, first + 15] {
        prefetch(heads, index);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::columns::Strings;

    /// Each leaf has the two keys before its head, and its number as its offset.
    fn directory_of(heads: &[u64]) -> Directory {
        let (mut filters, mut filter_starts) = (Vec::new(), vec![0]);
        for head in heads {
            let keys = [head - 2, head - 1].map(u64::to_be_bytes);
            filter::build(keys.iter().map(|key| &key[..]), &mut filters);
            filter_starts.push((filters.len() / BUCKET_BYTES) as u32);
        }
        let offsets_and_lengths = (0..heads.len() as u32).map(|leaf| [leaf, 1]).collect();
        let unfinished = Directory {
            heads: heads.to_vec(),
            filter_starts,
            offsets_and_lengths,
            ..Default::default()
        };
        unfinished.finish(Strings::default(), filters)
    }

    #[test]
    fn every_key_leads_to_its_leaf_whether_or_not_the_tiers_are_full() {
        for leaves in [0, 1, 15, 16, 17, 255, 256, 257, 512, 1000] {
            let heads = Vec::from_iter((1..=leaves).map(|leaf: u64| 10 * leaf.pow(5)));
            let directory = directory_of(&heads);
            let lead = |key: u64| Search::alone(&directory, HashedKey::new(&key.to_be_bytes()));
            for (offset, head) in (0..).zip(&heads) {
                assert_eq!(lead(head - 1), Lead::At(Place { offset, len: 1, head_len: None }));
                assert_eq!(lead(head - 5), Lead::Absent);
            }
            assert_eq!(lead(u64::MAX), Lead::Absent);
            assert!(directory.buckets.all().as_ptr().addr().is_multiple_of(BUCKET_BYTES));
        }
    }
}
