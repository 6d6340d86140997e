//! What the layers above have worked out about each keyspace, kept for as long as the store is open.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;

use crate::store::base::{Mutex, Rank};
use crate::store::version::Version;

/// All handles of a keyspace share it. It must hold none of them, or the store would never close.
pub(crate) type Note = Arc<Mutex<Option<Box<dyn Any + Send>>>>;

pub(super) struct Notes(Mutex<BTreeMap<u64, Note>>);

impl Notes {
    pub fn new() -> Self {
        Self(Mutex::new(Rank::AllNotes, BTreeMap::new()))
    }

    /// The note of a keyspace. Those of keyspaces that are not in `version` are dropped.
    pub fn of(&self, keyspace: u64, version: &Version) -> Note {
        let mut all = self.0.lock();
        all.retain(|keyspace, _| version.keyspaces.contains_key(keyspace));
        all.entry(keyspace).or_insert_with(|| Arc::new(Mutex::new(Rank::Note, None))).clone()
    }
}
