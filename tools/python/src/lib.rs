//! The native part of the Python package. The classes that users see wrap these, in
//! `source/notree`.
//!
//! Invariant: a call holds the GIL only while it reads or makes Python's objects. A long one heeds
//! Ctrl-C, unless it is a single write that can neither be undone nor be left to finish alone.
#![cfg(feature = "python")]

mod batch;
mod budget;
mod c_stream;
mod calls;
mod changes;
mod conditions;
mod counters;
mod definitions;
mod dicts;
mod errors;
#[cfg(feature = "full-sql")]
mod full_sql;
mod handles;
mod interrupts;
mod keys;
mod keyspace;
mod loads;
mod locks;
mod maintenance;
mod options;
mod parts;
mod query;
mod scans;
mod snapshot;
mod standard;
mod statements;
mod store;
mod streams;
mod table;
mod tuples;
mod values;
mod watcher;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::batch::Batch;
    #[pymodule_export]
    use super::counters::{CounterScan, Counters};
    #[pymodule_export]
    use super::keyspace::{Keyspace, Scan};
    #[pymodule_export]
    use super::parts::{
        SharedLoad, check_rules, column_types, merge_parts, sample_part, schema_of, verify_part,
        write_part,
    };
    #[pymodule_export]
    use super::query::{Query, View};
    #[pymodule_export]
    use super::snapshot::{ArrowBatch, Snapshot, SnapshotBatches, SnapshotScan};
    #[pymodule_export]
    use super::store::{Store, parse_size};
    #[pymodule_export]
    use super::streams::check_requested;
    #[pymodule_export]
    use super::table::Table;
    #[pymodule_export]
    use super::tuples::Tuples;
    #[pymodule_export]
    use super::watcher::Watch;
}
