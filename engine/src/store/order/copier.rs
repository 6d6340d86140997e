//! The inner loop of a merge, which writes the newest record of each key, or what its records fold into.
//!
//! It writes as little as it can: a block that would come out the same is copied as it is stored, and
//! a value in a value file stays there unless that file is being emptied.

use std::collections::BTreeSet;

use notree_formats::block::Block;
use notree_formats::fold::{Rule, Time};
use notree_formats::manifest::RunId;
use notree_formats::{Age, LargeValue, Value};
use notree_merge::merge::{AgeRule, Merger};

use super::gather::Gatherer;
use super::level::LevelSource;
use super::output::Output;
use super::records::write_folded;
use crate::Result;
use crate::store::base::Base;
use crate::store::runs::{HasLargeValues, Run};

/// After so many records or bytes a merge looks whether the store has been closed.
const RECORDS_PER_CHECK: u32 = 1 << 12;
const BYTES_PER_CHECK: u64 = 1 << 20;

pub(super) struct Copier<'a> {
    pub base: &'a Base,
    pub ages: &'a AgeRule,
    pub rule: Option<&'a Rule>,
    pub emptied: &'a BTreeSet<RunId>,
    pub zstd_level: u8,
}

impl Copier<'_> {
    /// Returns how much it has taken out of value files.
    pub fn copy(&self, mut merger: Merger<LevelSource>, output: &mut Output) -> Result<u64> {
        let (mut count, mut checked, mut moved_bytes) = (0, 0, 0);
        let (mut gatherer, now) = (Gatherer::default(), self.base.time_for(self.rule));
        while merger.advance()? {
            count += 1;
            let done_bytes = output.writer.end() + moved_bytes;
            if count == RECORDS_PER_CHECK || done_bytes - checked >= BYTES_PER_CHECK {
                self.base.health.check_open()?;
                (count, checked) = (0, done_bytes);
            }
            if !output.writer.is_by_column()
                && let Some((block, oldest)) = merger.whole_block()
                && merger.source().run().entry.contents.zstd_level >= self.zstd_level
                && let Some(stored) = merger.source().stored()
                && self.is_unchanged(block, oldest, now)
            {
                output.writer.copy_block(block, &stored)?;
                merger.pass_block();
                continue;
            }
            let age = self.ages.stored(merger.age());
            if let Some(rule) = self.rule
                && (merger.has_older() || !stays_under(rule, &merger, now)?)
            {
                let layers = gatherer.gather(&mut merger)?;
                if let Some(value) = layers.merge(rule, merger.key(), self.ages, now) {
                    write_folded(merger.key(), value, age, output)?;
                }
                continue;
            }
            match merger.value() {
                Value::Removed if !self.ages.keeps_tombstone(merger.age()) => {}
                Value::Large(large) => {
                    let run = merger.source().run();
                    moved_bytes += self.write_large(run, merger.key(), large, age, output)?;
                }
                value => output.writer.push(merger.key(), value, age)?,
            }
        }
        Ok(moved_bytes)
    }

    /// Returns how much it has taken out of a value file.
    #[cold]
    fn write_large(
        &self,
        run: &Run,
        key: &[u8],
        value: LargeValue,
        age: Age,
        output: &mut Output,
    ) -> Result<u64> {
        match run.value_file_of(value)? {
            Some(held) if !self.emptied.contains(&held.0.id) => {
                output.push_reference(key, held, value, age).map(|()| 0)
            }
            _ => {
                output.push_large(key, value, age, |take| run.locate(value)?.read_pieces(take))?;
                Ok(value.stored_bytes.into())
            }
        }
    }

    /// Whether the output would hold a block's records just as the block does.
    fn is_unchanged(&self, block: &Block, oldest: Age, now: Time) -> bool {
        (0..block.count()).all(|index| {
            let Value::Inline(value) = block.value(index) else { return false };
            self.rule.is_none_or(|rule| rule.keeps_as_stored(block.key(index), value, now))
                && self.ages.stored(oldest + block.age(index)) == block.age(index)
        })
    }
}

/// Whether the current record is kept as it is stored, if it is the only one of its key. A table has
/// rows in value files if it got its rule after them.
#[inline]
fn stays_under(rule: &Rule, merger: &Merger<LevelSource>, now: Time) -> Result<bool> {
    Ok(match merger.value() {
        Value::Inline(row) => rule.keeps_as_stored(merger.key(), row, now),
        Value::Large(large) if large.file().is_some() => {
            rule.keeps_as_stored(merger.key(), &merger.source().locate(large)?.read()?, now)
        }
        Value::Large(_) | Value::Removed => false,
    })
}
