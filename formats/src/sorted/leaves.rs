//! Walks the index of a sorted run over a key range, in either direction, and reads no record.

use std::sync::Arc;

use super::SortedRun;
use super::index::{Place, may_hold};
use super::reader::fetch_block;
use crate::block::Block;
use crate::error::Result;
use crate::frame::Kind;
use crate::key::{Direction, KeyRange};

/// A position among the *leaves* of one run, which are its blocks and its groups. The run is passed
/// to each call.
#[derive(Debug)]
pub struct Leaves {
    pub(super) range: KeyRange,
    pub(super) direction: Direction,
    /// The index pages from the root to the current leaf, each with the entry that leads there.
    path: Vec<(Arc<Block>, usize)>,
}

impl Leaves {
    /// Placed before the first leaf that may have a key in the range. It does not stop at the range's
    /// far end.
    pub fn new(range: KeyRange, direction: Direction) -> Self {
        Self { range, direction, path: Vec::new() }
    }

    /// A key that is not before any of the current leaf, and is before all that follow.
    pub fn last_key(&self) -> &[u8] {
        self.entry().map_or(&[], |(page, entry)| page.key(entry))
    }

    /// The lowest page, and the current leaf's entry in it.
    pub(super) fn entry(&self) -> Option<(&Block, usize)> {
        self.path.last().map(|(page, entry)| (&**page, *entry))
    }

    /// Whether a key passes the filter of the current leaf.
    pub(super) fn may_hold(&self, key: &[u8]) -> bool {
        self.entry().is_none_or(|(page, entry)| may_hold(page, entry, key))
    }

    /// Moves to the next leaf. After the last it must not be called again. The root is kept in
    /// memory, and if it `keeps_pages` so are the others that it reads.
    pub fn next(&mut self, run: &impl SortedRun, keeps_pages: bool) -> Result<Option<Place>> {
        let footer = run.footer()?;
        if footer.height == 0 || (!self.path.is_empty() && !self.step()) {
            return Ok(None);
        }
        loop {
            let place = match self.entry() {
                Some((page, entry)) => Place::in_page(page, entry)
                    .map_err(|cause| cause.at(&run.path(), footer.root.offset))?,
                None => footer.root,
            };
            if self.path.len() == footer.height {
                return Ok(Some(place));
            }
            // An entry's key lies at the end of its leaf, so the range's near end picks the entry.
            // In pages that were stepped into, that is the first or the last one.
            let page = fetch_block(run, place, Kind::Index, self.path.is_empty() || keeps_pages)?;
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
}
