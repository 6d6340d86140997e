//! Byte keys and values on disk.
//!
//! `write` appends a record to the open run, `order` sorts and merges runs when `schedule` says so,
//! `commit` makes that durable, and `read` finds the record again. Each part owns its state and is
//! given the parts below it. `core` puts them together, and `api` wraps that in handles.
//! `docs/architecture.md` has the layers.

mod api;
mod background;
mod base;
mod commit;
mod compact;
mod core;
mod maintenance;
mod order;
mod parts;
mod read;
mod runs;
mod schedule;
mod space;
mod version;
mod write;

pub(crate) use api::Watch;
pub use api::{
    Batch, Compaction, Cursor, IntervalStats, KeyBounds, Keyspace, KeyspaceStats, Loader, Scan,
    Snapshot, Stats, Store, StoreBuilder,
};
pub use base::Durability;
pub(crate) use base::config::MIN_MEMORY_BYTES;
pub(crate) use base::{Local, Mutex, Rank, RwLock, Task, check_record};
pub use compact::{CompactionPass, CompactionPlan, CompactionReport};
pub use maintenance::{KeySpan, Repair, Verification};
pub(crate) use parts::PartFolder;
pub(crate) use read::{Portion, Stretch, Sweep};
pub(crate) use write::{Feed, Written};
