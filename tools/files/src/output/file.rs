//! An output file that appears whole or not at all.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use super::pending::PendingFile;
use crate::error::{Error, Result};

/// What is said when the output fails.
pub const CANNOT_WRITE: &str = "cannot write the output";

/// A path that is about to be written.
#[derive(Debug)]
pub struct OutputFile {
    path: PathBuf,
    folder: PathBuf,
}

impl OutputFile {
    /// Follows links, so that it is their target that gets replaced.
    pub(crate) fn new(path: &Path) -> Result<Self> {
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().ok_or_else(not_a_file)?.canonicalize()?;
        Ok(Self { path, folder })
    }

    /// Fails if the path is in the folder of this store.
    pub fn outside(path: &Path, store: &Path) -> Result<Self> {
        let output = Self::new(path)?;
        let is_within = store.canonicalize().is_ok_and(|store| output.folder.starts_with(store));
        if is_within {
            return Err(Error::option("the store's own folder is no place for other files"));
        }
        Ok(output)
    }

    pub(crate) fn is(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|path| path == self.path)
    }

    /// Whether both are one file, which need not exist yet.
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        self.folder == other.folder && self.path.file_name() == other.path.file_name()
    }

    /// Finds out before long work whether the file can be made, and leaves no trace.
    pub(crate) fn check_writable(&self) -> Result<()> {
        match fs::metadata(&self.path) {
            Ok(metadata) if metadata.is_dir() => Err(not_a_file()),
            Ok(metadata) if !metadata.is_file() => Ok(()),
            _ => Ok(PendingFile::new(File::open(&self.folder)?, None).map(drop)?),
        }
    }

    /// Whatever had the path keeps it until `write` has succeeded.
    pub fn write_whole<T>(&self, write: impl FnOnce(&File) -> Result<T>) -> Result<T> {
        let existing = fs::metadata(&self.path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            // A device or a pipe is there to be written to, not replaced.
            return write(&File::options().write(true).open(&self.path)?);
        }
        let name = self.path.file_name().ok_or_else(not_a_file)?;
        let pending =
            PendingFile::new(File::open(&self.folder)?, existing.map(|old| old.permissions()))?;
        let outcome = write(&pending.file)?;
        pending.publish(name)?;
        Ok(outcome)
    }
}

fn not_a_file() -> Error {
    Error::option("it is not a file")
}
