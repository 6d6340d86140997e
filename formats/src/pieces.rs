//! The pieces of large values. A piece is packed where it is first written, if that pays, and then
//! moves between files without being unpacked.

use std::path::Path;

use crate::codec::{self, Codec};
use crate::error::{Malformed, Result, require};
use crate::frame::{FrameReader, HEADER_BYTES, Header, Kind};
use crate::frame_writer::FrameWriter;
use crate::fs::File;
use crate::limits::PIECE_BYTES;
use crate::record::LargeValue;

/// The level at which every piece is packed, unless a higher one is asked for.
pub const USUAL_ZSTD_LEVEL: u8 = 1;

/// Packing must save this share of a piece, to pay for unpacking it.
const LEAST_SAVED_SHARE: usize = 16;

/// A piece as it is stored.
#[derive(Debug, Clone, Copy)]
pub struct Piece<'a> {
    pub(crate) stored: &'a [u8],
    is_packed: bool,
    /// Its file and offset, if it was read from one.
    origin: (&'a Path, u64),
}

/// Takes the pieces of a large value, in order.
pub type Take<'a> = &'a mut dyn FnMut(Piece) -> Result<()>;

impl<'a> Piece<'a> {
    pub(crate) fn in_memory(codec: Codec, stored: &'a [u8]) -> Self {
        Self { stored, is_packed: codec == Codec::Zstd, origin: (Path::new(""), 0) }
    }

    pub(crate) fn plain(bytes: &'a [u8]) -> Self {
        Self::in_memory(Codec::Plain, bytes)
    }

    /// Cuts a value into its pieces.
    pub fn all_of(value: &'a [u8]) -> impl Iterator<Item = Self> {
        value.chunks(PIECE_BYTES).map(Self::plain)
    }

    /// Appends what it unpacks to.
    pub fn append_to(self, whole: &mut Vec<u8>) -> Result<()> {
        if !self.is_packed {
            whole.extend_from_slice(self.stored);
            return Ok(());
        }
        let (path, offset) = self.origin;
        codec::decompress_onto(self.stored, None, whole).map_err(|cause| cause.at(path, offset))
    }

    pub(crate) fn codec(self) -> Codec {
        if self.is_packed { Codec::Zstd } else { Codec::Plain }
    }

    pub(crate) fn header(self) -> Header {
        Header::new(Kind::Piece, self.codec(), self.stored)
    }
}

/// A piece of a value in memory as one zstd frame of the usual level, unless that saves too little.
pub fn pack(plain: &[u8]) -> Option<Vec<u8>> {
    let (piece, mut packed) = (Piece::plain(plain), Vec::new());
    let is_packed = packed_if_smaller(piece, plain, USUAL_ZSTD_LEVEL, &mut packed).is_packed;
    packed.shrink_to_fit();
    is_packed.then_some(packed)
}

/// Packs pieces, in buffers that it reuses.
#[derive(Debug, Default)]
pub(crate) struct PiecePacker {
    plain: Vec<u8>,
    packed: Vec<u8>,
}

impl PiecePacker {
    /// A piece that is packed already is packed anew only above the usual level.
    pub fn pack<'a>(&'a mut self, piece: Piece<'a>, zstd_level: u8) -> Result<Piece<'a>> {
        if !piece.is_packed {
            return Ok(packed_if_smaller(piece, piece.stored, zstd_level, &mut self.packed));
        }
        if zstd_level <= USUAL_ZSTD_LEVEL {
            return Ok(piece);
        }
        self.plain.clear();
        piece.append_to(&mut self.plain)?;
        Ok(packed_if_smaller(piece, &self.plain, zstd_level, &mut self.packed))
    }

    /// Appends a value of `len` bytes to a file. `pieces` passes each piece to the function that it is given.
    pub fn write_value(
        &mut self,
        frames: &mut FrameWriter,
        zstd_level: u8,
        len: u64,
        pieces: impl FnOnce(Take) -> Result<()>,
    ) -> Result<LargeValue> {
        let offset = frames.end();
        assert!(offset <= LargeValue::MAX_OFFSET, "files are ended long before a tebibyte");
        pieces(&mut |piece| {
            let piece = self.pack(piece, zstd_level)?;
            frames.append(piece.header(), piece.stored)
        })?;
        Ok(LargeValue::new(offset, len, frames.end() - offset))
    }
}

fn packed_if_smaller<'a>(
    piece: Piece<'a>,
    plain: &[u8],
    zstd_level: u8,
    packed: &'a mut Vec<u8>,
) -> Piece<'a> {
    let limit = piece.stored.len().min(plain.len() - plain.len() / LEAST_SAVED_SHARE);
    match codec::compress(plain, zstd_level.max(USUAL_ZSTD_LEVEL).into(), packed) {
        Some(len) if len < limit => Piece::in_memory(Codec::Zstd, packed),
        _ => piece,
    }
}

/// A file that holds large values.
#[derive(Debug, Clone, Copy)]
pub struct PieceReader<'a> {
    /// The open file.
    pub file: &'a File,
    /// The salt of its frames.
    pub salt: u64,
    /// How much of it counts.
    pub len: u64,
}

impl PieceReader<'_> {
    /// Passes the pieces of a value to `take`, in order.
    pub fn read(self, value: LargeValue, mut take: impl FnMut(Piece) -> Result<()>) -> Result<()> {
        let (path, start) = (self.file.path(), value.offset());
        let damaged = |cause: Malformed| cause.at(path, start);
        value.check().map_err(damaged)?;
        let mut frames = FrameReader::new(self.file, self.salt, start..self.len)
            .reading_ahead((value.stored_bytes as usize).min(PIECE_BYTES + 2 * HEADER_BYTES));
        let mut missing = value.len as usize;
        while missing > 0 {
            let frame = frames.next_frame()?.filter(|frame| frame.header.kind == Kind::Piece);
            let frame = frame.ok_or(Malformed("a piece is missing")).map_err(damaged)?;
            let len = match frame.header.codec {
                Codec::Plain => Ok(frame.payload.len()),
                Codec::Zstd => codec::unpacked_len(frame.payload),
                _ => Err(Malformed("a piece is packed like a block")),
            };
            require(
                len.map_err(damaged)? == missing.min(PIECE_BYTES),
                "a piece has the wrong size",
            )
            .map_err(damaged)?;
            missing = missing.saturating_sub(PIECE_BYTES);
            let piece = Piece::in_memory(frame.header.codec, frame.payload);
            take(Piece { origin: (path, frame.offset), ..piece })?;
        }
        Ok(())
    }

    /// Replaces the contents of `whole` with a value.
    pub fn read_whole(self, value: LargeValue, whole: &mut Vec<u8>) -> Result<()> {
        whole.clear();
        self.read(value, |piece| {
            whole.reserve_exact(value.len as usize - whole.len());
            piece.append_to(whole)
        })
    }

    /// Checks that a value can be read, without holding the whole of it.
    pub fn check(self, value: LargeValue) -> Result<()> {
        let mut plain = Vec::new();
        self.read(value, |piece| {
            plain.clear();
            piece.append_to(&mut plain)
        })
    }
}
