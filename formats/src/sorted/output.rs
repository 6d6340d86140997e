//! The frames of a sorted run on their way into its file: packed, checksummed and gathered.

use std::sync::Arc;

use super::index::Place;
use super::{Footer, MAGIC, SALT};
use crate::block::{BlockBuilder, BlockPacker, BlockSize};
use crate::codec::{Codec, Compression};
use crate::columns::GroupBuilder;
use crate::error::Result;
use crate::frame::{self, FORMAT_VERSION, Frame, Header, Kind};
use crate::frame_writer::FrameWriter;
use crate::fs::File;
use crate::pieces::{Piece, PiecePacker, Take, USUAL_ZSTD_LEVEL};
use crate::record::LargeValue;

/// Blocks are so many times as large at the higher levels of zstd, where every byte counts.
const TIGHT_BLOCK_FACTOR: usize = 4;

/// How a sorted run is written.
#[derive(Debug, Clone, Copy)]
pub struct RunOptions {
    /// How blocks are compressed.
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
    /// Whether any needs the dictionary, which it could not read either.
    has_dictionary: bool,
    /// The page that was encoded last.
    plain: Vec<u8>,
    pub block_packer: BlockPacker,
    piece_packer: PiecePacker,
}

impl Output {
    pub fn new(file: Arc<File>, options: RunOptions) -> Self {
        let preamble = frame::versioned_preamble(&MAGIC, FORMAT_VERSION);
        let frames = FrameWriter::new(file, SALT, preamble, options.write_back);
        Self {
            options,
            frames,
            has_split_blocks: false,
            has_dictionary: false,
            plain: Vec::new(),
            block_packer: BlockPacker::default(),
            piece_packer: PiecePacker::default(),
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
        let header = Header::new(Kind::Block, codec, stored);
        if codec != Codec::ZstdWithDictionary || self.has_dictionary {
            return append(&mut self.frames, header, stored);
        }
        // A spare copy goes before the first block that needs it, for a repair that has lost the other.
        let stored = stored.to_vec();
        self.has_dictionary = true;
        self.add_dictionary()?;
        append(&mut self.frames, header, &stored)
    }

    /// Appends the dictionary, if any block needs it.
    pub fn add_dictionary(&mut self) -> Result<Option<Place>> {
        let Some(plain) = self.block_packer.dictionary().filter(|_| self.has_dictionary) else {
            return Ok(None);
        };
        let piece = self.piece_packer.pack(Piece::plain(plain), USUAL_ZSTD_LEVEL)?;
        let header = Header::new(Kind::Dictionary, piece.codec(), piece.stored);
        append(&mut self.frames, header, piece.stored).map(Some)
    }

    /// The same for an index page. It is mostly filters, which do not compress, and every lookup
    /// needs some.
    pub fn add_page(&mut self, builder: &mut BlockBuilder) -> Result<Place> {
        self.plain.clear();
        builder.drain_into(&mut self.plain);
        append(&mut self.frames, Header::new(Kind::Index, Codec::Plain, &self.plain), &self.plain)
    }

    /// Appends the records of a builder as a group.
    pub fn add_group(&mut self, builder: &mut GroupBuilder, zstd_level: u8) -> Result<Place> {
        let (offset, mut head_len) = (self.end(), None);
        let frames = &builder
            .encode(zstd_level)
            .map_err(|cause| cause.at(self.frames.file.path(), offset))?;
        for (kind, codec, stored) in frames {
            head_len.get_or_insert(
                append(&mut self.frames, Header::new(*kind, *codec, stored), stored)?.len,
            );
        }
        Ok(Place { offset, len: (self.end() - offset) as u32, head_len })
    }

    /// Appends the pieces of a large value.
    pub fn add_value(
        &mut self,
        zstd_level: u8,
        len: u64,
        pieces: impl FnOnce(Take) -> Result<()>,
    ) -> Result<LargeValue> {
        self.piece_packer.write_value(&mut self.frames, zstd_level, len, pieces)
    }

    /// Appends a frame of another run as it is stored there.
    pub fn copy(&mut self, frame: &Frame) -> Result<Place> {
        self.has_split_blocks |= frame.header.codec == Codec::Split;
        append(&mut self.frames, frame.header, frame.payload)
    }

    /// Only now is it known for certain which format version the file has to start with.
    pub fn finish(mut self, footer: &mut Footer) -> Result<()> {
        let version = footer.contents.format_version();
        if version != FORMAT_VERSION {
            self.frames.replace_start(&frame::versioned_preamble(&MAGIC, version))?;
        }
        let (tail, offset) = self.frames.tail();
        footer.append_to(tail, offset);
        self.frames.finish()
    }
}

fn append(frames: &mut FrameWriter, header: Header, stored: &[u8]) -> Result<Place> {
    let place = Place { offset: frames.end(), len: header.frame_len() as u32, head_len: None };
    frames.append(header, stored).map(|()| place)
}
