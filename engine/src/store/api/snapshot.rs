//! The store at one moment.

use std::sync::Arc;

use notree_formats::key::{self, Cut, Direction, KeyRange};
use notree_formats::sorted::HashedKey;

use super::handle::Store;
use super::keyspace::Keyspace;
use super::scan::{KeyBounds, Scan};
use crate::Result;
use crate::store::base::Local;
use crate::store::read::{
    Extent, ReadPoint, Sight, StreamSpec, Sweep, even_cuts, get_many, known_count,
};
use crate::store::version::IntervalSet;

/// Every keyspace of a store as it was at one moment, whatever is written or merged later.
///
/// Taking one is cheap. While it lives, the files that it reads stay on disk.
#[derive(Clone)]
pub struct Snapshot {
    pub(super) point: Local<ReadPoint>,
    /// Dropped after the point, so that closing finds the point's files unused.
    pub(super) store: Store,
}

impl Snapshot {
    pub(super) fn new(store: Store) -> Self {
        Self { point: Local::new(store.shared.reader.point_to_read()), store }
    }

    /// The value of a key.
    pub fn get(&self, keyspace: &Keyspace, key: impl AsRef<[u8]>) -> Result<Option<Vec<u8>>> {
        self.store.shared.reader.get(
            &self.point,
            self.set_of(keyspace)?,
            HashedKey::new(key.as_ref()),
        )
    }

    /// The value of each key, as from [`Keyspace::get_many`].
    pub fn get_many(
        &self,
        keyspace: &Keyspace,
        keys: impl IntoIterator<Item: AsRef<[u8]>>,
    ) -> Result<Vec<Option<Vec<u8>>>> {
        get_many(&self.store.shared.reader, &self.point, self.set_of(keyspace)?, keys)
    }

    /// The records in a range of keys.
    pub fn range(&self, keyspace: &Keyspace, range: impl KeyBounds) -> Scan {
        self.scan(keyspace, range.key_range().0)
    }

    /// The records whose keys start with `prefix`.
    pub fn prefix(&self, keyspace: &Keyspace, prefix: impl AsRef<[u8]>) -> Scan {
        self.scan(keyspace, key::starting_with(prefix.as_ref()))
    }

    /// All records of a keyspace.
    pub fn iter(&self, keyspace: &Keyspace) -> Scan {
        self.range(keyspace, ..)
    }

    pub(crate) fn metadata(&self, keyspace: &Keyspace) -> Result<Arc<[u8]>> {
        Ok(self.set_of(keyspace)?.label.metadata.clone())
    }

    pub(crate) fn scan(&self, keyspace: &Keyspace, range: KeyRange) -> Scan {
        Scan::new(self.store.clone(), self.point.clone(), self.set_of(keyspace).cloned(), range)
    }

    /// Reads some columns of a table in some key ranges. Both must be in order.
    pub(crate) fn sweep(
        &self,
        keyspace: &Keyspace,
        ranges: Vec<KeyRange>,
        columns: &[usize],
        most_threads: usize,
    ) -> Result<Sweep> {
        let (set, point) = (self.set_of(keyspace)?.clone(), ReadPoint::clone(&self.point));
        let sight = Sight::Rows(self.store.shared.base.time_for(set.rule.as_deref()));
        let spec = StreamSpec { point, set, direction: Direction::Forward, sight, is_shared: true };
        Ok(Sweep::new(self.store.shared.reader.clone(), spec, ranges, columns, most_threads))
    }

    pub(crate) fn extent(&self, keyspace: &Keyspace, ranges: &[KeyRange]) -> Result<Extent> {
        Extent::of(self.set_of(keyspace)?, ranges)
    }

    /// The cuts between at most so many shares of some key ranges.
    pub(crate) fn even_cuts(
        &self,
        keyspace: &Keyspace,
        ranges: &[KeyRange],
        most: usize,
    ) -> Result<Vec<Cut>> {
        even_cuts(self.set_of(keyspace)?, ranges, most)
    }

    /// The number of a table's rows, if that is known without reading any.
    pub(crate) fn known_count(&self, keyspace: &Keyspace) -> Result<Option<u64>> {
        let set = self.set_of(keyspace)?;
        self.store.shared.base.health.check_open()?;
        known_count(&self.point, set)
    }

    /// Whether nothing has been written or merged since it was taken.
    #[cfg(feature = "arrow")]
    pub(crate) fn is_present(&self) -> bool {
        let present = self.store.shared.reader.point();
        Arc::ptr_eq(&present.version, &self.point.version)
            && present.open_len == self.point.open_len
    }

    fn set_of(&self, keyspace: &Keyspace) -> Result<&Arc<IntervalSet>> {
        keyspace.id_in(&self.store)?;
        keyspace.set_in(&self.point.version)
    }
}

impl std::fmt::Debug for Snapshot {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Snapshot").field("store", &self.store).finish_non_exhaustive()
    }
}
