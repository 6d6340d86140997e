//! The one durable way in for whatever does not go through the log: keyspaces, loads and parts.

use std::sync::Arc;

use notree_formats::{Age, Label};

use crate::store::version::{Interval, IntervalSet, Version};

/// A change that takes effect with one manifest, wholly or not at all.
#[derive(Debug, Default)]
pub struct Change {
    /// The keyspace to drop.
    pub dropped: Option<u64>,
    /// The keyspace to create, or to give this label and add to.
    pub target: Option<Label>,
    /// What is added to the target. Its ages count from that of the log.
    pub intervals: Vec<Interval>,
    /// How many ages that takes.
    pub ages: Age,
    /// The ids of the parts that it comes from.
    pub parts: Vec<u128>,
}

impl Change {
    pub(super) fn apply(&self, version: &mut Version) {
        let is_relabelled = self.target.as_ref().is_some_and(|label| {
            version.keyspaces.get(&label.id).is_some_and(|set| set.label != *label)
        });
        if let Some(id) = self.dropped {
            version.keyspaces.remove(&id);
        }
        if let Some(label) = &self.target {
            let present = version.keyspaces.get(&label.id).map_or(&[][..], |set| &set.intervals);
            version.put(IntervalSet::new(label.clone(), [present, &self.intervals].concat()));
            version.next_keyspace = version.next_keyspace.max(label.id + 1);
            for &part in &self.parts {
                Arc::make_mut(&mut version.adopted).insert((label.id, part));
            }
        }
        // The run that was sealed last may have to go, or is no longer the newest. Nor may readers
        // of two schemas share what its index remembers.
        if is_relabelled || self.dropped.is_some() || !self.intervals.is_empty() {
            version.sealed = None;
        }
        // Skipping an age ends the log here for whoever follows it from an earlier manifest.
        version.log.age += self.ages + 1;
    }
}
