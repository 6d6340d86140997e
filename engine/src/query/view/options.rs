//! What all generations of a view have in common.

use std::sync::Arc;

use crate::{Error, Schema, SortedLists, Table};

const DEFAULT_MEMORY_BYTES: usize = 1 << 30;

/// It holds no handle of the table, so that rows which are still being read from a view do not keep
/// the store open.
#[derive(Debug, Clone)]
pub(super) struct ViewOptions {
    table_name: String,
    pub(super) schema: Arc<Schema>,
    pub(super) memory_bytes: usize,
    /// The positions of the columns that the view holds, in order, if that is not all.
    pub(super) held: Option<Arc<[usize]>>,
    /// The columns for the top of the trie.
    pub(super) leading_columns: Vec<String>,
    pub(super) sorted_lists: SortedLists,
    pub(super) wants_cache: bool,
}

impl ViewOptions {
    pub(super) fn defaults_for(table: &Table) -> Self {
        Self {
            table_name: table.name().to_owned(),
            schema: table.shared_schema(),
            memory_bytes: DEFAULT_MEMORY_BYTES,
            held: None,
            leading_columns: Vec::new(),
            sorted_lists: SortedLists::default(),
            wants_cache: true,
        }
    }

    /// A table has one cache, which holds all its columns in the default order.
    pub(super) fn uses_cache(&self) -> bool {
        self.wants_cache && self.held.is_none() && self.leading_columns.is_empty()
    }

    /// The positions of the columns that the view holds.
    pub(super) fn columns(&self) -> Vec<usize> {
        self.held.as_deref().map_or_else(|| (0..self.schema.columns().len()).collect(), Vec::from)
    }

    #[cold]
    pub(super) fn too_large(&self) -> Error {
        Error::ViewTooLarge { name: self.table_name.clone(), limit: self.memory_bytes as u64 }
    }
}
