//! The frames of a sorted run on their way into its file: packed, checksummed and gathered.

use std::sync::Arc;

use super::{Footer, MAGIC, Place, RunOptions, SALT};
use crate::block::BlockBuilder;
use crate::codec::{Codec, Packer, Shape};
use crate::error::Result;
use crate::frame::{self, Header, Kind};
use crate::fs::File;

/// How much is handed to the operating system at a time.
const WRITE_BYTES: usize = 256 << 10;

/// How much is written before the disk is asked to start on it.
const WRITE_BACK_BYTES: u64 = 4 << 20;

#[derive(Debug)]
pub(super) struct Output {
    file: Arc<File>,
    pub options: RunOptions,
    buffer: Vec<u8>,
    written: u64,
    written_back: u64,
    plain: Vec<u8>,
    /// One for blocks and one for pieces, which compress differently.
    packers: [Packer; 2],
}

impl Output {
    pub fn new(file: Arc<File>, options: RunOptions) -> Self {
        let (buffer, plain, packers) = (frame::preamble(&MAGIC), Vec::new(), Default::default());
        Self { file, options, buffer, written: 0, written_back: 0, plain, packers }
    }

    pub fn finish(mut self, footer: &mut Footer) -> Result<()> {
        footer.append_to(&mut self.buffer, self.written);
        self.write(self.buffer.len())?;
        self.write_back(0);
        Ok(())
    }

    pub fn end(&self) -> u64 {
        self.written + self.buffer.len() as u64
    }

    pub fn drain(&mut self, kind: Kind, builder: &mut BlockBuilder) -> Result<Place> {
        let mut plain = std::mem::take(&mut self.plain);
        plain.clear();
        let shape = builder.drain_into(&mut plain);
        // Index pages are mostly filters, which do not compress, and every lookup needs some.
        let place = if kind == Kind::Index {
            self.append(Header::new(kind, Codec::Plain, &plain), &plain)
        } else {
            self.pack(kind, &plain, shape)
        };
        self.plain = plain;
        place
    }

    pub fn pack(&mut self, kind: Kind, plain: &[u8], shape: Shape) -> Result<Place> {
        let mut packers = std::mem::take(&mut self.packers);
        let packer = &mut packers[usize::from(kind != Kind::Block)];
        let (codec, stored) = packer.pack(plain, shape, self.options.compression);
        let place = self.append(Header::new(kind, codec, stored), stored);
        self.packers = packers;
        place
    }

    pub fn append(&mut self, header: Header, stored: &[u8]) -> Result<Place> {
        let offset = self.end();
        self.buffer.extend(header.encode(SALT, offset));
        self.buffer.extend_from_slice(stored);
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
        self.write_back(WRITE_BACK_BYTES);
        Ok(())
    }

    fn write_back(&mut self, least_bytes: u64) {
        if self.options.write_back && self.written - self.written_back > least_bytes {
            self.file.start_write_back(self.written_back..self.written);
            self.written_back = self.written;
        }
    }
}
