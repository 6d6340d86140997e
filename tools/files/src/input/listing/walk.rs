//! Finds the files in a folder and those below it. Links are followed, but never to what is found
//! without them.

use std::collections::{HashSet, VecDeque};
use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustix::io::Errno;

use super::pattern::{Fit, or_working_folder};
use super::selection::{Reason, Selection};
use super::tables;
use crate::error::{Error, Result};
use crate::input::source::cannot_read;
use crate::resources::Resources;

/// What the load writes to, and so never finds.
#[derive(Clone, Copy, Default)]
pub struct OwnFiles<'a> {
    pub store: Option<&'a Path>,
    pub outputs: &'a [&'a Path],
}

/// A file's device and number.
type Identity = (u64, u64);

struct Walk<'a> {
    root: &'a Path,
    selection: Selection,
    own: Vec<Identity>,
    /// What has been taken or entered, and the folders above the root.
    seen: HashSet<Identity>,
    /// They wait until all else has been seen.
    links: VecDeque<PathBuf>,
    follows_links: bool,
}

/// The files within `folder` that match the `pattern`. `given` is the path that asked for them.
pub fn find(
    given: &Path,
    folder: &Path,
    pattern: &Path,
    own: OwnFiles<'_>,
    resources: &Resources,
) -> Result<Vec<PathBuf>> {
    let (name, root) = (given.display().to_string(), or_working_folder(folder));
    let resolved = root.canonicalize().map_err(|cause| cannot_read(&name, cause))?;
    let identity_at = |path: &Path| fs::metadata(path).ok().as_ref().map(identity);
    let seen = HashSet::from_iter(resolved.ancestors().filter_map(identity_at));
    if own.store.and_then(identity_at).is_some_and(|store| identity_at(root) == Some(store)) {
        return Err(Error::option("it is the folder of the store that is loaded").in_file(name));
    }
    let own =
        own.store.into_iter().chain(own.outputs.iter().copied()).filter_map(identity_at).collect();
    let selection = Selection::new(pattern);
    let mut walk =
        Walk { root, selection, own, seen, links: VecDeque::new(), follows_links: false };
    walk.enter(Path::new(""))?;
    walk.follows_links = true;
    while let Some(link) = walk.links.pop_front() {
        walk.follow(link)?;
    }
    tables::check_folders(root, walk.selection.files()).map_err(|cause| cause.about_file(&name))?;
    let files = walk.selection.finish(&name, resources)?;
    Ok(files.iter().map(|file| folder.join(file)).collect())
}

impl Walk<'_> {
    fn enter(&mut self, folder: &Path) -> Result<()> {
        let place = self.root.join(folder);
        let entries = fs::read_dir(&place)
            .and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect());
        let mut names: Vec<_> = entries.map_err(|cause| cannot_read(place.display(), cause))?;
        names.sort();
        for name in names {
            let (path, place) = (folder.join(&name), place.join(&name));
            let fit = self.selection.pattern.fit(&path);
            if fit == Fit::No || (fit == Fit::Below && !place.is_dir()) {
                continue;
            }
            if self.selection.hides(&name.to_string_lossy()) {
                self.selection.leave_out(path, Reason::Hidden);
                continue;
            }
            match place.symlink_metadata().map_err(|cause| cannot_read(place.display(), cause))? {
                link if link.is_symlink() => self.links.push_back(path),
                found => {
                    let is_new = self.seen.insert(identity(&found));
                    if found.is_dir() && !is_new && self.follows_links {
                        self.selection.leave_out(path, Reason::Link);
                    } else {
                        self.take(path, &found)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn follow(&mut self, link: PathBuf) -> Result<()> {
        match fs::metadata(self.root.join(&link)) {
            Ok(found) if !self.seen.contains(&identity(&found)) => {
                // Two links to one file are two files, as where files are stored by their content.
                self.seen.extend(found.is_dir().then(|| identity(&found)));
                return self.take(link, &found);
            }
            // Data may be missing, which is told when the file is opened.
            Err(cause) if Errno::from_io_error(&cause) != Some(Errno::LOOP) => {
                self.selection.add(link);
            }
            _ => self.selection.leave_out(link, Reason::Link),
        }
        Ok(())
    }

    fn take(&mut self, path: PathBuf, found: &Metadata) -> Result<()> {
        if self.own.contains(&identity(found)) {
            self.selection.leave_out(path, Reason::Own);
        } else if found.is_dir() {
            self.enter(&path)?;
        } else if found.is_file() {
            self.selection.add(path);
        } else {
            self.selection.leave_out(path, Reason::Special);
        }
        Ok(())
    }
}

fn identity(file: &Metadata) -> Identity {
    (file.dev(), file.ino())
}
