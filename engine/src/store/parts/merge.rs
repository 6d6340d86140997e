//! Merges a key range of many parts into a new store, which borrows their runs and is compacted.

use notree_formats::key::KeyRange;

use super::{PartFolder, blame};
use crate::store::compact::Goal;
use crate::store::core::Core;
use crate::store::interval::IntervalSet;
use crate::{Error, Result};

impl Core {
    /// The store must be empty, and is no use if this fails. Later parts are newer.
    pub fn merge_parts(&self, parts: &[&PartFolder], range: &KeyRange) -> Result<()> {
        let first = parts.first().ok_or_else(|| Error::invalid("there are no parts to merge"))?;
        let label = self.create_keyspace(&self.part_name(), &first.label().metadata)?;
        let (mut age, mut intervals) = (self.version().log.age, Vec::new());
        for part in parts {
            let own =
                part.intervals(age, |id, len| Ok(self.files.borrow(&part.folder, id, len)))?;
            for interval in own.iter().filter(|one| !range.is_empty() && one.overlaps(range)) {
                let mut clip = interval.clip(range).map_err(|cause| blame(part.path(), cause))?;
                // A compaction leaves no clipped run, and so none that is borrowed.
                clip.part.clipped = true;
                intervals.push(clip);
            }
            age += part.ages();
        }
        self.edit(|version, _| {
            version.put(IntervalSet::new(label, intervals));
            version.log.age = age;
        });
        self.compact(&Goal::default(), &|_| ()).map(drop).map_err(|error| {
            let error = if let Error::Stopped { cause } = error { *cause } else { error };
            let (Error::Damaged { path, .. } | Error::Io { path, .. }) = &error else {
                return error;
            };
            let culprit = parts.iter().find(|part| path.starts_with(part.path()));
            culprit.map_or(error.clone(), |part| blame(part.path(), error))
        })
    }
}
