//! What a path asks for. The part of it that exists is never a pattern.

use std::path::Path;

use crate::error::{Error, Result};

pub const WILDCARDS: [char; 3] = ['*', '?', '['];

/// The longest part of a path that exists, and what follows it.
pub enum Target<'a> {
    /// Also whatever is missing, which is told when it is opened.
    File { file: &'a Path, within: &'a Path },
    /// The working folder is the empty path.
    Folder { folder: &'a Path, within: &'a Path },
}

impl<'a> Target<'a> {
    pub fn of(path: &'a Path) -> Self {
        let whole = Self::File { file: path, within: Path::new("") };
        if path == Path::new("-") || path.as_os_str().is_empty() {
            return whole;
        }
        let exists = |part: &&Path| or_working_folder(part).symlink_metadata().is_ok();
        let Some(found) = path.ancestors().find(exists) else { return whole };
        let within = path.strip_prefix(found).unwrap_or(path);
        let is_missing = found != path && !within.to_string_lossy().contains(WILDCARDS);
        match or_working_folder(found).is_dir() {
            true if is_missing => whole,
            true => Self::Folder { folder: found, within },
            false => Self::File { file: found, within },
        }
    }
}

pub fn or_working_folder(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

/// Chooses among what a folder or an archive holds. The empty pattern matches everything.
pub struct Pattern(Vec<Step>);

enum Step {
    AnyFolders,
    Name { text: String, pattern: Option<glob::Pattern> },
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    No,
    /// Something in it may match, if it is a folder.
    Below,
    /// It lies in a folder that matches.
    Inside,
    Exact,
}

impl Pattern {
    pub fn new(path: &Path) -> Self {
        let step = |name: &std::ffi::OsStr| match name.to_string_lossy().into_owned() {
            text if text == "**" => Step::AnyFolders,
            text => Step::Name { pattern: glob::Pattern::new(&text).ok(), text },
        };
        Self(path.iter().map(step).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn fit(&self, path: &Path) -> Fit {
        let names = Vec::from_iter(path.iter().map(|name| name.to_string_lossy()));
        fit(&self.0, &Vec::from_iter(names.iter().map(AsRef::as_ref)))
    }

    /// Whether it spells out how this name begins, as `_*.csv` does for `_old.csv`.
    pub fn asks_for(&self, name: &str) -> bool {
        self.0.iter().any(|step| match step {
            Step::Name { text, .. } => {
                text.chars().next() == name.chars().next() && step.fits(name)
            }
            Step::AnyFolders => false,
        })
    }

    /// Why it may have matched nothing.
    pub fn check(&self) -> Result<()> {
        self.0.iter().try_for_each(|step| match step {
            Step::Name { text, .. } => glob::Pattern::new(text).map(drop).map_err(|cause| {
                Error::option(format!("it is neither a file nor a pattern: {}", cause.msg))
            }),
            Step::AnyFolders => Ok(()),
        })
    }
}

impl Step {
    fn fits(&self, name: &str) -> bool {
        let Self::Name { text, pattern } = self else { return true };
        text == name || pattern.as_ref().is_some_and(|pattern| pattern.matches(name))
    }
}

fn fit(steps: &[Step], names: &[&str]) -> Fit {
    match (steps, names) {
        ([] | [Step::AnyFolders], []) => Fit::Exact,
        ([], _) => Fit::Inside,
        (_, []) => Fit::Below,
        ([Step::AnyFolders, later @ ..], [_, deeper @ ..]) => {
            fit(later, names).max(fit(steps, deeper))
        }
        ([step, later @ ..], [name, deeper @ ..]) if step.fits(name) => fit(later, deeper),
        _ => Fit::No,
    }
}
