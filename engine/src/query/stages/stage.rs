//! What each link of a query's chain gives to the next.

use crate::query::vectors::Vectors;
use crate::query::work::Work;
use crate::{Result, Row};

/// Lends one row after another.
pub(in crate::query) trait Stage: Send {
    /// Moves to the next row, and tells whether there is one.
    fn advance(&mut self) -> Result<bool>;

    fn row(&self) -> &Row;

    /// How many equal rows the current one stands for. Only grouping is given any but 1.
    fn weight(&self) -> u64 {
        1
    }

    fn work(&self) -> Work;
}

/// Gives rows by column, at least one and at most a few thousand at a time.
pub(crate) trait VectorStage: Send {
    fn next(&mut self) -> Result<Option<Vectors>>;

    fn work(&self) -> Work;
}
