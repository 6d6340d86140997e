//! The queries that DataFusion answers.

use arrow_array::RecordBatchIterator;
use arrow_schema::ArrowError;
use notree::{Interrupt, Row, Store};
use notree_datafusion::{Error, FullSql};

use crate::errors::{Failure, Result};
use crate::streams::Reader;

/// A query whose syntax and names were right when it was given. It is planned anew for each read.
#[derive(Clone)]
pub struct Checked {
    engine: FullSql,
    sql: String,
    parameters: Row,
}

impl Checked {
    pub fn new(store: &Store, sql: &str, parameters: Row) -> Result<Self> {
        let engine = FullSql::new(store);
        engine.check(sql, &Vec::from_iter(parameters.iter()))?;
        Ok(Self { engine, sql: sql.to_owned(), parameters })
    }

    pub fn read(self, interrupt: &Interrupt) -> Result<Reader> {
        let parameters = Vec::from_iter(self.parameters.iter());
        let batches = self.engine.interrupt(interrupt).query(&self.sql, &parameters)?;
        let in_stream = |error| match error {
            Error::Store(cause) => ArrowError::ExternalError(cause.into()),
            other => ArrowError::ExternalError(other.into()),
        };
        let schema = batches.schema();
        Ok(Box::new(RecordBatchIterator::new(
            batches.map(move |batch| batch.map_err(in_stream)),
            schema,
        )))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Store(cause) => cause.into(),
            refusal => Self::input(refusal),
        }
    }
}
