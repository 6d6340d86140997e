//! The bytes that a path leads to. They can be read again and again, and stay those of one file.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use super::scratch;
use crate::error::{Error, Result};
use crate::resources::{Phase, Resources};

pub struct Stored {
    pub name: String,
    pub size_bytes: u64,
    place: Place,
}

enum Place {
    /// With the regular file that the path led to at first.
    Path(PathBuf, Metadata),
    /// A copy of a pipe's contents.
    Received(File),
}

impl Stored {
    /// Every source is read twice, so a pipe is copied.
    pub fn new(path: &Path, resources: &Resources) -> Result<Self> {
        if path == Path::new("-") {
            return Self::receive("standard input".to_owned(), io::stdin(), resources);
        }
        let name = path.display().to_string();
        let metadata = fs::metadata(path).map_err(|cause| cannot_read(&name, cause))?;
        if metadata.is_file() {
            let size_bytes = metadata.len();
            return Ok(Self { name, size_bytes, place: Place::Path(path.to_owned(), metadata) });
        }
        if metadata.is_dir() {
            let message = format!("{name} is a folder; name the files in it");
            return Err(Error::input(message).about_file(name));
        }
        let pipe = File::open(path).map_err(|cause| cannot_read(&name, cause))?;
        Self::receive(name, pipe, resources)
    }

    fn receive(name: String, pipe: impl Read, resources: &Resources) -> Result<Self> {
        let mut pipe = resources.begin(Phase::Receiving, None).count_reads(pipe);
        let mut size_bytes = 0;
        let copy = scratch::fill(&name, |output| {
            size_bytes = io::copy(&mut pipe, output)?;
            Ok(())
        });
        let place = Place::Received(copy.map_err(|cause| cause.about_file(&name))?);
        Ok(Self { name, size_bytes, place })
    }

    pub fn file(&self) -> Result<File> {
        let cannot_read = |cause| self.cannot_read(cause);
        let (path, original) = match &self.place {
            Place::Received(copy) => return scratch::reopen(copy).map_err(cannot_read),
            Place::Path(path, original) => (path, original),
        };
        let file = File::open(path).map_err(cannot_read)?;
        if !is_same_file(original, &file.metadata().map_err(cannot_read)?) {
            let message = format!("{} was replaced while it was being loaded", self.name);
            return Err(Error::input(message).about_file(&self.name));
        }
        Ok(file)
    }

    pub fn cannot_read(&self, cause: io::Error) -> Error {
        cannot_read(&self.name, cause)
    }
}

pub fn cannot_read(name: impl std::fmt::Display, cause: io::Error) -> Error {
    Error::from(cause).context(format_args!("cannot read {name}")).about_file(name)
}

/// A new file may get the number of one that was removed, so its birth counts too. And some mounts
/// number a file anew whenever they have forgotten it, so the same size and time will do as well.
fn is_same_file(first: &Metadata, second: &Metadata) -> bool {
    let number = |file: &Metadata| (file.dev(), file.ino(), file.created().ok());
    let state = |file: &Metadata| (file.len(), file.modified().ok());
    number(first) == number(second) || state(first) == state(second)
}

/// Reads a stretch of a file by a position of its own, since all handles of a copy share theirs.
pub struct Span {
    file: File,
    position: u64,
    left_bytes: u64,
}

impl Span {
    pub fn new(file: File, position: u64, bytes: u64) -> Self {
        Self { file, position, left_bytes: bytes }
    }

    pub fn whole(file: File) -> Self {
        Self::new(file, 0, u64::MAX)
    }
}

impl Read for Span {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self.left_bytes.min(buffer.len() as u64) as usize;
        let length = self.file.read_at(&mut buffer[..wanted], self.position)?;
        self.position += length as u64;
        self.left_bytes -= length as u64;
        Ok(length)
    }
}
