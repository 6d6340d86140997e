//! Reads the index of a sorted run, and the blocks and groups that it leads to.

use std::path::PathBuf;
use std::sync::Arc;

use super::index::Place;
use super::{Footer, SALT};
use crate::block::Block;
use crate::codec::Dictionary;
use crate::columns::Group;
use crate::error::{Malformed, Result};
use crate::frame::{Frame, HEADER_BYTES, Kind};
use crate::fs::File;
use crate::key::Cut;
use crate::limits::{MAX_GROUP_BYTES, MAX_UNPACKED_BYTES};

/// What a run's dictionary is kept under. No frame lies there.
pub const DICTIONARY_OFFSET: u64 = 0;

/// What is worth keeping in memory of a run.
#[derive(Debug, Clone)]
pub enum Kept {
    /// A block or an index page.
    Block(Arc<Block>),
    /// A group with all its chunks.
    Group(Arc<Group>),
    /// The dictionary.
    Dictionary(Arc<Dictionary>),
}

impl Kept {
    /// The memory that it holds.
    pub fn memory_bytes(&self) -> usize {
        match self {
            Self::Block(block) => block.memory_bytes(),
            Self::Group(group) => group.memory_bytes(),
            Self::Dictionary(dictionary) => dictionary.memory_bytes(),
        }
    }
}

/// A sorted run to be read. Its owner decides how long files stay open and blocks in memory.
pub trait SortedRun {
    /// The file's path, for errors.
    fn path(&self) -> PathBuf;

    /// The open file.
    fn file(&self) -> Result<Arc<File>>;

    /// The footer.
    fn footer(&self) -> Result<&Footer>;

    /// What lies at `offset`, if it has been kept.
    fn kept(&self, offset: u64) -> Option<Kept>;

    /// Offers what may be needed again.
    fn keep(&self, offset: u64, kept: Kept);

    /// Notes a lookup or a seek in the block at `offset`, and tells whether that is worth keeping.
    fn is_popular(&self, _offset: u64) -> bool {
        false
    }

    /// Reads the head of a group. Its chunks are read as they are needed.
    fn open_group(&self, place: Place) -> Result<Group> {
        check_place(self, place)?;
        Group::open(self.file()?, place.of_group())
    }

    /// About where in the file the records after `cut` start.
    fn offset_of(&self, cut: &Cut) -> Result<u64> {
        let place = descend(self, false, |page| Ok(page.count_before(cut)))?;
        Ok(place.map_or(self.footer()?.contents.data_end, |place| place.offset))
    }

    /// The cut after the block that lies at or follows `offset`.
    fn cut_near(&self, offset: u64) -> Result<Cut> {
        let mut cut = Cut::End;
        descend(self, false, |page| {
            for entry in 0..page.count() {
                if Place::in_page(page, entry)?.end() > offset {
                    cut = Cut::after(page.key(entry));
                    return Ok(entry);
                }
            }
            Ok(page.count())
        })?;
        Ok(cut)
    }
}

/// Follows the entries that `choose` picks down to a block. Picking none ends the search.
pub(super) fn descend(
    run: &(impl SortedRun + ?Sized),
    is_lookup: bool,
    mut choose: impl FnMut(&Block) -> Result<usize, Malformed>,
) -> Result<Option<Place>> {
    let footer = run.footer()?;
    let mut place = footer.root;
    for step in 0..footer.height {
        let is_root = step == 0;
        let page = fetch_block(run, place, Kind::Index, is_lookup || is_root)?;
        let damaged = |cause: Malformed| cause.at(&run.path(), place.offset);
        let entry = choose(&page).map_err(damaged)?;
        if entry == page.count() {
            return Ok(None);
        }
        place = Place::in_page(&page, entry).map_err(damaged)?;
    }
    Ok((footer.height > 0).then_some(place))
}

/// Reads one block or page, unless it has been kept. Merges and long scans come back only to the
/// root, and keep no other page.
pub(super) fn fetch_block(
    run: &(impl SortedRun + ?Sized),
    place: Place,
    kind: Kind,
    keep: bool,
) -> Result<Arc<Block>> {
    if let Some(Kept::Block(block)) = run.kept(place.offset) {
        return Ok(block);
    }
    check_place(run, place)?;
    let mut bytes = vec![0; place.len as usize];
    run.file()?.read_exact_at(&mut bytes, place.offset)?;
    let mut block = Block::default();
    load(run, &bytes, place, kind, &mut block)?;
    let block = Arc::new(block);
    if keep {
        run.keep(place.offset, Kept::Block(block.clone()));
    }
    Ok(block)
}

pub(super) fn load_group(run: &(impl SortedRun + ?Sized), place: Place) -> Result<Group> {
    check_place(run, place)?;
    Group::load(&*run.file()?, place.of_group())
}

/// Checks that a page, block or group could lie at `place`, before a buffer is sized by it.
pub(super) fn check_place(run: &(impl SortedRun + ?Sized), place: Place) -> Result<()> {
    let most_bytes =
        HEADER_BYTES + MAX_UNPACKED_BYTES + if place.is_group() { MAX_GROUP_BYTES } else { 0 };
    if place.end() > run.footer()?.file_len
        || place.len as usize > most_bytes
        || place.head_len > Some(place.len)
    {
        return Err(Malformed("an index entry points nowhere").at(&run.path(), place.offset));
    }
    Ok(())
}

pub(super) fn load(
    run: &(impl SortedRun + ?Sized),
    bytes: &[u8],
    place: Place,
    kind: Kind,
    block: &mut Block,
) -> Result<()> {
    let frame = Frame::parse(bytes, SALT, place.offset);
    load_frame(run, &frame.map_err(|cause| cause.at(&run.path(), place.offset))?, kind, block)
}

pub(super) fn load_frame(
    run: &(impl SortedRun + ?Sized),
    frame: &Frame,
    kind: Kind,
    block: &mut Block,
) -> Result<()> {
    let dictionary = frame.needs_dictionary().then(|| fetch_dictionary(run)).transpose()?;
    let loaded = block.load_with(frame, kind, dictionary.as_deref());
    loaded.map_err(|cause| cause.at(&run.path(), frame.offset))
}

fn fetch_dictionary(run: &(impl SortedRun + ?Sized)) -> Result<Arc<Dictionary>> {
    if let Some(Kept::Dictionary(dictionary)) = run.kept(DICTIONARY_OFFSET) {
        return Ok(dictionary);
    }
    let dictionary = Arc::new(run.footer()?.read_dictionary(&*run.file()?)?);
    run.keep(DICTIONARY_OFFSET, Kept::Dictionary(dictionary.clone()));
    Ok(dictionary)
}
