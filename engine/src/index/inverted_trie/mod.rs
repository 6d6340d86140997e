//! The inverted trie of Kapoor's "Efficient Storage and Retrieval of In-Memory Static Data": a
//! read-only index that filters on any mix of columns with one inverted index per column.
//!
//! Rows are paths in a trie with a level per column. A depth-first walk numbers each node when it
//! is entered and when it is left, so a node lies under another exactly when its numbers lie within
//! the other's. Each value has a list of its nodes in walk order. A search takes the lists of the
//! values that it wants and reduces them in pairs, by binary search, to the spans that all share.
//!
//! The paper's counter advances at every node. Here it advances at every row, which keeps the
//! containment test, makes `post - pre` the number of rows under a node, and gives equal rows a
//! number each. Values are ids from order-preserving dictionaries, and nodes are positions in
//! flat arrays.

mod build;
mod dictionary;
mod level;
mod search;

use std::ops::Range;

pub(crate) use build::{Builder, Full};
pub(crate) use dictionary::Dictionary;
use level::Level;
pub(crate) use search::Lookup;

/// The rows under a node or a stretch of nodes: from its pre-visit to its post-visit number.
pub(crate) type Span = Range<u32>;

/// Rows of byte strings and nulls, indexed on every column.
#[derive(Debug)]
pub(crate) struct InvertedTrie {
    /// By column, not by depth: the numbering makes a level's depth irrelevant once it is built.
    levels: Vec<Level>,
    dictionaries: Vec<Dictionary>,
    /// For each row in walk order, how many rows were pushed before it.
    arrivals: Vec<u32>,
}

impl InvertedTrie {
    pub(crate) fn rows(&self) -> u32 {
        self.arrivals.len() as u32
    }

    pub(crate) fn dictionary(&self, column: usize) -> &Dictionary {
        &self.dictionaries[column]
    }

    /// The value in `column` of the row that the walk numbered `row`.
    pub(crate) fn value(&self, row: u32, column: usize) -> Option<&[u8]> {
        let level = &self.levels[column];
        self.dictionaries[column].get(level.value(level.node_over(row)))
    }

    /// The first `limit` rows of `spans`, in the order in which they were pushed.
    pub(crate) fn in_arrival_order(&self, spans: &[Span], limit: usize) -> Vec<u32> {
        let mut rows: Vec<u32> = spans.iter().cloned().flatten().collect();
        let arrival = |row: &u32| self.arrivals[*row as usize];
        if limit < rows.len() {
            rows.select_nth_unstable_by_key(limit, arrival);
            rows.truncate(limit);
        }
        rows.sort_unstable_by_key(arrival);
        rows
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        self.levels.iter().map(Level::memory_bytes).sum::<usize>()
            + self.dictionaries.iter().map(Dictionary::memory_bytes).sum::<usize>()
            + heap_bytes(&self.arrivals)
    }
}

fn heap_bytes<T>(vector: &Vec<T>) -> usize {
    vector.capacity() * size_of::<T>()
}

/// Where each id's group starts when `ids` are sorted, and then where the last group ends.
fn group_starts(ids: &[u32], id_count: u32) -> Vec<u32> {
    let mut starts = vec![0; id_count as usize + 1];
    for &id in ids {
        starts[id as usize + 1] += 1;
    }
    for id in 1..starts.len() {
        starts[id] += starts[id - 1];
    }
    starts
}

#[cfg(test)]
mod tests;
