//! An open file that knows its path.

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::{Lock, Mapping, OpenFile};
use crate::error::{Error, Malformed, Result};

/// An open file. Reads and writes are whole or fail, and errors name the file.
#[derive(Debug)]
pub struct File {
    inner: Box<dyn OpenFile>,
    path: PathBuf,
}

impl File {
    /// Wraps a file that was opened by `path`.
    pub fn new(inner: Box<dyn OpenFile>, path: PathBuf) -> Self {
        Self { inner, path }
    }

    /// The path that the file was opened by.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Fills `buffer`. A file that ends too early is damaged.
    pub fn read_exact_at(&self, mut buffer: &mut [u8], mut offset: u64) -> Result<()> {
        while !buffer.is_empty() {
            match self.inner.read_at(buffer, offset) {
                Ok(0) => return Err(self.cut_short(offset)),
                Ok(count) => {
                    buffer = &mut buffer[count..];
                    offset += count as u64;
                }
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Err(cause) => return Err(self.failed("read", cause)),
            }
        }
        Ok(())
    }

    /// Writes all of `bytes`. After an error, any part of them may be in the file.
    pub fn write_all_at(&self, mut bytes: &[u8], mut offset: u64) -> Result<()> {
        while !bytes.is_empty() {
            match self.inner.write_at(bytes, offset) {
                Ok(0) => return Err(self.failed("write", ErrorKind::WriteZero.into())),
                Ok(count) => {
                    bytes = &bytes[count..];
                    offset += count as u64;
                }
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Err(cause) => return Err(self.failed("write", cause)),
            }
        }
        Ok(())
    }

    /// Copies a part of this file to the same place in `target`, which may be this file.
    pub fn copy_to(&self, target: &File, part: Range<u64>) -> Result<()> {
        const CHUNK_BYTES: u64 = 256 << 10;
        let mut buffer = Vec::new();
        for offset in part.clone().step_by(CHUNK_BYTES as usize) {
            buffer.resize(CHUNK_BYTES.min(part.end - offset) as usize, 0);
            self.read_exact_at(&mut buffer, offset)?;
            target.write_all_at(&buffer, offset)?;
        }
        Ok(())
    }

    /// The file's length.
    pub fn size(&self) -> Result<u64> {
        self.inner.size().map_err(|cause| self.failed("measure", cause))
    }

    /// Maps a part of the file that nobody will change.
    pub fn map(&self, part: Range<u64>) -> Result<Mapping> {
        let size = self.size()?;
        if size < part.end {
            return Err(self.cut_short(size));
        }
        self.inner.map(part).map_err(|cause| self.failed("read", cause))
    }

    /// Hints that a part will be synced soon.
    pub fn start_write_back(&self, part: Range<u64>) {
        self.inner.start_write_back(part);
    }

    /// Makes the contents survive power loss. After a failure, a second call proves nothing.
    #[track_caller]
    pub fn sync(&self) -> Result<()> {
        self.inner.sync().map_err(|cause| self.failed("sync", cause))
    }

    /// Takes a lock unless another is in the way. Dropping the file releases it.
    pub fn try_lock(&self, lock: Lock) -> Result<bool> {
        self.inner.try_lock(lock).map_err(|cause| self.failed("lock", cause))
    }

    fn cut_short(&self, offset: u64) -> Error {
        Malformed("the file is cut short").at(&self.path, offset)
    }

    fn failed(&self, action: &'static str, cause: io::Error) -> Error {
        Error::Io { action, path: self.path.clone(), cause }
    }
}
