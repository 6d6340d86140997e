//! Copies what is intact in one run into new sorted runs, and says which keys that leaves out.

use std::ops::RangeInclusive;
use std::sync::Arc;

use notree_formats::block::Block;
use notree_formats::frame::{self, HEADER_BYTES, Kind, PREAMBLE_BYTES};
use notree_formats::fs::File;
use notree_formats::key::{self, Cut, KeyRange};
use notree_formats::raw::{BYTES_PER_AGE, Beginning};
use notree_formats::salvage::{Salvager, Stretch};
use notree_formats::sorted::Footer;
use notree_formats::{Age, Label, Malformed, RangeTombstones, Value};
use notree_merge::sort::{Sorter, Spares};

use super::inventory::{Wreck, unless_damaged};
use crate::store::config::{Config, SETTLED_LEVEL};
use crate::store::disk::{Files, Run};
use crate::store::interval::Interval;
use crate::store::order::Output;
use crate::{Error, Result};

/// The saving of one run.
pub struct Rescue<'a> {
    pub files: &'a Arc<Files>,
    pub config: &'a Config,
    pub wreck: &'a Wreck,
    /// Ages are multiplied by the first and raised by the second, to tell runs of one age apart.
    pub spread: (u64, u64),
    pub outcome: Outcome,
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
        let parts = self.wreck.parts.iter().filter(|(_, _, live)| key::overlap(live, range));
        self.outcome
            .lost
            .extend(parts.map(|(_, label, live)| (label.clone(), key::intersection(live, range))));
    }

    pub fn note(&mut self, damage: Error) {
        self.outcome.damage.get_or_insert(damage);
    }

    pub fn sorted_run(&mut self, file: &File) -> Result<()> {
        let wreck = self.wreck;
        let mut tombstones = Vec::new();
        match unless_damaged(Footer::read(file))? {
            Ok(footer) if footer.checksum == wreck.checksum && footer.file_len == wreck.len => {
                tombstones.extend(
                    wreck.parts.iter().flat_map(|(_, _, live)| footer.tombstones.within(live)),
                );
            }
            Ok(_) => {
                self.note(
                    Malformed("it is not the run that the manifest lists")
                        .at(file.path(), 0)
                        .into(),
                );
                self.lose(&key::everything());
                return Ok(());
            }
            Err(damage) => {
                self.note(damage);
                if wreck.contents.range_tombstones > 0 {
                    self.lose(&key::everything());
                }
            }
        }

        let mut output = Output::new(self.files, self.config.block_bytes, SETTLED_LEVEL, false)?;
        // The manifest's ages stay even if no record has the newest: as a run of a single age,
        // this one might overlap another part of the run that it has that age from.
        let listed = wreck.ages.end() - wreck.ages.start();
        let mut newest = tombstones.iter().map(|(_, age)| *age).fold(listed, Age::max);
        let (mut block, mut records) = (Block::default(), 0);
        let (mut reached, mut is_in_gap, mut gaps) = (Cut::before(&[]), false, Vec::new());
        let mut salvager = Salvager::new(file, wreck.salt, PREAMBLE_BYTES as u64..wreck.len);
        while let Some(window) = salvager.next_window() {
            for stretch in window.stretches {
                let frame = match stretch {
                    Stretch::Intact(frame) if frame.header.kind == Kind::Block => frame,
                    // The footer has told whether the tombstones are intact, however many they are.
                    Stretch::Intact(_) | Stretch::Damaged { kind: Some(Kind::Tombstones), .. } => {
                        continue;
                    }
                    Stretch::Damaged { offset, kind } => {
                        self.note(bad_frame(file, offset));
                        is_in_gap |= matches!(kind, None | Some(Kind::Block));
                        continue;
                    }
                };
                if block.load(&frame, Kind::Block).is_err() || reached.follows(block.key(0)) {
                    self.note(bad_frame(file, frame.offset));
                    is_in_gap = true;
                    continue;
                }
                if std::mem::take(&mut is_in_gap) {
                    gaps.push(reached..Cut::before(block.key(0)));
                }
                reached = Cut::after(block.key(block.count() - 1));
                records += block.count() as u64;
                for index in wreck.parts.iter().flat_map(|(_, _, live)| block.clip(live)) {
                    newest = newest.max(block.age(index));
                    self.save(
                        file,
                        &mut output,
                        block.key(index),
                        block.value(index),
                        block.age(index),
                    )?;
                }
            }
        }
        // If every record has been seen, the damage was in the index.
        if records != wreck.contents.records {
            gaps.extend(is_in_gap.then_some(reached..Cut::End));
            gaps.iter().filter(|gap| !gap.is_empty()).for_each(|gap| self.lose(gap));
        }
        tombstones.iter_mut().for_each(|(_, age)| *age *= self.spread.0);
        self.finish(output, &wreck.parts[0].1, 0..=newest, RangeTombstones::new(tombstones))
    }

    pub fn raw_run(&mut self, file: &File) -> Result<()> {
        let wreck = self.wreck;
        if let Err(damage) = unless_damaged(Beginning::expect(file, wreck.salt))? {
            self.note(damage);
        }
        let mut is_whole = true;
        let mut salvager = Salvager::new(file, wreck.salt, Beginning::END..wreck.len);
        while let Some(window) = salvager.next_window() {
            let spares = Spares::default();
            let mut sorter = Sorter::new(window.bytes, window.offset, &spares);
            wreck.parts.iter().for_each(|(id, _, _)| sorter.want(*id, &key::everything(), 0));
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
                let part = wreck.parts.iter().find(|(id, _, _)| *id == sorted.keyspace);
                let (_, label, _) = part.expect("only the run's own keyspaces were asked for");
                let mut output = Output::new(self.files, self.config.block_bytes, 0, false)?;
                sorted
                    .records()
                    .try_for_each(|(key, value)| self.save(file, &mut output, key, value, 0))?;
                self.finish(output, label, age..=age, sorted.tombstones())?;
            }
        }
        // Nothing tells which keys a lost frame had.
        if !is_whole {
            self.lose(&key::everything());
        }
        Ok(())
    }

    fn save(
        &mut self,
        file: &File,
        output: &mut Output,
        key: &[u8],
        value: Value,
        age: Age,
    ) -> Result<()> {
        let age = age * self.spread.0;
        let Value::Large(large) = value else { return Ok(output.writer.push(key, value, age)?) };
        let Wreck { salt, len, .. } = *self.wreck;
        match unless_damaged(frame::read_pieces(file, salt, len, large, |_| Ok(())))? {
            Ok(()) => output.writer.push_large(key, large.len, age, |take| {
                frame::read_pieces(file, salt, len, large, take)
            })?,
            Err(damage) => {
                self.note(damage);
                self.lose(&(Cut::before(key)..Cut::after(key)));
            }
        }
        Ok(())
    }

    /// Ends a new run whose ages, counted from the wreck's oldest, are `ages`.
    fn finish(
        &mut self,
        output: Output,
        label: &Label,
        ages: RangeInclusive<Age>,
        tombstones: RangeTombstones,
    ) -> Result<()> {
        let spread = |age: &Age| (self.wreck.ages.start() + age) * self.spread.0 + self.spread.1;
        let ages = spread(ages.start())..=spread(ages.end());
        if let Some((file, footer)) = output.finish(label.clone(), *ages.start(), tombstones)? {
            file.sync(footer.file_len)?;
            let whole = Run::written(file, footer, ages);
            for (_, _, live) in self
                .wreck
                .parts
                .iter()
                .filter(|(_, own, live)| own.id == label.id && whole.overlaps(live))
            {
                self.outcome.saved.push((label.id, whole.clip(live)?));
            }
        }
        Ok(())
    }
}

fn bad_frame(file: &File, offset: u64) -> Error {
    Malformed("a frame is missing or fails its checksum").at(file.path(), offset).into()
}
