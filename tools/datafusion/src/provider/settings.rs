//! How the tables of one catalogue are scanned.

use notree::arrow::Batches;
use notree::internal::batches_with_views;
use notree::{Interrupt, Query, Result};

#[derive(Debug, Clone, Default)]
pub(crate) struct Settings {
    pub interrupt: Interrupt,
    /// Whether text comes as plain strings. String views are quicker, but a few rows of a batch hold on
    /// to the text of all, and that fills the memory of a query that spills.
    pub has_plain_text: bool,
}

impl Settings {
    pub(super) fn batches(&self, query: &Query) -> Result<Batches> {
        let query = query.clone().interrupt(&self.interrupt);
        if self.has_plain_text { query.batches() } else { batches_with_views(&query) }
    }
}
