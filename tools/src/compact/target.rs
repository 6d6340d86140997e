//! A new store that is built under another name, so that a half-built one never passes for whole.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use notree::Store;

use crate::options::Options;

pub struct Target {
    path: PathBuf,
    unfinished: PathBuf,
}

impl Target {
    pub fn new(path: &Path, sources: &[PathBuf]) -> Result<Self> {
        let check = || {
            match fs::read_dir(path) {
                Err(cause) if cause.kind() == ErrorKind::NotFound => {}
                entries => ensure!(entries?.next().is_none(), "the folder is not empty"),
            }
            let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
            let (parent, name) = path.parent().zip(path.file_name()).context("it has no name")?;
            let parent = parent.canonicalize()?;
            let unfinished = parent.join(name).with_added_extension("notree-unfinished");
            let is_source = |source: &PathBuf| {
                source.canonicalize().is_ok_and(|source| unfinished.starts_with(source))
            };
            ensure!(!sources.iter().any(is_source), "a store's own folder is no place for another");
            ensure!(!unfinished.is_symlink(), "{} is in the way", unfinished.display());
            // An empty folder is replaced by the rename, which these would not stand.
            if let Ok(folder) = path.metadata() {
                let is_in_use =
                    folder.dev() != parent.metadata()?.dev() || path == std::env::current_dir()?;
                ensure!(
                    !is_in_use,
                    "it is a mount point or the current folder; name a new one in it"
                );
            }
            Ok(Self { path: parent.join(name), unfinished })
        };
        check().with_context(|| format!("cannot make a store in {}", path.display()))
    }

    pub fn parent(&self) -> &Path {
        self.path.parent().expect("it was joined to one")
    }

    /// What an interrupted call has left is emptied and used again.
    pub fn begin(&self, options: &Options) -> Result<Store> {
        let store = options.store(&self.unfinished).background(false).open()?;
        if let Ok(folder) = self.path.metadata() {
            fs::set_permissions(&self.unfinished, folder.permissions())?;
        }
        store.tables().iter().try_for_each(|name| store.drop_table(name))?;
        store.keyspaces().iter().try_for_each(|name| store.drop_keyspace(name))?;
        Ok(store)
    }

    pub fn finish(&self, store: Store) -> Result<()> {
        store.close()?;
        let renamed = fs::rename(&self.unfinished, &self.path)
            .and_then(|()| File::open(self.parent())?.sync_all());
        renamed.with_context(|| {
            format!("cannot rename {} to {}", self.unfinished.display(), self.path.display())
        })
    }
}
