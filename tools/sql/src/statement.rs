//! A statement of any kind, not yet checked against a table.

use notree::{Store, Table, Value};
use notree_text::names;
use sqlparser::ast;

use crate::change::Change;
use crate::clauses::{refuse_the_rest, table_named};
use crate::error::{Error, Result};
use crate::select::Select;

/// One statement, from [`parse`](crate::parse).
#[derive(Debug)]
pub struct Statement {
    text: String,
    /// How many `?` it has.
    placeholders: usize,
    pub(crate) kind: Kind,
}

#[derive(Debug)]
pub(crate) enum Kind {
    Select(Box<Select>),
    /// A query that only another engine can answer, and why.
    OtherQuery(Error),
    ShowTables,
    Describe(String),
    Change(Box<Change>),
}

impl Statement {
    pub(crate) fn new(parsed: ast::Statement, text: &str, placeholders: usize) -> Result<Self> {
        let kind = match parsed {
            ast::Statement::Query(query) => match Select::new(*query) {
                Err(refusal @ Error::Unsupported { .. }) => Kind::OtherQuery(refusal),
                select => Kind::Select(select?.into()),
            },
            ast::Statement::Explain { .. } => Kind::OtherQuery(Error::unsupported("EXPLAIN")),
            ast::Statement::Update(update) => Kind::Change(Change::of_update(update)?.into()),
            ast::Statement::Delete(delete) => Kind::Change(Change::of_delete(delete)?.into()),
            ast::Statement::ShowTables { .. } => {
                refuse_the_rest(&parsed.to_string(), "SHOW TABLES")?;
                Kind::ShowTables
            }
            ast::Statement::ExplainTable { hive_format: None, table_name, .. } => {
                Kind::Describe(table_named(&table_name)?.value.clone())
            }
            other => {
                let text = other.to_string();
                let verb = text.split(' ').next().unwrap_or_default();
                let known = "SELECT, UPDATE, DELETE, SHOW TABLES and DESCRIBE";
                let message = format!("this kind of {verb} is not supported; only {known} are");
                return Err(Error::Unsupported { message });
            }
        };
        Ok(Self { text: text.trim().to_owned(), placeholders, kind })
    }

    /// How it was written, without its semicolon.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether it is a `SELECT` or the like, of any number of tables. If running one gives
    /// [`Error::Unsupported`], a full SQL engine may answer it.
    pub fn is_query(&self) -> bool {
        matches!(self.kind, Kind::Select(_) | Kind::OtherQuery(_))
    }

    /// Whether it is an `UPDATE` or a `DELETE`, and so needs a store that is open for writing.
    pub fn writes(&self) -> bool {
        matches!(self.kind, Kind::Change(_))
    }

    /// The name of its table as it was written, if it is on just one.
    pub fn table_name(&self) -> Option<&str> {
        match &self.kind {
            Kind::Select(select) => Some(&select.table.name),
            Kind::Change(change) => Some(&change.table.name),
            Kind::Describe(name) => Some(name),
            Kind::OtherQuery(_) | Kind::ShowTables => None,
        }
    }

    /// Its table in a store. Case is ignored, unless that leaves a choice.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownName`] if the store has no such table, and those of
    /// [`check_clauses`](Self::check_clauses).
    pub fn find_table(&self, store: &Store) -> Result<Table> {
        self.check_clauses()?;
        let name = self.table_name().ok_or_else(|| Error::invalid("the statement has no table"))?;
        Ok(store.table(&names::table(store, name).map_err(Error::unknown_name)?)?)
    }

    /// Checks what can be checked without its table.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] for a query with a join, or another clause that cannot be run.
    pub fn check_clauses(&self) -> Result<()> {
        if let Kind::OtherQuery(refusal) = &self.kind { Err(refusal.clone()) } else { Ok(()) }
    }

    pub(crate) fn as_select(&self) -> Result<&Select> {
        self.check_clauses()?;
        match &self.kind {
            Kind::Select(select) => Ok(select),
            _ => Err(Error::invalid("only a SELECT can be given here")),
        }
    }

    pub(crate) fn check_parameters(&self, parameters: &[Value<'_>]) -> Result<()> {
        Error::unless_as_many("statement", self.placeholders, parameters.len())
    }
}
