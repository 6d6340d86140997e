//! An output file that appears whole or not at all: it is written under another name, synced, and
//! then renamed.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

pub struct Destination {
    path: PathBuf,
    folder: PathBuf,
}

impl Destination {
    /// Follows links, so that it is their target that gets replaced.
    pub fn outside(path: &Path, store: &Path) -> Result<Self> {
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().context("it is not a file")?.canonicalize()?;
        let is_within = store.canonicalize().is_ok_and(|store| folder.starts_with(store));
        ensure!(!is_within, "the store's own folder is no place for other files");
        Ok(Self { path, folder })
    }

    pub fn is(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|path| path == self.path)
    }

    pub fn write_whole<T>(&self, write: impl FnOnce(&File) -> Result<T>) -> Result<T> {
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
        let outcome = write(temporary.as_file())?;
        temporary.as_file().sync_all()?;
        temporary.persist(&self.path).map_err(|failure| failure.error)?;
        File::open(&self.folder)?.sync_all()?;
        Ok(outcome)
    }
}
