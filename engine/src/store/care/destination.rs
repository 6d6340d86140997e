//! A folder that is being filled to become a store. It becomes one with its manifest, which is
//! written last, so an interrupted copy never passes for a whole one.

use notree_formats::fs::{File, Folder};
use notree_formats::manifest::{Manifest, RunId};

use crate::store::disk::layout::{self, Found};
use crate::store::disk::manifest;
use crate::{Error, Result};

/// Dropping this unfinished removes the runs in the folder.
pub struct Destination<'a> {
    folder: &'a Folder,
    is_finished: bool,
    _lock: File,
}

impl<'a> Destination<'a> {
    pub fn new(folder: &'a Folder) -> Result<Self> {
        let require_empty = || match layout::look_into(folder)? {
            Found::Nothing => Ok(()),
            _ => {
                Err(Error::invalid(format!("the folder {} is not empty", folder.path().display())))
            }
        };
        require_empty()?;
        folder.create()?;
        let lock = layout::lock_for_writing(folder)?;
        require_empty()?;
        Ok(Self { folder, is_finished: false, _lock: lock })
    }

    /// Writes the manifest. The runs' contents must be synced.
    pub fn finish(mut self, manifest: &Manifest) -> Result<()> {
        // Even a write that fails may leave the manifest in place, and it then needs its runs.
        self.is_finished = true;
        manifest::write(self.folder, manifest)
    }
}

impl Drop for Destination<'_> {
    fn drop(&mut self) {
        if !self.is_finished {
            let names = self.folder.list().unwrap_or_default();
            for name in names.iter().filter(|name| RunId::of_file(name).is_some()) {
                let _ = self.folder.remove(name);
            }
        }
    }
}
