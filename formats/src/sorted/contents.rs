//! What a run holds, in counts.

use crate::error::Malformed;
use crate::frame;
use crate::wire::{Reader, put_varints};

/// Added to the zstd level of a run that is stored by column.
const BY_COLUMN: u64 = 256;

/// Likewise, of one that has split blocks.
const SPLIT: u64 = 512;

/// Likewise, of one that refers to value files.
const REFERRING: u64 = 1024;

/// Likewise, of one that has a dictionary.
const WITH_DICTIONARY: u64 = 2048;

/// Counts of what a run holds. The manifest repeats them, so that planning opens no file.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Contents {
    /// The records, tombstones included.
    pub records: u64,
    /// The tombstones of single keys.
    pub tombstones: u64,
    /// The range tombstones.
    pub range_tombstones: u64,
    /// The length of the longest key.
    pub longest_key: u64,
    /// Where the blocks, groups and pieces end.
    pub data_end: u64,
    /// The level at which zstd was tried on its frames, or 0 if it was not written to stay.
    pub zstd_level: u8,
    /// Whether its rows are in column groups, as far as those take them.
    pub is_by_column: bool,
    /// Whether any of its blocks is [split](crate::Codec::Split).
    pub has_split_blocks: bool,
    /// Whether it has [references](super::References).
    pub has_references: bool,
    /// Whether any of its blocks needs its [dictionary](crate::Dictionary).
    pub has_dictionary: bool,
}

impl Contents {
    /// The least format version that can read the run.
    pub fn format_version(&self) -> u32 {
        match self.is_by_column
            || self.has_split_blocks
            || self.has_references
            || self.has_dictionary
        {
            true => frame::FORMAT_VERSION,
            false => frame::FIRST_FORMAT_VERSION,
        }
    }

    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        put_varints(out, [self.records, self.tombstones, self.range_tombstones]);
        let form = u64::from(self.zstd_level)
            | (u64::from(self.is_by_column) * BY_COLUMN)
            | (u64::from(self.has_split_blocks) * SPLIT)
            | (u64::from(self.has_references) * REFERRING)
            | (u64::from(self.has_dictionary) * WITH_DICTIONARY);
        put_varints(out, [self.longest_key, self.data_end, form]);
    }

    pub(crate) fn decode(reader: &mut Reader) -> Result<Self, Malformed> {
        let (records, tombstones) = (reader.number()?, reader.number()?);
        let (range_tombstones, longest_key) = (reader.number()?, reader.number()?);
        let (data_end, form) = (reader.number()?, reader.number()?);
        let zstd_level = (form & !(BY_COLUMN | SPLIT | REFERRING | WITH_DICTIONARY)).try_into();
        Ok(Self {
            records,
            tombstones,
            range_tombstones,
            longest_key,
            data_end,
            zstd_level: zstd_level.map_err(|_| Malformed("no such compression level"))?,
            is_by_column: form & BY_COLUMN != 0,
            has_split_blocks: form & SPLIT != 0,
            has_references: form & REFERRING != 0,
            has_dictionary: form & WITH_DICTIONARY != 0,
        })
    }
}
