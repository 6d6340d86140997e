//! Queries, and the views that answer them from memory.

use notree_sql::Plan;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::calls::abandonable;
use crate::errors::{Failure, Result};
use crate::streams;
use crate::tuples::Tuples;

#[pyclass(frozen, module = "notree._native")]
pub struct View {
    pub view: notree::View,
    pub store: notree::Store,
}

#[pymethods]
impl View {
    fn query(&self, sql: &str) -> Result<Query> {
        let statement = notree_sql::parse_one(sql)?;
        let table = statement.find_table(&self.store)?;
        let plan = Plan::new(&statement, table.schema())?;
        if table.name() != self.view.name() {
            return Err(Failure::input(format!("this is a view of {:?}", self.view.name())));
        }
        Ok(Query::new(plan.apply_to(self.view.query()), plan.headings()))
    }
}

#[pyclass(frozen, module = "notree._native")]
pub struct Query {
    query: notree::Query,
    names: Vec<String>,
}

impl Query {
    pub fn new(query: notree::Query, names: &[String]) -> Self {
        Self { query, names: names.to_vec() }
    }
}

#[pymethods]
impl Query {
    fn count(&self, py: Python<'_>) -> Result<u64> {
        let query = self.query.clone();
        abandonable(py, move || query.count())
    }

    fn stream<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyCapsule>> {
        let query = self.query.clone();
        Ok(streams::export(py, abandonable(py, move || query.batches())?, &self.names)?)
    }

    fn tuples(&self, py: Python<'_>) -> Result<Tuples> {
        let query = self.query.clone();
        Ok(Tuples::new(py, abandonable(py, move || query.batches())?, &self.names))
    }
}
