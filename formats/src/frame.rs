//! Frames: the one unit in which every file is written and checksummed.
//!
//! A file is a preamble, with a magic number and the format version, and then frames. A frame's
//! header has a checksum of its own, so its length is checked before it is used. That checksum
//! also covers the frame's offset and the file's salt, so a frame in any other place, such as
//! inside a value or in a stale disk block, does not pass for one.

use std::ops::Range;

use crate::codec::{Codec, Dictionary};
use crate::error::{Error, Malformed, Result, require};
use crate::fs::File;
use crate::limits::PIECE_BYTES;

/// The newest version of the file formats that this release reads and writes.
pub const FORMAT_VERSION: u32 = 2;

/// The version of release 1. A file states the least version that can read it.
pub const FIRST_FORMAT_VERSION: u32 = 1;

/// The size of a file's preamble.
pub const PREAMBLE_BYTES: usize = 16;

/// The size of a frame's header.
pub const HEADER_BYTES: usize = 16;

/// The salt of every file but raw runs and value files.
pub(crate) const UNSALTED: u64 = 0;

/// Eight bytes that tell the kinds of file apart.
pub(crate) type Magic = [u8; 8];

pub(crate) fn preamble(magic: &Magic) -> Vec<u8> {
    versioned_preamble(magic, FIRST_FORMAT_VERSION)
}

pub(crate) fn versioned_preamble(magic: &Magic, version: u32) -> Vec<u8> {
    let mut bytes = [&magic[..], &version.to_le_bytes()].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

pub(crate) fn check_preamble(file: &File, magic: &Magic) -> Result<()> {
    let mut bytes = [0; PREAMBLE_BYTES];
    file.read_exact_at(&mut bytes, 0)?;
    if bytes[..8] != *magic || u32_at(&bytes, 12) != crc32fast::hash(&bytes[..12]) {
        return Err(Malformed("the file does not start with its magic number").at(file.path(), 0));
    }
    match u32_at(&bytes, 8) {
        FIRST_FORMAT_VERSION..=FORMAT_VERSION => Ok(()),
        version => Err(Error::UnknownVersion { path: file.path().to_owned(), version }),
    }
}

fn u32_at(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]])
}

/// What a frame holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// The age of a raw run.
    Begin = 1,
    /// The label of a keyspace.
    Label,
    /// Operations of a batch that goes on.
    Operations,
    /// The last operations of a batch.
    Commit,
    /// How much of the raw run is known to be on disk.
    Synced,
    /// Nothing. It ends a raw run that another follows.
    Seal,
    /// A piece of a large value.
    Piece,
    /// Sorted records.
    Block,
    /// The last keys and places of blocks, or of other index pages.
    Index,
    /// The range tombstones of a sorted run.
    Tombstones,
    /// What a sorted run holds.
    Footer,
    /// Where the footer is.
    Trailer,
    /// The manifest.
    Manifest,
    /// The head of a column group.
    Group,
    /// One column of a group.
    Chunk,
    /// What zstd needs for some blocks of a run.
    Dictionary,
}

impl Kind {
    fn decode(byte: u8) -> Option<Self> {
        use Kind::*;
        const ALL: [Kind; 16] = [
            Begin, Label, Operations, Commit, Synced, Seal, Piece, Block, Index, Tombstones,
            Footer, Trailer, Manifest, Group, Chunk, Dictionary,
        ];
        ALL.get(usize::from(byte).checked_sub(1)?).copied()
    }
}

/// The head of a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Header {
    /// What the payload is.
    pub kind: Kind,
    /// How it is stored.
    pub codec: Codec,
    /// The length of the payload as stored.
    pub len: u32,
    /// The checksum of the payload as stored.
    pub checksum: u32,
}

impl Header {
    pub(crate) fn new(kind: Kind, codec: Codec, payload: &[u8]) -> Self {
        let len = u32::try_from(payload.len()).expect("no frame comes near 4 GiB");
        Self { kind, codec, len, checksum: crc32fast::hash(payload) }
    }

    /// The size of the whole frame.
    pub fn frame_len(&self) -> usize {
        HEADER_BYTES + self.len as usize
    }

    pub(crate) fn encode(&self, salt: u64, offset: u64) -> [u8; HEADER_BYTES] {
        let mut bytes = [0; HEADER_BYTES];
        bytes[..4].copy_from_slice(&self.len.to_le_bytes());
        bytes[4] = self.kind as u8;
        bytes[5] = self.codec as u8;
        bytes[8..12].copy_from_slice(&self.checksum.to_le_bytes());
        let checksum = Self::own_checksum(&bytes, salt, offset);
        bytes[12..].copy_from_slice(&checksum.to_le_bytes());
        bytes
    }

    /// Checks and reads the header at the start of `bytes`, which lie at `offset` in their file.
    pub fn decode(bytes: &[u8], salt: u64, offset: u64) -> Result<Self, Malformed> {
        let bytes = bytes.first_chunk().ok_or(Malformed("a frame is cut short"))?;
        let intact = u32_at(bytes, 12) == Self::own_checksum(bytes, salt, offset);
        require(intact, "a frame header fails its checksum")?;
        let is_padded = bytes[6..8] == [0, 0];
        let known = Kind::decode(bytes[4]).zip(Codec::decode(bytes[5])).filter(|_| is_padded);
        let (kind, codec) = known.ok_or(Malformed("a frame is of an unknown kind"))?;
        Ok(Self { kind, codec, len: u32_at(bytes, 0), checksum: u32_at(bytes, 8) })
    }

    fn own_checksum(header: &[u8; HEADER_BYTES], salt: u64, offset: u64) -> u32 {
        let mut covered = [0; 20];
        covered[..12].copy_from_slice(&header[..12]);
        covered[12..].copy_from_slice(&offset.wrapping_add(salt).to_le_bytes());
        crc32fast::hash(&covered)
    }
}

/// A frame whose checksums hold.
#[derive(Debug, Clone, Copy)]
pub struct Frame<'a> {
    /// Where it starts in its file.
    pub offset: u64,
    /// Its header.
    pub header: Header,
    /// Its payload as stored.
    pub payload: &'a [u8],
}

impl<'a> Frame<'a> {
    /// Checks the frame at the start of `bytes`, which lie at `offset` in their file.
    pub fn parse(bytes: &'a [u8], salt: u64, offset: u64) -> Result<Self, Malformed> {
        Self::with_header(Header::decode(bytes, salt, offset)?, bytes, offset)
    }

    /// Like [`Frame::parse`], when the header has been checked already.
    pub fn with_header(header: Header, bytes: &'a [u8], offset: u64) -> Result<Self, Malformed> {
        let payload = bytes.get(HEADER_BYTES..header.frame_len());
        let payload = payload.ok_or(Malformed("a frame is cut short"))?;
        require(crc32fast::hash(payload) == header.checksum, "a frame fails its checksum")?;
        Ok(Self { offset, header, payload })
    }

    /// Where the next frame starts.
    pub fn end(&self) -> u64 {
        self.offset + self.header.frame_len() as u64
    }

    /// Whether it is a block that cannot be read without the dictionary of its run.
    pub fn needs_dictionary(&self) -> bool {
        (self.header.kind, self.header.codec) == (Kind::Block, Codec::ZstdWithDictionary)
    }

    /// The dictionary that it holds.
    pub fn to_dictionary(&self) -> Result<Dictionary, Malformed> {
        let mut bytes = Vec::new();
        self.unpack(Kind::Dictionary, &mut bytes).and_then(|()| Dictionary::new(&bytes))
    }

    /// Replaces the contents of `plain` with the payload, which must be of the given kind.
    pub fn unpack(&self, kind: Kind, plain: &mut Vec<u8>) -> Result<(), Malformed> {
        require(self.header.kind == kind, "a frame is not of the expected kind")?;
        self.header.codec.unpack(self.payload, plain)
    }
}

/// Appends an uncompressed frame to `out`, whose first byte lies at `base` in its file.
pub(crate) fn append(out: &mut Vec<u8>, salt: u64, base: u64, kind: Kind, payload: &[u8]) {
    append_stored(out, salt, base, Header::new(kind, Codec::Plain, payload), payload);
}

/// The same for a frame with any codec.
pub(crate) fn append_stored(
    out: &mut Vec<u8>,
    salt: u64,
    base: u64,
    header: Header,
    payload: &[u8],
) {
    let offset = base + out.len() as u64;
    out.extend(header.encode(salt, offset));
    out.extend_from_slice(payload);
}

/// Reads the frames in a part of a file, one after the other.
#[derive(Debug)]
pub struct FrameReader<'a> {
    file: &'a File,
    salt: u64,
    unread: Range<u64>,
    read_ahead_bytes: usize,
    buffer: Vec<u8>,
    buffer_offset: u64,
}

impl<'a> FrameReader<'a> {
    /// Reads `part` of a file. It must start at a frame and lie within the file.
    pub fn new(file: &'a File, salt: u64, part: Range<u64>) -> Self {
        let read_ahead_bytes = 2 * PIECE_BYTES;
        Self { file, salt, unread: part, read_ahead_bytes, buffer: Vec::new(), buffer_offset: 0 }
    }

    /// Reads only what is asked for.
    pub(crate) fn without_read_ahead(self) -> Self {
        self.reading_ahead(0)
    }

    /// Reads at least so much at a time.
    pub(crate) fn reading_ahead(self, read_ahead_bytes: usize) -> Self {
        Self { read_ahead_bytes, ..self }
    }

    /// Where the next frame starts. An error does not move it.
    pub fn offset(&self) -> u64 {
        self.unread.start
    }

    /// The next frame, unless the part ends here.
    pub fn next_frame(&mut self) -> Result<Option<Frame<'_>>> {
        if self.unread.is_empty() {
            return Ok(None);
        }
        let (path, offset) = (self.file.path(), self.unread.start);
        let at = self.fill(HEADER_BYTES)?;
        let header = Header::decode(&self.buffer[at..], self.salt, offset);
        let header = header.map_err(|cause| cause.at(path, offset))?;
        let at = self.fill(header.frame_len())?;
        let frame = Frame::with_header(header, &self.buffer[at..], offset);
        let frame = frame.map_err(|cause| cause.at(path, offset))?;
        self.unread.start = frame.end();
        Ok(Some(frame))
    }

    /// Unpacks the next frame, which must exist and be of this kind, and returns its header.
    pub(crate) fn expect(&mut self, kind: Kind, plain: &mut Vec<u8>) -> Result<Header> {
        let (path, offset) = (self.file.path(), self.offset());
        let frame = self.next_frame()?.ok_or(Malformed("a frame is missing"));
        let header = frame.and_then(|frame| frame.unpack(kind, plain).map(|()| frame.header));
        header.map_err(|cause| cause.at(path, offset))
    }

    /// Buffers the next `len` bytes, and returns where in the buffer they start.
    fn fill(&mut self, len: usize) -> Result<usize> {
        let Range { start, end } = self.unread;
        if len as u64 > end - start {
            return Err(Malformed("a frame is cut short").at(self.file.path(), start));
        }
        if start + len as u64 > self.buffer_offset + self.buffer.len() as u64 {
            let wanted = (end - start).min(len.max(self.read_ahead_bytes) as u64);
            self.buffer.resize(wanted as usize, 0);
            self.buffer_offset = start;
            self.file
                .read_exact_at(&mut self.buffer, start)
                .inspect_err(|_| self.buffer.clear())?;
        }
        Ok((start - self.buffer_offset) as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_passes_only_unchanged_and_in_its_own_place() {
        let mut bytes = Vec::new();
        append(&mut bytes, 7, 100, Kind::Commit, b"payload");
        assert_eq!(Frame::parse(&bytes, 7, 100).unwrap().payload, b"payload");
        assert!(Frame::parse(&bytes, 8, 100).is_err());
        assert!(Frame::parse(&bytes, 7, 101).is_err());
        for bit in 0..bytes.len() * 8 {
            let mut flipped = bytes.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            assert!(Frame::parse(&flipped, 7, 100).is_err(), "bit {bit}");
            assert!(Frame::parse(&bytes[..bit / 8], 7, 100).is_err());
        }
    }

    #[test]
    fn every_kind_decodes_as_itself() {
        let kinds: Vec<_> = (0..=255).filter_map(Kind::decode).map(|kind| kind as u8).collect();
        assert_eq!(kinds, (1..=Kind::Dictionary as u8).collect::<Vec<_>>());
    }
}
