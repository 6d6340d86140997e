//! Tells views what is written to their keyspaces.
//!
//! A feed holds whole batches in the order of the log. A change that it cannot hold, such as a
//! load, a removed range or more than its limit, makes it lose track for good.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};

use notree_formats::Value;
use notree_formats::raw::{Change, RawBatch};

use crate::store::base::{Mutex, Rank};

/// A key, and its new value unless it was removed.
pub type Written = (Vec<u8>, Option<Vec<u8>>);

/// The writes to one keyspace that its view has not taken yet.
#[derive(Debug)]
pub struct Feed {
    keyspace: u64,
    limit_bytes: usize,
    has_news: AtomicBool,
    /// `None` once it has lost track.
    queue: Mutex<Option<Queue>>,
}

#[derive(Debug, Default)]
struct Queue {
    writes: Vec<Written>,
    /// How many of them belong to batches that have been committed.
    published: usize,
    bytes: usize,
}

impl Feed {
    /// Whether [`Self::take`] would give anything but an empty list.
    pub fn has_news(&self) -> bool {
        self.has_news.load(Ordering::Acquire)
    }

    /// The writes since the last call, or nothing if it has lost track.
    pub fn take(&self) -> Option<Vec<Written>> {
        let mut queue = self.queue.lock();
        let queue = queue.as_mut()?;
        self.has_news.store(false, Ordering::Release);
        let writes: Vec<_> = queue.writes.drain(..std::mem::take(&mut queue.published)).collect();
        let sizes =
            writes.iter().map(|(key, value)| weight(key, value.as_deref().map_or(0, <[u8]>::len)));
        queue.bytes -= sizes.sum::<usize>();
        Some(writes)
    }

    pub fn lose_track(&self) {
        let mut queue = self.queue.lock();
        *queue = None;
        self.has_news.store(true, Ordering::Release);
    }

    /// `value` is called only if so many bytes fit.
    fn stage(&self, key: &[u8], value_len: usize, value: impl FnOnce() -> Option<Vec<u8>>) {
        let mut guard = self.queue.lock();
        let Some(queue) = &mut *guard else { return };
        queue.bytes += weight(key, value_len);
        if queue.bytes <= self.limit_bytes {
            queue.writes.push((key.to_vec(), value()));
        } else {
            *guard = None;
        }
    }

    fn publish(&self) {
        let mut queue = self.queue.lock();
        queue.iter_mut().for_each(|queue| queue.published = queue.writes.len());
        if queue.as_ref().is_none_or(|queue| queue.published > 0) {
            self.has_news.store(true, Ordering::Release);
        }
    }
}

fn weight(key: &[u8], value_len: usize) -> usize {
    2 * size_of::<Written>() + key.len() + value_len
}

/// The feeds of a store. They are part of the log, and so under its lock.
#[derive(Debug, Default)]
pub struct Feeds(Vec<Weak<Feed>>);

impl Feeds {
    pub fn add(&mut self, keyspace: u64, limit_bytes: usize) -> Arc<Feed> {
        let queue = Mutex::new(Rank::Feed, Some(Queue::default()));
        let feed = Arc::new(Feed { keyspace, limit_bytes, has_news: false.into(), queue });
        self.0.retain(|feed| feed.strong_count() > 0);
        self.0.push(Arc::downgrade(&feed));
        feed
    }

    /// Notes a batch that has been appended. Nobody sees it before [`Self::publish`].
    pub fn stage(&self, batch: &RawBatch) {
        let covers = |feed: &Arc<Feed>| {
            batch.coverage().iter().any(|covered| covered.keyspace == feed.keyspace)
        };
        self.live().filter(covers).for_each(|feed| stage_batch(&feed, batch));
    }

    pub fn stage_record(&self, keyspace: u64, key: &[u8], value: &[u8]) {
        for feed in self.live().filter(|feed| feed.keyspace == keyspace) {
            feed.stage(key, value.len(), || Some(value.to_vec()));
        }
    }

    pub fn publish(&self) {
        self.live().for_each(|feed| feed.publish());
    }

    pub fn lose_track_of(&self, keyspace: u64) {
        self.live().filter(|feed| feed.keyspace == keyspace).for_each(|feed| feed.lose_track());
    }

    pub fn lose_track(&self) {
        self.live().for_each(|feed| feed.lose_track());
    }

    fn live(&self) -> impl Iterator<Item = Arc<Feed>> {
        self.0.iter().filter_map(Weak::upgrade)
    }
}

fn stage_batch(feed: &Feed, batch: &RawBatch) {
    batch.for_each_change(feed.keyspace, |change| match change {
        Change::Key(key, Value::Inline(value)) => {
            feed.stage(key, value.len(), || Some(value.to_vec()));
        }
        Change::Key(key, Value::Large(large)) => {
            feed.stage(key, large.len as usize, || Some(batch.large_value(large)));
        }
        Change::Key(key, Value::Removed) => feed.stage(key, 0, || None),
        Change::Range(_) => feed.lose_track(),
    });
}
