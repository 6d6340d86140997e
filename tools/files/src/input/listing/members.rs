//! Reads a zip archive as if it were a folder.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use rustix::io::Errno;

use super::pattern::Fit;
use super::selection::{Reason, Selection};
use super::tables;
use crate::error::{Error, Result};
use crate::input::source::{Member, Source, cannot_read};
use crate::resources::Resources;

/// The members that match the `pattern`, each with its name. Any other file stands for itself.
pub fn open(
    source: Source,
    pattern: &Path,
    resources: &Resources,
) -> Result<Vec<(Option<String>, Source)>> {
    let is_whole = pattern.as_os_str().is_empty();
    let name =
        if is_whole { source.to_string() } else { format!("{source}/{}", pattern.display()) };
    let archive = source.is_zip.then(|| source.archive()).transpose();
    let archive = archive.map_err(|cause| cause.in_file(&source))?;
    let Some(archive) = archive.filter(|archive| archive.package().is_none()) else {
        return match is_whole {
            true => Ok(vec![(None, source)]),
            false => Err(cannot_read(name, Errno::NOTDIR.into())),
        };
    };
    let mut by_path = HashMap::new();
    for member in &archive.members {
        if by_path.insert(Path::new(&member.name), member).is_some() {
            return Err(Error::input("two of its members have the same name").in_file(source));
        }
    }
    let paths = match by_path.contains_key(pattern) {
        true => vec![pattern.to_owned()],
        false => select(&archive.members, pattern)
            .map_err(|cause| cause.in_file(&source))?
            .finish(&name, resources)?,
    };
    let members = Vec::from_iter(paths.iter().map(|path| by_path[path.as_path()]));
    let names = members.iter().map(|member| Some(member.name.clone()));
    Ok(names.zip(source.members(members.iter().copied())?).collect())
}

fn select(members: &[Member], pattern: &Path) -> Result<Selection> {
    let mut selection = Selection::new(pattern);
    for member in members {
        let path = PathBuf::from(&member.name);
        tables::check_member(&path)?;
        if selection.pattern.fit(&path) < Fit::Inside {
            continue;
        }
        match path.iter().position(|name| selection.hides(&name.to_string_lossy())) {
            Some(depth) => {
                selection.leave_out(path.iter().take(depth + 1).collect(), Reason::Hidden)
            }
            None if member.is_link => selection.leave_out(path, Reason::Special),
            None => selection.add(path),
        }
    }
    Ok(selection)
}
