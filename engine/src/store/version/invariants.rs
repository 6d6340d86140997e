//! What is true of every version. Debug builds assert it where a version is made, written to the
//! manifest, recovered and read, so a fault shows at its cause and not as a wrong answer much later.
//!
//! A damaged manifest never gets this far: decoding one checks what is asserted of a single version.

use std::collections::BTreeMap;
use std::sync::Arc;

use notree_formats::manifest::{LogStart, RunId};
use notree_formats::raw;

use super::interval::Interval;
use super::set::IntervalSet;
use crate::store::runs::OpenRun;

#[track_caller]
pub fn assert_keyspaces(keyspaces: &BTreeMap<u64, Arc<IntervalSet>>, next_keyspace: u64) {
    for (&id, set) in keyspaces {
        assert_eq!(id, set.label.id, "a keyspace is listed under another's id");
        assert!(id < next_keyspace, "the id of keyspace {id} would be given out again");
    }
}

/// The log is newer than every interval, and a run that is read through an index is newer than every
/// other. Lookups rely on both when they stop at the first record that they find.
#[track_caller]
pub fn assert_log<'a>(
    log: LogStart,
    open: Option<&OpenRun>,
    sealed: Option<&OpenRun>,
    intervals: impl Iterator<Item = &'a Interval>,
) {
    if let Some(OpenRun { start, .. }) = open {
        assert_eq!((start.number, start.age), (log.number, log.age), "the open run is not the log");
    }
    let after_sealed = sealed.map(|run| run.start.age + raw::age_span(run.len()));
    for interval in intervals {
        let (id, newest) = (interval.id(), *interval.ages().end());
        assert!(newest < log.age, "{id:?} is not older than the log");
        assert!(after_sealed.is_none_or(|age| newest < age), "{id:?} is newer than an indexed run");
        if let RunId::Raw(number) = id {
            assert!(number < log.number, "the number of {id:?} would be given out again");
        }
    }
}

#[track_caller]
pub fn assert_log_advances(before: LogStart, after: LogStart) {
    assert!(before.number <= after.number && before.age <= after.age, "the log has gone back");
}
