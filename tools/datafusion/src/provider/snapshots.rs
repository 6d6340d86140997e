//! Gives all scans of one query the same snapshot.

use std::sync::{Arc, Weak};

use datafusion::catalog::Session;
use notree::{Snapshot, Store};
use parking_lot::Mutex;

/// The snapshots of the queries whose plans are alive, by the nanosecond at which each query began.
/// DataFusion tells a provider nothing else that sets one query apart from another.
#[derive(Debug)]
pub(super) struct Snapshots {
    pub store: Store,
    by_start: Mutex<Vec<(i64, Weak<Snapshot>)>>,
}

impl Snapshots {
    pub fn new(store: &Store) -> Arc<Self> {
        Arc::new(Self { store: store.clone(), by_start: Mutex::default() })
    }

    /// The query's later scans get the same one for as long as this is held.
    pub fn of_query(&self, session: &dyn Session) -> Arc<Snapshot> {
        let started = session.execution_props().query_execution_start_time;
        let Some(start) = started.and_then(|time| time.timestamp_nanos_opt()) else {
            return self.store.snapshot().into();
        };
        let mut by_start = self.by_start.lock();
        by_start.retain(|(_, snapshot)| snapshot.strong_count() > 0);
        let mut of_query = by_start.iter().filter(|&&(other, _)| other == start);
        of_query.find_map(|(_, snapshot)| snapshot.upgrade()).unwrap_or_else(|| {
            let snapshot = Arc::new(self.store.snapshot());
            by_start.push((start, Arc::downgrade(&snapshot)));
            snapshot
        })
    }
}
