//! Reads the blocks of a sorted run that a key range falls into, in either direction.

use std::ops::Range;
use std::sync::Arc;

use super::reader::{check, fetch, load};
use super::{Place, SortedRun};
use crate::block::Block;
use crate::error::Result;
use crate::frame::Kind;
use crate::key::{Direction, KeyRange};

/// Blocks that are further apart have large values between them, not worth reading ahead over.
const MAX_GAP_BYTES: u64 = 16 << 10;

/// A position among the blocks of one run, which is passed to each call.
#[derive(Debug)]
pub struct BlockCursor {
    range: KeyRange,
    direction: Direction,
    /// The index pages from the root to the current block, each with the entry that leads there.
    path: Vec<(Arc<Block>, usize)>,
    finished: bool,
    buffer: Vec<u8>,
    buffer_offset: u64,
    max_read_bytes: usize,
}

impl BlockCursor {
    /// A cursor that reads one block at first, and ever more at a time up to `max_read_bytes`.
    pub fn new(range: KeyRange, direction: Direction, max_read_bytes: usize) -> Self {
        let finished = range.is_empty();
        let (path, buffer) = (Vec::new(), Vec::new());
        Self { range, direction, path, finished, buffer, buffer_offset: 0, max_read_bytes }
    }

    /// Loads the next block with records in the range, and returns which of its records they are.
    pub fn next_block(
        &mut self,
        run: &impl SortedRun,
        block: &mut Block,
    ) -> Result<Option<Range<usize>>> {
        while !self.finished {
            let Some(place) = self.next_place(run)? else { break };
            self.read(run, place, block)?;
            let records = block.clip(&self.range);
            self.finished = match self.direction {
                Direction::Forward => records.end < block.count(),
                Direction::Backward => records.start > 0,
            };
            if !records.is_empty() {
                return Ok(Some(records));
            }
        }
        self.finished = true;
        Ok(None)
    }

    fn next_place(&mut self, run: &impl SortedRun) -> Result<Option<Place>> {
        let footer = run.footer()?;
        if footer.height == 0 || (!self.path.is_empty() && !self.step()) {
            return Ok(None);
        }
        loop {
            let place = match self.path.last() {
                Some((page, entry)) => Place::in_page(page, *entry)
                    .map_err(|cause| cause.at(&run.path(), footer.root.offset))?,
                None => footer.root,
            };
            if self.path.len() == footer.height {
                return Ok(Some(place));
            }
            // An entry's key is the last of its block, so the range's near end picks the entry.
            // In pages that were stepped into, that is the first or the last one.
            let page = fetch(run, place, Kind::Index)?;
            let entry = match self.direction {
                Direction::Forward => page.count_before(&self.range.start),
                Direction::Backward => page.count_before(&self.range.end).min(page.count() - 1),
            };
            if entry == page.count() {
                return Ok(None);
            }
            self.path.push((page, entry));
        }
    }

    /// Moves to the next entry of the lowest page that has one, and leaves the pages below it.
    fn step(&mut self) -> bool {
        while let Some((page, entry)) = self.path.last_mut() {
            *entry = match self.direction {
                Direction::Forward => *entry + 1,
                Direction::Backward => entry.wrapping_sub(1),
            };
            if *entry < page.count() {
                return true;
            }
            self.path.pop();
        }
        false
    }

    fn read(&mut self, run: &impl SortedRun, place: Place, block: &mut Block) -> Result<()> {
        let buffered = self.buffer_offset..self.buffer_offset + self.buffer.len() as u64;
        if place.offset < buffered.start || place.end() > buffered.end {
            check(run, place)?;
            let near = place.offset <= buffered.end + MAX_GAP_BYTES
                && place.end() + MAX_GAP_BYTES >= buffered.start;
            let len = if near { self.max_read_bytes.min(2 * self.buffer.len()) } else { 0 };
            let len = len.max(place.len as usize) as u64;
            let part = match self.direction {
                Direction::Forward => place.offset..run.footer()?.file_len.min(place.offset + len),
                Direction::Backward => place.end().saturating_sub(len)..place.end(),
            };
            let len = (part.end - part.start) as usize;
            self.buffer.reserve_exact(len.saturating_sub(self.buffer.len()));
            self.buffer.resize(len, 0);
            self.buffer_offset = part.start;
            let read = run.file().and_then(|file| file.read_exact_at(&mut self.buffer, part.start));
            read.inspect_err(|_| self.buffer.clear())?;
        }
        let bytes = &self.buffer[(place.offset - self.buffer_offset) as usize..];
        load(run, &bytes[..place.len as usize], place, Kind::Block, block)
    }
}
