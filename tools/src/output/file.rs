//! An output file that appears whole or not at all: it is written under another name, synced, and
//! then renamed.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

pub struct Destination {
    path: PathBuf,
    folder: PathBuf,
}

impl Destination {
    /// Follows links, so that it is their target that gets replaced.
    pub fn new(path: &Path) -> Result<Self> {
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().context("it is not a file")?.canonicalize()?;
        Ok(Self { path, folder })
    }

    pub fn is_within(&self, folder: &Path) -> bool {
        folder.canonicalize().is_ok_and(|folder| self.folder.starts_with(folder))
    }

    pub fn write_whole(&self, write: impl FnOnce(&File) -> Result<()>) -> Result<()> {
        let existing = fs::metadata(&self.path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            // A device or a pipe is there to be written to, not replaced.
            return write(&File::options().write(true).open(&self.path)?);
        }
        // Created by hand to get a new file's usual permissions, not a temporary one's.
        let temporary = tempfile::Builder::new()
            .prefix(".notree-")
            .make_in(&self.folder, |path| File::create_new(path))?;
        if let Some(metadata) = existing {
            temporary.as_file().set_permissions(metadata.permissions())?;
        }
        write(temporary.as_file())?;
        temporary.as_file().sync_all()?;
        temporary.persist(&self.path).map_err(|failure| failure.error)?;
        if cfg!(unix) {
            File::open(&self.folder)?.sync_all()?;
        }
        Ok(())
    }
}
