//! What the log's buffer holds, so that a reader can tell without a lock whether it must flush that.
//!
//! The keys of deferred writes go into a small Bloom filter. A lookup of another key would find the
//! same with them as without, so readers still see only what the operating system has. The fuller
//! the filter is, the sooner some lookup flushes the buffer by mistake, which bounds both.
//!
//! Only the holder of the log's lock changes anything here.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};

use notree_formats::raw::{Change, RawBatch};
use notree_formats::sorted::HashedKey;

const FILTER_WORDS: usize = 1 << 11;

/// Beside so many writes, a flush costs little.
const MAX_DEFERRED_BATCH_RECORDS: u64 = 256;

#[derive(Debug)]
pub struct Buffered {
    /// Whether the open run has batches that the operating system does not have yet.
    has_any: AtomicBool,
    /// Whether those concern every lookup.
    concerns_all: AtomicBool,
    filter: Box<[AtomicU64]>,
}

/// The words of the filter that are not zero.
#[derive(Debug, Default)]
pub struct UsedWords(Vec<usize>);

impl Default for Buffered {
    fn default() -> Self {
        let filter = (0..FILTER_WORDS).map(|_| 0.into()).collect();
        Self { has_any: false.into(), concerns_all: false.into(), filter }
    }
}

impl Buffered {
    #[inline]
    pub fn has_any(&self) -> bool {
        self.has_any.load(Acquire)
    }

    #[inline]
    pub fn may_concern(&self, key: HashedKey) -> bool {
        let (word, bits) = key.word_and_bits(FILTER_WORDS);
        self.has_any()
            && (self.concerns_all.load(Acquire) || self.filter[word].load(Acquire) & bits == bits)
    }

    /// Notes a batch that the next read has to flush.
    #[inline]
    pub fn add(&self) {
        self.concerns_all.store(true, Release);
        self.has_any.store(true, Release);
    }

    /// Notes one that lookups of other keys need not flush.
    #[inline]
    pub fn defer(&self, batch: &RawBatch, used: &mut UsedWords) {
        for covered in batch.coverage().iter() {
            if covered.records > MAX_DEFERRED_BATCH_RECORDS {
                return self.add();
            }
            batch.for_each_change(covered.keyspace, |change| match change {
                Change::Key(key, _) => self.add_key(HashedKey::new(key), used),
                Change::Range(_) => self.add(),
            });
        }
        self.has_any.store(true, Release);
    }

    /// Comes after the batches have been shown to readers, or lost.
    #[inline]
    pub fn clear(&self, used: &mut UsedWords) {
        self.has_any.store(false, Release);
        self.concerns_all.store(false, Release);
        used.0.drain(..).for_each(|word| self.filter[word].store(0, Release));
    }

    #[inline]
    fn add_key(&self, key: HashedKey, used: &mut UsedWords) {
        let (word, bits) = key.word_and_bits(FILTER_WORDS);
        let before = self.filter[word].load(Relaxed);
        self.filter[word].store(before | bits, Release);
        if before == 0 {
            used.0.push(word);
        }
    }
}
