//! Copies one moment of a store: its version's files, and its open run as far as it went.

use notree_formats::fs::{Access, Folder};
use notree_formats::manifest::{LogStart, RunId};

use super::destination::Destination;
use crate::Result;
use crate::store::base::Health;
use crate::store::commit::manifest;
use crate::store::read::Reader;
use crate::store::runs::{Files, RunFile};

pub fn backup(reader: &Reader, files: &Files, target: &Folder) -> Result<()> {
    let health = &reader.base.health;
    health.check_open()?;
    let destination = Destination::new(target)?;
    let target = destination.folder();
    let point = reader.point();
    let version = &point.version;
    for (id, (file, len)) in version.files() {
        health.check_open()?;
        let name = id.file_name();
        if may_share(file, health) && file.folder().link(&name, target, &name).is_ok() {
            file.sync(len).map_err(|error| health.stop(error))?;
        } else {
            copy(file, len, target)?;
        }
    }
    if let Some(open) = version.open.as_ref().filter(|_| point.open_len > 0) {
        copy(&open.file, point.open_len, target)?;
    }
    let log = LogStart { synced_len: point.open_len, ..version.log };
    destination.finish(&manifest::describe(version, files, log))
}

/// Whether a run is finished and can be synced. Another process may be appending to a raw run
/// that a read-only store has found, and after a failure no sync can be trusted.
fn may_share(file: &RunFile, health: &Health) -> bool {
    match file.id {
        RunId::Raw(_) => health.check_writable().is_ok(),
        RunId::Sorted(_) | RunId::Values(_) => {
            health.check_not_stopped().is_ok() && !file.is_in_scratch()
        }
    }
}

fn copy(run: &RunFile, len: u64, target: &Folder) -> Result<()> {
    let name = run.id.file_name();
    // A link may have been made although its call failed.
    target.remove(&name)?;
    let copy = target.open(&name, Access::Create)?;
    run.open()?.copy_to(&copy, 0..len)?;
    Ok(copy.sync()?)
}
