//! The folder of a part.
//!
//! A part is written as a store of one keyspace, and is finished by renaming its manifest. So it is
//! never changed again, an unfinished one lacks that name, and the store's id tells it from all
//! other parts.

use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;

use notree_formats::fs::{Access, Folder};
use notree_formats::manifest::{Manifest, RunId, RunSlice};
use notree_formats::sorted::{self, SortedRun};
use notree_formats::{Age, Label};
use notree_merge::plan::{self, Span};

use crate::store::base::Wakeup;
use crate::store::order::has_rival_records;
use crate::store::runs::{Files, Run, RunFile, layout};
use crate::store::version::{Interval, IntervalSet};
use crate::{Error, Result};

const PART: &str = "PART";

/// Enough for the index pages that samples are taken from.
const CACHE_BYTES: usize = 1 << 20;

/// A finished part. Thousands may be open, so its folder is not held: a run that is found by its
/// path is known by its checksum.
#[derive(Debug, Clone)]
pub struct PartFolder {
    pub(super) folder: Folder,
    manifest: Arc<Manifest>,
}

impl PartFolder {
    pub fn open(folder: Folder) -> Result<Self> {
        let refuse =
            |cause: &str| Error::BadPart { path: folder.path().into(), cause: cause.into() };
        let file = match folder.open(PART, Access::Read) {
            Err(error)
                if error.is_io(ErrorKind::NotFound) || error.is_io(ErrorKind::NotADirectory) =>
            {
                return Err(refuse("it is unfinished, or no part at all"));
            }
            file => file?,
        };
        let manifest = Manifest::read(&file).map_err(|cause| blame(folder.path(), cause.into()))?;
        if manifest.keyspaces.len() != 1
            || manifest.runs.iter().any(|run| matches!(run.id, RunId::Raw(_)))
            || manifest.runs.iter().any(|run| run.contents.has_references)
        {
            return Err(refuse("it is not one table in sorted runs"));
        }
        Ok(Self { folder, manifest: manifest.into() })
    }

    /// Turns a store that has been closed into a part.
    pub fn from_closed_store(held: &Folder) -> Result<Self> {
        layout::remove_locks(held)?;
        held.rename(layout::MANIFEST, PART)?;
        held.sync()?;
        Ok(Self { folder: held.elsewhere(held.path()), ..Self::open(held.clone())? })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn label(&self) -> &Label {
        &self.manifest.keyspaces[0].label
    }

    pub fn disk_bytes(&self) -> u64 {
        self.manifest.runs.iter().map(|run| run.len).sum()
    }

    /// Checks that each run is the one that the manifest lists, and every byte against its checksum.
    pub fn verify(&self) -> Result<()> {
        let intervals = self.own_intervals()?;
        intervals.iter().try_for_each(|interval| self.check(&interval.run, true))
    }

    /// Keys that lie about equally many bytes apart within each run, in order.
    pub fn sample_keys(&self, count: usize) -> Result<Vec<Vec<u8>>> {
        let intervals = self.own_intervals()?;
        let (total, mut keys) = (plan::bytes(&intervals).max(1), Vec::new());
        for interval in &intervals {
            let (start, bytes) = (interval.slice.extent.start, interval.bytes());
            let share = (count as u128 * u128::from(bytes)).div_ceil(total.into()) as u64;
            for index in 0..share {
                let cut = interval.run.cut_near(start + (2 * index + 1) * bytes / (2 * share));
                let cut = cut.map_err(|cause| blame(self.path(), cause.into()))?;
                keys.extend(cut.key().map(Vec::from));
            }
        }
        keys.sort_unstable();
        Ok(keys)
    }

    fn own_intervals(&self) -> Result<Vec<Interval>> {
        let files = Files::new(self.folder.clone(), &self.manifest, CACHE_BYTES, Wakeup::default());
        self.intervals(0, |id, len| Ok(files.borrow(&self.folder, id, len)))
    }

    /// Its intervals, with ages from `first_age` on, in the files that `place` gives for its runs.
    pub(super) fn intervals(
        &self,
        first_age: Age,
        place: impl Fn(RunId, u64) -> Result<Arc<RunFile>>,
    ) -> Result<Vec<Interval>> {
        let mut runs = Vec::new();
        for entry in &self.manifest.runs {
            let file = place(entry.id, entry.len)?;
            runs.push(Run::sorted(file, entry.clone(), Vec::new()).aged_by(first_age));
        }
        let slices = self.manifest.keyspaces[0].intervals.iter();
        let interval =
            |(run, slice): &(usize, RunSlice)| Interval::new(runs[*run].clone(), slice.clone());
        let set = IntervalSet::new(self.label().clone(), slices.map(interval).collect());
        if has_rival_records(&set).map_err(|cause| blame(self.path(), cause))? {
            let cause = "two records of a key have one age".into();
            return Err(Error::BadPart { path: self.path().into(), cause });
        }
        Ok(set.intervals.clone())
    }

    /// Tells it from all other parts.
    pub(super) fn id(&self) -> u128 {
        self.manifest.store_id
    }

    /// How many ages it takes.
    pub(super) fn ages(&self) -> Age {
        self.manifest.log.age
    }

    pub(super) fn check(&self, run: &Run, reads_all: bool) -> Result<()> {
        let checked =
            run.footer().and_then(|_| if reads_all { sorted::check_sums(run) } else { Ok(()) });
        checked.map_err(|cause| blame(self.path(), cause.into()))
    }
}

/// Damage and missing files are the part's fault. A failing disk is not.
pub fn blame(part: &Path, error: Error) -> Error {
    match &error {
        Error::Io { cause, .. } if cause.kind() != ErrorKind::NotFound => error,
        Error::Io { .. } | Error::Damaged { .. } => {
            Error::BadPart { path: part.into(), cause: error.to_string() }
        }
        _ => error,
    }
}

/// The name of a part's keyspace. It stays in the part's runs, so a repair without a manifest keeps
/// adopted runs apart, rather than guessing their table and their age.
pub fn part_name(files: &Files) -> String {
    format!("part-{:032x}", files.store_id)
}
