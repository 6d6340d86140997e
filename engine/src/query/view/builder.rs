//! Sets the options of a view, and opens it.

use std::sync::Arc;

use super::generation::Generation;
use super::handle::View;
use super::live::LiveView;
use super::options::ViewOptions;
use crate::table::names;
use crate::{Interrupt, Result, SortedLists, Table};

/// The options of a [`View`], from [`Table::view_builder`].
#[derive(Debug, Clone)]
#[must_use]
pub struct ViewBuilder {
    table: Table,
    options: ViewOptions,
    /// The columns that were asked for, if that is not all.
    columns: Option<Vec<String>>,
    interrupt: Interrupt,
}

impl ViewBuilder {
    pub(crate) fn new(table: Table) -> Self {
        let options = ViewOptions::defaults_for(&table);
        Self { table, options, columns: None, interrupt: Interrupt::default() }
    }

    /// The most memory that the view may take, beside the store's budget. The default is 1 GiB.
    /// While the view is built again, the old and the new one may each take as much.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.options.memory_bytes = bytes;
        self
    }

    /// Holds only these columns, which takes less time and memory. Those of the key, those on the top
    /// [levels](Self::levels) and that by which rows expire are always held. The view's rows have just
    /// the columns that it holds, in the table's order, and a query that names another is refused.
    /// Such a view uses no cache.
    pub fn columns(mut self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.columns = Some(columns.into_iter().map(Into::into).collect());
        self
    }

    /// Puts these columns on the trie's top levels, where filters on them are quickest. The others
    /// follow with the fewest distinct values first. Results are the same in any order. Such a view
    /// uses no cache.
    pub fn levels(mut self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.options.leading_columns = columns.into_iter().map(Into::into).collect();
        self
    }

    /// When the view builds sorted lists.
    pub fn sorted_lists(mut self, policy: SortedLists) -> Self {
        self.options.sorted_lists = policy;
        self
    }

    /// Whether the view is saved in the store's folder, and mapped from there while the table stays
    /// as it is. The default is yes, also for a read-only store.
    pub fn cache(mut self, uses_cache: bool) -> Self {
        self.options.wants_cache = uses_cache;
        self
    }

    /// Makes [`build`](Self::build) give up once this is raised. The view itself pays it no heed.
    pub fn interrupt(mut self, interrupt: &Interrupt) -> Self {
        self.interrupt = interrupt.clone();
        self
    }

    /// Maps the view from its cache, or else scans the table and builds it.
    ///
    /// # Errors
    ///
    /// [`Error::ViewTooLarge`](crate::Error::ViewTooLarge),
    /// [`Error::NoSuchColumn`](crate::Error::NoSuchColumn), or any error of a read.
    pub fn build(self) -> Result<View> {
        let options = self.checked_options()?;
        let generation = Generation::load_or_build(&self.table, options.clone(), &self.interrupt)?;
        Ok(View::new(LiveView::new(self.table, generation), options.held.clone()))
    }

    /// The view, if it can be had from its cache without being built.
    ///
    /// # Errors
    ///
    /// If the table has been dropped, or its store closed.
    pub fn cached(&self) -> Result<Option<View>> {
        let options = self.checked_options()?;
        if !options.uses_cache() {
            return Ok(None);
        }
        let generation = Generation::load(&self.table, options)?;
        Ok(generation
            .map(|generation| View::new(LiveView::new(self.table.clone(), generation), None)))
    }

    fn checked_options(&self) -> Result<Arc<ViewOptions>> {
        let (schema, mut options) = (self.table.schema(), self.options.clone());
        if let Some(names) = &self.columns {
            let mut held =
                names::positions(&self.table, &[&names[..], &options.leading_columns].concat())?;
            held.extend(schema.key());
            held.extend(schema.rules().expiry().and_then(|(name, _)| schema.position(name)));
            held.sort_unstable();
            held.dedup();
            options.held = (held.len() < schema.columns().len()).then(|| held.into());
        }
        Ok(options.into())
    }
}
