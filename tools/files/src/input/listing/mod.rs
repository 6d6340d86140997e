//! Finds what paths stand for: files, folders, patterns, and the members of archives. Whatever is
//! left out is told of, and what may or may not be data is refused.

mod members;
mod order;
mod pattern;
mod selection;
mod table_name;
mod tables;
mod walk;

use std::path::{Path, PathBuf};

use self::pattern::Target;
pub use self::table_name::default_table_name;
pub use self::walk::OwnFiles;
use super::path_columns::PathColumn;
use super::source::Source;
use crate::error::{Error, Result};
use crate::options::ReadOptions;
use crate::resources::Resources;

/// The files of a load, in their order. None has been opened yet.
pub struct Listing(Vec<Listed>);

struct Listed {
    file: PathBuf,
    /// The members that are wanted, if the path goes on into an archive.
    within: PathBuf,
    /// The folder that was named, or else the file's own.
    root: PathBuf,
}

/// A source with the columns of its path.
pub struct Located {
    pub source: Source,
    pub path_columns: Vec<PathColumn>,
}

impl Listing {
    pub fn new(paths: &[PathBuf], own: OwnFiles<'_>, resources: &Resources) -> Result<Self> {
        let mut files = Vec::new();
        for path in paths {
            match Target::of(path) {
                Target::File { file, within } => {
                    let root = file.parent().unwrap_or(file).to_owned();
                    files.push(Listed { file: file.to_owned(), within: within.to_owned(), root });
                }
                Target::Folder { folder, within } => {
                    let listed =
                        |file| Listed { file, within: PathBuf::new(), root: folder.to_owned() };
                    let found = walk::find(path, folder, within, own, resources)?;
                    files.extend(found.into_iter().map(listed));
                }
            }
        }
        Ok(Self(files))
    }

    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.0.iter().map(|listed| listed.file.as_path())
    }

    /// Opens the files, of which an archive stands for its members.
    pub fn open(&self, options: &ReadOptions, resources: &Resources) -> Result<Vec<Located>> {
        let (shared, mut all) = (self.shared_folder(), Vec::new());
        for listed in &self.0 {
            let opened = listed.open(shared, options, resources)?;
            all.extend(opened.into_iter().map(|(_, located)| located));
        }
        Ok(all)
    }

    /// The innermost folder that holds all roots.
    fn shared_folder(&self) -> &Path {
        let first = self.0.first().map_or(Path::new(""), |first| &first.root);
        let holds_all = |folder: &&Path| self.0.iter().all(|other| other.root.starts_with(folder));
        first.ancestors().find(holds_all).unwrap_or(Path::new(""))
    }
}

impl Listed {
    /// Each source, with a path that stands for it alone.
    fn open(
        &self,
        shared: &Path,
        options: &ReadOptions,
        resources: &Resources,
    ) -> Result<Vec<(PathBuf, Located)>> {
        let folders = folders_that_count(&self.file, shared);
        let locate = |(member, source): (Option<String>, Source)| {
            let inner = member.iter().flat_map(|name| name.rsplit_once('/'));
            let inner = inner.flat_map(|(folders, _)| folders.split('/'));
            let all = folders.iter().map(String::as_str).chain(inner);
            let path_columns = PathColumn::of_folders(all.filter(|_| !options.no_path_columns))
                .map_err(|cause| cause.in_file(&source))?;
            let path = member.map_or_else(|| self.file.clone(), |name| self.file.join(name));
            Ok((path, Located { source, path_columns }))
        };
        let source = Source::new(&self.file, options, resources)?;
        members::open(source, &self.within, resources)?.into_iter().map(locate).collect()
    }
}

/// The folders above a file that may give it columns, outermost first.
///
/// All those of a relative path count, and an absolute one into the working folder is taken as
/// relative. Elsewhere, folders far above the data have nothing to do with it. So there only those
/// count that are below the `shared` folder, or in an unbroken run of columns that ends with it.
fn folders_that_count(file: &Path, shared: &Path) -> Vec<String> {
    let name = |folder: &Path| Some(folder.file_name()?.to_string_lossy().into_owned());
    let is_column = |folder: &Path| name(folder).and_then(|name| PathColumn::of_folder(&name));
    let working = std::env::current_dir().ok().filter(|working| working.parent().is_some());
    let top = match &working {
        _ if file.is_relative() => None,
        Some(working) if shared.starts_with(working) => Some(working.as_path()),
        _ => shared.ancestors().find(|folder| is_column(folder).is_none()),
    };
    let mut folders = Vec::new();
    let below = top.and_then(|top| file.strip_prefix(top).ok()).unwrap_or(file);
    for component in below.parent().into_iter().flat_map(Path::iter) {
        match component.to_string_lossy() {
            parent if parent == ".." => drop(folders.pop()),
            folder => folders.push(folder.into_owned()),
        }
    }
    folders
}

/// The source of a path that stands for just one.
pub fn open_one(path: &Path, options: &ReadOptions, resources: &Resources) -> Result<Located> {
    let listing = Listing::new(&[path.to_owned()], OwnFiles::default(), resources)?;
    let only = <[Located; 1]>::try_from(listing.open(options, resources)?);
    only.map(|[located]| located)
        .map_err(|_| Error::input("it holds several files; name each").in_file(path.display()))
}

/// A path for each file that these stand for, so that different processes can read them. A member
/// of an archive is named as if that were a folder. Nothing in `store` is taken.
///
/// # Errors
///
/// Those that a [`Load`](crate::Load) has for the same paths, and
/// [`BadOption`](crate::ErrorKind::BadOption) for a file whose own path would not show its columns.
pub fn expand_paths(
    paths: &[PathBuf],
    store: Option<&Path>,
    options: &ReadOptions,
    resources: &Resources,
) -> Result<Vec<PathBuf>> {
    let listing = Listing::new(paths, OwnFiles { store, outputs: &[] }, resources)?;
    let (shared, mut expanded) = (listing.shared_folder(), Vec::new());
    for listed in &listing.0 {
        let file = &listed.file;
        let columns = |shared| PathColumn::of_folders(folders_that_count(file, shared)).ok();
        if !options.no_path_columns && columns(shared) != columns(file.parent().unwrap_or(file)) {
            let message = "a plain folder lies below one that names a column, which a load by \
                           several processes would lose; load it by one, or see --no-path-columns";
            return Err(Error::option(message).in_file(file.display()));
        }
        // A pipe can be read only once, and a file may be one that only other machines have.
        if file.is_file() {
            let opened = listed.open(shared, options, resources)?;
            expanded.extend(opened.into_iter().map(|(path, _)| path));
        } else {
            expanded.push(file.clone());
        }
    }
    Ok(expanded)
}
