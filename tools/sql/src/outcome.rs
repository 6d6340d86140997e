//! What running a statement gives.

use std::fmt;
use std::time::Duration;

use notree::{Matches, Query, ViewStats};

use crate::error::Result;
use crate::listing::Listing;
use crate::view_or_scan::Reason;

/// What has come of a statement of any kind.
#[derive(Debug)]
#[non_exhaustive]
pub enum Outcome {
    /// The result of a `SELECT`.
    Answer(Box<Answer>),
    /// The result of `SHOW TABLES` or `DESCRIBE`.
    Listing(Listing),
    /// An `UPDATE` or a `DELETE` has changed so many rows, durably.
    Changed(u64),
}

/// What a [`Session`](crate::Session) did about a view before it answered a statement.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum ViewEvent {
    /// It built one, or mapped one from the cache.
    #[non_exhaustive]
    Loaded {
        /// The table.
        table: String,
        /// The view's size, and where it came from.
        stats: ViewStats,
        /// How long that took.
        time: Duration,
    },
    /// It gave up building one, and scans the table from now on.
    #[non_exhaustive]
    TooLarge {
        /// The table.
        table: String,
        /// The most that a view may take.
        limit_bytes: u64,
    },
}

/// The result of a `SELECT`. Its rows are found each time that they are asked for.
pub struct Answer {
    pub(crate) query: Query,
    pub(crate) headings: Vec<String>,
    pub(crate) view_event: Option<ViewEvent>,
    pub(crate) reason: Reason,
}

impl fmt::Debug for Answer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Answer").field("headings", &self.headings).finish_non_exhaustive()
    }
}

impl Answer {
    /// The names of its columns.
    pub fn headings(&self) -> &[String] {
        &self.headings
    }

    /// Streams its rows.
    ///
    /// # Errors
    ///
    /// [`Error::Store`](crate::Error::Store) if the table cannot be read.
    pub fn rows(&self) -> Result<Matches> {
        Ok(self.query.rows()?)
    }

    /// The query behind it, which can also count the rows, or give them as structs or Arrow
    /// batches.
    pub fn query(&self) -> &Query {
        &self.query
    }

    /// What was done about a view for its sake, if anything.
    pub fn view_event(&self) -> Option<&ViewEvent> {
        self.view_event.as_ref()
    }

    /// Why it comes from a view, or from a scan.
    pub fn reason(&self) -> Reason {
        self.reason
    }
}
