//! Between a version in memory and the manifest on disk.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use notree_formats::fs::{Access, File, Folder};
use notree_formats::manifest::{KeyspaceEntry, LogStart, Manifest, RunEntry, RunId};

use crate::Result;
use crate::store::runs::layout::{MANIFEST, NEW_MANIFEST};
use crate::store::runs::{Files, Run};
use crate::store::version::{Interval, IntervalSet, Version};

pub fn of_new_store() -> Manifest {
    let random = || u128::from(RandomState::new().hash_one(std::time::SystemTime::now()));
    Manifest { store_id: random() << 64 | random(), ..Manifest::default() }
}

pub fn read(folder: &Folder) -> Result<Manifest> {
    Ok(Manifest::read(&folder.open(MANIFEST, Access::Read)?)?)
}

/// Replaces the manifest. The contents of the files that it refers to must be synced.
pub fn write(folder: &Folder, manifest: &Manifest) -> Result<()> {
    put_in_place(folder, &draft(folder, &manifest.encode())?)
}

/// The first half of [`write()`]. If it fails, nothing has changed and it may be tried again.
pub fn draft(folder: &Folder, encoded: &[u8]) -> Result<File> {
    folder.remove(NEW_MANIFEST)?;
    let file = folder.open(NEW_MANIFEST, Access::Create)?;
    file.write_all_at(encoded, 0).inspect_err(|_| drop(folder.remove(NEW_MANIFEST)))?;
    Ok(file)
}

/// The second half.
pub fn put_in_place(folder: &Folder, draft: &File) -> Result<()> {
    let replace = || {
        draft.sync()?;
        // Names may reach the disk in any order, so those of new runs go before the rename.
        folder.sync()?;
        folder.rename(NEW_MANIFEST, MANIFEST)
    };
    replace().inspect_err(|_| drop(folder.remove(NEW_MANIFEST)))?;
    Ok(folder.sync()?)
}

/// The manifest of a version, without the raw runs from the start of the log on.
pub fn describe(version: &Version, files: &Files, log: LogStart) -> Manifest {
    version.assert_invariants();
    let mut runs = version.runs();
    runs.retain(|id, _| !matches!(id, RunId::Raw(number) if *number >= log.number));
    let index: BTreeMap<_, _> = runs.keys().zip(0..).collect();
    let entry = |set: &Arc<IntervalSet>| KeyspaceEntry {
        label: set.label.clone(),
        intervals: (set.intervals.iter())
            .filter_map(|interval| Some((*index.get(&interval.id())?, interval.slice.clone())))
            .collect(),
    };
    Manifest {
        store_id: files.store_id,
        next_sorted: files.next_sorted(),
        next_keyspace: version.next_keyspace,
        log,
        reader_gate: false,
        adopted: version
            .adopted
            .iter()
            .filter(|(id, _)| version.keyspaces.contains_key(id))
            .copied()
            .collect(),
        keyspaces: version.keyspaces.values().map(entry).collect(),
        runs: runs.values().map(|run| run.entry.clone()).collect(),
    }
}

/// The version that a manifest describes.
pub fn restore(manifest: &Manifest, files: &Arc<Files>) -> Version {
    let mut raw_slices = vec![Vec::new(); manifest.runs.len()];
    for keyspace in &manifest.keyspaces {
        for (run, slice) in &keyspace.intervals {
            if matches!(manifest.runs[*run].id, RunId::Raw(_)) {
                raw_slices[*run].push((keyspace.label.clone(), slice.clone()));
            }
        }
    }
    // A file is obsolete when its one handle is dropped, however many runs refer to it.
    let mut handles = BTreeMap::new();
    let mut handle = |id, len| handles.entry(id).or_insert_with(|| files.existing(id, len)).clone();
    let run = |(entry, raw_slices): (&RunEntry, _)| {
        let file = handle(entry.id, entry.len);
        if let RunId::Raw(_) = entry.id {
            return Run::raw(file, entry.clone(), raw_slices);
        }
        let value_files =
            entry.references.files.iter().map(|used| handle(used.file.id, used.file.len));
        Run::sorted(file, entry.clone(), value_files.collect())
    };
    let runs = Vec::from_iter(manifest.runs.iter().zip(raw_slices).map(run));

    let log = LogStart { synced_len: 0, ..manifest.log };
    let adopted = Arc::new(manifest.adopted.iter().copied().collect());
    let mut version =
        Version { next_keyspace: manifest.next_keyspace, adopted, log, ..Version::default() };
    for KeyspaceEntry { label, intervals } in &manifest.keyspaces {
        let intervals =
            intervals.iter().map(|(run, slice)| Interval::new(runs[*run].clone(), slice.clone()));
        version.put(IntervalSet::new(label.clone(), intervals.collect()));
    }
    version
}
