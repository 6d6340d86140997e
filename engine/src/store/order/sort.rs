//! Turns a raw run into a sorted run for each of its keyspaces.
//!
//! The run is mapped, so one that was just written is sorted in the page cache, without a copy.
//! One that is too large for the budget is sorted a window at a time, each with its own age.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use notree_formats::fold::Rule;
use notree_formats::frame::{Frame, HEADER_BYTES, Header, Kind};
use notree_formats::key::KeyRange;
use notree_formats::raw::{BYTES_PER_AGE, Beginning};
use notree_formats::{Age, Label, Malformed};
use notree_merge::plan::{self, Span};
use notree_merge::sort::{BYTES_PER_RECORD, Sorted, Sorter};

use super::bursts::Bursts;
use super::large_values::Placement;
use super::output::{OutputOptions, Outputs, output_bytes};
use super::pieces::pieces;
use super::records::write_records;
use crate::Result;
use crate::store::base::Base;
use crate::store::base::config::SETTLED_ZSTD_LEVEL;
use crate::store::commit::Versions;
use crate::store::runs::{HasLargeValues, Run, SortedForm, SortedPiece, written_bytes};
use crate::store::version::{Interval, IntervalSet};

/// Offsets in a window have 32 bits.
const MAX_WINDOW_BYTES: u64 = 1 << 30;

/// How much of a raw run is sorted at once.
#[derive(Debug, Clone, Copy)]
struct Window {
    bytes: u64,
    operations: u64,
}

/// What all outputs of a window have in common.
#[derive(Debug, Clone, Copy)]
struct Sorting<'a> {
    run: &'a Run,
    age: Age,
    is_aside: bool,
}

#[derive(Debug)]
pub struct RunSorter {
    base: Arc<Base>,
    versions: Arc<Versions>,
    outputs: Outputs,
    bursts: Arc<Bursts>,
    bytes_written: AtomicU64,
}

impl RunSorter {
    pub fn new(
        base: &Arc<Base>,
        versions: &Arc<Versions>,
        outputs: &Outputs,
        bursts: &Arc<Bursts>,
    ) -> Self {
        Self {
            base: base.clone(),
            versions: versions.clone(),
            outputs: outputs.clone(),
            bursts: bursts.clone(),
            bytes_written: 0.into(),
        }
    }

    pub fn bytes_written(&self) -> u64 {
        self.bytes_written.load(Ordering::Relaxed)
    }

    /// Sorts a raw run and puts the result in its place, unless that has been done.
    pub fn sort(&self, run: &Arc<Run>) -> Result<SortedForm> {
        let mut known = run.sorted_form.lock();
        if let Some(form) = &*known {
            return Ok(form.clone());
        }
        let form = self.write_sorted(run, false)?;
        // Noted first, so that whoever finds the pieces in the version knows what they have changed.
        for piece in form.iter() {
            let bytes = self.changed_bytes(piece)?;
            self.bursts.lock().note_change(piece.keyspace, bytes);
        }
        self.bytes_written.fetch_add(written_bytes(&form), Ordering::Relaxed);
        let stays = form
            .iter()
            .flat_map(|piece| piece.run.files())
            .any(|(file, _)| file.id == run.entry.id);
        self.versions.edit(|version, uncommitted| {
            for (label, _) in &run.raw_slices {
                if let Some(set) = version.keyspaces.get(&label.id) {
                    version.put(with_sorted(set, run, &form));
                }
            }
            version.sealed.take_if(|sealed| sealed.file.id == run.entry.id);
            uncommitted.note_sort(run.entry.id, if stays { 0 } else { run.entry.len });
        });
        tracing::debug!(run = run.entry.id.file_name(), outputs = form.len(), "sorted a run");
        Ok(known.insert(form).clone())
    }

    /// A set with one of its raw runs sorted, whichever version the set is from.
    pub fn sort_in(&self, set: &IntervalSet, run: &Arc<Run>) -> Result<Arc<IntervalSet>> {
        Ok(with_sorted(set, run, &self.sort_for_reader(run)?))
    }

    pub fn sort_for_reader(&self, run: &Arc<Run>) -> Result<SortedForm> {
        let in_store = run.sorted_form.lock().clone();
        if let Some(form) = in_store.or_else(|| run.form_aside.lock().clone()) {
            return Ok(form);
        }
        self.outputs.for_reader(run.entry.len, |is_aside| match is_aside {
            true => self.sort_aside(run),
            false => self.sort(run),
        })
    }

    fn sort_aside(&self, run: &Run) -> Result<SortedForm> {
        let mut known = run.form_aside.lock();
        match &*known {
            Some(form) => Ok(form.clone()),
            None => Ok(known.insert(self.write_sorted(run, true)?).clone()),
        }
    }

    /// The size of a new interval and of what its first few range tombstones cover.
    fn changed_bytes(&self, piece: &SortedPiece) -> Result<u64> {
        const MEASURED_RANGES: usize = 256;
        let interval = Interval::from(piece);
        let mut bytes = interval.bytes();
        if let Some(set) = self.versions.keyspace(piece.keyspace) {
            let tombstones = interval.tombstones(interval.range())?;
            for (removed, _) in tombstones.iter().take(MEASURED_RANGES) {
                bytes += plan::bytes(&set.sorted_within(removed)?);
            }
        }
        Ok(bytes)
    }

    fn write_sorted(&self, run: &Run, is_aside: bool) -> Result<SortedForm> {
        let limit = (self.base.config.job_bytes() as u64).min(MAX_WINDOW_BYTES);
        let mut window = Window { bytes: run.entry.len, operations: run.operations() };
        let memory = |window: Window| window.bytes + window.operations * BYTES_PER_RECORD as u64;
        if memory(window) > limit {
            let operations = window.operations.min(limit / 2 / BYTES_PER_RECORD as u64);
            window = Window { bytes: limit / 2, operations };
        }
        let outputs = run
            .raw_slices
            .iter()
            .map(|(label, _)| output_bytes(&self.base.config, label, SETTLED_ZSTD_LEVEL));
        let _lease =
            self.base.memory.wait_for(memory(window) as usize + outputs.max().unwrap_or(0)).brief();

        Beginning::expect(&*run.file.open()?, run.file.salt())?;
        let mut outputs = Vec::new();
        let mut offset = Beginning::END;
        while offset < run.entry.len {
            offset = self.sort_window(run, offset, window, is_aside, &mut outputs)?;
        }
        Ok(outputs.into())
    }

    /// Sorts the frames from `offset` on that fit in a window, and returns where they end.
    fn sort_window(
        &self,
        run: &Run,
        offset: u64,
        window: Window,
        is_aside: bool,
        outputs: &mut Vec<SortedPiece>,
    ) -> Result<u64> {
        let end = run.entry.len.min(offset + window.bytes);
        let bytes = run.file.open()?.map(offset..end)?;
        let mut sorter = Sorter::new(&bytes, offset, &self.base.memory.spares);
        for (label, slice) in &run.raw_slices {
            let share = window.operations as f64 / run.operations().max(1) as f64;
            sorter.want(label.id, &slice.range, (slice.records as f64 * share) as usize);
            if Rule::of(&label.metadata).is_some() {
                sorter.keep_repeats(label.id);
            }
        }
        let (mut at, mut operations) = (0, 0);
        while at < bytes.len() && (operations <= window.operations || (at as u64) < BYTES_PER_AGE) {
            let position = offset + at as u64;
            let may_end = end < run.entry.len && at as u64 >= BYTES_PER_AGE;
            let damaged = |cause: Malformed| cause.at(&run.file.path(), position);
            let header =
                next_header(&bytes[at..], run.file.salt(), position, may_end).map_err(damaged)?;
            let Some(header) = header else { break };
            if matches!(header.kind, Kind::Operations | Kind::Commit) {
                let payload = at + HEADER_BYTES..at + header.frame_len();
                operations += sorter.add(payload).map_err(damaged)? as u64;
            }
            at += header.frame_len();
        }

        let next_offset = offset + at as u64;
        let sorting =
            Sorting { run, age: run.entry.ages.start() + offset / BYTES_PER_AGE, is_aside };
        outputs.extend(self.write_window(sorting, sorter, next_offset >= run.entry.len)?);
        Ok(next_offset)
    }

    /// A run that refers to the raw one is the last to be written. So if a repair without a manifest
    /// finds it, that need not read the raw run.
    fn write_window(
        &self,
        sorting: Sorting,
        sorter: Sorter,
        is_last: bool,
    ) -> Result<Vec<SortedPiece>> {
        let (config, mut outputs, mut referring) = (&self.base.config, Vec::new(), None);
        for sorted in sorter.sort() {
            let (label, slice) = (sorting.run.raw_slices.iter())
                .find(|(label, _)| label.id == sorted.keyspace)
                .expect("only the run's own keyspaces were asked for");
            if is_last
                && referring.is_none()
                && let Some(placement) = Placement::in_place(
                    sorting.run,
                    label,
                    sorted.large_values_within(&slice.range),
                    config,
                )
            {
                referring = Some((sorted, label, &slice.range, placement));
                continue;
            }
            let fences = self.bursts.lock().fences(label.id);
            for range in pieces(&sorted, &slice.range, &fences, config) {
                let sizes =
                    sorted.large_values_within(&range).map(|one| u64::from(one.stored_bytes));
                let placement = Placement::of_new(label, sizes.sum(), config);
                outputs.extend(self.write_piece(sorting, &sorted, label, &range, placement)?);
            }
        }
        if let Some((sorted, label, range, placement)) = referring {
            outputs.extend(self.write_piece(sorting, &sorted, label, range, placement)?);
        }
        Ok(outputs)
    }

    /// Whether only one interval of a keyspace reaches into a range.
    fn is_alone(&self, keyspace: u64, range: &KeyRange) -> bool {
        let set = self.versions.keyspace(keyspace);
        set.is_some_and(|set| set.intervals.iter().filter(|one| one.overlaps(range)).count() == 1)
    }

    fn write_piece(
        &self,
        Sorting { run, age, is_aside }: Sorting,
        sorted: &Sorted,
        label: &Label,
        range: &KeyRange,
        placement: Placement,
    ) -> Result<Option<SortedPiece>> {
        // An interval that overlaps nothing will never be merged, so it is compressed now.
        let options = match is_aside {
            true => OutputOptions::ASIDE,
            false => OutputOptions::in_store(self.is_alone(label.id, range)),
        };
        let mut output = self.outputs.create(label, options, placement)?;
        let rule = Rule::of(&label.metadata);
        write_records(
            sorted.records_within(range),
            rule.as_deref(),
            &mut output,
            |value, take| run.locate(value)?.read_pieces(take),
        )?;
        let written = output.finish(label.clone(), age, sorted.tombstones_within(range))?;
        let Some(written) = written else { return Ok(None) };
        let Interval { run, slice, .. } = Interval::written(written, age..=age).within(range);
        Ok(Some(SortedPiece { keyspace: label.id, run, slice }))
    }
}

/// Checks the frame at the start of `bytes`. If the window may end here, one that does not fit is none.
/// A piece is checked by whoever reads it.
fn next_header(
    bytes: &[u8],
    salt: u64,
    offset: u64,
    may_end: bool,
) -> Result<Option<Header>, Malformed> {
    if may_end && bytes.len() < HEADER_BYTES {
        return Ok(None);
    }
    let header = Header::decode(bytes, salt, offset)?;
    if may_end && bytes.len() < header.frame_len() {
        return Ok(None);
    }
    if header.kind != Kind::Piece || bytes.len() < header.frame_len() {
        Frame::with_header(header, bytes, offset)?;
    }
    Ok(Some(header))
}

/// If the raw interval has been trimmed away meanwhile, its records must not come back.
fn with_sorted(set: &IntervalSet, run: &Arc<Run>, form: &SortedForm) -> Arc<IntervalSet> {
    let is_the_raw = |interval: &Interval| Arc::ptr_eq(&interval.run, run);
    let is_live = set.intervals.iter().any(is_the_raw);
    let others = set.intervals.iter().filter(|interval| !is_the_raw(interval));
    let sorted = form.iter().filter(|piece| is_live && piece.keyspace == set.label.id);
    let intervals = others.cloned().chain(sorted.map(Interval::from));
    set.with_only(intervals.collect())
}
