//! The names of the files that hold a store's records.

use crate::error::Malformed;
use crate::frame::UNSALTED;
use crate::wire::{NUMBER_LIMIT, Reader, put_varints};

/// Names a run. Raw runs are numbered apart from the others, and no number is used twice.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum RunId {
    /// A raw run. Those that make up the log are numbered without gaps.
    Raw(u64),
    /// A sorted run.
    Sorted(u64),
    /// A file that has only the pieces of large values.
    Values(u64),
}

impl RunId {
    const KINDS: [fn(u64) -> Self; 3] = [Self::Raw, Self::Sorted, Self::Values];

    /// The name of the run's file.
    pub fn file_name(self) -> String {
        match self {
            Self::Raw(number) => format!("{number:08}.raw"),
            Self::Sorted(number) => format!("{number:08}.run"),
            Self::Values(number) => format!("{number:08}.val"),
        }
    }

    /// The run that a file of this name would be.
    pub fn of_file(name: &str) -> Option<Self> {
        let (stem, _) = name.split_once('.')?;
        let number = stem.parse().ok().filter(|&number| number < NUMBER_LIMIT)?;
        Self::KINDS.into_iter().map(|kind| kind(number)).find(|id| id.file_name() == name)
    }

    /// What ties the file's frames to it and to its store. Sorted runs have none of that, so that
    /// they can move from one store to another as they are.
    pub fn salt(self, store_id: u128) -> u64 {
        let of_number = |number: u64| (store_id as u64).wrapping_add(number << 40);
        match self {
            Self::Raw(number) => of_number(number),
            Self::Sorted(_) => UNSALTED,
            Self::Values(number) => !of_number(number),
        }
    }

    pub(crate) fn encode(self, out: &mut Vec<u8>) {
        match self {
            Self::Raw(number) => put_varints(out, [0, number]),
            Self::Sorted(number) => put_varints(out, [1, number]),
            Self::Values(number) => put_varints(out, [2, number]),
        }
    }

    pub(crate) fn decode(reader: &mut Reader) -> Result<Self, Malformed> {
        let [kind] = reader.array()?;
        let kind = Self::KINDS.get(usize::from(kind)).ok_or(Malformed("no such kind of run"))?;
        Ok(kind(reader.number()?))
    }
}
