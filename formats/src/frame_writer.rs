//! Writes a file of frames from front to back, a large stretch at a time.

use std::sync::Arc;

use crate::error::Result;
use crate::frame::{self, Header};
use crate::fs::File;

/// How much is handed to the operating system at a time.
const WRITE_BYTES: usize = 256 << 10;

/// How much is written before the disk is asked to start on it.
const WRITE_BACK_BYTES: u64 = 4 << 20;

#[derive(Debug)]
pub(crate) struct FrameWriter {
    pub file: Arc<File>,
    salt: u64,
    starts_write_back: bool,
    buffer: Vec<u8>,
    written: u64,
    written_back: u64,
}

impl FrameWriter {
    /// Begins an empty file with `start`. If it will be synced soon, the disk should start on it early.
    pub fn new(file: Arc<File>, salt: u64, start: Vec<u8>, starts_write_back: bool) -> Self {
        Self { file, salt, starts_write_back, buffer: start, written: 0, written_back: 0 }
    }

    pub fn end(&self) -> u64 {
        self.written + self.buffer.len() as u64
    }

    pub fn append(&mut self, header: Header, stored: &[u8]) -> Result<()> {
        frame::append_stored(&mut self.buffer, self.salt, self.written, header, stored);
        if self.buffer.len() >= WRITE_BYTES {
            // Aligned writes let the page cache take whole, large pages.
            self.write(self.buffer.len() / WRITE_BYTES * WRITE_BYTES)?;
        }
        Ok(())
    }

    /// Puts other bytes in the place of the file's first few.
    pub fn replace_start(&mut self, start: &[u8]) -> Result<()> {
        if self.written > 0 {
            return self.file.write_all_at(start, 0);
        }
        self.buffer[..start.len()].copy_from_slice(start);
        Ok(())
    }

    /// What has not been written yet, and its offset, for one who appends the last frames itself.
    pub fn tail(&mut self) -> (&mut Vec<u8>, u64) {
        (&mut self.buffer, self.written)
    }

    pub fn finish(mut self) -> Result<()> {
        self.write(self.buffer.len())?;
        self.write_back(0);
        Ok(())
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
