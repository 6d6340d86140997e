//! Writes a sorted run from front to back.
//!
//! In a run by column, a group takes only plain rows of one age. Any other record ends it, and goes into
//! a block. So do the records before that one, if they are too few for a group.

use std::sync::Arc;

use super::index::Place;
use super::output::{Output, RunOptions};
use super::references::{ReferenceBuilder, ValueFile};
use super::{Contents, Footer};
use crate::block::{Block, BlockBuilder, BlockSize};
use crate::codec::{Compression, Trainer, TrainingMemory};
use crate::columns::{GroupBuilder, GroupLimits};
use crate::error::Result;
use crate::filter;
use crate::frame::Frame;
use crate::fs::File;
use crate::key::{around, hull, shared_len};
use crate::limits::PIECE_BYTES;
use crate::pieces::Take;
use crate::record::{Age, Label, LargeValue, Value};
use crate::tombstones::RangeTombstones;
use crate::typed::Schema;

/// With fewer entries a page, the index over very long keys would grow as high as it is wide.
const MIN_PAGE_ENTRIES: usize = 4;

/// Writes records, which must come in strictly ascending key order.
#[derive(Debug)]
pub struct RunWriter {
    output: Output,
    /// Its records come after those of the block.
    group: Option<Box<GroupBuilder>>,
    block: BlockBuilder,
    block_size: BlockSize,
    /// The unfinished index page of each height, from the blocks up.
    pages: Vec<BlockBuilder>,
    first_key: Option<Vec<u8>>,
    /// The last key of the last block, and then the key of its index entry.
    last_key: Vec<u8>,
    /// The value of the next index entry: a place, and for a block its filter. A block's entry
    /// waits here until the next block shows how short its key can be.
    entry: Vec<u8>,
    /// The filter for that entry, while its place is not yet known.
    filter: Vec<u8>,
    /// Where the last block or group starts.
    last_offset: u64,
    contents: Contents,
    references: ReferenceBuilder,
}

impl RunWriter {
    /// Begins a run in an empty file.
    pub fn new(file: Arc<File>, options: RunOptions) -> Self {
        Self::with_group(file, options, None)
    }

    /// The same for a table whose rows are to be stored by column. If they turn out too few for a
    /// single group, the run is an ordinary one.
    pub fn by_column(
        file: Arc<File>,
        options: RunOptions,
        schema: &Schema,
        limits: GroupLimits,
    ) -> Self {
        Self::with_group(file, options, Some(GroupBuilder::new(schema, limits).into()))
    }

    fn with_group(file: Arc<File>, options: RunOptions, group: Option<Box<GroupBuilder>>) -> Self {
        let zstd_level = match options.compression {
            Compression::Full(zstd_level) => zstd_level,
            Compression::Light => 0,
        };
        let is_by_column = group.is_some();
        let output = Output::new(file, options);
        Self {
            contents: Contents {
                zstd_level,
                is_by_column,
                data_end: output.end(),
                ..Contents::default()
            },
            output,
            group,
            block: BlockBuilder::default(),
            block_size: BlockSize::new(options.block_bytes),
            pages: Vec::new(),
            first_key: None,
            last_key: Vec::new(),
            entry: Vec::new(),
            filter: Vec::new(),
            last_offset: 0,
            references: ReferenceBuilder::new(),
        }
    }

    /// Lets the run have a dictionary, if its first blocks promise that one would pay.
    pub fn allow_dictionary(&mut self, memory: Box<dyn TrainingMemory>) {
        self.output.block_packer.train_with(Trainer::new(memory));
    }

    /// Whether rows go into groups, so that no block should be copied.
    pub fn is_by_column(&self) -> bool {
        self.contents.is_by_column
    }

    /// The length of the run so far.
    pub fn end(&self) -> u64 {
        self.output.end()
    }

    /// Adds a record. `age` counts from the run's oldest, and a large value refers to pieces
    /// that were just added to this run.
    #[inline(always)]
    pub fn push(&mut self, key: &[u8], value: Value, age: Age) -> Result<()> {
        self.count(key, value);
        match self.group {
            Some(_) => self.push_to_group(key, value, age),
            None => self.push_to_block(key, value, age),
        }
    }

    #[inline(always)]
    fn push_to_block(&mut self, key: &[u8], value: Value, age: Age) -> Result<()> {
        self.block.push(key, value, age);
        // Merges are cut between blocks, so a block must not stand for many large values.
        let heavy = matches!(value, Value::Large(_))
            && self.end() - self.contents.data_end >= 2 * PIECE_BYTES as u64;
        if heavy || self.block.fills(self.block_size) {
            self.end_block()?;
        }
        Ok(())
    }

    #[inline(never)]
    fn push_to_group(&mut self, key: &[u8], value: Value, age: Age) -> Result<()> {
        let group = self.group.as_mut().expect("the run is by column");
        let has_joined = matches!(value, Value::Inline(row) if group.push(key, row, age));
        if !has_joined || group.is_full() {
            self.end_group()?;
        }
        if has_joined { Ok(()) } else { self.push_to_block(key, value, age) }
    }

    /// Adds all records of a block of another run, which has no large value and the right ages.
    /// `stored` is its frame, which is copied without being packed again.
    pub fn copy_block(&mut self, block: &Block, stored: &Frame) -> Result<()> {
        let indexes = 0..block.count();
        indexes.clone().for_each(|index| self.count(block.key(index), block.value(index)));
        if self.block.count() > 0 {
            if self.can_join(block) {
                indexes.for_each(|index| {
                    self.block.push(block.key(index), block.value(index), block.age(index))
                });
                return self.end_block();
            }
            self.end_block()?;
        }
        self.index_block(shorter_key(&self.last_key, block.key(0)))?;
        block.key(block.count() - 1).clone_into(&mut self.last_key);
        let place = self.output.copy(stored)?;
        self.begin_leaf_entry(place);
        filter::build(indexes.map(|index| block.key(index)), &mut self.entry);
        Ok(())
    }

    /// Adds a record with a large value of `len` bytes. `pieces` passes each of its pieces to
    /// the function that it is given.
    pub fn push_large(
        &mut self,
        key: &[u8],
        len: u64,
        age: Age,
        pieces: impl FnOnce(Take) -> Result<()>,
    ) -> Result<()> {
        self.end_group()?;
        let mut value = self.output.add_value(self.contents.zstd_level, len, pieces)?;
        // Release 1 has zeros there.
        value.stored_bytes = 0;
        self.push(key, Value::Large(value), age)
    }

    /// Adds a record with a large value that lies in a value file. Of a file that is still growing,
    /// the last description counts.
    pub fn push_reference(
        &mut self,
        key: &[u8],
        file: ValueFile,
        value: LargeValue,
        age: Age,
    ) -> Result<()> {
        let value = self.references.add(file, value);
        self.push(key, Value::Large(value), age)?;
        // Intervals are weighed in whole blocks, so a block ends with each mark.
        if self.references.is_mark_due() {
            if self.block.count() > 0 {
                self.end_block()?;
            }
            self.references.mark(self.last_offset);
        }
        Ok(())
    }

    /// Ends the run, without a sync. Returns nothing, and leaves the file unfinished, if the run is empty.
    pub fn finish(
        mut self,
        label: Label,
        age: Age,
        tombstones: RangeTombstones,
    ) -> Result<Option<Footer>> {
        self.end_group()?;
        if self.block.count() > 0 {
            self.end_block()?;
        }
        let keys = self.first_key.take().map(|first| around(&first, &self.last_key));
        let end = keys.as_ref().and_then(|keys| keys.end.key());
        let shorter = end.filter(|end| end.len() < self.last_key.len());
        self.index_block(shorter.map(Vec::from))?;
        let removed = tombstones.as_slice().iter().map(|(range, _)| range);
        let Some(range) = hull(keys.iter().chain(removed)) else { return Ok(None) };

        let mut root = Place::default();
        let mut height = 0;
        while height < self.pages.len() {
            if height + 1 == self.pages.len() {
                root = self.output.add_page(&mut self.pages[height])?;
            } else if self.pages[height].count() > 0 {
                self.end_page(height)?;
            }
            height += 1;
        }

        let Self { mut output, mut contents, group, references, .. } = self;
        let references = Arc::new(references.finish());
        contents.has_references = !references.files.is_empty();
        if group.is_some_and(|group| contents.records < group.least_rows() as u64) {
            contents.is_by_column = false;
        }
        let dictionary = output.add_dictionary()?;
        contents.has_dictionary = dictionary.is_some();
        contents.has_split_blocks = output.has_split_blocks;
        contents.range_tombstones = tombstones.as_slice().len() as u64;
        let (file_len, checksum) = (0, 0);
        let mut footer = Footer {
            label,
            age,
            range,
            contents,
            tombstones,
            references,
            file_len,
            checksum,
            dictionary,
            root,
            height,
        };
        output.finish(&mut footer)?;
        Ok(Some(footer))
    }

    #[inline(always)]
    fn count(&mut self, key: &[u8], value: Value) {
        if self.contents.records == 0 {
            self.first_key = Some(key.to_vec());
        }
        self.contents.records += 1;
        self.contents.tombstones += u64::from(matches!(value, Value::Removed));
        self.contents.longest_key = self.contents.longest_key.max(key.len() as u64);
    }

    /// Whether the pending records are few enough to join a block, as they should, or repeated merges
    /// would leave many tiny ones. But a block that was joined by every merge would outgrow the limits.
    fn can_join(&self, block: &Block) -> bool {
        let bytes_of = |index| match block.value(index) {
            Value::Inline(value) => block.key(index).len() + value.len(),
            Value::Large(_) | Value::Removed => block.key(index).len(),
        };
        let bytes = || (0..block.count()).map(bytes_of).sum::<usize>();
        !self.block.fills(self.block_size.half())
            && !self.block_size.is_reached_by(bytes() / 2, block.count() / 2)
    }

    fn begin_entry(&mut self, place: Place) {
        self.entry.clear();
        place.encode(&mut self.entry);
        self.entry.append(&mut self.filter);
    }

    /// The same for a block or a group.
    fn begin_leaf_entry(&mut self, place: Place) {
        self.begin_entry(place);
        (self.last_offset, self.contents.data_end) = (place.offset, place.end());
    }

    #[inline(never)]
    fn end_block(&mut self) -> Result<()> {
        let first = self.block.keys().next().unwrap_or_default();
        self.index_block(shorter_key(&self.last_key, first))?;
        self.block.last_key().clone_into(&mut self.last_key);
        filter::build(self.block.keys(), &mut self.filter);
        let place = self.output.add_block(&mut self.block)?;
        // The blocks between groups are large already.
        if !self.contents.is_by_column {
            self.block_size = self.output.next_block_size();
        }
        self.begin_leaf_entry(place);
        Ok(())
    }

    /// Writes the records that wait for a group, if there are any.
    fn end_group(&mut self) -> Result<()> {
        let Some(mut group) = self.group.take_if(|one| one.rows() > 0) else {
            return Ok(());
        };
        let written = if group.rows() >= group.least_rows() && group.take_apart() {
            self.write_group(&mut group)
        } else {
            let push = |(key, row, age)| self.push_to_block(key, Value::Inline(row), age);
            group.records().try_for_each(push)
        };
        group.clear();
        self.group = Some(group);
        written
    }

    fn write_group(&mut self, group: &mut GroupBuilder) -> Result<()> {
        if self.block.count() > 0 {
            self.end_block()?;
        }
        let keys = group.keys();
        self.index_block(shorter_key(&self.last_key, keys.get(0)))?;
        keys.get(keys.count() - 1).clone_into(&mut self.last_key);
        if !group.has_no_gaps() {
            filter::build(keys.iter(), &mut self.filter);
        }
        let place = self.output.add_group(group, self.contents.zstd_level)?;
        self.begin_leaf_entry(place);
        Ok(())
    }

    /// Enters the last block into the index, if there is one, under a shorter key if there is one.
    fn index_block(&mut self, shorter: Option<Vec<u8>>) -> Result<()> {
        if let Some(key) = shorter {
            self.last_key = key;
        }
        if self.entry.is_empty() { Ok(()) } else { self.add_to_page(0) }
    }

    fn end_page(&mut self, height: usize) -> Result<()> {
        let place = self.output.add_page(&mut self.pages[height])?;
        self.begin_entry(place);
        self.add_to_page(height + 1)
    }

    /// Adds the entry for a block or page that ends with the last key to the page above it.
    fn add_to_page(&mut self, height: usize) -> Result<()> {
        if height == self.pages.len() {
            self.pages.push(BlockBuilder::default());
        }
        let page = &mut self.pages[height];
        page.push(&self.last_key, Value::Inline(&self.entry), 0);
        if page.count() >= MIN_PAGE_ENTRIES
            && page.fills(BlockSize::new(self.output.options.block_bytes))
        {
            self.end_page(height)?;
        }
        Ok(())
    }
}

/// A key between two blocks that is shorter than the last of the first, if that is long.
fn shorter_key(last: &[u8], next: &[u8]) -> Option<Vec<u8>> {
    let len = shared_len(last, next) + 1;
    (len < next.len() && len + 8 < last.len()).then(|| next[..len].to_vec())
}
