//! Keeps a folder of thousands of like files from giving the same note for each.

use std::collections::BTreeMap;
use std::fmt::Display;

use notree_text::with_thousands;

/// For how many files a note is told in full.
const TOLD_FILES: u64 = 3;

/// How many files each note was made for.
#[derive(Default)]
pub struct FileNotes(BTreeMap<String, u64>);

impl FileNotes {
    /// What to tell, unless it has been told often enough.
    pub fn add(&mut self, file: impl Display, note: &str) -> Option<String> {
        let files = self.0.entry(note.to_owned()).or_default();
        *files += 1;
        (*files <= TOLD_FILES).then(|| format!("{file}: {note}"))
    }

    /// Counts what was not told.
    pub fn repeats(self) -> impl Iterator<Item = String> {
        let repeated = self.0.into_iter().filter(|&(_, files)| files > TOLD_FILES);
        repeated.map(|(note, files)| format!("{} files in all: {note}", with_thousands(files)))
    }
}
