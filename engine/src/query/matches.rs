//! A running query. Whichever route it takes, its rows come in key order.

use std::vec;

use super::{Predicate, View};
use crate::index::inverted_trie::Span;
use crate::{Result, Row, Rows, Table};

/// The rows that a query selects, from [`Query::rows`](super::Query::rows).
///
/// As an iterator it gives each row its own allocation, which [`next_row`](Self::next_row) does
/// not, and an error is its last item.
#[derive(Debug)]
pub struct Matches {
    route: Route,
    /// `None` selects every column.
    columns: Option<Vec<usize>>,
    /// How many more rows may be returned.
    remaining: u64,
    output: Row,
    work: Work,
    has_failed: bool,
}

#[derive(Debug)]
enum Route {
    Scan {
        rows: Box<Rows>,
        predicates: Vec<Predicate>,
    },
    Trie {
        view: View,
        spans: Vec<Span>,
        /// Made for the first row that is asked for, since a count needs only the spans.
        ordered: Option<vec::IntoIter<u32>>,
    },
}

/// What a query has had to read so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Inverted lists read from a view.
    pub lists: u64,
    /// Rows read from the store.
    pub rows_scanned: u64,
}

impl Matches {
    pub(super) fn scan(
        table: &Table,
        predicates: Vec<Predicate>,
        columns: Option<Vec<usize>>,
        limit: u64,
    ) -> Self {
        let route = Route::Scan { rows: Box::new(table.scan()), predicates };
        Self {
            route,
            columns,
            remaining: limit,
            output: Row::default(),
            work: Work::default(),
            has_failed: false,
        }
    }

    pub(super) fn search(
        view: &View,
        predicates: &[Predicate],
        columns: Option<Vec<usize>>,
        limit: u64,
    ) -> Self {
        let trie = view.trie();
        let found =
            trie.search(predicates.iter().map(|predicate| predicate.lookup(trie)).collect());
        Self {
            remaining: limit.min(found.rows() as u64),
            work: Work { lists: found.lists as u64, rows_scanned: 0 },
            route: Route::Trie { view: view.clone(), spans: found.spans, ordered: None },
            columns,
            output: Row::default(),
            has_failed: false,
        }
    }

    /// Lends the next row.
    ///
    /// # Errors
    ///
    /// Any error of a read, unless the query runs on a view.
    pub fn next_row(&mut self) -> Result<Option<&Row>> {
        if self.remaining == 0 {
            return Ok(None);
        }
        self.output.clear();
        let row = match &mut self.route {
            Route::Scan { rows, predicates } => {
                if !seek_match(rows, predicates, &mut self.work)? {
                    return Ok(None);
                }
                let row = rows.current();
                match &self.columns {
                    None => row,
                    Some(columns) => {
                        columns.iter().for_each(|&column| self.output.push(row.get(column)));
                        &self.output
                    }
                }
            }
            Route::Trie { view, spans, ordered } => {
                // The trie was fed in key order.
                let sort =
                    || view.trie().in_arrival_order(spans, self.remaining as usize).into_iter();
                let Some(row) = ordered.get_or_insert_with(sort).next() else { return Ok(None) };
                let push = |column| self.output.push(view.value(row, column));
                match &self.columns {
                    None => (0..view.schema().columns().len()).for_each(push),
                    Some(columns) => columns.iter().copied().for_each(push),
                }
                &self.output
            }
        };
        self.remaining -= 1;
        Ok(Some(row))
    }

    /// Counts and passes the rows that are left, without fetching them.
    ///
    /// # Errors
    ///
    /// Any error of a read, unless the query runs on a view.
    pub fn count_rest(&mut self) -> Result<u64> {
        let most = std::mem::take(&mut self.remaining);
        let Route::Scan { rows, predicates } = &mut self.route else { return Ok(most) };
        let mut count = 0;
        if predicates.is_empty() {
            while count < most && rows.skip_row()? {
                count += 1;
            }
            self.work.rows_scanned += count;
        } else {
            while count < most && seek_match(rows, predicates, &mut self.work)? {
                count += 1;
            }
        }
        Ok(count)
    }

    /// What the query has read so far.
    pub fn work(&self) -> Work {
        self.work
    }
}

/// Advances until the current row meets every predicate. False at the end.
fn seek_match(rows: &mut Rows, predicates: &[Predicate], work: &mut Work) -> Result<bool> {
    while let Some(row) = rows.next_row()? {
        work.rows_scanned += 1;
        if predicates.iter().all(|predicate| predicate.matches(row)) {
            return Ok(true);
        }
    }
    Ok(false)
}

impl Iterator for Matches {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_failed {
            return None;
        }
        let row = self.next_row().map(Option::<&Row>::cloned);
        self.has_failed = row.is_err();
        row.transpose()
    }
}
