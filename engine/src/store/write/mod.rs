//! The ways in: batches through the log, and around it bulk loads and changes to the keyspaces.

mod appender;
mod buffered;
mod catalog;
mod clock;
mod exclusion;
mod feeds;
mod ingest;
mod load;
mod log;
mod packing;
mod seal;
mod sync;
mod target;
mod writer;

pub use catalog::Catalog;
pub use clock::Clock;
pub use feeds::{Feed, Written};
pub use ingest::Ingest;
pub use load::Load;
pub use log::{Log, LogGuard};
pub use seal::is_costly_to_index;
pub use sync::GroupCommit;
pub use target::Target;
pub use writer::Writer;
