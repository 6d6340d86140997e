//! `notree-sql` with the fields and the error type that programs written against release 1 expect.

use anyhow::{Context, Result};
use notree::{Filter, Query, Schema};
pub use notree_sql::is_complete;

/// A `SELECT` from one table, not yet checked against it.
pub struct Statement {
    /// The table's name, as it was written.
    pub table: String,
    parsed: notree_sql::Statement,
}

/// What a statement asks of a table.
pub struct Plan {
    /// The names of the result's columns.
    pub headings: Vec<String>,
    checked: notree_sql::Plan,
}

impl Plan {
    pub fn new(statement: &Statement, schema: &Schema) -> Result<Self> {
        let checked = notree_sql::Plan::new(&statement.parsed, schema)?;
        Ok(Self { headings: checked.headings().to_vec(), checked })
    }

    pub fn apply_to(&self, query: Query) -> Query {
        self.checked.apply_to(query)
    }
}

pub fn parse(text: &str) -> Result<Vec<Statement>> {
    let select = |parsed: notree_sql::Statement| {
        parsed.check_clauses()?;
        let table = parsed
            .table_name()
            .filter(|_| parsed.is_query())
            .context("only SELECT is supported")?;
        Ok(Statement { table: table.into(), parsed })
    };
    notree_sql::parse(text)?.into_iter().map(select).collect()
}

pub fn parse_filter(text: &str, schema: &Schema) -> Result<Filter> {
    Ok(notree_sql::parse_filter(text, schema)?)
}
