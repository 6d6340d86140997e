//! Hands out the records of a column group as blocks, so that a reader of records holds few at a time.

use std::ops::Range;

use super::SortedRun;
use super::index::Place;
use super::reader::load_group;
use crate::block::Block;
use crate::columns::{Group, KeySearch, RecordWriter};
use crate::error::Result;
use crate::key::{Direction, KeyRange};

/// About the memory of each block.
const BLOCK_BYTES: usize = 24 << 10;

/// The first block has few rows, since a short scan needs no more, and their size is not known.
const FIRST_ROWS: usize = 16;

#[derive(Debug)]
pub(super) struct Slices {
    place: Place,
    /// `None` between blocks if it is too large to hold.
    group: Option<Group>,
    unread: Range<usize>,
    rows_per_block: usize,
    writer: RecordWriter,
}

impl Slices {
    /// The records of a group that lie in a range, and whether some lie beyond that.
    pub fn new(
        run: &impl SortedRun,
        place: Place,
        range: &KeyRange,
        direction: Direction,
    ) -> Result<(Self, bool)> {
        let group = load_group(run, place)?;
        let unread = KeySearch::new(&group).clip(range)?;
        let passes_range = match direction {
            Direction::Forward => unread.end < group.rows(),
            Direction::Backward => unread.start > 0,
        };
        let (group, writer) = (Some(group), RecordWriter::default());
        Ok((Self { place, group, unread, rows_per_block: FIRST_ROWS, writer }, passes_range))
    }

    /// Leaves out all but some share of the records, from 0 to 1, counted from the first.
    pub fn keep_share(&mut self, share: f64) {
        let kept = (self.unread.len() as f64 * share) as usize + 1;
        self.unread.end = self.unread.end.min(self.unread.start + kept);
    }

    /// Fills the block with the next records, and tells whether there were any. A group that takes
    /// more than `held_bytes` is read again each time.
    pub fn next(
        &mut self,
        run: &impl SortedRun,
        direction: Direction,
        held_bytes: usize,
        block: &mut Block,
    ) -> Result<bool> {
        let (count, Range { start, end }) =
            (self.unread.len().min(self.rows_per_block), self.unread.clone());
        if count == 0 {
            return Ok(false);
        }
        let rows;
        (rows, self.unread) = match direction {
            Direction::Forward => (start..start + count, start + count..end),
            Direction::Backward => (end - count..end, start..end - count),
        };
        let group = self.group.take().map_or_else(|| load_group(run, self.place), Ok)?;
        self.writer.fill(&group, rows, block)?;
        self.rows_per_block = (count * BLOCK_BYTES / block.used_bytes()).clamp(1, 4 * count);
        self.group = Some(group).filter(|group| group.memory_bytes() <= held_bytes);
        Ok(true)
    }
}
