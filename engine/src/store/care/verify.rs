//! Reads every byte that a store uses, and checks it against the manifest.

use std::path::PathBuf;
use std::sync::Arc;

use notree_formats::Malformed;
use notree_formats::block::Block;
use notree_formats::fs::File;
use notree_formats::key;
use notree_formats::manifest::RunId;
use notree_formats::raw::Survey;
use notree_formats::sorted::{self, Footer, SortedRun};
use notree_merge::plan::{self, Span};

use crate::store::core::Core;
use crate::store::disk::{Run, layout, manifest};
use crate::store::interval::{Interval, IntervalSet};
use crate::{Error, Result};

/// What [`Store::verify`](crate::Store::verify) found.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
#[must_use = "damage is reported here, not as an error"]
pub struct Verification {
    /// How many runs were read.
    pub runs: usize,
    /// Their size.
    pub bytes: u64,
    /// The first fault in each file that has any. A sound store has none.
    pub damage: Vec<Error>,
}

impl Core {
    pub fn verify(&self) -> Result<Verification> {
        self.check_open()?;
        let moment = self.moment();
        let version = &moment.version;
        let mut found = Verification::default();
        found.damage.extend(manifest::read(&self.files.folder).err());
        let mut note = |len, checked: notree_formats::Result<()>| {
            (found.runs, found.bytes) = (found.runs + 1, found.bytes + len);
            found.damage.extend(checked.err().map(Error::from));
        };

        for run in version.runs().into_values() {
            self.check_open()?;
            let parts = version.intervals().filter(|interval| Arc::ptr_eq(&interval.run, run));
            let checked = match run.entry.id {
                RunId::Raw(_) => check_raw(run),
                RunId::Sorted(_) => check_sorted(run, parts.cloned().collect()),
            };
            note(run.entry.len, checked);
        }
        if let Some(open) = version.open.as_ref().filter(|_| moment.open_len > 0) {
            let survey =
                |file: Arc<File>| Survey::of_whole(&file, open.file.salt(), moment.open_len);
            note(moment.open_len, open.file.open().and_then(survey).map(drop));
        }
        if version.keyspaces.values().any(|set| has_rival_records(set)) {
            let path = self.files.folder.path().join(layout::MANIFEST);
            found.damage.push(Malformed("overlapping intervals have one age").at(&path, 0).into());
        }
        Ok(found)
    }
}

fn disagreement(run: &Run) -> notree_formats::Error {
    Malformed("the run is not as the manifest describes it").at(&run.path(), 0)
}

fn check_raw(run: &Run) -> notree_formats::Result<()> {
    let survey = Survey::of_whole(&*run.file.open()?, run.file.salt(), run.entry.len)?;
    let agrees = run.raw_parts.iter().all(|(label, part)| {
        let mut covered = survey.coverage.iter().filter(|covered| covered.keyspace == label.id);
        covered
            .any(|covered| (covered.range(), covered.records) == (part.range.clone(), part.records))
    });
    if agrees && survey.age == Some(*run.entry.ages.start()) {
        Ok(())
    } else {
        Err(disagreement(run))
    }
}

fn check_sorted(run: &Run, parts: Vec<Interval>) -> notree_formats::Result<()> {
    let file = run.file.open()?;
    let from_disk = FromDisk { footer: Footer::read(&file)?, file, run };
    let newest = run.entry.ages.start() + sorted::check(&from_disk)?;
    let footer = &from_disk.footer;
    let entry = &run.entry;
    let agrees = (footer.file_len, footer.checksum, footer.contents)
        == (entry.len, entry.checksum, entry.contents)
        && entry.ages.contains(&newest)
        && plan::depth(&parts) == 1
        && parts.iter().all(|part| key::intersection(part.range(), &footer.range) == *part.range());
    if agrees { Ok(()) } else { Err(disagreement(run)) }
}

/// Whether two intervals could hold one key at one age, so that neither would win.
fn has_rival_records(set: &IntervalSet) -> bool {
    let single_age = set.intervals.iter().filter(|one| one.ages().start() == one.ages().end());
    let mut single_age: Vec<_> = single_age.cloned().collect();
    single_age.sort_by_key(|interval| *interval.ages().start());
    single_age.chunk_by(|a, b| a.ages() == b.ages()).any(|same| plan::depth(same) > 1)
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

    fn kept(&self, offset: u64) -> Option<Arc<Block>> {
        self.run.kept(offset)
    }

    fn keep(&self, offset: u64, block: &Arc<Block>) {
        self.run.keep(offset, block);
    }
}
