//! The result of a statement, whichever engine gives its rows, and the views that answer from memory.

use arrow_array::{RecordBatch, RecordBatchIterator};
use notree::{Interrupt, Row};
use notree_sql::Plan;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::errors::{Failure, Result};
use crate::interrupts::{interruptible, interruptible_by};
use crate::streams::{self, Reader};
use crate::tuples::Tuples;
use crate::values;

#[pyclass(frozen, module = "notree._native")]
pub struct View {
    pub view: notree::View,
    pub store: notree::Store,
}

#[pymethods]
impl View {
    fn query(&self, sql: &str, parameters: Vec<Bound<'_, PyAny>>) -> Result<Query> {
        let (statement, parameters) = (notree_sql::parse_one(sql)?, read_parameters(&parameters)?);
        let table = statement.find_table(&self.store)?;
        let plan =
            Plan::with_parameters(&statement, &Vec::from_iter(parameters.iter()), table.schema())?;
        if table.name() != self.view.name() {
            return Err(Failure::input(format!("this is a view of {:?}", self.view.name())));
        }
        Ok(Source::Table {
            query: plan.apply_to(self.view.query()).into(),
            names: plan.headings().into(),
        }
        .into())
    }
}

pub fn read_parameters(objects: &[Bound<'_, PyAny>]) -> Result<Row> {
    let numbered = objects.iter().zip(1..);
    numbered
        .map(|(object, number)| values::untyped(object, &format!("parameter {number}")))
        .collect()
}

#[pyclass(frozen, module = "notree._native")]
pub struct Query(Source);

/// Where the rows of a result come from, each time that it is read.
#[derive(Clone)]
pub enum Source {
    Table {
        query: Box<notree::Query>,
        names: Vec<String>,
    },
    Memory(RecordBatch),
    #[cfg(feature = "full-sql")]
    FullSql(crate::full_sql::Checked),
}

impl From<Source> for Query {
    fn from(source: Source) -> Self {
        Self(source)
    }
}

#[pymethods]
impl Query {
    fn count(&self, py: Python<'_>) -> Result<u64> {
        let source = self.0.clone();
        interruptible(py, move |interrupt| match source {
            Source::Table { query, .. } => Ok(query.interrupt(interrupt).count()?),
            other => other.read(interrupt)?.map(|batch| Ok(batch?.num_rows() as u64)).sum(),
        })
    }

    fn stream<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyCapsule>> {
        Ok(streams::capsule(py, self.read(py, &Interrupt::default())?)?)
    }

    fn tuples(&self, py: Python<'_>) -> Result<Tuples> {
        let interrupt = Interrupt::default();
        Ok(Tuples::new(py, self.read(py, &interrupt)?, interrupt))
    }
}

impl Query {
    fn read(&self, py: Python<'_>, interrupt: &Interrupt) -> Result<Reader> {
        let source = self.0.clone();
        interruptible_by(py, interrupt, move |interrupt| source.read(interrupt))
    }
}

impl Source {
    fn read(self, interrupt: &Interrupt) -> Result<Reader> {
        Ok(match self {
            Self::Table { query, names } => {
                Box::new(streams::renamed(query.interrupt(interrupt).batches()?, &names))
            }
            Self::Memory(batch) => {
                Box::new(RecordBatchIterator::new([Ok(batch.clone())], batch.schema()))
            }
            #[cfg(feature = "full-sql")]
            Self::FullSql(checked) => checked.read(interrupt)?,
        })
    }
}
