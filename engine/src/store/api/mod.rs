//! The handles that users hold.

mod batch;
mod builder;
mod compaction;
mod handle;
mod keyspace;
mod loader;
#[cfg(feature = "arrow")]
mod notes;
mod scan;
mod snapshot;
mod stats;
mod store;
mod watch;

pub use batch::Batch;
pub use builder::StoreBuilder;
pub use compaction::Compaction;
pub use handle::Store;
pub use keyspace::Keyspace;
pub use loader::Loader;
pub use scan::{Cursor, KeyBounds, Scan};
pub use snapshot::Snapshot;
pub use stats::{IntervalStats, KeyspaceStats, Stats};
pub(crate) use watch::Watch;
