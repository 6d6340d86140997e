//! The end of a sorted run, which says what the run holds and where its index starts.

use std::sync::Arc;

use super::index::Place;
use super::references::References;
use super::{Contents, MAGIC, SALT};
use crate::codec::Dictionary;
use crate::error::{Malformed, Result, require};
use crate::frame::{self, FrameReader, HEADER_BYTES, Kind};
use crate::fs::File;
use crate::key::KeyRange;
use crate::record::{Age, Label};
use crate::tombstones::RangeTombstones;
use crate::wire::{Reader, put_range, put_varints};

const TRAILER_BYTES: u64 = HEADER_BYTES as u64 + 8;

/// Every index page but the last of its height has at least four entries.
const MAX_HEIGHT: u64 = 32;

/// What a sorted run says of itself.
#[derive(Debug, Clone)]
pub struct Footer {
    /// Its keyspace when it was written. Only a repair reads this: the manifest decides.
    pub label: Label,
    /// Its oldest age when it was written. Likewise.
    pub age: Age,
    /// A range that holds its keys and range tombstones.
    pub range: KeyRange,
    /// What it holds.
    pub contents: Contents,
    /// Its range tombstones, with ages that count from the run's oldest.
    pub tombstones: RangeTombstones,
    /// The large values that it has in other files.
    pub references: Arc<References>,
    /// The length of the file.
    pub file_len: u64,
    /// The checksum of the footer, by which the manifest knows the file.
    pub checksum: u32,
    /// Where its dictionary is, if it has one.
    pub(super) dictionary: Option<Place>,
    pub(super) root: Place,
    /// How many index pages lie on the way to a block. A run without records has none.
    pub(super) height: usize,
}

impl Footer {
    /// Reads the footer of a file.
    pub fn read(file: &File) -> Result<Self> {
        frame::check_preamble(file, &MAGIC)?;
        let file_len = file.size()?;
        let frames = |part| FrameReader::new(file, SALT, part).without_read_ahead();
        let trailer = file_len.saturating_sub(TRAILER_BYTES);
        let mut payload = Vec::new();
        frames(trailer..file_len).expect(Kind::Trailer, &mut payload)?;
        let offset = Reader::new(&payload).array().map(u64::from_le_bytes);
        let offset = offset.map_err(|cause| cause.at(file.path(), trailer))?;

        let mut frames = frames(offset..trailer);
        let damaged = |cause: Malformed| cause.at(file.path(), offset);
        frames.expect(Kind::Tombstones, &mut payload)?;
        let tombstones = RangeTombstones::decode(&payload).map_err(damaged)?;
        let checksum = frames.expect(Kind::Footer, &mut payload)?.checksum;
        Self::decode(&payload, tombstones, file_len, checksum).map_err(damaged)
    }

    /// Reads the run's dictionary from its file.
    pub fn read_dictionary(&self, file: &File) -> Result<Dictionary> {
        let Some(place) = self.dictionary.filter(|place| place.end() <= self.file_len) else {
            return Err(
                Malformed("a block needs a dictionary that is not there").at(file.path(), 0)
            );
        };
        let mut frames = FrameReader::new(file, SALT, place.offset..place.end());
        let frame = frames.next_frame()?.ok_or(Malformed("a frame is missing"));
        frame
            .and_then(|frame| frame.to_dictionary())
            .map_err(|cause| cause.at(file.path(), place.offset))
    }

    /// Where the top page of the index is.
    pub fn root_offset(&self) -> u64 {
        self.root.offset
    }

    /// Appends the end of the file to `out`, whose first byte lies at `base`, and notes the
    /// resulting length and checksum.
    pub(super) fn append_to(&mut self, out: &mut Vec<u8>, base: u64) {
        let offset = base + out.len() as u64;
        let mut payload = Vec::new();
        self.tombstones.encode(&mut payload);
        frame::append(out, SALT, base, Kind::Tombstones, &payload);

        payload.clear();
        self.label.encode(&mut payload);
        put_range(&mut payload, &self.range);
        self.contents.encode(&mut payload);
        self.root.encode(&mut payload);
        put_varints(&mut payload, [self.height as u64, self.age]);
        self.references.encode(&mut payload);
        self.dictionary.iter().for_each(|place| place.encode(&mut payload));
        frame::append(out, SALT, base, Kind::Footer, &payload);
        frame::append(out, SALT, base, Kind::Trailer, &offset.to_le_bytes());
        self.checksum = crc32fast::hash(&payload);
        self.file_len = base + out.len() as u64;
    }

    fn decode(
        payload: &[u8],
        tombstones: RangeTombstones,
        file_len: u64,
        checksum: u32,
    ) -> Result<Self, Malformed> {
        let mut reader = Reader::new(payload);
        let label = Label::decode(&mut reader)?;
        let range = reader.range()?;
        let contents = Contents::decode(&mut reader)?;
        let root = Place::of_frame(reader.array()?);
        let (height, age) = (reader.number()?, reader.number()?);
        require(height <= MAX_HEIGHT, "the index is impossibly high")?;
        require(contents.data_end <= file_len, "the data ends after the file")?;
        let references = References::decode(&mut reader, &contents)?.into();
        let dictionary =
            contents.has_dictionary.then(|| reader.array().map(Place::of_frame)).transpose()?;
        reader.finish()?;
        let height = height as usize;
        Ok(Self {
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
        })
    }
}
