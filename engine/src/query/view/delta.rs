//! What has been written to a table since the main part of its view was built.
//!
//! Every version of a row has a number: those of the main part count in key order from 0, and the
//! delta's go on from there in the order of the writes. Nothing is ever renumbered or overwritten.

use std::sync::Arc;

use super::main_part::Main;
use crate::Row;

/// What a value takes in a row, beside its text, about.
const VALUE_BYTES: usize = 48;

#[derive(Clone, Default)]
pub(super) struct Delta {
    /// Each with whether it is still the newest of its key.
    entries: Vec<(Arc<Entry>, bool)>,
    /// The trie's rows that have been replaced or removed, as a list and as a bitmap.
    dead_rows: Vec<u32>,
    dead_bits: Vec<u64>,
    pub(super) memory_bytes: usize,
}

pub(super) struct Entry {
    pub(super) key: Vec<u8>,
    /// `None` for a removal.
    pub(super) row: Option<Row>,
    /// How many rows of the main part have a lesser key.
    pub(super) rank: u32,
}

impl Delta {
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn entry(&self, index: usize) -> &Arc<Entry> {
        &self.entries[index].0
    }

    /// The rows that have been neither replaced nor removed, each with its index.
    pub(super) fn live_rows(&self) -> impl Iterator<Item = (usize, &Row)> {
        let newest = self.entries.iter().enumerate().filter(|(_, (_, is_newest))| *is_newest);
        newest.filter_map(|(index, (entry, _))| Some((index, entry.row.as_ref()?)))
    }

    pub(super) fn dead_rows(&self) -> &[u32] {
        &self.dead_rows
    }

    #[inline]
    pub(super) fn is_live(&self, row: u32) -> bool {
        self.dead_bits.get(row as usize / 64).is_none_or(|bits| bits >> (row % 64) & 1 == 0)
    }

    /// Adds an entry, which supersedes the version with the number `replaced`.
    pub(super) fn push(
        &mut self,
        main: &Main,
        entry: Entry,
        replaced: Option<u32>,
        record_bytes: usize,
    ) {
        match replaced.map(|number| (number, number.checked_sub(main.trie.rows()))) {
            None => {}
            Some((_, Some(index))) => self.entries[index as usize].1 = false,
            Some((number, None)) => {
                let row = main.trie.row_of_arrival(number);
                let words = (row as usize / 64 + 1).max(self.dead_bits.len());
                self.memory_bytes += (words - self.dead_bits.len()) * size_of::<u64>();
                self.dead_bits.resize(words, 0);
                self.dead_bits[row as usize / 64] |= 1 << (row % 64);
                self.dead_rows.push(row);
            }
        }
        let values = entry.row.as_ref().map_or(0, Row::len);
        self.memory_bytes += 2 * size_of::<Entry>() + values * VALUE_BYTES + record_bytes;
        self.entries.push((Arc::new(entry), true));
    }
}
