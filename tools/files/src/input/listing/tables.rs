//! Folders that a database or a table format manages. Their files are not their rows: they also
//! hold rows that have since been removed or replaced.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::input::path_columns::PathColumn;

/// The folder in which a format keeps its log.
const LOGS: [(&str, &str); 2] = [("_delta_log", "a Delta table"), (".hoodie", "a Hudi table")];

const ICEBERG: &str = "an Iceberg table";

/// Checks the folders that hold these `files`, which are within `root`.
pub fn check_folders(root: &Path, files: &[PathBuf]) -> Result<()> {
    let mut seen = HashSet::new();
    for folder in files.iter().flat_map(|file| file.ancestors().skip(1)) {
        if seen.insert(folder) {
            check_folder(&root.join(folder))?;
        }
    }
    // The root may itself be a partition, or the folder in which Iceberg keeps its data.
    let root = root.canonicalize()?;
    let is_part = |folder: &&Path| {
        let name = folder.file_name().unwrap_or_default().to_string_lossy();
        name == "data" || PathColumn::of_folder(&name).is_some()
    };
    root.ancestors().take_while(is_part).filter_map(Path::parent).try_for_each(check_folder)
}

/// Checks the path of any member of an archive.
pub fn check_member(path: &Path) -> Result<()> {
    let logged = LOGS.iter().find(|(log, _)| path.iter().any(|name| name == *log));
    let is_iceberg = is_iceberg_metadata(path)
        && path.parent().is_some_and(|folder| folder.ends_with("metadata"));
    let kind = logged.map(|(_, kind)| *kind).or(is_iceberg.then_some(ICEBERG));
    kind.map_or(Ok(()), |kind| Err(refusal("it holds", kind)))
}

fn check_folder(folder: &Path) -> Result<()> {
    let subject = format!("{} is", folder.components().as_path().display());
    if is_store(folder) {
        let message = format!("{subject} a notree store; export its table, and load that");
        return Err(Error::input(message));
    }
    let logged = LOGS.iter().find(|(log, _)| folder.join(log).is_dir());
    let mut metadata = fs::read_dir(folder.join("metadata")).into_iter().flatten().flatten();
    let is_iceberg = metadata.any(|entry| is_iceberg_metadata(&entry.path()));
    let kind = logged.map(|(_, kind)| *kind).or(is_iceberg.then_some(ICEBERG));
    kind.map_or(Ok(()), |kind| Err(refusal(&subject, kind)))
}

fn is_store(folder: &Path) -> bool {
    let (manifest, mut start) = (folder.join("MANIFEST"), [0; 7]);
    let mut read = || File::open(&manifest)?.read_exact(&mut start);
    manifest.is_file() && read().is_ok() && start == *b"notree:"
}

fn is_iceberg_metadata(path: &Path) -> bool {
    path.to_string_lossy().trim_end_matches(".gz").ends_with(".metadata.json")
}

fn refusal(subject: &str, kind: &str) -> Error {
    Error::input(format!(
        "{subject} {kind}, whose files also hold rows that were removed; save its rows as Parquet \
         with a program that reads its log"
    ))
}
