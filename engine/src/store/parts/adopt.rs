//! Adds parts to a store. Their runs are linked in and checked, which nobody sees, and then join
//! the store in one manifest edit, as a load's runs do.

use std::sync::Arc;

use notree_formats::Label;
use notree_formats::block::Block;
use notree_formats::fold::{Layers, Rule};
use notree_formats::key::Direction;
use notree_formats::sorted::BlockCursor;
use notree_merge::plan;

use super::folder::{PartFolder, blame};
use crate::store::base::config::MAX_READ_BYTES;
use crate::store::base::{Base, check_label};
use crate::store::commit::Change;
use crate::store::runs::{Files, HasLargeValues, Run};
use crate::store::version::Interval;
use crate::store::write::Ingest;
use crate::{Error, Result};

/// A part whose runs are in the store's folder, but not yet in the store.
struct Linked<'a> {
    part: &'a PartFolder,
    intervals: Vec<Interval>,
}

/// The keyspace must still be what was `found`, and is created if that was nothing. Tells how many
/// parts it did not have yet.
pub fn adopt(
    ingest: &Ingest,
    files: &Arc<Files>,
    name: &str,
    found: Option<Label>,
    parts: &[&PartFolder],
    reads_all: bool,
) -> Result<usize> {
    let Ingest { base, reserve, versions, pacer, .. } = ingest;
    base.health.check_writable()?;
    pacer.pace()?;
    reserve.admit(|| true, 0)?;
    let is_known = |part: &PartFolder| {
        found
            .as_ref()
            .is_some_and(|label| versions.current().adopted.contains(&(label.id, part.id())))
    };
    let mut linked = link_new(files, parts, is_known)?;
    check_and_sync(base, &linked, reads_all)?;
    let rule = found.as_ref().and_then(|label| Rule::of(&label.metadata));
    if let Some(rule) = rule.filter(|rule| rule.has_forgotten()) {
        linked.iter().try_for_each(|one| admit_rows(&rule, one))?;
    }

    let mut log = ingest.lock_keyspace(name, found.as_ref(), false)?;
    linked.retain(|one| !is_known(one.part));
    let Some(first) = linked.first() else { return Ok(0) };
    let (id, metadata) = (versions.current().next_keyspace, first.part.label().metadata.clone());
    let label = found.unwrap_or(Label { id, name: name.into(), metadata });
    check_label(name, &label.metadata)?;
    log.seal()?;

    let first_age = versions.current().log.age;
    let mut change = Change { target: Some(label), ..Change::default() };
    for Linked { part, intervals } in &linked {
        let age = first_age + change.ages;
        let aged = |one: &Interval| Interval::new(one.run.aged_by(age), one.slice.clone());
        change.intervals.extend(intervals.iter().map(aged));
        change.ages += part.ages();
        change.parts.push(part.id());
    }
    ingest.add(&mut log, &change)?;
    pacer.charge(plan::bytes(&change.intervals) as usize);
    tracing::info!(keyspace = name, parts = linked.len(), "adopted parts");
    Ok(linked.len())
}

/// Links in each part that the keyspace does not have, once.
fn link_new<'a>(
    files: &Arc<Files>,
    parts: &[&'a PartFolder],
    is_known: impl Fn(&PartFolder) -> bool,
) -> Result<Vec<Linked<'a>>> {
    let last_known = parts.iter().rposition(|part| is_known(part)).unwrap_or(0);
    if let Some(late) = parts[..last_known].iter().find(|part| !is_known(part)) {
        let cause = "it would win over a later part, which the table has adopted already";
        return Err(Error::BadPart { path: late.path().into(), cause: cause.into() });
    }
    let mut linked: Vec<Linked> = Vec::new();
    for &part in parts {
        if !is_known(part) && !linked.iter().any(|other| other.part.id() == part.id()) {
            let intervals = part.intervals(0, |id, _| files.take_in(&part.folder, id));
            let intervals = intervals.map_err(|cause| blame(part.path(), cause))?;
            linked.push(Linked { part, intervals });
        }
    }
    Ok(linked)
}

fn check_and_sync(base: &Base, linked: &[Linked], reads_all: bool) -> Result<()> {
    let runs = linked.iter().flat_map(|Linked { part, intervals }| {
        intervals.iter().map(|one| (PartFolder::clone(part), one.run.clone()))
    });
    let check = move |(part, run): (PartFolder, Arc<Run>)| {
        part.check(&run, reads_all).and_then(|()| run.file.sync(run.entry.len))
    };
    base.pool.run_all(base.config.workers(), runs.collect(), check, Ok)
}

/// Checks that a part has no version that the table no longer takes.
fn admit_rows(rule: &Rule, Linked { part, intervals }: &Linked) -> Result<()> {
    let (mut block, mut layers) = (Block::default(), Layers::default());
    for Interval { run, slice, .. } in intervals {
        let mut cursor = BlockCursor::new(slice.range.clone(), Direction::Forward, MAX_READ_BYTES);
        while let Some(records) = cursor.next_block(&**run, &mut block)? {
            for at in records {
                layers.clear();
                let age = run.entry.ages.start() + block.age(at);
                layers.add(age, run.read_value(block.value(at))?.as_deref());
                if let Some(Err(cause)) =
                    layers.fold(rule, block.key(at)).map(|row| rule.admit(row))
                {
                    return Err(Error::BadPart {
                        path: part.path().into(),
                        cause: cause.to_string(),
                    });
                }
            }
        }
    }
    Ok(())
}
