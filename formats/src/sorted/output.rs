//! The frames of a sorted run on their way into its file: packed, checksummed and gathered.

use std::sync::Arc;

use super::index::Place;
use super::{Footer, MAGIC, SALT};
use crate::block::{BlockBuilder, BlockPacker, BlockSize};
use crate::codec::{Codec, Compression, FramePacker};
use crate::columns::GroupBuilder;
use crate::error::Result;
use crate::frame::{self, FORMAT_VERSION, Frame, Header, Kind};
use crate::fs::File;

/// How much is handed to the operating system at a time.
const WRITE_BYTES: usize = 256 << 10;

/// How much is written before the disk is asked to start on it.
const WRITE_BACK_BYTES: u64 = 4 << 20;

/// Blocks are so many times as large at the higher levels of zstd, where every byte counts.
const TIGHT_BLOCK_FACTOR: usize = 4;

/// How a sorted run is written.
#[derive(Debug, Clone, Copy)]
pub struct RunOptions {
    /// How blocks and pieces are compressed.
    pub compression: Compression,
    /// The size at which a block or an index page is full, before compression.
    pub block_bytes: usize,
    /// Whether the run will be synced soon, so that the disk should start on it early.
    pub write_back: bool,
}

#[derive(Debug)]
pub(super) struct Output {
    pub options: RunOptions,
    frames: FrameWriter,
    /// Whether any block so far is split, which release 1 could not read.
    pub has_split_blocks: bool,
    /// The page that was encoded last.
    plain: Vec<u8>,
    block_packer: BlockPacker,
    piece_packer: FramePacker,
}

impl Output {
    pub fn new(file: Arc<File>, options: RunOptions) -> Self {
        let frames = FrameWriter {
            file,
            starts_write_back: options.write_back,
            buffer: frame::versioned_preamble(&MAGIC, FORMAT_VERSION),
            written: 0,
            written_back: 0,
        };
        Self {
            options,
            frames,
            has_split_blocks: false,
            plain: Vec::new(),
            block_packer: BlockPacker::default(),
            piece_packer: FramePacker::default(),
        }
    }

    pub fn end(&self) -> u64 {
        self.frames.end()
    }

    /// The size of the next block, unless that lies between groups.
    pub fn next_block_size(&self) -> BlockSize {
        let RunOptions { compression, block_bytes, .. } = self.options;
        match compression {
            Compression::Full(2..) => BlockSize::new(TIGHT_BLOCK_FACTOR * block_bytes),
            _ => BlockSize::new(block_bytes).widened(self.block_packer.size_factor()),
        }
    }

    /// Appends the records of a builder as a block, and empties the builder.
    pub fn add_block(&mut self, builder: &mut BlockBuilder) -> Result<Place> {
        let (codec, stored) = self.block_packer.pack(builder, self.options.compression);
        self.has_split_blocks |= codec == Codec::Split;
        self.frames.append(Header::new(Kind::Block, codec, stored), stored)
    }

    /// The same for an index page. It is mostly filters, which do not compress, and every lookup
    /// needs some.
    pub fn add_page(&mut self, builder: &mut BlockBuilder) -> Result<Place> {
        self.plain.clear();
        builder.drain_into(&mut self.plain);
        self.frames.append(Header::new(Kind::Index, Codec::Plain, &self.plain), &self.plain)
    }

    /// Appends the records of a builder as a group.
    pub fn add_group(&mut self, builder: &mut GroupBuilder, zstd_level: u8) -> Result<Place> {
        let (offset, mut head_len) = (self.end(), None);
        let frames = &builder
            .encode(zstd_level)
            .map_err(|cause| cause.at(self.frames.file.path(), offset))?;
        for (kind, codec, stored) in frames {
            head_len
                .get_or_insert(self.frames.append(Header::new(*kind, *codec, stored), stored)?.len);
        }
        Ok(Place { offset, len: (self.end() - offset) as u32, head_len })
    }

    pub fn add_piece(&mut self, piece: &[u8]) -> Result<()> {
        self.piece_packer.begin_frame();
        let (codec, stored) = self.piece_packer.pack(piece, None, self.options.compression);
        self.frames.append(Header::new(Kind::Piece, codec, stored), stored)?;
        Ok(())
    }

    /// Appends a frame of another run as it is stored there.
    pub fn copy(&mut self, frame: &Frame) -> Result<Place> {
        self.has_split_blocks |= frame.header.codec == Codec::Split;
        self.frames.append(frame.header, frame.payload)
    }

    /// Only now is it known for certain which format version the file has to start with.
    pub fn finish(mut self, footer: &mut Footer) -> Result<()> {
        let preamble = frame::versioned_preamble(&MAGIC, footer.contents.format_version());
        if self.frames.written == 0 {
            self.frames.buffer[..preamble.len()].copy_from_slice(&preamble);
        } else if footer.contents.format_version() != FORMAT_VERSION {
            self.frames.file.write_all_at(&preamble, 0)?;
        }
        self.frames.finish(footer)
    }
}

/// Gathers frames, and writes them a large stretch at a time.
#[derive(Debug)]
struct FrameWriter {
    file: Arc<File>,
    starts_write_back: bool,
    buffer: Vec<u8>,
    written: u64,
    written_back: u64,
}

impl FrameWriter {
    fn end(&self) -> u64 {
        self.written + self.buffer.len() as u64
    }

    fn finish(mut self, footer: &mut Footer) -> Result<()> {
        footer.append_to(&mut self.buffer, self.written);
        self.write(self.buffer.len())?;
        self.write_back(0);
        Ok(())
    }

    fn append(&mut self, header: Header, stored: &[u8]) -> Result<Place> {
        let offset = self.end();
        self.buffer.extend(header.encode(SALT, offset));
        self.buffer.extend_from_slice(stored);
        if self.buffer.len() >= WRITE_BYTES {
            // Aligned writes let the page cache take whole, large pages.
            self.write(self.buffer.len() / WRITE_BYTES * WRITE_BYTES)?;
        }
        Ok(Place { offset, len: header.frame_len() as u32, head_len: None })
    }

    fn write(&mut self, len: usize) -> Result<()> {
        self.file.write_all_at(&self.buffer[..len], self.written)?;
        self.buffer.drain(..len);
        self.written += len as u64;
        self.write_back(WRITE_BACK_BYTES);
        Ok(())
    }

    fn write_back(&mut self, least_bytes: u64) {
        if self.starts_write_back && self.written - self.written_back > least_bytes {
            self.file.start_write_back(self.written_back..self.written);
            self.written_back = self.written;
        }
    }
}
