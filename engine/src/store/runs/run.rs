//! A finished run, raw or sorted.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use notree_formats::fs::File;
use notree_formats::manifest::{RunEntry, RunId, RunSlice};
use notree_formats::raw::Coverage;
use notree_formats::sorted::{
    Contents, DICTIONARY_OFFSET, Footer, Found, Kept, Lead, Lookups, SortedRun, ValueFile,
};
use notree_formats::{Age, Label, LargeValue, Malformed};

use super::files::RunFile;
use super::large::{HasLargeValues, Large};
use super::search::Searches;
use super::weight::index_weight;
use crate::store::base::{Mutex, Rank};

/// What a raw run has become.
pub type SortedForm = Arc<[SortedPiece]>;

/// One of the sorted runs that a raw run has become.
#[derive(Debug)]
pub struct SortedPiece {
    pub keyspace: u64,
    pub run: Arc<Run>,
    pub slice: RunSlice,
}

/// What the sort has written, which a raw run that stays as a value file is not.
pub fn written_bytes(form: &SortedForm) -> u64 {
    let files = form.iter().flat_map(|piece| piece.run.files());
    files.filter(|(file, _)| !matches!(file.id, RunId::Raw(_))).map(|(_, len)| len).sum()
}

/// A sorted run that has just been written.
#[derive(Debug)]
pub struct WrittenRun {
    pub file: Arc<RunFile>,
    pub footer: Footer,
    /// The files of the footer's references, in their order.
    pub value_files: Vec<Arc<RunFile>>,
    /// The size of the run and of the value files that were written with it.
    pub written_bytes: u64,
}

impl WrittenRun {
    /// Its file and its value files, each with its length.
    pub fn files(&self) -> impl Iterator<Item = (&Arc<RunFile>, u64)> {
        self.footer
            .references
            .with_lengths(&self.value_files)
            .chain([(&self.file, self.footer.file_len)])
    }
}

#[derive(Debug)]
pub struct Run {
    pub file: Arc<RunFile>,
    pub entry: RunEntry,
    /// The files of the entry's references, in their order.
    value_files: Vec<Arc<RunFile>>,
    /// What a raw run holds of each keyspace, dropped since or not.
    pub raw_slices: Vec<(Label, RunSlice)>,
    /// Locked while a raw run is sorted. The result stays for versions that still hold the run.
    pub sorted_form: Mutex<Option<SortedForm>>,
    /// The same in scratch space, for readers while the store's disk has no room for it.
    pub form_aside: Mutex<Option<SortedForm>>,
    pub searches: Searches,
    footer: OnceLock<Footer>,
}

impl Run {
    pub fn raw(
        file: Arc<RunFile>,
        entry: RunEntry,
        raw_slices: Vec<(Label, RunSlice)>,
    ) -> Arc<Self> {
        Self::new(file, entry, Vec::new(), raw_slices)
    }

    pub fn sorted(
        file: Arc<RunFile>,
        entry: RunEntry,
        value_files: Vec<Arc<RunFile>>,
    ) -> Arc<Self> {
        Self::new(file, entry, value_files, Vec::new())
    }

    fn new(
        file: Arc<RunFile>,
        entry: RunEntry,
        value_files: Vec<Arc<RunFile>>,
        raw_slices: Vec<(Label, RunSlice)>,
    ) -> Arc<Self> {
        let listed = entry.references.files.iter().map(|used| used.file.id);
        debug_assert!(
            listed.eq(value_files.iter().map(|file| file.id)),
            "a run lacks a value file"
        );
        let [sorted_form, form_aside] = [None, None].map(|form| Mutex::new(Rank::RunSort, form));
        let (searches, footer) = Default::default();
        Arc::new(Self {
            file,
            entry,
            value_files,
            raw_slices,
            sorted_form,
            form_aside,
            searches,
            footer,
        })
    }

    /// Its file and its value files, each with its length.
    pub fn files(&self) -> impl Iterator<Item = (&Arc<RunFile>, u64)> {
        self.entry.references.with_lengths(&self.value_files).chain([(&self.file, self.entry.len)])
    }

    /// The value file that holds one of its large values, unless it holds that itself.
    pub fn value_file_of(
        &self,
        value: LargeValue,
    ) -> notree_formats::Result<Option<(&Arc<RunFile>, ValueFile)>> {
        let held =
            self.entry.references.file_of(value).map_err(|cause| cause.at(&self.path(), 0))?;
        Ok(held.map(|(index, described)| (&self.value_files[index], described)))
    }

    /// Its records and removed ranges.
    pub fn operations(&self) -> u64 {
        self.entry.contents.records + self.entry.contents.range_tombstones
    }

    /// For a raw run, the weight that it was sealed at.
    pub fn weight(&self) -> usize {
        let Contents { records, range_tombstones, .. } = self.entry.contents;
        index_weight(self.entry.len as usize, records as usize, range_tombstones as usize)
    }

    /// The record of a key in a sorted run, by what its directory has told.
    #[inline]
    pub fn look_up(&self, key: &[u8], lead: Lead) -> notree_formats::Result<Option<Found>> {
        match lead {
            Lead::Absent => Ok(None),
            Lead::At(place) => self.find_at(place, key),
            Lead::Unknown => {
                self.file.note_paged_lookup(self, self.entry.contents.records);
                self.find(key)
            }
        }
    }

    /// A raw run, without the keyspaces that have no label.
    pub fn sealed(
        file: Arc<RunFile>,
        len: u64,
        ages: RangeInclusive<Age>,
        coverage: &Coverage,
        label: impl Fn(u64) -> Option<Label>,
    ) -> Arc<Self> {
        let mut contents = Contents { data_end: len, ..Contents::default() };
        let mut slices = Vec::new();
        for covered in coverage.iter() {
            contents.records += covered.records;
            contents.range_tombstones += covered.removed_ranges;
            contents.longest_key = contents.longest_key.max(covered.longest_key as u64);
            let (range, extent, records) = (covered.range(), 0..covered.bytes, covered.records);
            let slice = RunSlice { range, extent, records, clipped: false };
            slices.extend(label(covered.keyspace).map(|label| (label, slice)));
        }
        let entry =
            RunEntry { id: file.id, len, ages, contents, checksum: 0, references: Arc::default() };
        Self::raw(file, entry, slices)
    }

    /// The same sorted run with later ages, under the number that its file has now.
    pub fn aged_by(&self, ages: Age) -> Arc<Self> {
        let ages = self.entry.ages.start() + ages..=self.entry.ages.end() + ages;
        let entry = RunEntry { id: self.file.id, ages, ..self.entry.clone() };
        Self::sorted(self.file.clone(), entry, self.value_files.clone())
    }

    /// A sorted run that has just been written, and the slice that is the whole of it.
    pub fn written(
        WrittenRun { file, footer, value_files, .. }: WrittenRun,
        ages: RangeInclusive<Age>,
    ) -> (Arc<Self>, RunSlice) {
        let Footer { contents, checksum, file_len: len, .. } = footer;
        let (range, extent) = (footer.range.clone(), 0..contents.data_end);
        let slice = RunSlice { range, extent, records: contents.records, clipped: false };
        let references = footer.references.clone();
        let entry = RunEntry { id: file.id, len, ages, contents, checksum, references };
        let run = Self::sorted(file, entry, value_files);
        run.footer.get_or_init(|| footer);
        (run, slice)
    }
}

impl HasLargeValues for Run {
    fn locate(&self, value: LargeValue) -> notree_formats::Result<Large> {
        let elsewhere = self.value_file_of(value)?.map(|(file, described)| (file, described.len));
        elsewhere.unwrap_or((&self.file, self.entry.len)).locate(value)
    }
}

impl Drop for Run {
    // Every run that is merged leaves its root and its dictionary in the cache, which would fill up with dead ones.
    fn drop(&mut self) {
        if let Some(footer) = self.footer.get() {
            self.file.uncache(footer.root_offset());
            self.file.uncache(DICTIONARY_OFFSET);
        }
    }
}

impl SortedRun for Run {
    fn path(&self) -> PathBuf {
        self.file.path()
    }

    fn file(&self) -> notree_formats::Result<Arc<File>> {
        self.file.open()
    }

    fn footer(&self) -> notree_formats::Result<&Footer> {
        if let Some(footer) = self.footer.get() {
            return Ok(footer);
        }
        let mut footer = Footer::read(&*self.file()?)?;
        if (footer.file_len, footer.checksum) != (self.entry.len, self.entry.checksum) {
            return Err(Malformed("it is not the run that the manifest lists").at(&self.path(), 0));
        }
        // They are the same, and so need to be in memory only once.
        footer.references = self.entry.references.clone();
        Ok(self.footer.get_or_init(|| footer))
    }

    fn kept(&self, offset: u64) -> Option<Kept> {
        self.file.cached(offset)
    }

    fn is_popular(&self, offset: u64) -> bool {
        self.file.was_looked_into(offset)
    }

    fn keep(&self, offset: u64, kept: Kept) {
        self.file.cache(offset, kept);
    }
}
