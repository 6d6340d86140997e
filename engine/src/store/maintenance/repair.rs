//! Builds a new store from every record that is intact in a damaged one.

use std::collections::BTreeMap;
use std::sync::Arc;

use notree_formats::fs::{Access, Folder};
use notree_formats::key::{self, KeyRange};
use notree_formats::manifest::{LogStart, Manifest, RunId};
use notree_formats::{Age, Label, RangeTombstones};

use super::destination::Destination;
use super::inventory::{self, Inventory, unless_damaged};
use super::old_values::OldValues;
use super::rescue::{AgeScale, Outcome, Rescue};
use crate::store::base::{Config, Wakeup};
use crate::store::commit::manifest;
use crate::store::runs::Files;
use crate::store::runs::layout::{self, Found, MANIFEST};
use crate::store::version::{Interval, IntervalSet, Version};
use crate::{Error, Result};

/// What [`StoreBuilder::repair_into`](crate::StoreBuilder::repair_into) could not save. Outside
/// the spans given here, and unless the manifest was lost, the new store is exact.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
#[must_use = "it says what the new store lacks"]
pub struct Repair {
    /// The first fault in each damaged file, and in each table that could not be read.
    pub damage: Vec<Error>,
    /// Where writes may have been lost.
    pub lost: Vec<KeySpan>,
    /// Where older values may have come back, or removed keys returned.
    pub revived: Vec<KeySpan>,
    /// Where rows had text that was not UTF-8. In such text each stray byte, and each backslash,
    /// has become `\x` and two hexadecimal digits. If it was in a key, the row has moved from here.
    pub mended: Vec<KeySpan>,
    /// Whether the store had to be pieced together without its manifest. Then nothing tells whether
    /// whole runs or empty keyspaces are missing, or whether a run is from an unfinished load.
    pub manifest_was_lost: bool,
}

/// Some consecutive keys of a keyspace or table.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeySpan {
    /// The name of the keyspace or table.
    pub name: String,
    /// The least key of the span.
    pub start: Vec<u8>,
    /// The least key after the span, unless it goes on to the end.
    pub end: Option<Vec<u8>>,
}

impl KeySpan {
    /// Whether a key lies in the span.
    pub fn contains(&self, key: impl AsRef<[u8]>) -> bool {
        let key = key.as_ref();
        self.start[..] <= *key && self.end.as_ref().is_none_or(|end| *key < end[..])
    }
}

/// Also gives the new store's folder, which is held.
pub fn repair(source: &Folder, target: &Folder, config: &Config) -> Result<(Repair, Folder)> {
    let source = &layout::hold(source, false)?;
    let found = layout::look_into(source)?;
    if found != Found::Runs {
        layout::require_store(source, found)?;
    }
    let _gate = layout::enter_gate(source, false)?;
    let mut report = Repair::default();
    let inventory = take_inventory(source, &mut report)?;

    let destination = Destination::new(target)?;
    let target = destination.folder().clone();
    let files = Files::new(
        target.clone(),
        &manifest::of_new_store(),
        config.cache_bytes(),
        Wakeup::default(),
    );
    let mut saved: BTreeMap<u64, Vec<Interval>> = BTreeMap::new();
    let mut lost = Vec::new();
    for (listed, rank) in inventory.runs.iter().zip(0..) {
        let age_scale = match report.manifest_was_lost {
            true => AgeScale { factor: inventory.runs.len() as u64, offset: rank },
            false => AgeScale { factor: 1, offset: 0 },
        };
        let values = OldValues { folder: source, salts: &inventory.value_salts, listed };
        let mut rescue = Rescue {
            files: &files,
            config,
            listed,
            values,
            age_scale,
            outcome: Outcome::default(),
        };
        match (inventory::open(source, listed.id)?, listed.id) {
            (Ok(file), RunId::Raw(_)) => rescue.raw_run(&file)?,
            (Ok(file), _) => rescue.sorted_run(&file)?,
            (Err(damage), _) => {
                rescue.note(damage);
                rescue.lose(&key::everything());
            }
        }
        let outcome = rescue.outcome;
        report.damage.extend(outcome.damage);
        lost.extend(outcome.lost.into_iter().map(|(label, range)| (label.id, range, listed)));
        for (keyspace, interval) in outcome.saved {
            saved.entry(keyspace).or_default().push(interval);
        }
    }

    let adopted = Arc::new(inventory.adopted.iter().copied().collect());
    let mut version = Version { adopted, ..Version::default() };
    for label in &inventory.labels {
        let set = IntervalSet::new(label.clone(), saved.remove(&label.id).unwrap_or_default());
        let lost: Vec<_> = lost.iter().filter(|(id, ..)| *id == label.id).collect();
        report.lost.extend(spans(label, lost.iter().map(|(_, range, _)| range.clone())));
        if report.manifest_was_lost {
            report.revived.extend(spans(label, [key::everything()]));
        } else {
            let exposed = lost.iter().flat_map(|(_, range, listed)| exposed(&set, range, listed));
            report.revived.extend(spans(label, exposed));
        }
        version.next_keyspace = label.id + 1;
        version.put(set);
    }
    for empty in files.take_unreferenced() {
        target.remove(&empty.file_name())?;
    }
    let age = version.intervals().map(|interval| interval.ages().end() + 1).max().unwrap_or(0);
    version.log = LogStart { age, ..LogStart::default() };
    destination.finish(&manifest::describe(&version, &files, version.log))?;
    Ok((report, target))
}

/// The runs that hold anything live, each with its ranges in key order.
fn take_inventory(source: &Folder, report: &mut Repair) -> Result<Inventory> {
    let old_manifest = match source.find(MANIFEST, Access::Read)? {
        Some(file) => unless_damaged(Manifest::read(&file))?,
        None => Err(layout::missing(source, MANIFEST)),
    };
    let mut inventory = match old_manifest {
        Ok(manifest) => Inventory::from_manifest(source, &manifest)?,
        Err(damage) => {
            report.damage.push(damage);
            report.manifest_was_lost = true;
            Inventory::from_runs(source)?
        }
    };
    report.damage.append(&mut inventory.damage);
    inventory.runs.retain(|listed| !listed.live.is_empty());
    for listed in &mut inventory.runs {
        listed.live.sort_by(|a, b| a.range.start.cmp(&b.range.start));
    }
    Ok(inventory)
}

/// Where older records lie under a range that a run has lost. A raw run may itself hold some.
fn exposed(set: &IntervalSet, lost: &KeyRange, listed: &inventory::ListedRun) -> Vec<KeyRange> {
    let is_older = |interval: &&Interval| {
        let is_own =
            listed.ages.contains(interval.ages().start()) && matches!(listed.id, RunId::Raw(_));
        is_own || *interval.ages().start() < *listed.ages.end()
    };
    let older = set.intervals.iter().filter(is_older);
    older.map(|interval| key::intersection(&interval.slice.range, lost)).collect()
}

/// Ranges in order, and joined where they touch.
fn spans(label: &Label, ranges: impl IntoIterator<Item = KeyRange>) -> Vec<KeySpan> {
    let joined = RangeTombstones::new(ranges.into_iter().map(|range| (range, Age::MIN)).collect());
    let span = |(range, _): &(KeyRange, Age)| {
        let (start, end) = (range.start.key()?.to_vec(), range.end.key().map(<[u8]>::to_vec));
        Some(KeySpan { name: label.name.to_string(), start, end })
    };
    joined.as_slice().iter().filter_map(span).collect()
}
