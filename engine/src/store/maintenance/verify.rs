//! Reads every byte that a store uses, and checks it against the manifest.

use std::path::PathBuf;
use std::sync::Arc;

use notree_formats::Malformed;
use notree_formats::fs::{File, Folder};
use notree_formats::key;
use notree_formats::manifest::RunId;
use notree_formats::raw::{Survey, check_value_file};
use notree_formats::sorted::{self, Footer, Kept, SortedRun};
use notree_merge::plan::{self, Span};

use crate::store::commit::manifest;
use crate::store::order::has_rival_records;
use crate::store::read::Reader;
use crate::store::runs::{Run, layout};
use crate::store::version::Interval;
use crate::{Error, Result};

/// What [`Store::verify`](crate::Store::verify) found.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
#[must_use = "damage is reported here, not as an error"]
pub struct Verification {
    /// How many runs were read, value files included.
    pub runs: usize,
    /// Their size.
    pub bytes: u64,
    /// The first fault in each file that has any. A sound store has none.
    pub damage: Vec<Error>,
}

pub fn verify(reader: &Reader, folder: &Folder) -> Result<Verification> {
    reader.base.health.check_open()?;
    let point = reader.point();
    let version = &point.version;
    let mut found = Verification::default();
    found.damage.extend(manifest::read(folder).err());
    let mut note = |len, checked: notree_formats::Result<()>| {
        (found.runs, found.bytes) = (found.runs + 1, found.bytes + len);
        found.damage.extend(checked.err().map(Error::from));
    };

    let runs = version.runs();
    for (id, (file, len)) in version.files() {
        reader.base.health.check_open()?;
        let checked = match (id, runs.get(&id)) {
            (_, None) => file.open().and_then(|open| check_value_file(&open, file.salt(), len)),
            (RunId::Raw(_), Some(run)) => check_raw(run),
            (_, Some(run)) => {
                let slices = version.intervals().filter(|interval| interval.id() == id);
                check_sorted(run, slices.cloned().collect())
            }
        };
        note(len, checked);
    }
    if let Some(open) = version.open.as_ref().filter(|_| point.open_len > 0) {
        let survey = |file: Arc<File>| Survey::of_whole(&file, open.file.salt(), point.open_len);
        note(point.open_len, open.file.open().and_then(survey).map(drop));
    }
    for set in version.keyspaces.values() {
        reader.base.health.check_open()?;
        match has_rival_records(set) {
            Ok(true) => {
                let cause = Malformed("two records of a key have one age");
                found.damage.push(cause.at(&folder.path().join(layout::MANIFEST), 0).into());
                break;
            }
            // A run that cannot be read has usually been named above.
            Err(error) if found.damage.is_empty() => found.damage.push(error),
            _ => {}
        }
    }
    Ok(found)
}

fn disagreement(run: &Run) -> notree_formats::Error {
    Malformed("the run is not as the manifest describes it").at(&run.path(), 0)
}

fn check_raw(run: &Run) -> notree_formats::Result<()> {
    let survey = Survey::of_whole(&*run.file.open()?, run.file.salt(), run.entry.len)?;
    let agrees = run.raw_slices.iter().all(|(label, slice)| {
        let mut covered = survey.coverage.iter().filter(|covered| covered.keyspace == label.id);
        covered.any(|covered| {
            (covered.range(), covered.records) == (slice.range.clone(), slice.records)
        })
    });
    if agrees && survey.age == Some(*run.entry.ages.start()) {
        Ok(())
    } else {
        Err(disagreement(run))
    }
}

fn check_sorted(run: &Run, slices: Vec<Interval>) -> notree_formats::Result<()> {
    let file = run.file.open()?;
    let from_disk = FromDisk { footer: Footer::read(&file)?, file, run };
    let newest = run.entry.ages.start() + sorted::check(&from_disk)?;
    let footer = &from_disk.footer;
    let entry = &run.entry;
    let agrees = (footer.file_len, footer.checksum, footer.contents)
        == (entry.len, entry.checksum, entry.contents)
        && footer.references == entry.references
        && entry.ages.contains(&newest)
        && plan::depth(&slices) == 1
        && slices
            .iter()
            .all(|slice| key::intersection(slice.range(), &footer.range) == *slice.range());
    if agrees { Ok(()) } else { Err(disagreement(run)) }
}

/// A run with its footer read anew. Its index pages may come from the cache, since the check
/// reads every frame from the file as well.
struct FromDisk<'a> {
    run: &'a Run,
    file: Arc<File>,
    footer: Footer,
}

impl SortedRun for FromDisk<'_> {
    fn path(&self) -> PathBuf {
        self.run.path()
    }

    fn file(&self) -> notree_formats::Result<Arc<File>> {
        Ok(self.file.clone())
    }

    fn footer(&self) -> notree_formats::Result<&Footer> {
        Ok(&self.footer)
    }

    fn kept(&self, offset: u64) -> Option<Kept> {
        self.run.kept(offset)
    }

    fn keep(&self, offset: u64, kept: Kept) {
        self.run.keep(offset, kept);
    }
}
