//! Feeds a merge with the blocks of one level, opening each interval only when it is reached.

use std::num::NonZero;
use std::ops::Range;
use std::sync::Arc;

use notree_formats::block::Block;
use notree_formats::frame::Frame;
use notree_formats::key::{self, Direction, KeyRange};
use notree_formats::sorted::BlockCursor;
use notree_formats::{Age, LargeValue, RangeTombstones};
use notree_merge::merge::Source;
use notree_merge::plan::Span;

use crate::store::base::config::{Config, MAX_READ_BYTES, MIN_READ_BYTES, SETTLED_ZSTD_LEVEL};
use crate::store::runs::{HasLargeValues, Large, Run};
use crate::store::version::{Interval, Level};

/// The memory for reading some levels side by side.
#[derive(Debug, Clone, Copy)]
pub struct ReadBudget {
    /// How much each reads at a time.
    read_bytes: usize,
    /// How large a column group each may hold.
    group_bytes: usize,
    is_expecting_all: bool,
    pub total_bytes: usize,
}

impl ReadBudget {
    /// Reads ahead as far as `spare_bytes` allow.
    pub fn new(levels: usize, longest_key: u64, spare_bytes: usize) -> Self {
        let read_bytes = (spare_bytes / levels.max(1)).clamp(MIN_READ_BYTES, MAX_READ_BYTES);
        let total_bytes = levels * (read_bytes + Config::decoded_bytes(longest_key));
        Self { read_bytes, group_bytes: read_bytes, is_expecting_all: false, total_bytes }
    }

    /// Shares some more among those of the levels that are stored by column.
    pub fn with_groups_of(self, levels: &[Level], config: &Config) -> Self {
        let has_groups = |level: &&Level| level.iter().any(Interval::is_by_column);
        let Some(count) = NonZero::new(levels.iter().filter(has_groups).count()) else {
            return self;
        };
        let group_bytes = self.read_bytes.max(config.job_bytes() / 2 / count);
        let usual_bytes = group_bytes.min(config.group_limits(SETTLED_ZSTD_LEVEL).stored_bytes);
        Self { group_bytes, total_bytes: self.total_bytes + count.get() * usual_bytes, ..self }
    }

    /// For a range that will be read to its end.
    pub fn expecting_all(self) -> Self {
        Self { is_expecting_all: true, ..self }
    }
}

#[derive(Debug)]
pub struct LevelSource {
    level: Level,
    /// The intervals that have not been opened.
    unopened: Range<usize>,
    current: usize,
    cursor: Option<BlockCursor>,
    range: KeyRange,
    direction: Direction,
    budget: ReadBudget,
    tombstones: Arc<RangeTombstones>,
}

impl LevelSource {
    /// A source of what the level has in `range`, unless no interval reaches into that.
    pub fn new(
        level: Level,
        range: &KeyRange,
        direction: Direction,
        budget: ReadBudget,
        tombstones: &Arc<RangeTombstones>,
    ) -> Option<Self> {
        let first = level.partition_point(|interval| interval.range().end <= range.start);
        let end = level.partition_point(|interval| interval.range().start < range.end);
        (first < end).then(|| Self {
            level,
            unopened: first..end,
            current: first,
            cursor: None,
            range: range.clone(),
            direction,
            budget,
            tombstones: tombstones.clone(),
        })
    }

    /// The run that the last block came from.
    pub fn run(&self) -> &Run {
        &self.level[self.current].run
    }

    /// The frame of the last block.
    pub fn stored(&self) -> Option<Frame<'_>> {
        self.cursor.as_ref()?.stored()
    }

    fn open(&mut self, range: &KeyRange) {
        let whole = self.level[self.current].range();
        let range = key::intersection(&key::intersection(whole, &self.range), range);
        let begins_within = match self.direction {
            Direction::Forward => range.start > whole.start,
            Direction::Backward => range.end < whole.end,
        };
        let cursor = BlockCursor::new(range, self.direction, self.budget.read_bytes)
            .holding_groups_up_to(self.budget.group_bytes);
        self.cursor = Some(match self.budget.is_expecting_all {
            true => cursor.expecting_all(),
            false if begins_within => cursor.caching_first_block(),
            false => cursor,
        });
    }

    /// If one range tombstone hides all of these records, the keys that lie beyond it.
    fn beyond_tombstone(&self, block: &Block, records: &Range<usize>) -> Option<KeyRange> {
        let (removed, age) = self.tombstones.over(block.key(records.start))?;
        let hides_all = age > self.level[self.current].ages().end()
            && removed.end.follows(block.key(records.end - 1));
        hides_all.then(|| match self.direction {
            Direction::Forward => removed.end.clone()..self.range.end.clone(),
            Direction::Backward => self.range.start.clone()..removed.start.clone(),
        })
    }
}

impl HasLargeValues for LevelSource {
    fn locate(&self, value: LargeValue) -> notree_formats::Result<Large> {
        self.run().locate(value)
    }
}

impl Source for LevelSource {
    fn next_block(
        &mut self,
        block: &mut Block,
    ) -> notree_formats::Result<Option<(Range<usize>, Age)>> {
        loop {
            let interval = &self.level[self.current];
            if let Some(cursor) = &mut self.cursor
                && let Some(records) = cursor.next_block(&*interval.run, block)?
            {
                match self.beyond_tombstone(block, &records) {
                    Some(rest) => self.open(&rest),
                    None => return Ok(Some((records, *interval.ages().start()))),
                }
                continue;
            }
            let next = match self.direction {
                Direction::Forward => self.unopened.next(),
                Direction::Backward => self.unopened.next_back(),
            };
            let Some(next) = next else {
                self.cursor = None;
                return Ok(None);
            };
            self.current = next;
            self.open(&self.range.clone());
        }
    }
}
