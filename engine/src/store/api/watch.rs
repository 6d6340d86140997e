//! What a view needs of the store: one state of a keyspace, all that follows it, and a cache.

use std::collections::BTreeSet;
use std::sync::Arc;

use bytes::Bytes;

use super::keyspace::Keyspace;
use super::snapshot::Snapshot;
use crate::Result;
use crate::store::base::Local;
use crate::store::commit::CacheName;
use crate::store::read::ReadPoint;
use crate::store::write::{Feed, LogGuard, Written};

pub(crate) struct Watch {
    pub snapshot: Snapshot,
    /// Has every write after the snapshot, and none before.
    pub feed: Arc<Feed>,
    /// Whether the feed has changes, which say too little by themselves, rather than rows.
    pub is_folded: bool,
    cache: Option<CacheName>,
}

impl Watch {
    /// The feed loses track once it would hold more than `limit_bytes`.
    pub fn new(keyspace: &Keyspace, limit_bytes: usize) -> Result<Self> {
        let core = &keyspace.store().shared;
        let (mut log, snapshot) = hold_still(keyspace)?;
        let set = keyspace.set_in(&snapshot.point.version)?;
        let cache = if log.covers(set.label.id) { None } else { core.view_caches.name_for(set) };
        let feed = log.feeds().add(set.label.id, limit_bytes);
        let is_folded = set.rule.is_some();
        Ok(Self { snapshot, feed, is_folded, cache })
    }

    /// Takes a feed's changes, and gives the rows that their keys have come to, in key order. There
    /// are none if the feed has lost track or has more than `limit` keys, or a lookup fails.
    pub fn take_rows(keyspace: &Keyspace, feed: &Feed, limit: usize) -> Option<Vec<Written>> {
        let (log, snapshot) = hold_still(keyspace).ok()?;
        let changes = feed.take()?;
        drop(log);
        let keys = BTreeSet::from_iter(changes.into_iter().map(|(key, _)| key));
        let look_up = |key: Vec<u8>| snapshot.get(keyspace, &key).ok().map(|row| (key, row));
        (keys.len() <= limit).then(|| keys.into_iter().map(look_up).collect())?
    }

    /// What was saved for this state of the keyspace, if that is there and intact.
    pub fn load(&self) -> Option<Bytes> {
        self.snapshot.store.shared.view_caches.load(self.cache?)
    }

    /// Saves something that was made from the snapshot, if that can be done.
    pub fn save(&self, parts: &[Bytes]) {
        self.cache
            .iter()
            .for_each(|&name| self.snapshot.store.shared.view_caches.save(name, parts));
    }
}

/// The log, held, and a snapshot with all that is in it.
fn hold_still(keyspace: &Keyspace) -> Result<(LogGuard<'_>, Snapshot)> {
    let core = &keyspace.store().shared;
    core.base.health.check_open()?;
    core.reader.point_to_read();
    let mut log = core.log.lock()?;
    // A failure stops the store's writes, and the buffered batches are lost with them.
    let _ = log.flush();
    let point = Local::new(ReadPoint::new(core.versions.current()));
    Ok((log, Snapshot { point, store: keyspace.store().clone() }))
}
