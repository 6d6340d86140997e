//! The order of rows as callers write it.

use super::expression::Expression;

/// One thing that rows are ordered by, from [`ColumnName::ascending`](crate::ColumnName::ascending)
/// or [`ColumnName::descending`](crate::ColumnName::descending), or the same of an [`Expression`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Order {
    pub(super) by: Expression,
    pub(super) descending: bool,
    pub(super) nulls_first: bool,
}

impl Order {
    /// Puts nulls before all values rather than after them.
    pub fn nulls_first(self) -> Self {
        Self { nulls_first: true, ..self }
    }
}
