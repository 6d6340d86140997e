//! A running query, and an account of what it has cost.

use std::fmt;

use super::stages::Stage;
use crate::{Result, Row};

/// The rows that a query selects, from [`Query::rows`](super::Query::rows). They are those of one
/// committed state, however long it takes to read them.
///
/// As an iterator it gives each row its own allocation, which [`next_row`](Self::next_row) does
/// not, and an error is its last item.
pub struct Matches {
    stage: Box<dyn Stage>,
    /// How many rows are still to be left out, and how many may be returned after them.
    offset: u64,
    remaining: u64,
}

/// How a query was answered, and what it has had to read so far.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Where the rows came from.
    pub route: Route,
    /// Inverted lists read from a view.
    pub lists: u64,
    /// Rows tested one by one: those read from the store, or on a view those written since it was
    /// built.
    pub rows_scanned: u64,
}

/// Where the rows of a query came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Route {
    /// The store.
    Scan,
    /// A view's inverted trie.
    Trie,
    /// A sorted list that a view has built for itself.
    SortedList,
    /// A view's index of the table's key.
    KeyIndex,
}

impl fmt::Display for Route {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Scan => "scan",
            Self::Trie => "trie",
            Self::SortedList => "sorted list",
            Self::KeyIndex => "key index",
        })
    }
}

impl Matches {
    pub(super) fn new(stage: Box<dyn Stage>, offset: u64, limit: u64) -> Self {
        Self { stage, offset, remaining: limit }
    }

    /// Lends the next row.
    ///
    /// # Errors
    ///
    /// Any error of a read.
    pub fn next_row(&mut self) -> Result<Option<&Row>> {
        while self.remaining > 0 && self.stage.advance()? {
            if self.offset == 0 {
                self.remaining -= 1;
                return Ok(Some(self.stage.row()));
            }
            self.offset -= 1;
        }
        Ok(None)
    }

    /// What the query has read so far.
    pub fn work(&self) -> Work {
        self.stage.work()
    }
}

impl Iterator for Matches {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Self::Item> {
        let row = self.next_row().map(Option::<&Row>::cloned);
        row.inspect_err(|_| self.remaining = 0).transpose()
    }
}

impl fmt::Debug for Matches {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Matches").field("work", &self.work()).finish_non_exhaustive()
    }
}
