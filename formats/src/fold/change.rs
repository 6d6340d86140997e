//! The bytes of a change: a row as reads are to see it, perhaps after a header.
//!
//! Most changes are a bare row, just as in a table without rules. A header starts with two bytes
//! that start no row: a count of zero that is longer than it need be.

use crate::error::{Malformed, require};
use crate::wire::{Reader, put_bytes, put_optional_wide};

const HEADER: [u8; 2] = [0x80, 0x00];

/// What follows those bytes.
const CHANGE: u8 = 0;
const FRESH_CHANGE: u8 = 1;
pub(super) const LAYERS: [u8; 3] = [HEADER[0], HEADER[1], 2];

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct StoredChange<'a> {
    /// Whether all that is older has been removed, or has ended otherwise.
    pub is_fresh: bool,
    /// A row of a time before this had expired when the change was written.
    pub cutoff: Option<i128>,
    /// What the row alone does not say of its columns. Empty if it is whole and exact.
    pub details: &'a [u8],
    pub row: &'a [u8],
}

#[inline]
pub(super) fn is_bare(value: &[u8]) -> bool {
    !value.starts_with(&HEADER)
}

impl<'a> StoredChange<'a> {
    #[inline]
    pub fn read(value: &'a [u8]) -> Result<Self, Malformed> {
        match value.strip_prefix(&HEADER) {
            None => Ok(Self { row: value, ..Self::default() }),
            Some(rest) => Self::read_header(Reader::new(rest)),
        }
    }

    fn read_header(mut reader: Reader<'a>) -> Result<Self, Malformed> {
        let [kind] = reader.array()?;
        require(matches!(kind, CHANGE | FRESH_CHANGE), "a change is of an unknown kind")?;
        let (cutoff, details) = (reader.optional(Reader::wide)?, reader.bytes()?);
        Ok(Self { is_fresh: kind == FRESH_CHANGE, cutoff, details, row: reader.rest() })
    }

    /// Replaces what `output` holds.
    pub fn write(self, output: &mut Vec<u8>) {
        output.clear();
        if self.is_fresh || self.cutoff.is_some() || !self.details.is_empty() {
            output.extend(HEADER);
            output.push(if self.is_fresh { FRESH_CHANGE } else { CHANGE });
            put_optional_wide(output, self.cutoff);
            put_bytes(output, self.details);
        }
        output.extend_from_slice(self.row);
    }
}
