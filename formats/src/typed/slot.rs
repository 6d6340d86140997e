//! The places in a stored row.
//!
//! Slots are only ever appended, and keep their type. So a row that was written under any earlier
//! schema of its table can be read under the latest, and no change of schema rewrites a row.

use super::Type;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Slot {
    pub value_type: Type,
    pub holds: Holds,
}

/// The column whose values a slot holds, by its position.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Holds {
    /// New rows have the column here.
    Current(usize),
    /// Rows from before the column was widened have it here.
    Former(usize),
    /// The column has been dropped.
    Nothing,
}

impl Slot {
    pub fn position(self) -> Option<usize> {
        match self.holds {
            Holds::Current(position) | Holds::Former(position) => Some(position),
            Holds::Nothing => None,
        }
    }
}
