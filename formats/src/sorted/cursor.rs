//! Reads the records of a sorted run in a key range, a block at a time and in either direction.

use std::mem::take;
use std::ops::Range;
use std::sync::Arc;

use super::index::Place;
use super::leaves::Leaves;
use super::reader::{Kept, check_place, load};
use super::slices::Slices;
use super::{SALT, SortedRun};
use crate::block::Block;
use crate::error::Result;
use crate::frame::{Frame, HEADER_BYTES, Header, Kind};
use crate::key::{Direction, KeyRange};

/// Blocks that are further apart have large values between them, not worth reading ahead over.
const MAX_GAP_BYTES: u64 = 16 << 10;

/// A position among the records of one run, which is passed to each call.
#[derive(Debug)]
pub struct BlockCursor {
    pub(super) leaves: Leaves,
    pub(super) current: Option<Place>,
    /// What is left of the current leaf, if that is a group.
    slices: Option<Box<Slices>>,
    held_group_bytes: usize,
    first_group_share: Option<f64>,
    /// Whether this may be a short scan, like which others will come.
    is_short: bool,
    caches_first_block: bool,
    /// Whether no leaf after the current one has records in the range.
    finished: bool,
    buffer: Vec<u8>,
    buffer_offset: u64,
    /// Of the last read, or of the cached block that stood in for it. The next read grows from this.
    last_read_bytes: usize,
    max_read_bytes: usize,
}

impl BlockCursor {
    /// A cursor that reads one block at first, and ever more at a time up to `max_read_bytes`.
    pub fn new(range: KeyRange, direction: Direction, max_read_bytes: usize) -> Self {
        Self {
            finished: range.is_empty(),
            leaves: Leaves::new(range, direction),
            current: None,
            slices: None,
            held_group_bytes: usize::MAX,
            first_group_share: None,
            is_short: true,
            caches_first_block: false,
            buffer: Vec::new(),
            buffer_offset: 0,
            last_read_bytes: 0,
            max_read_bytes,
        }
    }

    /// Says how large a column group it may hold. A larger one is read again for each block.
    pub fn holding_groups_up_to(self, held_group_bytes: usize) -> Self {
        Self { held_group_bytes, ..self }
    }

    /// If the first leaf is a group, only this share of its records is read, counted from its least
    /// key. That lets a backward cursor draw a sample from anywhere in it.
    pub fn with_share_of_first_group(self, share: f64) -> Self {
        Self { first_group_share: Some(share), ..self }
    }

    /// Says that the whole range will be read, so that reads are large from the start.
    pub fn expecting_all(self) -> Self {
        Self { is_short: false, ..self }
    }

    /// Says that other scans may begin where this one does, so that its first block is worth keeping.
    pub fn caching_first_block(self) -> Self {
        Self { caches_first_block: true, ..self }
    }

    /// The frame of the block that was loaded last, unless that came from a group or the cache, or is
    /// of no use without its run.
    pub fn stored(&self) -> Option<Frame<'_>> {
        let place = self.current.filter(|place| !place.is_group())?;
        let start = place.offset.checked_sub(self.buffer_offset)? as usize;
        let bytes = self.buffer.get(start..)?;
        let header = Header::decode(bytes, SALT, place.offset).ok()?;
        let payload = bytes.get(HEADER_BYTES..header.frame_len())?;
        Some(Frame { offset: place.offset, header, payload })
            .filter(|frame| !frame.needs_dictionary())
    }

    /// Loads the next block with records in the range, and returns which of its records they are.
    pub fn next_block(
        &mut self,
        run: &impl SortedRun,
        block: &mut Block,
    ) -> Result<Option<Range<usize>>> {
        let direction = self.leaves.direction;
        loop {
            if let Some(slices) = &mut self.slices
                && slices.next(run, direction, self.held_group_bytes, block)?
            {
                return Ok(Some(0..block.count()));
            }
            self.slices = None;
            let keeps_pages = self.current.is_none() && self.is_short;
            let next = if self.finished { None } else { self.leaves.next(run, keeps_pages)? };
            let Some(place) = next else { break };
            self.current = Some(place);
            let (share, caches) =
                (self.first_group_share.take(), take(&mut self.caches_first_block));
            if place.is_group() {
                let (mut slices, passes_range) =
                    Slices::new(run, place, &self.leaves.range, direction)?;
                share.into_iter().for_each(|share| slices.keep_share(share));
                (self.slices, self.finished) = (Some(slices.into()), passes_range);
                continue;
            }
            match caches {
                true => self.read_through_cache(run, place, block)?,
                false => self.read(run, place, block)?,
            }
            let records = block.clip(&self.leaves.range);
            self.finished = match direction {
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

    /// Keeps a block that is asked for again, as a lookup does.
    fn read_through_cache(
        &mut self,
        run: &impl SortedRun,
        place: Place,
        block: &mut Block,
    ) -> Result<()> {
        if let Some(Kept::Block(kept)) = run.kept(place.offset) {
            block.clone_from(&kept);
            self.last_read_bytes = place.len as usize;
            return Ok(());
        }
        self.read(run, place, block)?;
        if run.is_popular(place.offset) {
            run.keep(place.offset, Kept::Block(Arc::new(block.clone())));
        }
        Ok(())
    }

    /// A block and those after it in its index page, as far as they are in the range and near.
    fn part_to_read(&self, place: Place) -> Range<u64> {
        let ramp = if self.is_short { 4 * self.last_read_bytes } else { usize::MAX };
        let limit = self.max_read_bytes.min(ramp) as u64;
        let mut part = place.offset..place.end();
        let Some((page, entry)) = self.leaves.entry().filter(|_| limit > 0) else { return part };
        let place_of = |entry| Place::in_page(page, entry).ok().filter(|next| !next.is_group());
        match self.leaves.direction {
            Direction::Forward => {
                let last = page.count_before(&self.leaves.range.end).min(page.count() - 1);
                for next in (entry + 1..=last).map_while(place_of) {
                    let is_near = (part.end..part.end + MAX_GAP_BYTES).contains(&next.offset);
                    if !is_near || next.end() - part.start > limit {
                        break;
                    }
                    part.end = next.end();
                }
            }
            Direction::Backward => {
                let first = page.count_before(&self.leaves.range.start);
                for next in (first..entry).rev().map_while(place_of) {
                    let gap = part.start.checked_sub(next.end());
                    let is_near = gap.is_some_and(|gap| gap < MAX_GAP_BYTES);
                    if !is_near || part.end - next.offset > limit {
                        break;
                    }
                    part.start = next.offset;
                }
            }
        }
        part
    }

    fn read(&mut self, run: &impl SortedRun, place: Place, block: &mut Block) -> Result<()> {
        let buffered = self.buffer_offset..self.buffer_offset + self.buffer.len() as u64;
        if place.offset < buffered.start || place.end() > buffered.end {
            check_place(run, place)?;
            let part = self.part_to_read(place);
            let len = (part.end - part.start) as usize;
            self.buffer.reserve_exact(len.saturating_sub(self.buffer.len()));
            self.buffer.resize(len, 0);
            self.buffer_offset = part.start;
            self.last_read_bytes = len;
            let read = run.file().and_then(|file| file.read_exact_at(&mut self.buffer, part.start));
            read.inspect_err(|_| self.buffer.clear())?;
        }
        let bytes = &self.buffer[(place.offset - self.buffer_offset) as usize..];
        load(run, &bytes[..place.len as usize], place, Kind::Block, block)
    }
}
