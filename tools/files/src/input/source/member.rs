//! One file in a zip archive. It is unpacked as it is read, and must have the size and the checksum
//! that the archive states.
//!
//! The `zip` crate's own reader borrows its archive, so it cannot be handed to a pass.

use std::fs::File;
use std::io::{self, BufReader, Read};

use deflate64::Deflate64Decoder;
use flate2::CrcReader;
use flate2::bufread::DeflateDecoder;
use zip::CompressionMethod;

use super::compression::{Compression, explain};
use super::stored::Span;
use super::streams::Streams;
use crate::error::{Error, Result};
use crate::resources::Meter;

#[derive(Clone)]
pub struct Member {
    /// Its path within the archive.
    pub name: String,
    pub unpacked_bytes: u64,
    pub is_link: bool,
    pub(super) packed_bytes: u64,
    pub(super) position: u64,
    pub(super) method: CompressionMethod,
    pub(super) checksum: u32,
    pub(super) is_encrypted: bool,
}

impl Member {
    pub(super) fn open(
        &self,
        archive: File,
        meter: &Meter,
        memory_bytes: usize,
    ) -> Result<Box<dyn Read>> {
        if self.is_encrypted {
            return Err(Error::input("it is encrypted; unpack the archive with its password"));
        }
        let packed = meter.count_reads(Span::new(archive, self.position, self.packed_bytes));
        let packed = Box::new(BufReader::with_capacity(64 << 10, packed));
        let streams = |compression, packed| Streams::new(compression, packed, memory_bytes);
        let unpacked: Box<dyn Read> = match self.method {
            CompressionMethod::STORE => packed,
            CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(packed)),
            CompressionMethod::DEFLATE64 => Box::new(Deflate64Decoder::with_buffer(packed)),
            CompressionMethod::BZIP2 => Box::new(streams(Compression::Bzip2, packed)),
            CompressionMethod::ZSTD => Box::new(streams(Compression::Zstd, packed)),
            CompressionMethod::XZ => Box::new(streams(Compression::Xz, packed)),
            other => {
                let method = match other {
                    CompressionMethod::LZMA => "LZMA".to_owned(),
                    CompressionMethod::PPMD => "PPMd".to_owned(),
                    _ => other.to_string(),
                };
                return Err(Error::input(format!(
                    "it is packed by a method that is not read ({method}); unpack the archive"
                )));
            }
        };
        let (left_bytes, checksum) = (self.unpacked_bytes, self.checksum);
        Ok(Box::new(Checked { unpacked: CrcReader::new(unpacked), left_bytes, checksum }))
    }
}

struct Checked {
    unpacked: CrcReader<Box<dyn Read>>,
    left_bytes: u64,
    checksum: u32,
}

impl Checked {
    fn read_checked(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.unpacked.read(buffer)?;
        let has_ended = length == 0 && !buffer.is_empty();
        self.left_bytes = match self.left_bytes.checked_sub(length as u64) {
            None => return Err(io::Error::other("it is longer than the archive states")),
            Some(1..) if has_ended => {
                return Err(io::Error::other("it is shorter than the archive states"));
            }
            Some(left_bytes) => left_bytes,
        };
        if has_ended && self.unpacked.crc().sum() != self.checksum {
            return Err(io::Error::other("its checksum is wrong"));
        }
        Ok(length)
    }
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.read_checked(buffer).map_err(|cause| explain("zip", cause))
    }
}
