//! Copies what is intact in one run into new sorted runs, and says which keys that leaves out.

use std::ops::RangeInclusive;
use std::sync::Arc;

use notree_formats::block::Block;
use notree_formats::columns::{Group, RecordWriter};
use notree_formats::fold::Rule;
use notree_formats::frame::{Frame, HEADER_BYTES, Kind, PREAMBLE_BYTES};
use notree_formats::fs::File;
use notree_formats::key::{self, Cut, KeyRange};
use notree_formats::raw::{BYTES_PER_AGE, Beginning};
use notree_formats::salvage::{Salvager, Stretch};
use notree_formats::sorted::Footer;
use notree_formats::{Age, Dictionary, Label, Malformed, RangeTombstones, Value};
use notree_merge::sort::{Sorted, Sorter, Spares};

use super::inventory::{ListedRun, unless_damaged};
use super::old_values::OldValues;
use crate::store::base::Config;
use crate::store::order::{Output, OutputOptions, Placement, Training, write_records};
use crate::store::runs::Files;
use crate::store::version::Interval;
use crate::{Error, Result};

/// The saving of one run.
pub struct Rescue<'a> {
    pub files: &'a Arc<Files>,
    pub config: &'a Config,
    pub listed: &'a ListedRun,
    pub values: OldValues<'a>,
    pub age_scale: AgeScale,
    pub outcome: Outcome,
}

/// Tells runs of one age apart. Without a manifest, the runs of a load all claim the same.
#[derive(Debug, Clone, Copy)]
pub struct AgeScale {
    pub factor: u64,
    pub offset: u64,
}

#[derive(Debug, Default)]
pub struct Outcome {
    /// The new intervals, each with the id of its keyspace.
    pub saved: Vec<(u64, Interval)>,
    /// Where records or tombstones have been lost.
    pub lost: Vec<(Label, KeyRange)>,
    /// The first fault that was found.
    pub damage: Option<Error>,
}

impl Rescue<'_> {
    /// Notes that whatever the run held in a range may be lost.
    pub fn lose(&mut self, range: &KeyRange) {
        for live in self.listed.live.iter().filter(|live| key::overlap(&live.range, range)) {
            self.outcome.lost.push((live.label.clone(), key::intersection(&live.range, range)));
        }
    }

    pub fn note(&mut self, damage: Error) {
        self.outcome.damage.get_or_insert(damage);
    }

    pub fn sorted_run(&mut self, file: &File) -> Result<()> {
        let listed = self.listed;
        let footer = unless_damaged(Footer::read(file))?;
        let mut dictionary = footer.iter().find_map(|footer| footer.read_dictionary(file).ok());
        let Some(mut tombstones) = self.range_tombstones(file, footer) else { return Ok(()) };
        let mut output = self.create_output(&listed.live[0].label, true)?;
        // The manifest's ages stay even if no record has the newest. As a run of a single age, this
        // one might overlap another of that age, which release 1's `verify` takes for damage.
        let listed_span = listed.ages.end() - listed.ages.start();
        let mut newest = tombstones.iter().map(|(_, age)| *age).fold(listed_span, Age::max);
        let (mut block, mut records) = (Block::default(), 0);
        let (mut reached, mut is_in_gap, mut gaps) = (Cut::before(&[]), false, Vec::new());
        let mut salvager = Salvager::new(file, listed.salt, PREAMBLE_BYTES as u64..listed.len);
        while let Some(window) = salvager.next_window() {
            for stretch in window.stretches {
                let frame = match stretch {
                    Stretch::Intact(frame)
                        if matches!(frame.header.kind, Kind::Block | Kind::Group) =>
                    {
                        frame
                    }
                    Stretch::Intact(frame) if frame.header.kind == Kind::Dictionary => {
                        dictionary = dictionary.or_else(|| frame.to_dictionary().ok());
                        continue;
                    }
                    // The footer has told whether the tombstones are intact, however many they are.
                    Stretch::Intact(_) | Stretch::Damaged { kind: Some(Kind::Tombstones), .. } => {
                        continue;
                    }
                    Stretch::Damaged { offset, kind } => {
                        self.note(bad_frame(file, offset));
                        is_in_gap |= matches!(kind, None | Some(Kind::Block | Kind::Group));
                        continue;
                    }
                };
                let loaded = load_records(file, &frame, dictionary.as_ref(), &mut block);
                if loaded.is_err() || reached.follows(block.key(0)) {
                    self.note(loaded.err().unwrap_or_else(|| bad_frame(file, frame.offset)));
                    is_in_gap = true;
                    continue;
                }
                if std::mem::take(&mut is_in_gap) {
                    gaps.push(reached..Cut::before(block.key(0)));
                }
                reached = Cut::after(block.key(block.count() - 1));
                records += block.count() as u64;
                for index in listed.live.iter().flat_map(|live| block.clip(&live.range)) {
                    newest = newest.max(block.age(index));
                    let (key, value) = (block.key(index), block.value(index));
                    self.save(file, &mut output, key, value, block.age(index))?;
                }
            }
        }
        // If every record has been seen, the damage was in the index.
        if records != listed.contents.records {
            gaps.extend(is_in_gap.then_some(reached..Cut::End));
            gaps.iter().filter(|gap| !gap.is_empty()).for_each(|gap| self.lose(gap));
        }
        tombstones.iter_mut().for_each(|(_, age)| *age *= self.age_scale.factor);
        self.finish(output, &listed.live[0].label, 0..=newest, RangeTombstones::new(tombstones))
    }

    /// Those of a sorted run, as far as they are left. None if the file is another run altogether.
    fn range_tombstones(
        &mut self,
        file: &File,
        footer: Result<Footer>,
    ) -> Option<Vec<(KeyRange, Age)>> {
        let listed = self.listed;
        match footer {
            Ok(footer) if footer.checksum == listed.checksum && footer.file_len == listed.len => {
                let live =
                    listed.live.iter().flat_map(|live| footer.tombstones.within(&live.range));
                Some(live.collect())
            }
            Ok(_) => {
                let cause = Malformed("it is not the run that the manifest lists");
                self.note(cause.at(file.path(), 0).into());
                self.lose(&key::everything());
                None
            }
            Err(damage) => {
                self.note(damage);
                if listed.contents.range_tombstones > 0 {
                    self.lose(&key::everything());
                }
                Some(Vec::new())
            }
        }
    }

    fn create_output(&self, label: &Label, is_to_stay: bool) -> Result<Output> {
        let placement = Placement::of_copies(self.listed.references.bytes(), self.config);
        let (training, options) = (Training::new(self.config), OutputOptions::in_store(is_to_stay));
        Output::new(self.files, self.config, &training, label, options, placement)
    }

    pub fn raw_run(&mut self, file: &File) -> Result<()> {
        let listed = self.listed;
        if let Err(damage) = unless_damaged(Beginning::expect(file, listed.salt))? {
            self.note(damage);
        }
        let mut is_whole = true;
        let mut salvager = Salvager::new(file, listed.salt, Beginning::END..listed.len);
        while let Some(window) = salvager.next_window() {
            let spares = Spares::default();
            let mut sorter = Sorter::new(window.bytes, window.offset, &spares);
            for live in &listed.live {
                sorter.want(live.id_in_run, &key::everything(), 0);
                if Rule::of(&live.label.metadata).is_some() {
                    sorter.keep_repeats(live.id_in_run);
                }
            }
            for stretch in window.stretches {
                match stretch {
                    Stretch::Intact(frame)
                        if matches!(frame.header.kind, Kind::Operations | Kind::Commit) =>
                    {
                        let start = (frame.offset - window.offset) as usize + HEADER_BYTES;
                        if sorter.add(start..start + frame.payload.len()).is_err() {
                            self.note(bad_frame(file, frame.offset));
                            is_whole = false;
                        }
                    }
                    Stretch::Intact(_) => {}
                    Stretch::Damaged { offset, kind } => {
                        self.note(bad_frame(file, offset));
                        is_whole &= !matches!(kind, None | Some(Kind::Operations | Kind::Commit));
                    }
                }
            }
            let age = window.offset / BYTES_PER_AGE;
            for sorted in sorter.sort() {
                let live = listed.live.iter().find(|live| live.id_in_run == sorted.keyspace);
                let label = &live.expect("only the run's own keyspaces were asked for").label;
                let mut output = self.create_output(label, false)?;
                self.save_sorted(file, &mut output, &sorted, label)?;
                self.finish(output, label, age..=age, sorted.tombstones())?;
            }
        }
        // Nothing tells which keys a lost frame had.
        if !is_whole {
            self.lose(&key::everything());
        }
        Ok(())
    }

    fn save_sorted(
        &mut self,
        file: &File,
        output: &mut Output,
        sorted: &Sorted,
        label: &Label,
    ) -> Result<()> {
        let mut intact = Vec::new();
        for (key, value) in sorted.records() {
            if self.is_intact(file, key, value)? {
                intact.push((key, value));
            }
        }
        let rule = Rule::of(&label.metadata);
        write_records(intact.into_iter(), rule.as_deref(), output, |large, take| {
            self.values.read(file, large, |pieces| pieces.read(large, take))
        })
    }

    fn save(
        &mut self,
        file: &File,
        output: &mut Output,
        key: &[u8],
        value: Value,
        age: Age,
    ) -> Result<()> {
        let age = age * self.age_scale.factor;
        match value {
            _ if !self.is_intact(file, key, value)? => {}
            Value::Large(large) => output.push_large(key, large, age, |take| {
                self.values.read(file, large, |pieces| pieces.read(large, take))
            })?,
            _ => output.writer.push(key, value, age)?,
        }
        Ok(())
    }

    /// Whether all of a value can be read. If not, its key is noted as lost.
    fn is_intact(&mut self, file: &File, key: &[u8], value: Value) -> Result<bool> {
        let Value::Large(large) = value else { return Ok(true) };
        let read = unless_damaged(self.values.read(file, large, |pieces| pieces.check(large)))?;
        let Err(damage) = read else { return Ok(true) };
        self.note(damage);
        self.lose(&(Cut::before(key)..Cut::after(key)));
        Ok(false)
    }

    /// Ends a new run whose ages, counted from the old run's oldest, are `ages`.
    fn finish(
        &mut self,
        output: Output,
        label: &Label,
        ages: RangeInclusive<Age>,
        tombstones: RangeTombstones,
    ) -> Result<()> {
        let scaled = |age: &Age| {
            (self.listed.ages.start() + age) * self.age_scale.factor + self.age_scale.offset
        };
        let ages = scaled(ages.start())..=scaled(ages.end());
        if let Some(written) = output.finish(label.clone(), *ages.start(), tombstones)? {
            written.files().try_for_each(|(file, len)| file.sync(len))?;
            let whole = Interval::written(written, ages);
            let own = self.listed.live.iter().filter(|live| live.label.id == label.id);
            for live in own.filter(|live| whole.overlaps(&live.range)) {
                self.outcome.saved.push((label.id, whole.clip(&live.range)?));
            }
        }
        Ok(())
    }
}

/// Loads a block, or all the records of a group.
fn load_records(
    file: &File,
    frame: &Frame,
    dictionary: Option<&Dictionary>,
    block: &mut Block,
) -> Result<()> {
    if frame.header.kind == Kind::Block {
        let loaded = block.load_with(frame, Kind::Block, dictionary);
        return loaded.map_err(|_| bad_frame(file, frame.offset));
    }
    let group = Group::load_after(file, frame)?;
    Ok(RecordWriter::default().fill(&group, 0..group.rows(), block)?)
}

fn bad_frame(file: &File, offset: u64) -> Error {
    Malformed("a frame is missing or fails its checksum").at(file.path(), offset).into()
}
