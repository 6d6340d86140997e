//! A table loaded into memory as an inverted trie. A view holds the rows of one committed state,
//! and takes no more than its own memory limit, even while it is built.

use std::fmt;
use std::sync::Arc;

use notree_formats::typed::ordered;

use super::{positions, predicate};
use crate::index::inverted_trie::{Builder, Full, InvertedTrie};
use crate::{Error, Result, Schema, Table, Value};

const DEFAULT_MEMORY_BYTES: usize = 1 << 30;

/// A table in memory, indexed on every column. It does not see later writes.
///
/// ```
/// use notree::{Schema, Store, Type, col};
///
/// # let folder = tempfile::tempdir()?;
/// let store = Store::open(folder.path())?;
/// let schema = Schema::builder().column("origin", Type::Text).column("delay", Type::Integer);
/// let flights = store.create_table("flights", schema.build()?)?;
/// flights.insert(&["JFK".into(), 75.into()])?;
/// flights.insert(&["JFK".into(), 5.into()])?;
///
/// let view = flights.view()?;
/// assert_eq!(view.query().filter(col("origin").eq("JFK").and(col("delay").gt(60))).count()?, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct View(Arc<Contents>);

struct Contents {
    name: String,
    schema: Schema,
    trie: InvertedTrie,
}

impl View {
    /// The table's name.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The table's columns and key.
    pub fn schema(&self) -> &Schema {
        &self.0.schema
    }

    /// The memory that the view holds.
    pub fn memory_bytes(&self) -> usize {
        self.0.trie.memory_bytes()
    }

    pub(super) fn trie(&self) -> &InvertedTrie {
        &self.0.trie
    }

    /// The value in `column` of the row that the trie numbers `row`.
    pub(super) fn value(&self, row: u32, column: usize) -> Value<'_> {
        let value_type = self.schema().columns()[column].value_type();
        let bytes = self.trie().value(row, column);
        bytes.map_or(Value::Null, |bytes| predicate::decode(value_type, bytes))
    }
}

impl fmt::Debug for View {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("View").field("name", &self.name()).finish_non_exhaustive()
    }
}

impl Table {
    /// Loads the table into a view of at most 1 GiB.
    ///
    /// # Errors
    ///
    /// [`Error::ViewTooLarge`], or any error of a read.
    pub fn view(&self) -> Result<View> {
        self.view_builder().build()
    }

    /// Starts a view with options.
    pub fn view_builder(&self) -> ViewBuilder {
        ViewBuilder { table: self.clone(), memory_bytes: DEFAULT_MEMORY_BYTES, levels: Vec::new() }
    }
}

/// The options of a [`View`], from [`Table::view_builder`].
#[derive(Debug, Clone)]
#[must_use]
pub struct ViewBuilder {
    table: Table,
    memory_bytes: usize,
    levels: Vec<String>,
}

impl ViewBuilder {
    /// The most memory that the view may take, beside the store's budget. The default is 1 GiB.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.memory_bytes = bytes;
        self
    }

    /// Puts these columns on the trie's top levels, where filters on them are quickest. The others
    /// follow with the fewest distinct values first. Results are the same in any order.
    pub fn levels(mut self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.levels = columns.into_iter().map(Into::into).collect();
        self
    }

    /// Scans the table and builds the view.
    ///
    /// # Errors
    ///
    /// [`Error::ViewTooLarge`], [`Error::NoSuchColumn`], or any error of a read.
    pub fn build(self) -> Result<View> {
        let (name, schema) = (self.table.name(), self.table.schema());
        let leading = positions(name, schema, &self.levels)?;
        let too_large =
            |Full| Error::ViewTooLarge { name: name.to_owned(), limit: self.memory_bytes as u64 };

        let mut builder = Builder::new(schema.columns().len(), self.memory_bytes);
        let mut encoded = Vec::new();
        let mut rows = self.table.scan();
        while let Some(row) = rows.next_row()? {
            for (column, value) in row.iter().enumerate() {
                let bytes = (!value.is_null()).then(|| {
                    encoded.clear();
                    ordered::encode(value, &mut encoded);
                    encoded.as_slice()
                });
                builder.push(column, bytes).map_err(too_large)?;
            }
            builder.end_row().map_err(too_large)?;
        }
        let trie = builder.finish(&leading).map_err(too_large)?;
        Ok(View(Arc::new(Contents { name: name.to_owned(), schema: schema.clone(), trie })))
    }
}
