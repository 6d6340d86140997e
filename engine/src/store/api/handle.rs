//! The handle of a whole store, which every other handle holds. Its methods are in `store`.

use std::collections::BTreeMap;
use std::ops::{Deref, Range};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use notree_formats::fs::Folder;

use crate::Result;
use crate::store::base::{Config, Local, Mutex, Rank};
use crate::store::core::Core;

/// A folder of keyspaces and tables.
///
/// Clones share one open store. It is closed by [`Store::close`], or when the last of them and of
/// the handles that came from them is dropped. In a forked child, they all give
/// [`Error::Forked`](crate::Error::Forked).
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// let store = notree::Store::open(folder.path())?;
/// let events = store.keyspace("events")?;
/// events.insert("b", "second")?;
/// events.insert("a", "first")?;
///
/// let (key, value) = events.iter().next().unwrap()?;
/// assert_eq!((&key[..], &value[..]), (&b"a"[..], &b"first"[..]));
/// store.close()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Store {
    pub(super) shared: Arc<Local<Shared>>,
}

/// What all handles of one open store share.
pub(super) struct Shared {
    core: Core,
    /// A batch starts with room for as much as the last one took.
    pub last_batch_bytes: AtomicUsize,
    claimed_numbers: Mutex<BTreeMap<u64, ClaimedNumbers>>,
    #[cfg(feature = "arrow")]
    pub notes: super::notes::Notes,
}

/// What is left of the block from which a table without a key numbers its rows.
pub(crate) type ClaimedNumbers = Arc<Mutex<Range<u64>>>;

pub(super) fn open(folder: &Folder, config: Config) -> Result<Store> {
    let shared = Shared {
        core: Core::open(folder, config)?,
        last_batch_bytes: 0.into(),
        claimed_numbers: Mutex::new(Rank::AllRowNumbers, BTreeMap::new()),
        #[cfg(feature = "arrow")]
        notes: super::notes::Notes::new(),
    };
    Ok(Store { shared: Arc::new(Local::new(shared)) })
}

impl Shared {
    pub fn claimed_numbers(&self, keyspace: u64) -> ClaimedNumbers {
        let mut all = self.claimed_numbers.lock();
        if !all.contains_key(&keyspace) {
            let version = self.versions.current();
            all.retain(|keyspace, _| version.keyspaces.contains_key(keyspace));
        }
        let none_yet = || Arc::new(Mutex::new(Rank::RowNumbers, 0..0));
        all.entry(keyspace).or_insert_with(none_yet).clone()
    }
}

impl Deref for Shared {
    type Target = Core;

    #[inline]
    fn deref(&self) -> &Core {
        &self.core
    }
}

impl std::fmt::Debug for Store {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_tuple("Store").field(&self.shared.files.folder.path()).finish()
    }
}
