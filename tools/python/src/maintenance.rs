//! Compacts, verifies and describes a whole store. Figures go to Python as dicts.

use notree::{Error, KeyspaceStats, Store};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::calls::abandonable;
use crate::errors::{Failure, Result};

/// The name, the compression level, the depth to reach and the bytes a second.
#[derive(FromPyObject)]
pub struct Goal(Option<String>, Option<u8>, usize, Option<u64>);

pub fn compact<'py>(py: Python<'py>, store: &Store, goal: Goal) -> Result<Bound<'py, PyDict>> {
    let Goal(name, level, max_depth, bytes_per_second) = goal;
    let mut compaction = store.compaction().max_depth(max_depth);
    if let Some(name) = &name {
        compaction = compaction.only(name);
    }
    if let Some(level) = level {
        compaction = compaction.compression(level);
    }
    if let Some(bytes_per_second) = bytes_per_second {
        compaction = compaction.rate_limit(bytes_per_second);
    }
    let store = store.clone();
    let report = abandonable(py, move || match remove_expired(&store, name.as_deref()) {
        // A compaction is how a full disk gets its room back.
        Ok(()) | Err(Error::DiskFull { .. }) => compaction.run(),
        Err(error) => Err(error),
    })?;
    let figures = [
        ("depth_before", report.depth_before as u64),
        ("depth_after", report.depth_after as u64),
        ("bytes_read", report.bytes_read),
        ("bytes_written", report.bytes_written),
    ];
    Ok(figures.into_py_dict(py)?)
}

/// A table that has just been dropped or altered, or cannot be read, does not hold up the others.
pub fn remove_expired(store: &Store, only: Option<&str>) -> notree::Result<()> {
    for name in store.tables().iter().filter(|name| only.is_none_or(|only| only == *name)) {
        match store.table(name).and_then(|table| table.remove_expired()) {
            Ok(_)
            | Err(
                Error::NoSuchTable { .. }
                | Error::NoSuchKeyspace { .. }
                | Error::TableChanged { .. }
                | Error::UnreadableTable { .. },
            ) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

pub fn verify<'py>(py: Python<'py>, store: &Store) -> Result<Bound<'py, PyDict>> {
    let store = store.clone();
    let found = abandonable(py, move || store.verify())?;
    if !found.damage.is_empty() {
        let faults = Vec::from_iter(found.damage.iter().map(Error::to_string)).join("\n");
        let message = format!(
            "the store is damaged; `notree repair` saves what is intact into a new one\n{faults}"
        );
        return Err(Failure::Own { class: "DamagedError", message });
    }
    Ok([("runs", found.runs as u64), ("bytes", found.bytes)].into_py_dict(py)?)
}

pub fn stats<'py>(py: Python<'py>, store: &Store) -> Result<Bound<'py, PyDict>> {
    let (whole, tables, keyspaces) = py.detach(|| {
        notree::internal::check_open(store)?;
        // One that has just been dropped is left out, as is a table that cannot be read.
        let of_table = |name: String| store.table(&name).ok().map(|table| (name, table.stats()));
        let of_keyspace = |name: String| {
            notree::internal::keyspace_stats(store, &name).map(|stats| (name, stats))
        };
        let tables = Vec::from_iter(store.tables().into_iter().filter_map(of_table));
        let keyspaces = Vec::from_iter(store.keyspaces().into_iter().filter_map(of_keyspace));
        Ok::<_, Error>((store.stats(), tables, keyspaces))
    })?;
    let figures = [
        ("format_version", whole.format_version.into()),
        ("depth", whole.depth as u64),
        ("disk_bytes", whole.disk_bytes),
        ("live_bytes", whole.live_bytes),
        ("dead_bytes", whole.dead_bytes),
        ("raw_bytes", whole.raw_bytes),
        ("memory_bytes", whole.memory_bytes),
        ("sort_bytes_written", whole.sort_bytes_written),
        ("merge_bytes_read", whole.merge_bytes_read),
        ("merge_bytes_written", whole.merge_bytes_written),
        ("write_waits", whole.write_waits),
    ];
    let dict = figures.into_py_dict(py)?;
    dict.set_item("write_wait_time", whole.write_wait_time)?;
    dict.set_item("tables", by_name(py, tables)?)?;
    dict.set_item("keyspaces", by_name(py, keyspaces)?)?;
    Ok(dict)
}

fn by_name(py: Python<'_>, all: Vec<(String, KeyspaceStats)>) -> PyResult<Bound<'_, PyDict>> {
    let named = PyDict::new(py);
    for (name, stats) in all {
        let figures = [
            ("depth", stats.depth as u64),
            ("disk_bytes", stats.disk_bytes),
            ("live_bytes", stats.live_bytes),
            ("dead_bytes", stats.dead_bytes),
            ("records", stats.records),
        ];
        let dict = figures.into_py_dict(py)?;
        dict.set_item("records_are_exact", stats.records_are_exact)?;
        dict.set_item("settled", stats.settled)?;
        named.set_item(name, dict)?;
    }
    Ok(named)
}
