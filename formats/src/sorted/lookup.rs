//! Finds one key in a sorted run.

use std::cell::Cell;
use std::sync::Arc;

use super::index::{Place, may_hold};
use super::reader::{Kept, check_place, descend, load_frame, load_group};
use super::{SALT, SortedRun};
use crate::block::{Block, Lone, find_in_split};
use crate::codec::Codec;
use crate::columns::{Group, KeySearch, RecordWriter};
use crate::error::Result;
use crate::frame::{Frame, Kind};
use crate::record::{Age, Value};

/// A thread keeps no larger buffer for its next lookup.
const MAX_SPARE_BYTES: usize = 32 << 10;

thread_local! {
    static SPARE: Cell<Vec<u8>> = Cell::default();
}

/// The record that a lookup has found.
#[derive(Debug)]
pub enum Found {
    /// One of a block, by its index.
    InBlock(Arc<Block>, usize),
    /// The value and the age of one that has been unpacked alone.
    Alone(Lone, Age),
}

impl Found {
    /// Its value.
    #[inline]
    pub fn value(&self) -> Value<'_> {
        match self {
            Self::InBlock(block, index) => block.value(*index),
            Self::Alone(value, _) => value.as_value(),
        }
    }

    /// Its age, counted from the oldest age of its run.
    #[inline]
    pub fn age(&self) -> Age {
        match self {
            Self::InBlock(block, index) => block.age(*index),
            Self::Alone(_, age) => *age,
        }
    }
}

/// The lookups that any sorted run answers.
pub trait Lookups: SortedRun {
    /// The record of `key`.
    fn find(&self, key: &[u8]) -> Result<Option<Found>> {
        find(self, key, true)
    }

    /// The same for one who knows that only the block or group at `place` can have it.
    fn find_at(&self, place: Place, key: &[u8]) -> Result<Option<Found>> {
        find_in_leaf(self, place, key, self.is_popular(place.offset))
    }

    /// The same for one who will not come back. It keeps nothing but the root.
    fn peek(&self, key: &[u8]) -> Result<Option<Found>> {
        find(self, key, false)
    }
}

impl<T: SortedRun + ?Sized> Lookups for T {}

#[inline]
fn find(run: &(impl SortedRun + ?Sized), key: &[u8], is_lookup: bool) -> Result<Option<Found>> {
    let choose = |page: &Block| {
        let entry = page.count_below(key);
        Ok(if entry < page.count() && may_hold(page, entry, key) { entry } else { page.count() })
    };
    let Some(place) = descend(run, is_lookup, choose)? else { return Ok(None) };
    find_in_leaf(run, place, key, is_lookup && run.is_popular(place.offset))
}

/// The leaf is read unless it has been kept, and then offered to the run if it is to `keep`.
#[inline]
fn find_in_leaf(
    run: &(impl SortedRun + ?Sized),
    place: Place,
    key: &[u8],
    keep: bool,
) -> Result<Option<Found>> {
    if place.is_group() {
        return find_in_group(&*fetch_group(run, place, keep)?, key);
    }
    if let Some(Kept::Block(block)) = run.kept(place.offset) {
        return Ok(find_in_block(block, key));
    }
    check_place(run, place)?;
    let (mut buffer, len) = (SPARE.take(), place.len as usize);
    buffer.resize(buffer.len().max(len), 0);
    run.file()?.read_exact_at(&mut buffer[..len], place.offset)?;
    let found = Frame::parse(&buffer[..len], SALT, place.offset)
        .map_err(|cause| cause.at(&run.path(), place.offset))
        .and_then(|frame| find_in_frame(run, &frame, key, keep));
    if buffer.capacity() <= MAX_SPARE_BYTES {
        SPARE.set(buffer);
    }
    found
}

fn find_in_frame(
    run: &(impl SortedRun + ?Sized),
    frame: &Frame,
    key: &[u8],
    keep: bool,
) -> Result<Option<Found>> {
    if (frame.header.kind, frame.header.codec) == (Kind::Block, Codec::Split) && !keep {
        let found = find_in_split(frame.payload, key)
            .map_err(|cause| cause.at(&run.path(), frame.offset))?;
        return Ok(found.map(|(value, age)| Found::Alone(value, age)));
    }
    let mut block = Block::default();
    load_frame(run, frame, Kind::Block, &mut block)?;
    let block = Arc::new(block);
    if keep {
        run.keep(frame.offset, Kept::Block(block.clone()));
    }
    Ok(find_in_block(block, key))
}

#[inline]
fn find_in_block(block: Arc<Block>, key: &[u8]) -> Option<Found> {
    let index = block.count_below(key);
    (index < block.count() && block.key(index) == key).then_some(Found::InBlock(block, index))
}

fn find_in_group(group: &Group, key: &[u8]) -> Result<Option<Found>> {
    group.prefetch_decoders();
    let Ok(row) = KeySearch::new(group).find(key)? else { return Ok(None) };
    let value = std::mem::take(RecordWriter::default().value(group, row)?);
    Ok(Some(Found::Alone(Lone::Inline(value), group.age())))
}

fn fetch_group(run: &(impl SortedRun + ?Sized), place: Place, keep: bool) -> Result<Arc<Group>> {
    if let Some(Kept::Group(group)) = run.kept(place.offset) {
        return Ok(group);
    }
    let group = Arc::new(load_group(run, place)?);
    if keep {
        run.keep(place.offset, Kept::Group(group.clone()));
    }
    Ok(group)
}
