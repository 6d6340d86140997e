//! The handles that users hold.

mod batch;
mod builder;
mod compaction;
mod keyspace;
mod loader;
mod parts;
mod scan;
mod snapshot;
mod stats;
mod store;
#[cfg(feature = "testing")]
mod testing;
mod watch;

pub use batch::Batch;
pub use builder::{Durability, StoreBuilder};
pub use compaction::Compaction;
pub use keyspace::Keyspace;
pub use loader::Loader;
pub use scan::{Cursor, KeyBounds, Scan};
pub use snapshot::Snapshot;
pub use stats::{IntervalStats, KeyspaceStats, Stats};
pub use store::Store;
