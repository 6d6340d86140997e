//! The handle of a bulk load.

use super::handle::Store;
use crate::Result;
use crate::store::base::Local;
use crate::store::write::Load;

/// Loads any number of records in any order, all or nothing, within the memory budget.
///
/// The last record of a key wins, also over whatever was written before the load finished. Nothing
/// is visible until then, and a loader that is dropped leaves nothing behind.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let store = notree::Store::open(folder.path())?;
/// let squares = store.keyspace("squares")?;
/// let mut loader = squares.loader()?;
/// for number in (0..1000_u64).rev() {
///     loader.insert(number.to_be_bytes(), (number * number).to_string())?;
/// }
/// loader.finish()?;
/// assert_eq!(squares.get(12_u64.to_be_bytes())?.unwrap(), b"144");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "a load does nothing until it is finished"]
pub struct Loader {
    load: Local<Load>,
    /// Keeps the store open. It is dropped after the load, and so removes an abandoned one's files.
    store: Store,
}

impl Loader {
    pub(super) fn new(store: Store, load: Load) -> Self {
        Self { load: Local::new(load), store }
    }

    /// Adds a record.
    ///
    /// # Errors
    ///
    /// [`Error::TooLarge`](crate::Error::TooLarge) refuses only this record. After any other
    /// error the load cannot be finished.
    #[inline]
    pub fn insert(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<()> {
        self.load.checked()?.insert(key.as_ref(), value.as_ref())
    }

    /// Adds the records to the store, durably and at once.
    pub fn finish(self) -> Result<()> {
        self.load.into_inner()?.finish()
    }

    /// Makes this the load of a new keyspace, which takes the place of the one of its name.
    pub(crate) fn replacing(mut self) -> Self {
        self.load.start_afresh();
        self
    }

    /// Keeps all other writers out of the keyspace until the load ends, so that what is read of
    /// it from now on still holds at the commit.
    pub(crate) fn exclude_writers(&mut self) -> Result<()> {
        self.load.checked()?.exclude_writers()
    }

    pub(crate) fn store(&self) -> &Store {
        &self.store
    }

    pub(crate) fn remove(&mut self, key: &[u8]) -> Result<()> {
        self.load.checked()?.remove(key)
    }

    /// What the keyspace will have. At first that is what it has, which it must still have at the end.
    pub(crate) fn metadata(&self) -> &[u8] {
        self.load.metadata()
    }

    pub(crate) fn set_metadata(&mut self, metadata: &[u8]) {
        self.load.set_metadata(metadata);
    }
}

impl std::fmt::Debug for Loader {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Loader").field("store", &self.store).finish_non_exhaustive()
    }
}
