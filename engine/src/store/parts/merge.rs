//! Merges a key range of many parts into a new store, which borrows their runs and is compacted.

use std::collections::BTreeSet;
use std::sync::Arc;

use notree_formats::key::KeyRange;

use super::folder::{PartFolder, blame, part_name};
use crate::store::compact::{Compactor, Goal};
use crate::store::runs::Files;
use crate::store::version::IntervalSet;
use crate::store::write::Catalog;
use crate::{Error, Result};

/// The store must be empty, and is no use if this fails. Later parts are newer, and one that is
/// given again is left out.
pub fn merge_parts(
    files: &Arc<Files>,
    catalog: &Catalog,
    compactor: &Compactor,
    parts: &[&PartFolder],
    range: &KeyRange,
) -> Result<()> {
    let first = parts.first().ok_or_else(|| Error::invalid("there are no parts to merge"))?;
    let label = catalog.create_keyspace(&part_name(files), &first.label().metadata)?;
    let (mut age, mut intervals) = (catalog.versions.current().log.age, Vec::new());
    let mut seen = BTreeSet::new();
    for part in parts.iter().filter(|part| seen.insert(part.id())) {
        let own = part.intervals(age, |id, len| Ok(files.borrow(&part.folder, id, len)))?;
        for interval in own.iter().filter(|one| !range.is_empty() && one.overlaps(range)) {
            let mut clip = interval.clip(range).map_err(|cause| blame(part.path(), cause))?;
            // A compaction leaves no clipped run, and so none that is borrowed.
            clip.slice.clipped = true;
            intervals.push(clip);
        }
        age += part.ages();
    }
    catalog.versions.edit(|version, _| {
        version.put(IntervalSet::new(label, intervals));
        version.log.age = age;
    });
    compactor.run(&Goal::default(), &|_| ()).map(drop).map_err(|error| {
        let error = if let Error::Stopped { cause } = error { *cause } else { error };
        let (Error::Damaged { path, .. } | Error::Io { path, .. }) = &error else {
            return error;
        };
        let culprit = parts.iter().find(|part| path.starts_with(part.path()));
        culprit.map_or(error.clone(), |part| blame(part.path(), error))
    })
}
