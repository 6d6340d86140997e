//! The inverted trie of Kapoor's "Efficient Storage and Retrieval of In-Memory Static Data": a
//! read-only index that filters on any mix of columns with one inverted index per column.
//!
//! Rows are paths in a trie with a level per column. A depth-first walk numbers each node when it
//! is entered and when it is left, so a node lies under another exactly when its numbers lie within
//! the other's. Each value has a list of its nodes in walk order. A search takes the lists of the
//! values that it wants and reduces them in pairs to the rows that all share.
//!
//! The paper's counter advances at every node. Here it advances at every row, which keeps the
//! containment test, makes `post - pre` the number of rows under a node, and gives equal rows a
//! number each. That number is what *row* means in this module. Values are ids from
//! order-preserving dictionaries, and there are no pointers, only bit-packed arrays.

mod bitmap;
mod build;
mod condition;
mod dictionary;
mod found;
mod level;
mod order;
mod search;

use std::ops::Range;

pub(crate) use build::{Builder, Full};
pub(crate) use condition::{Condition, Lookup};
pub(crate) use dictionary::{Dictionary, NULL};
use level::Level;
pub(crate) use order::SortColumn;
pub(crate) use search::Search;

use super::image;
use super::packed::Packed;

/// The rows under a node or a stretch of nodes: from its pre-visit to its post-visit number.
type Span = Range<u32>;

/// Rows of byte strings and nulls, indexed on every column.
#[derive(Debug)]
pub(crate) struct InvertedTrie {
    /// By column, not by depth: the numbering makes a level's depth irrelevant once it is built.
    levels: Vec<Level>,
    dictionaries: Vec<Dictionary>,
    /// For each row, how many rows were pushed before it.
    arrivals: Packed,
    /// The other way round.
    rows_by_arrival: Packed,
}

impl InvertedTrie {
    pub(crate) fn rows(&self) -> u32 {
        self.arrivals.len() as u32
    }

    pub(crate) fn dictionary(&self, column: usize) -> &Dictionary {
        &self.dictionaries[column]
    }

    pub(crate) fn dictionary_mut(&mut self, column: usize) -> &mut Dictionary {
        &mut self.dictionaries[column]
    }

    #[inline]
    pub(crate) fn id(&self, row: u32, column: usize) -> u32 {
        self.levels[column].values().get(row as usize)
    }

    /// Appends the ids of some rows in a column. Their waits for memory overlap.
    pub(crate) fn append_ids(
        &self,
        rows: impl Iterator<Item = u32>,
        column: usize,
        ids: &mut Vec<u32>,
    ) {
        let values = self.levels[column].values();
        ids.extend(rows.map(|row| values.get(row as usize)));
    }

    #[inline]
    pub(crate) fn value(&self, row: u32, column: usize) -> Option<&[u8]> {
        self.dictionaries[column].get(self.id(row, column))
    }

    #[inline]
    pub(crate) fn arrival(&self, row: u32) -> u32 {
        self.arrivals.get(row as usize)
    }

    #[inline]
    pub(crate) fn row_of_arrival(&self, arrival: u32) -> u32 {
        self.rows_by_arrival.get(arrival as usize)
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        self.levels.iter().map(Level::memory_bytes).sum::<usize>()
            + self.dictionaries.iter().map(Dictionary::memory_bytes).sum::<usize>()
            + self.arrivals.memory_bytes()
            + self.rows_by_arrival.memory_bytes()
    }

    pub(crate) fn save(&self, image: &mut image::Writer) {
        image.number(self.levels.len());
        self.levels.iter().for_each(|level| level.save(image));
        self.dictionaries.iter().for_each(|dictionary| dictionary.save(image));
        self.arrivals.save(image);
        self.rows_by_arrival.save(image);
    }

    /// The trie that was saved, if it has so many columns.
    pub(crate) fn load(image: &mut image::Reader, columns: usize) -> Option<Self> {
        (image.number()? == columns).then_some(())?;
        Some(Self {
            levels: (0..columns).map(|_| Level::load(image)).collect::<Option<_>>()?,
            dictionaries: (0..columns).map(|_| Dictionary::load(image)).collect::<Option<_>>()?,
            arrivals: Packed::load(image)?,
            rows_by_arrival: Packed::load(image)?,
        })
    }
}

/// Where each id's group starts when `ids` are sorted, and then where the last group ends.
fn group_starts(ids: impl Iterator<Item = u32>, id_count: u32) -> Vec<u32> {
    let mut starts = vec![0; id_count as usize + 1];
    ids.for_each(|id| starts[id as usize + 1] += 1);
    for id in 1..starts.len() {
        starts[id] += starts[id - 1];
    }
    starts
}

#[cfg(test)]
mod tests;
