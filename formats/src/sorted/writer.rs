//! Writes a sorted run from front to back.

use std::sync::Arc;

use super::{Contents, Footer, MAGIC, Place, SALT};
use crate::block::BlockBuilder;
use crate::codec::{self, Compression};
use crate::error::Result;
use crate::frame::{self, HEADER_BYTES, Header, Kind};
use crate::fs::File;
use crate::key::{Cut, hull};
use crate::limits::{MAX_INLINE_BYTES, PIECE_BYTES};
use crate::record::{Age, Label, LargeValue, Value};
use crate::tombstones::RangeTombstones;

/// How much is handed to the operating system at a time.
const WRITE_BYTES: usize = 256 << 10;

/// How much is written before the disk is asked to start on it.
const WRITE_BACK_BYTES: u64 = 4 << 20;

/// With fewer entries a page, the index over very long keys would grow as high as it is wide.
const MIN_PAGE_ENTRIES: usize = 4;

/// How a sorted run is written.
#[derive(Debug, Clone, Copy)]
pub struct RunOptions {
    /// How blocks, index pages and pieces are compressed.
    pub compression: Compression,
    /// The size at which a block or an index page is full, before compression.
    pub block_bytes: usize,
    /// Whether the run will be synced soon, so that the disk should start on it early.
    pub write_back: bool,
}

/// Writes records, which must come in strictly ascending key order.
#[derive(Debug)]
pub struct RunWriter {
    output: Output,
    block: BlockBuilder,
    /// The unfinished index page of each level, from the blocks up.
    pages: Vec<BlockBuilder>,
    first_key: Option<Cut>,
    last_key: Vec<u8>,
    contents: Contents,
}

impl RunWriter {
    /// Begins a run in an empty file.
    pub fn new(file: Arc<File>, options: RunOptions) -> Self {
        let compressed = options.compression != Compression::None;
        let output = Output {
            file,
            options,
            buffer: frame::preamble(&MAGIC),
            written: 0,
            written_back: 0,
            packed: Vec::new(),
        };
        Self {
            contents: Contents { compressed, data_end: output.end(), ..Contents::default() },
            output,
            block: BlockBuilder::default(),
            pages: Vec::new(),
            first_key: None,
            last_key: Vec::new(),
        }
    }

    /// The length of the run so far.
    pub fn end(&self) -> u64 {
        self.output.end()
    }

    /// Adds a record. `age` counts from the run's oldest, and a large value refers to pieces
    /// that were just added to this run.
    #[inline]
    pub fn push(&mut self, key: &[u8], value: Value, age: Age) -> Result<()> {
        if self.contents.records == 0 {
            self.first_key = Some(Cut::before(key));
        }
        self.contents.records += 1;
        self.contents.tombstones += u64::from(matches!(value, Value::Removed));
        self.contents.longest_key = self.contents.longest_key.max(key.len() as u64);
        self.block.push(key, value, age);
        // Merges are cut between blocks, so a block must not stand for many large values.
        let heavy = matches!(value, Value::Large(_))
            && self.end() - self.contents.data_end >= 2 * PIECE_BYTES as u64;
        if heavy || self.block.fills(self.output.options.block_bytes) {
            self.end_block()?;
        }
        Ok(())
    }

    /// Adds a record with a large value of `len` bytes. `pieces` passes each of its pieces to
    /// the function that it is given.
    pub fn push_large(
        &mut self,
        key: &[u8],
        len: u64,
        age: Age,
        pieces: impl FnOnce(&mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()>,
    ) -> Result<()> {
        let offset = self.end();
        pieces(&mut |piece| {
            self.output.frame(Kind::Piece, |out| out.extend_from_slice(piece)).map(drop)
        })?;
        self.push(key, Value::Large(LargeValue { offset, len }), age)
    }

    /// Adds a record whose value is in memory, whatever its size.
    pub fn push_bytes(&mut self, key: &[u8], value: &[u8], age: Age) -> Result<()> {
        if value.len() <= MAX_INLINE_BYTES {
            return self.push(key, Value::Inline(value), age);
        }
        self.push_large(key, value.len() as u64, age, |take| {
            value.chunks(PIECE_BYTES).try_for_each(take)
        })
    }

    /// Ends the run, without a sync. Returns nothing, and leaves the file unfinished, if the run is empty.
    pub fn finish(
        mut self,
        label: Label,
        age: Age,
        tombstones: RangeTombstones,
    ) -> Result<Option<Footer>> {
        if self.block.count() > 0 {
            self.end_block()?;
        }
        let keys = self.first_key.take().map(|first| first..Cut::after(&self.last_key));
        let removed = tombstones.as_slice().iter().map(|(range, _)| range);
        let Some(range) = hull(keys.iter().chain(removed)) else { return Ok(None) };

        let mut root = Place::default();
        let mut level = 0;
        while level < self.pages.len() {
            if level + 1 == self.pages.len() {
                root = self.output.frame(Kind::Index, |out| self.pages[level].drain_into(out))?;
            } else if self.pages[level].count() > 0 {
                self.end_page(level)?;
            }
            level += 1;
        }

        let Self { mut output, mut contents, .. } = self;
        contents.range_tombstones = tombstones.as_slice().len() as u64;
        let (file_len, checksum, height) = (0, 0, level);
        let mut footer =
            Footer { label, age, range, contents, tombstones, file_len, checksum, root, height };
        footer.append_to(&mut output.buffer, output.written);
        output.write(output.buffer.len())?;
        Ok(Some(footer))
    }

    fn end_block(&mut self) -> Result<()> {
        self.block.last_key().clone_into(&mut self.last_key);
        let place = self.output.frame(Kind::Block, |out| self.block.drain_into(out))?;
        self.contents.data_end = place.end();
        self.index(0, place)
    }

    fn end_page(&mut self, level: usize) -> Result<()> {
        let place = self.output.frame(Kind::Index, |out| self.pages[level].drain_into(out))?;
        self.index(level + 1, place)
    }

    /// Enters a block or page that ends with the last key into the page above it.
    fn index(&mut self, level: usize, place: Place) -> Result<()> {
        if level == self.pages.len() {
            self.pages.push(BlockBuilder::default());
        }
        let page = &mut self.pages[level];
        page.push(&self.last_key, Value::Inline(&place.encode()), 0);
        if page.count() >= MIN_PAGE_ENTRIES && page.fills(self.output.options.block_bytes) {
            self.end_page(level)?;
        }
        Ok(())
    }
}

/// Frames on their way into the file.
#[derive(Debug)]
struct Output {
    file: Arc<File>,
    options: RunOptions,
    buffer: Vec<u8>,
    written: u64,
    written_back: u64,
    packed: Vec<u8>,
}

impl Output {
    fn end(&self) -> u64 {
        self.written + self.buffer.len() as u64
    }

    fn frame(&mut self, kind: Kind, payload: impl FnOnce(&mut Vec<u8>)) -> Result<Place> {
        let (offset, start) = (self.end(), self.buffer.len());
        let payload_at = start + HEADER_BYTES;
        self.buffer.resize(payload_at, 0);
        payload(&mut self.buffer);
        let packed = match self.options.compression {
            Compression::Zstd(level) => {
                codec::pack(&self.buffer[payload_at..], level, &mut self.packed)
            }
            Compression::None => false,
        };
        if packed {
            self.buffer.truncate(payload_at);
            self.buffer.extend_from_slice(&self.packed);
        }
        let header = Header::new(kind, packed, &self.buffer[payload_at..]);
        self.buffer[start..payload_at].copy_from_slice(&header.encode(SALT, offset));
        if self.buffer.len() >= WRITE_BYTES {
            // Aligned writes let the page cache take whole, large pages.
            self.write(self.buffer.len() / WRITE_BYTES * WRITE_BYTES)?;
        }
        Ok(Place { offset, len: header.frame_len() as u32 })
    }

    fn write(&mut self, len: usize) -> Result<()> {
        self.file.write_all_at(&self.buffer[..len], self.written)?;
        self.buffer.drain(..len);
        self.written += len as u64;
        if self.options.write_back && self.written - self.written_back >= WRITE_BACK_BYTES {
            self.file.start_write_back(self.written_back..self.written);
            self.written_back = self.written;
        }
        Ok(())
    }
}
