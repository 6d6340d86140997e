//! The name that a table gets from a path.

use std::path::Path;

use super::pattern::{Target, WILDCARDS, or_working_folder};
use crate::input::path_columns::PathColumn;

/// A file's or folder's name up to its first dot. A pattern has that of the folder that it
/// searches, but a bare one such as `sales-*.csv` has its own beginning.
pub fn default_table_name(path: &Path) -> Option<String> {
    let name = match Target::of(path) {
        _ if path == Path::new("-") => return None,
        Target::File { file, within } if within.to_string_lossy().contains(WILDCARDS) => {
            file_name(file)?.to_owned()
        }
        Target::File { .. } => file_name(path)?.to_owned(),
        Target::Folder { folder, within } => {
            let beginning = within.to_str()?.split(WILDCARDS).next()?;
            let beginning = beginning.trim_end_matches(|last: char| !last.is_alphanumeric());
            let is_bare = folder.as_os_str().is_empty() && !within.to_str()?.contains('=');
            match is_bare && !beginning.is_empty() {
                true => beginning.to_owned(),
                false => folder_name(or_working_folder(folder))?,
            }
        }
    };
    name.split('.').next().map(Into::into)
}

/// A partition such as `year=2024` has the name of the folder above it.
fn folder_name(folder: &Path) -> Option<String> {
    let innermost = |path: &Path| {
        let mut names = path.ancestors().map_while(file_name);
        let name = names.find(|name| PathColumn::of_folder(name).is_none())?;
        Some(name.trim_start_matches('.').to_owned())
    };
    innermost(folder).or_else(|| innermost(&folder.canonicalize().ok()?))
}

fn file_name(path: &Path) -> Option<&str> {
    path.file_name()?.to_str()
}
