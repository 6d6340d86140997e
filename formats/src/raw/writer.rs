//! Appends to the open run.

use std::sync::Arc;

use super::{Beginning, Coverage, RawBatch};
use crate::codec::Codec;
use crate::error::Result;
use crate::frame::{self, HEADER_BYTES, Header, Kind};
use crate::fs::File;
use crate::limits::PIECE_BYTES;
use crate::pieces::{Piece, PiecePacker, USUAL_ZSTD_LEVEL};
use crate::record::{Age, Label};

/// A batch of this size is written from where it is, rather than gathered with others.
const DIRECT_BYTES: usize = 16 << 10;

/// How much is gathered before it is written even without a flush.
const GATHER_BYTES: usize = 256 << 10;

/// Small batches share a frame up to this size, which is what damage to it then costs.
const SHARED_FRAME_BYTES: usize = 4 << 10;

/// Appends frames to a raw run. Small ones are gathered until the next flush, and the smallest
/// batches are joined into one meanwhile, which spares a header and two checksums for each.
///
/// After an error the file may end in a torn frame, and nothing more may be appended.
#[derive(Debug)]
pub struct RawWriter {
    file: Arc<File>,
    salt: u64,
    written: u64,
    gathered: Vec<u8>,
    /// Where the last frame starts among those, while more batches may join it. Its header is blank.
    shared_frame: Option<usize>,
    coverage: Coverage,
}

impl RawWriter {
    /// Begins a run in an empty file.
    pub fn new(file: Arc<File>, salt: u64, age: Age) -> Self {
        let gathered = Beginning { age, salt }.encode();
        Self { file, salt, written: 0, gathered, shared_frame: None, coverage: Coverage::default() }
    }

    /// The length of the run, flushed or not.
    pub fn end(&self) -> u64 {
        self.written + self.gathered.len() as u64
    }

    /// What the run's batches cover.
    pub fn coverage(&self) -> &Coverage {
        &self.coverage
    }

    /// Describes a keyspace that the next batch writes to.
    pub fn label(&mut self, label: &Label) {
        let mut payload = Vec::new();
        label.encode(&mut payload);
        self.gather(Kind::Label, &payload);
    }

    /// Appends a finished batch.
    pub fn append(&mut self, batch: &mut RawBatch) -> Result<()> {
        match batch.small_payload() {
            Some(payload) => self.join_shared_frame(payload)?,
            None => self.append_frames(batch)?,
        }
        self.coverage.extend(batch.coverage());
        Ok(())
    }

    /// Appends a batch that sets one key to a large value, without a copy of the whole value.
    pub fn append_large(&mut self, keyspace: u64, key: &[u8], value: &[u8]) -> Result<()> {
        self.end_shared_frame();
        let (start, mut packer) = (self.end(), PiecePacker::default());
        for plain in Piece::all_of(value) {
            if self.gathered.len() >= PIECE_BYTES {
                self.flush()?;
            }
            let piece = packer.pack(plain, USUAL_ZSTD_LEVEL)?;
            let Self { gathered, salt, written, .. } = self;
            frame::append_stored(gathered, *salt, *written, piece.header(), piece.stored);
        }
        let mut batch = RawBatch::default();
        batch.refer_to_pieces(keyspace, key, value.len(), self.end() - start);
        batch.finish();
        self.append(&mut batch)
    }

    /// Records that the first `len` bytes are on disk, so that damage in them will not be taken
    /// for a torn tail.
    pub fn mark_synced(&mut self, len: u64) {
        self.gather(Kind::Synced, &len.to_le_bytes());
    }

    /// Ends the run. Only a run that ends this way is followed by another in the log.
    pub fn seal(&mut self) {
        self.gather(Kind::Seal, &[]);
    }

    /// Hands what was gathered to the operating system.
    pub fn flush(&mut self) -> Result<()> {
        self.end_shared_frame();
        self.file.write_all_at(&self.gathered, self.written)?;
        self.written += self.gathered.len() as u64;
        self.gathered.clear();
        Ok(())
    }

    fn append_frames(&mut self, batch: &mut RawBatch) -> Result<()> {
        self.end_shared_frame();
        let bytes = batch.place(self.salt, self.end());
        if bytes.len() >= DIRECT_BYTES {
            self.flush()?;
            self.file.write_all_at(bytes, self.written)?;
            self.written += bytes.len() as u64;
        } else {
            self.flush_if_full()?;
            self.gathered.extend_from_slice(bytes);
        }
        Ok(())
    }

    #[inline]
    fn join_shared_frame(&mut self, payload: &[u8]) -> Result<()> {
        if self.shared_frame.is_none_or(|start| self.gathered.len() - start >= SHARED_FRAME_BYTES) {
            self.end_shared_frame();
            self.flush_if_full()?;
            self.shared_frame = Some(self.gathered.len());
            self.gathered.extend([0; HEADER_BYTES]);
        }
        self.gathered.extend_from_slice(payload);
        Ok(())
    }

    fn end_shared_frame(&mut self) {
        if let Some(start) = self.shared_frame.take() {
            let (header, payload) = self.gathered[start..].split_at_mut(HEADER_BYTES);
            let known = Header::new(Kind::Commit, Codec::Plain, payload);
            header.copy_from_slice(&known.encode(self.salt, self.written + start as u64));
        }
    }

    fn flush_if_full(&mut self) -> Result<()> {
        if self.gathered.len() >= GATHER_BYTES { self.flush() } else { Ok(()) }
    }

    fn gather(&mut self, kind: Kind, payload: &[u8]) {
        self.end_shared_frame();
        frame::append(&mut self.gathered, self.salt, self.written, kind, payload);
    }
}
