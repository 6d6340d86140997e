//! Views and the queries that they answer.
//!
//! A query runs on a view's inverted trie or streams over its table. Both routes take their
//! conditions from the same [`predicate`]s and return rows in key order, so they cannot disagree.

mod filter;
mod matches;
mod predicate;
mod view;

pub use self::filter::{ColumnName, Filter, col};
pub use self::matches::{Matches, Work};
use self::predicate::Predicate;
pub use self::view::{View, ViewBuilder};
use crate::{Error, Result, Schema, Table};

/// A selection of rows and columns, from [`View::query`] or [`Table::query`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Query {
    source: Source,
    filter: Filter,
    columns: Option<Vec<String>>,
    limit: u64,
}

#[derive(Debug, Clone)]
enum Source {
    Table(Table),
    View(View),
}

impl Table {
    /// Starts a query that scans the table within the store's memory budget. For many queries, a
    /// [`view`](Self::view) is far quicker.
    pub fn query(&self) -> Query {
        Query::new(Source::Table(self.clone()))
    }

    /// Removes the rows that meet a filter, and returns how many there were.
    ///
    /// The removal is durable and all or nothing, and stays within the memory budget however many
    /// rows it takes. They are chosen as the call begins, and go even if they are rewritten
    /// before it ends.
    ///
    /// # Errors
    ///
    /// As [`Query::rows`], or any error of a read or a write.
    pub fn remove_where(&self, filter: Filter) -> Result<u64> {
        let predicates = predicates(self.name(), self.schema(), &filter)?;
        self.remove_selected(|row| predicates.iter().all(|predicate| predicate.matches(row)))
    }
}

impl View {
    /// Starts a query on the view.
    pub fn query(&self) -> Query {
        Query::new(Source::View(self.clone()))
    }
}

impl Query {
    fn new(source: Source) -> Self {
        Self { source, filter: Filter::default(), columns: None, limit: u64::MAX }
    }

    /// Keeps only the rows that also meet `filter`.
    pub fn filter(mut self, filter: Filter) -> Self {
        self.filter = self.filter.and(filter);
        self
    }

    /// Returns only these columns, in this order.
    pub fn select(mut self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.columns = Some(columns.into_iter().map(Into::into).collect());
        self
    }

    /// Stops after the first `rows` matches.
    pub fn limit(mut self, rows: u64) -> Self {
        self.limit = rows;
        self
    }

    /// Runs the query.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchColumn`], or [`Error::InvalidArgument`] if a column is compared with a value
    /// of another kind.
    pub fn rows(&self) -> Result<Matches> {
        let (name, schema) = match &self.source {
            Source::Table(table) => (table.name(), table.schema()),
            Source::View(view) => (view.name(), view.schema()),
        };
        let columns = match &self.columns {
            Some(columns) => Some(positions(name, schema, columns)?),
            None => None,
        };
        let predicates = predicates(name, schema, &self.filter)?;
        Ok(match &self.source {
            Source::Table(table) => Matches::scan(table, predicates, columns, self.limit),
            Source::View(view) => Matches::search(view, &predicates, columns, self.limit),
        })
    }

    /// The number of rows that [`rows`](Self::rows) would give. A view counts without visiting them.
    ///
    /// # Errors
    ///
    /// As [`rows`](Self::rows), or any error of a read.
    pub fn count(&self) -> Result<u64> {
        self.rows()?.count_rest()
    }
}

fn predicates(table: &str, schema: &Schema, filter: &Filter) -> Result<Vec<Predicate>> {
    let conditions = filter.conditions().iter();
    conditions
        .map(|one| Predicate::new(one, schema, position(table, schema, &one.column)?))
        .collect()
}

fn position(table: &str, schema: &Schema, column: &str) -> Result<usize> {
    let missing = || Error::NoSuchColumn { table: table.to_owned(), name: column.to_owned() };
    schema.position(column).ok_or_else(missing)
}

fn positions(table: &str, schema: &Schema, columns: &[String]) -> Result<Vec<usize>> {
    columns.iter().map(|column| position(table, schema, column)).collect()
}
