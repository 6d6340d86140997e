//! Takes read points, and has what reads need of the rest of the store.

use std::sync::Arc;

use notree_formats::sorted::HashedKey;

use super::point::ReadPoint;
use crate::store::base::Base;
use crate::store::commit::Versions;
use crate::store::order::Order;
use crate::store::runs::{Files, OpenRun};
use crate::store::schedule::Scheduler;
use crate::store::write::{Log, is_costly_to_index};

#[derive(Debug)]
pub struct Reader {
    pub base: Arc<Base>,
    pub files: Arc<Files>,
    pub versions: Arc<Versions>,
    pub order: Arc<Order>,
    pub scheduler: Arc<Scheduler>,
    pub log: Arc<Log>,
}

impl Reader {
    /// The present, with every write that has returned.
    pub fn point(&self) -> ReadPoint {
        self.log.flush_for_reader();
        ReadPoint::new(self.versions.current())
    }

    /// The present, for one who will read its records. An open run of which much is not indexed
    /// is sealed first.
    pub fn point_to_read(&self) -> ReadPoint {
        self.log.flush_for_reader();
        self.point_as_flushed()
    }

    /// The same for one who will look up a single key, and need not see deferred writes of others.
    #[inline]
    pub fn point_to_look_up(&self, key: HashedKey) -> ReadPoint {
        self.log.flush_for_lookup(key);
        self.point_as_flushed()
    }

    #[inline]
    fn point_as_flushed(&self) -> ReadPoint {
        let is_costly =
            |open: &Arc<OpenRun>| is_costly_to_index(open, open.len(), &self.base.config);
        let point = ReadPoint::new(self.versions.current());
        if !point.version.open.as_ref().is_some_and(is_costly) {
            return point;
        }
        if let Ok(mut log) = self.log.lock_to_write()
            && self.versions.current().open.as_ref().is_some_and(is_costly)
        {
            // A failure stops the store's writes, and reads go on.
            let _ = log.seal();
        }
        self.point()
    }
}
