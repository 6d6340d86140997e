//! A bulk load: buffers are sorted straight into runs, which join the store in one manifest edit.
//!
//! Nothing is logged, since nothing counts before the end. The runs get their ages only then, so a
//! load is newer than every write that came before it finished.

use std::collections::VecDeque;
use std::sync::Arc;

use notree_formats::fold::Rule;
use notree_formats::frame::Kind;
use notree_formats::key::{self, Cut, KeyRange};
use notree_formats::raw::RawBatch;
use notree_formats::{Age, Label, RangeTombstones};
use notree_merge::sort::{BYTES_PER_RECORD, Sorter, Spares};

use super::exclusion::Exclusion;
use super::ingest::Ingest;
use crate::store::base::{Lease, Task, check_label, check_record, prefer_large_pages};
use crate::store::commit::Change;
use crate::store::order::{Output, OutputOptions, Placement, write_records};
use crate::store::runs::{RunFile, WrittenRun};
use crate::store::version::Interval;
use crate::{Error, Result};

/// Beyond two sorters, the budget has to give each this much, or the runs would be needlessly small.
const SORTER_BYTES: usize = 32 << 20;

/// What a record takes in a buffer beside its key and value, about.
const FRAMING_BYTES: usize = 4;

/// The loaded runs are not tied to a keyspace, so their buffers may name any.
const KEYSPACE: u64 = 0;

type Loaded = Option<WrittenRun>;

#[derive(Debug)]
pub struct Load {
    ingest: Arc<Ingest>,
    /// What the keyspace is to be. Its id is a guess if it does not exist yet.
    label: Label,
    /// What the keyspace must still be at the end.
    found: Option<Label>,
    /// Whether the load makes a new keyspace, and drops any that was found.
    is_fresh: bool,
    buffer: RawBatch,
    weight: usize,
    max_weight: usize,
    sorters: usize,
    /// The buffers that are being sorted, oldest first. Each task hands its buffer back.
    /// Dropping them waits for them, so they come before the lease.
    sorting: VecDeque<Task<Result<(Loaded, RawBatch)>>>,
    loaded: Vec<WrittenRun>,
    /// Syncs loaded runs while the load goes on, so that its end has few to wait for.
    syncing: Option<Task<()>>,
    /// How many runs have been given to it.
    synced: usize,
    ranges: Vec<KeyRange>,
    failure: Option<Error>,
    exclusion: Option<Exclusion>,
    lease: Lease,
}

impl Load {
    /// Begins a load into the keyspace that was `found`, or into a new one.
    pub fn new(
        ingest: Arc<Ingest>,
        name: &str,
        found: Option<Label>,
        metadata: &[u8],
    ) -> Result<Self> {
        ingest.base.health.check_writable()?;
        check_label(name, metadata)?;
        let id = found.as_ref().map_or(ingest.versions.current().next_keyspace, |label| label.id);
        let config = &ingest.base.config;
        let affordable = (config.leased_bytes() / SORTER_BYTES).max(2);
        let sorters = if config.stepped { 0 } else { config.threads.min(affordable) };
        let share = config.leased_bytes() / (sorters + 1);
        Ok(Self {
            label: Label { id, name: name.into(), metadata: metadata.into() },
            is_fresh: found.is_none(),
            found,
            buffer: RawBatch::default(),
            weight: 0,
            max_weight: config.run_weight().min(share),
            sorters,
            sorting: VecDeque::new(),
            loaded: Vec::new(),
            syncing: None,
            synced: 0,
            ranges: Vec::new(),
            failure: None,
            exclusion: None,
            lease: ingest.base.memory.take(0),
            ingest,
        })
    }

    /// Must come before the first record.
    pub fn start_afresh(&mut self) {
        (self.is_fresh, self.label.id) = (true, self.ingest.versions.current().next_keyspace);
    }

    /// Keeps all other writers out of the keyspace until the load ends.
    pub fn exclude_writers(&mut self) -> Result<()> {
        if let Some(found) = self.found.as_ref().filter(|_| self.exclusion.is_none()) {
            self.exclusion = Some(Exclusion::new(&self.ingest.log, found.id)?);
        }
        Ok(())
    }

    pub fn metadata(&self) -> &[u8] {
        &self.label.metadata
    }

    pub fn set_metadata(&mut self, metadata: &[u8]) {
        self.label.metadata = metadata.into();
    }

    #[inline]
    pub fn insert(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        check_record(key, value)?;
        let weight = key.len() + value.len() + FRAMING_BYTES + BYTES_PER_RECORD;
        if self.weight + weight > self.max_weight {
            return self.insert_after_sort(key, value, weight);
        }
        self.weight += weight;
        self.buffer.insert(KEYSPACE, key, value);
        Ok(())
    }

    #[cold]
    fn insert_after_sort(&mut self, key: &[u8], value: &[u8], weight: usize) -> Result<()> {
        self.attempt(|load| load.sort_buffer(Some(key)))?;
        if weight > self.max_weight {
            return self.attempt(|load| load.write_alone(key, value));
        }
        self.insert(key, value)
    }

    /// Removes a key that the keyspace has, and so is within the limit.
    pub fn remove(&mut self, key: &[u8]) -> Result<()> {
        let weight = key.len() + FRAMING_BYTES + BYTES_PER_RECORD;
        if self.weight + weight > self.max_weight {
            self.attempt(|load| load.sort_buffer(Some(key)))?;
        }
        self.weight += weight;
        self.buffer.remove(KEYSPACE, key);
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        check_label(&self.label.name, &self.label.metadata)?;
        self.attempt(|load| load.sort_buffer(None))?;
        self.collect_all()?;
        // The checkpoint would sync them too, but writers would wait for that.
        sync_all(&self.lengths_from(0))?;

        let (name, found) = (self.label.name.clone(), self.found.as_ref());
        let mut log = self.ingest.lock_keyspace(&name, found, self.exclusion.is_some())?;
        log.seal()?;
        let dropped = found.filter(|_| self.is_fresh).map(|label| label.id);
        if self.is_fresh {
            self.label.id = self.ingest.versions.current().next_keyspace;
        }
        let first_age = self.ingest.versions.current().log.age;
        let intervals: Vec<_> = (self.loaded.drain(..).zip(first_age..))
            .map(|(run, age)| Interval::written(run, age..=age))
            .collect();
        let (runs, target) = (intervals.len(), Some(self.label.clone()));
        let change = Change { dropped, target, intervals, ages: runs as u64, parts: Vec::new() };
        self.ingest.add(&mut log, &change)?;
        tracing::info!(keyspace = &*name, runs, "finished a load");
        Ok(())
    }

    /// A load that has lost records to an error can only fail.
    fn attempt(&mut self, action: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if self.failure.is_none() {
            self.failure = action(self).err();
        }
        self.failure.clone().map_or(Ok(()), |failure| {
            self.max_weight = 0;
            Err(failure)
        })
    }

    /// `next_key` is that of the record for which the buffer has no room.
    fn sort_buffer(&mut self, next_key: Option<&[u8]>) -> Result<()> {
        let Some(range) = self.buffer.coverage().iter().next().map(|covered| covered.range())
        else {
            return Ok(());
        };
        let (has_inserts, bytes) =
            (self.buffer.coverage().has_inserts(), self.buffer.bytes().len());
        self.take_turn(has_inserts, self.weight, bytes)?;
        let large_bytes = self.buffer.piece_payloads().map(|piece| piece.len() as u64).sum();
        self.lease.grow_to(self.max_weight * (self.sorters + 1));
        let (output, label) = (self.create_run(range, next_key, large_bytes)?, self.label.clone());
        let spare = if self.sorting.len() >= self.sorters { self.collect_oldest()? } else { None };
        let spare = spare.unwrap_or_else(|| {
            let buffer = RawBatch::with_capacity(self.max_weight);
            prefer_large_pages(buffer.bytes().as_ptr(), self.max_weight);
            buffer
        });
        let mut buffer = std::mem::replace(&mut self.buffer, spare);
        self.weight = 0;
        self.sync_early();

        let (age, memory) = (self.age_so_far(), self.ingest.base.memory.clone());
        let sort = move || {
            let loaded = sort_into(output, &buffer, label, age, &memory.spares)?;
            buffer.clear();
            Ok((loaded, buffer))
        };
        if self.sorters == 0 {
            self.loaded.extend(sort()?.0);
        } else {
            self.sorting.push_back(self.ingest.base.spawn(sort)?);
        }
        Ok(())
    }

    /// A load is paced and admitted a run at a time, as batches are one by one.
    fn take_turn(&self, has_inserts: bool, weight: usize, bytes: usize) -> Result<()> {
        self.ingest.base.health.check_writable()?;
        // Even the smallest load leaves a run, so each looks whether there is a crowd of them.
        self.ingest.pacer.charge(weight.max(self.ingest.base.config.pace_weight()));
        self.ingest.pacer.pay_debt()?;
        self.ingest.reserve.admit(|| has_inserts, bytes as u64)
    }

    fn sync_early(&mut self) {
        let is_free = self.syncing.as_ref().is_none_or(Task::is_finished);
        if is_free && self.sorters > 0 && self.synced < self.loaded.len() {
            let runs = self.lengths_from(self.synced);
            self.synced = self.loaded.len();
            // A file remembers that its sync failed, so the end of the load finds out.
            self.syncing = self.ingest.base.spawn(move || drop(sync_all(&runs))).ok();
        }
    }

    fn lengths_from(&self, first: usize) -> Vec<(Arc<RunFile>, u64)> {
        let files = self.loaded[first..].iter().flat_map(WrittenRun::files);
        files.map(|(file, len)| (file.clone(), len)).collect()
    }

    /// Gives a record that no buffer can hold a run of its own.
    fn write_alone(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        self.collect_all()?;
        self.take_turn(true, value.len(), value.len())?;
        let mut output =
            self.create_run(Cut::before(key)..Cut::after(key), None, value.len() as u64)?;
        output.push_bytes(key, value, 0)?;
        let age = self.age_so_far();
        self.loaded.extend(output.finish(self.label.clone(), age, RangeTombstones::default())?);
        Ok(())
    }

    /// A run that overlaps nothing will never be merged, so it is compressed now. Of the runs to come,
    /// only the next key is known.
    fn create_run(
        &mut self,
        range: KeyRange,
        next_key: Option<&[u8]>,
        large_bytes: u64,
    ) -> Result<Output> {
        self.ingest.base.health.check_writable()?;
        let version = self.ingest.versions.current();
        let present = version.named(&self.label.name).filter(|_| !self.is_fresh);
        let present = present.into_iter().flat_map(|set| &set.intervals);
        let mut others = present.map(|interval| &interval.slice.range).chain(&self.ranges);
        let alone = !others.any(|other| key::overlap(other, &range))
            && !next_key.is_some_and(|next| key::holds(&range, next));
        self.ranges.push(range);
        let placement = Placement::of_new(&self.label, large_bytes, &self.ingest.base.config);
        self.ingest.order.outputs.create(&self.label, OutputOptions::in_store(alone), placement)
    }

    /// An age that is newer than the open run, for a repair that has no manifest to ask.
    fn age_so_far(&self) -> Age {
        let version = self.ingest.versions.current();
        version.log.age + u64::from(version.open.is_some())
    }

    fn collect_oldest(&mut self) -> Result<Option<RawBatch>> {
        let Some(task) = self.sorting.pop_front() else { return Ok(None) };
        let (loaded, buffer) = task.join()??;
        self.loaded.extend(loaded);
        Ok(Some(buffer))
    }

    fn collect_all(&mut self) -> Result<()> {
        while self.collect_oldest()?.is_some() {}
        Ok(())
    }
}

fn sync_all(runs: &[(Arc<RunFile>, u64)]) -> Result<()> {
    runs.iter().try_for_each(|(file, len)| file.sync(*len))
}

fn sort_into(
    mut output: Output,
    buffer: &RawBatch,
    label: Label,
    age: Age,
    spares: &Spares,
) -> Result<Loaded> {
    let mut sorter = Sorter::new(buffer.bytes(), 0, spares);
    for covered in buffer.coverage().iter() {
        sorter.want(covered.keyspace, &covered.range(), covered.records as usize);
    }
    let rule = Rule::of(&label.metadata);
    if rule.is_some() {
        sorter.keep_repeats(KEYSPACE);
    }
    for (_, payload) in buffer.payloads().filter(|(kind, _)| *kind != Kind::Piece) {
        sorter.add(payload).expect("a batch's own frames are well-formed");
    }
    for sorted in sorter.sort() {
        write_records(sorted.records(), rule.as_deref(), &mut output, |value, take| {
            buffer.pieces(value).try_for_each(take)
        })?;
    }
    output.finish(label, age, RangeTombstones::default())
}
