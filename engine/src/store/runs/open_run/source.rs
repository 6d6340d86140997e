//! The open run as one of the sources of a scan.

use std::ops::Range;
use std::sync::Arc;

use notree_formats::block::{Block, BlockBuilder};
use notree_formats::fold::{Fold, Rule};
use notree_formats::key::{Cut, Direction, KeyRange};
use notree_formats::{Age, RangeTombstones, Value};
use notree_merge::merge::Source;

use super::chains::Chains;
use super::index::{Index, bounds, newest_before};
use crate::store::base::RwLock;
use crate::store::runs::RunFile;

/// Blocks start small for short scans, and double.
pub(super) const FIRST_BLOCK_BYTES: usize = 256;
const MAX_BLOCK_BYTES: usize = 16 << 10;

/// What a record takes in a block beside its key and value, about.
const RECORD_BYTES: usize = 16;

/// Feeds a merge with copies of the open run's records, so that no lock is held in between.
pub struct OpenSource {
    pub file: Arc<RunFile>,
    /// How much of the run is read.
    pub len: u64,
    pub(super) age: Age,
    pub(super) index: Arc<RwLock<Index>>,
    pub(super) keyspace: u64,
    pub(super) rule: Option<Arc<Rule>>,
    pub(super) unread: KeyRange,
    pub(super) direction: Direction,
    /// The run's removed ranges, with their offsets as their ages.
    pub(super) removed: RangeTombstones,
    pub(super) builder: BlockBuilder,
    pub(super) block_bytes: usize,
}

impl std::fmt::Debug for OpenSource {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.file.fmt(formatter)
    }
}

impl OpenSource {
    /// The removed ranges as they apply to older runs. The source applies them to its own records.
    pub fn tombstones(&self) -> impl Iterator<Item = (KeyRange, Age)> {
        self.removed.as_slice().iter().map(|(range, _)| (range.clone(), self.age))
    }
}

/// The value of one key.
enum Found<'a> {
    Stored(Value<'a>),
    Folded(Box<[u8]>),
}

impl Found<'_> {
    fn get(&self) -> Value<'_> {
        match self {
            Self::Stored(value) => *value,
            Self::Folded(bytes) => Value::Inline(bytes),
        }
    }
}

impl Source for OpenSource {
    fn next_block(
        &mut self,
        block: &mut Block,
    ) -> notree_formats::Result<Option<(Range<usize>, Age)>> {
        let Some(bounds) = bounds(&self.unread) else { return Ok(None) };
        let index = self.index.read();
        let indexed = &index.keyspaces[&self.keyspace];
        let mut keys = indexed.tree.range(bounds);
        let (remembered, file, len) = (&indexed.remembered, &self.file, self.len);
        let chains =
            self.rule.as_deref().map(|rule| Chains { index: &index, remembered, file, len, rule });
        let mut fold = Fold::default();

        let mut found = Vec::new();
        let mut bytes = 0;
        while bytes < self.block_bytes {
            let next =
                if self.direction == Direction::Forward { keys.next() } else { keys.next_back() };
            let Some((key, records)) = next else { break };
            let Some(record) = newest_before(records.clone(), self.len) else { continue };
            if self.removed.hide(key, record.offset.into()) {
                continue;
            }
            let value = match &chains {
                Some(chains) => {
                    let removed_at = self.removed.over(key).map(|(_, offset)| *offset);
                    chains.fold(key, records, removed_at, &mut fold)?;
                    fold.value()
                        .map_or(Found::Stored(Value::Removed), |value| Found::Folded(value.into()))
                }
                None => Found::Stored(index.value(record)),
            };
            let value_len = if let Value::Inline(value) = value.get() { value.len() } else { 0 };
            bytes += RECORD_BYTES + key.len() + value_len;
            found.push((key, value));
        }
        let Some(&(last, _)) = found.last() else { return Ok(None) };
        match self.direction {
            Direction::Forward => self.unread.start = Cut::after(last),
            Direction::Backward => {
                self.unread.end = Cut::before(last);
                found.reverse();
            }
        }
        found.iter().for_each(|(key, value)| self.builder.push(key, value.get(), 0));
        block.take_from(&mut self.builder);
        self.block_bytes = (2 * self.block_bytes).min(MAX_BLOCK_BYTES);
        Ok(Some((0..block.count(), self.age)))
    }
}
