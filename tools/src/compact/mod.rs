//! What `notree compact` needs beside the library's compaction.

mod new_store;
mod report;
mod union;

use std::path::Path;

use anyhow::Result;
use notree::{Compaction, CompactionReport, Error, Store};

pub use self::new_store::NewStore;
pub use self::report::{Outcome, plan_as_json, plan_as_text};
pub use self::union::Union;
use crate::options::Options;
use crate::output::row_count;

/// What this user may still write on the disk of a folder, if the system tells.
pub fn free_bytes(folder: &Path) -> Option<u64> {
    let disk = rustix::fs::statvfs(folder).ok().filter(|disk| disk.f_blocks > 0)?;
    Some(disk.f_bavail.saturating_mul(disk.f_frsize))
}

/// Lets the next merge drop the expired rows of all tables, or of `only` one.
pub fn remove_expired(store: &Store, only: Option<&str>, options: &Options) -> Result<()> {
    for name in store.tables().iter().filter(|name| only.is_none_or(|only| only == *name)) {
        match options.progress().wait("expiring", || store.table(name)?.remove_expired()) {
            Ok(0) => {}
            Ok(count) => options.say(format_args!("{} of {name} expired", row_count(count))),
            // A compaction is how a full disk gets its room back.
            Err(Error::DiskFull { .. }) => options
                .note(format_args!("the disk is too full to remove the expired rows of {name}")),
            // It must not keep the other tables from being compacted.
            Err(error @ Error::UnreadableTable { .. }) => {
                options.note(format_args!("any expired rows of {name} stay: {error}"))
            }
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}

pub fn with_progress(compaction: &Compaction, options: &Options) -> Result<CompactionReport> {
    let bar = options.progress().bytes("compacting", Some(0));
    Ok(compaction.run_watched(|report| {
        bar.set_length(report.bytes_to_read);
        bar.set_position(report.bytes_read);
    })?)
}
