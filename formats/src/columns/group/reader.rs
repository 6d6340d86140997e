//! Reads a group from its file: the head at once, and each chunk when it is first needed.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use bytes::Bytes;

use super::head::Head;
use crate::codec::Codec;
use crate::columns::chunk::{Chunk, Summary, is_in_microseconds};
use crate::columns::{Bitmap, Vector};
use crate::error::{Error, Malformed, Result, require};
use crate::frame::{Frame, HEADER_BYTES, Kind, UNSALTED};
use crate::fs::File;
use crate::record::Age;
use crate::typed::Type;
use crate::vector::prefetch_all;

/// What a chunk's decoder holds beside its bytes, about.
const DECODER_BYTES: usize = 1 << 10;

/// Where a group lies in its file.
#[derive(Debug, Clone, Copy)]
pub(crate) struct GroupPlace {
    pub offset: u64,
    /// The length of the head's frame.
    pub head_len: usize,
    /// The length of all its frames.
    pub len: usize,
}

/// Some neighbouring records of a table, by column.
#[derive(Debug)]
pub struct Group {
    pub(super) head: Head,
    place: GroupPlace,
    chunks: Box<[OnceLock<Chunk>]>,
    origin: Origin,
}

#[derive(Debug)]
enum Origin {
    File(Arc<File>),
    /// Every chunk has been read, so the file need not stay open.
    Memory {
        path: PathBuf,
        bytes: usize,
    },
}

impl Group {
    /// Reads only the head.
    pub(crate) fn open(file: Arc<File>, place: GroupPlace) -> Result<Self> {
        let head = read_head(&read_bytes(&file, place.offset, place.head_len)?, place);
        let head = head.map_err(|cause| cause.at(file.path(), place.offset))?;
        Ok(Self::new(head, place, Origin::File(file)))
    }

    /// Reads and checks all of it.
    pub(crate) fn load(file: &File, place: GroupPlace) -> Result<Self> {
        Self::from_frames(file.path(), &read_bytes(file, place.offset, place.len)?, place)
    }

    /// The same for one who has come upon its head, without an index.
    pub fn load_after(file: &File, frame: &Frame) -> Result<Self> {
        let head = Head::decode(&Bytes::copy_from_slice(frame.payload));
        let chunk_bytes = head.map_err(|cause| cause.at(file.path(), frame.offset))?.chunk_bytes();
        let head_len = frame.header.frame_len();
        Self::load(file, GroupPlace { offset: frame.offset, head_len, len: head_len + chunk_bytes })
    }

    pub(in crate::columns) fn from_frames(
        path: &Path,
        frames: &Bytes,
        place: GroupPlace,
    ) -> Result<Self> {
        let head = read_head(frames, place).map_err(|cause| cause.at(path, place.offset))?;
        let mut group = Self::new(head, place, Origin::Memory { path: path.into(), bytes: 0 });
        let mut memory_bytes = place.len;
        for (column, (_, frame)) in group.head.columns.iter().enumerate() {
            let frame = frames.slice(place.head_len + frame.start..place.head_len + frame.end);
            let (chunk, unpacked_bytes) = group.read_chunk(column, &frame)?;
            group.chunks[column] = chunk.into();
            memory_bytes += unpacked_bytes + DECODER_BYTES;
        }
        if let Origin::Memory { bytes, .. } = &mut group.origin {
            *bytes = memory_bytes;
        }
        Ok(group)
    }

    fn new(head: Head, place: GroupPlace, origin: Origin) -> Self {
        let chunks = head.columns.iter().map(|_| OnceLock::new()).collect();
        Self { head, place, chunks, origin }
    }

    /// The number of records.
    #[inline]
    pub fn rows(&self) -> usize {
        self.head.rows
    }

    /// The age of all of them, counted from the oldest age of their run.
    #[inline]
    pub fn age(&self) -> Age {
        self.head.age
    }

    /// The types of the parts of its keys, and those of its slots.
    pub fn types(&self) -> (Vec<Type>, Vec<Type>) {
        let mut parts =
            Vec::from_iter(self.head.columns.iter().map(|(summary, _)| summary.value_type));
        let slots = parts.split_off(self.head.key_parts);
        (parts, slots)
    }

    /// The memory that it holds once it has been read whole, about.
    pub fn memory_bytes(&self) -> usize {
        match self.origin {
            Origin::File(_) => self.place.len + self.chunks.len() * DECODER_BYTES,
            Origin::Memory { bytes, .. } => bytes,
        }
    }

    /// Checks that the chunks decode, and that their values lie within their bounds.
    pub fn check(&self) -> Result<()> {
        let all = Bitmap::all(self.rows());
        (0..self.chunks.len()).try_for_each(|column| {
            let (summary, values) = (self.summary(column), self.select(column, &all)?);
            let has_its_unit =
                !summary.is_in_microseconds || is_in_microseconds(&values, 0..values.rows());
            require(summary.bounds.hold(&values), "a value lies outside its bounds")
                .and(require(has_its_unit, "a time is finer than its group says"))
                .map_err(|cause| self.damaged(column, cause))
        })
    }

    /// Asks for the decoders of its chunks, for one who is about to use them all.
    #[inline]
    pub(crate) fn prefetch_decoders(&self) {
        prefetch_all(&self.chunks);
    }

    /// Asks for one row of the chunks that have been read.
    #[inline]
    pub(super) fn prefetch_row(&self, row: usize) {
        let slots = self.chunks[self.head.key_parts..].iter();
        slots.filter_map(OnceLock::get).for_each(|chunk| chunk.prefetch(row));
    }

    #[inline]
    pub(super) fn summary(&self, column: usize) -> &Summary {
        &self.head.columns[column].0
    }

    #[inline]
    pub(in crate::columns) fn chunk(&self, column: usize) -> Result<&Chunk> {
        match self.chunks[column].get() {
            Some(chunk) => Ok(chunk),
            None => self.fetch_chunk(column),
        }
    }

    pub(super) fn select(&self, column: usize, rows: &Bitmap) -> Result<Vector> {
        self.chunk(column)?.select(rows).map_err(|cause| self.damaged(column, cause))
    }

    #[cold]
    pub(super) fn damaged(&self, column: usize, cause: Malformed) -> Error {
        let path = match &self.origin {
            Origin::File(file) => file.path(),
            Origin::Memory { path, .. } => path,
        };
        cause.at(path, self.offset_of(column))
    }

    fn offset_of(&self, column: usize) -> u64 {
        self.place.offset + (self.place.head_len + self.head.columns[column].1.start) as u64
    }

    fn fetch_chunk(&self, column: usize) -> Result<&Chunk> {
        let Origin::File(file) = &self.origin else { unreachable!("all chunks have been read") };
        let frame = read_bytes(file, self.offset_of(column), self.head.columns[column].1.len())?;
        let (chunk, _) = self.read_chunk(column, &frame)?;
        Ok(self.chunks[column].get_or_init(|| chunk))
    }

    /// A chunk, and how many bytes it had to be unpacked to.
    fn read_chunk(&self, column: usize, frame: &Bytes) -> Result<(Chunk, usize)> {
        let read = || {
            let (payload, unpacked_bytes) = match frame.is_empty() {
                true => (Bytes::new(), 0),
                false => payload_of(frame, self.offset_of(column), Kind::Chunk)?,
            };
            Ok((Chunk::read(self.summary(column), self.rows(), &payload)?, unpacked_bytes))
        };
        read().map_err(|cause| self.damaged(column, cause))
    }
}

fn read_bytes(file: &File, offset: u64, len: usize) -> Result<Bytes> {
    let mut bytes = vec![0; len];
    if len > 0 {
        file.read_exact_at(&mut bytes, offset)?;
    }
    Ok(bytes.into())
}

fn read_head(frames: &Bytes, place: GroupPlace) -> Result<Head, Malformed> {
    let frame = frames.slice(..place.head_len.min(frames.len()));
    let head = Head::decode(&payload_of(&frame, place.offset, Kind::Group)?.0)?;
    require(place.head_len + head.chunk_bytes() == place.len, "a group has the wrong length")?;
    Ok(head)
}

/// Checks that `bytes` are one frame, and gives its payload, with its length if it was compressed.
fn payload_of(bytes: &Bytes, offset: u64, kind: Kind) -> Result<(Bytes, usize), Malformed> {
    let frame = Frame::parse(bytes, UNSALTED, offset)?;
    require(frame.header.frame_len() == bytes.len(), "a frame has the wrong length")?;
    if (frame.header.kind, frame.header.codec) == (kind, Codec::Plain) {
        return Ok((bytes.slice(HEADER_BYTES..), 0));
    }
    let mut plain = Vec::new();
    frame.unpack(kind, &mut plain)?;
    let len = plain.len();
    Ok((plain.into(), len))
}
