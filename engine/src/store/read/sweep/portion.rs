//! What a sweep gives at a time.

use std::sync::Arc;

use notree_formats::columns::{Bitmap, Group, Strings};

const MAX_RECORDS: usize = 4096;
const MAX_RECORD_BYTES: usize = 256 << 10;

/// The rows of a small key range: some of one column group, and some as records.
#[derive(Debug, Default)]
pub struct Portion {
    /// A group, and those of its rows that count.
    pub settled: Option<(Arc<Group>, Bitmap)>,
    /// The keys of the records, in order.
    pub keys: Strings,
    /// Their values. Only the columns that the sweep was asked for are sure to be right.
    pub values: Strings,
    /// For each record, how many rows of the group have lesser keys.
    pub places: Vec<usize>,
}

impl Portion {
    #[inline]
    pub(super) fn push(&mut self, key: &[u8], value: &[u8], place: usize) {
        self.keys.push(key);
        self.values.push(value);
        self.places.push(place);
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.places.len() >= MAX_RECORDS
            || self.keys.bytes().len() + self.values.bytes().len() >= MAX_RECORD_BYTES
    }
}
