//! Value files. One is a raw run of which only the pieces count, or else begins as a raw run does and
//! has nothing but pieces.

use std::sync::Arc;

use super::Beginning;
use crate::error::Result;
use crate::frame::FrameReader;
use crate::frame_writer::FrameWriter;
use crate::fs::File;
use crate::pieces::{PiecePacker, Take};
use crate::record::LargeValue;

/// Writes a file of the second kind.
#[derive(Debug)]
pub struct ValueFileWriter {
    frames: FrameWriter,
    packer: PiecePacker,
    zstd_level: u8,
}

impl ValueFileWriter {
    /// Begins it in an empty file, which will be synced soon.
    pub fn new(file: Arc<File>, salt: u64, zstd_level: u8) -> Self {
        let frames = FrameWriter::new(file, salt, Beginning { age: 0, salt }.encode(), true);
        Self { frames, packer: PiecePacker::default(), zstd_level }
    }

    /// The length of the file so far.
    pub fn end(&self) -> u64 {
        self.frames.end()
    }

    /// Appends a value of `len` bytes. `pieces` passes each of its pieces to the function that it is given.
    pub fn append(
        &mut self,
        len: u64,
        pieces: impl FnOnce(Take) -> Result<()>,
    ) -> Result<LargeValue> {
        self.packer.write_value(&mut self.frames, self.zstd_level, len, pieces)
    }

    /// Ends the file, without a sync.
    pub fn finish(self) -> Result<()> {
        self.frames.finish()
    }
}

/// Checks the first `len` bytes of a value file of either kind against their checksums.
pub fn check_value_file(file: &File, salt: u64, len: u64) -> Result<()> {
    Beginning::expect(file, salt)?;
    let mut frames = FrameReader::new(file, salt, Beginning::END..len);
    while frames.next_frame()?.is_some() {}
    Ok(())
}
