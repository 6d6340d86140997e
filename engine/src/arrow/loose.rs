//! Record batches of rows that are in no table, with the Arrow types that a table's rows would get.

use std::fmt;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::builder::ColumnBuilder;
use crate::query::TimeNeeds;
use crate::{Error, Result, Schema, Value};

/// What the timestamps of each column need of their unit, from all the rows that were seen.
#[derive(Debug, Clone)]
pub struct TimeSurvey(Vec<TimeNeeds>);

impl TimeSurvey {
    /// Of no rows.
    pub fn new(schema: &Schema) -> Self {
        Self(vec![TimeNeeds::default(); schema.columns().len()])
    }

    /// Takes a value for each column.
    #[inline]
    pub fn add(&mut self, row: &[Value<'_>]) {
        for (needs, &value) in self.0.iter_mut().zip(row) {
            *needs = needs.union(TimeNeeds::of_value(value));
        }
    }

    /// Takes in the rows of another.
    pub fn join(&mut self, other: &Self) {
        for (needs, &more) in self.0.iter_mut().zip(&other.0) {
            *needs = needs.union(more);
        }
    }
}

/// Collects rows for one batch.
pub struct BatchBuilder {
    schema: SchemaRef,
    columns: Vec<ColumnBuilder>,
}

impl BatchBuilder {
    /// For any of the rows that `times` has seen.
    pub fn new(schema: &Schema, times: &TimeSurvey) -> Self {
        let (columns, fields): (_, Vec<_>) = (schema.columns().iter().zip(&times.0))
            .map(|(column, &needs)| ColumnBuilder::new(column.name(), column.value_type(), needs))
            .unzip();
        Self { schema: Arc::new(arrow_schema::Schema::new(fields)), columns }
    }

    /// That of the batch.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// Appends a value to a column, whose type it must have.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] for a timestamp that the survey did not allow for.
    #[inline]
    pub fn push(&mut self, column: usize, value: Value<'_>) -> Result<()> {
        let pushed = self.columns[column].push(value);
        pushed.map(drop).ok_or_else(|| Error::invalid("a timestamp does not suit its unit"))
    }

    /// Gives the batch.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if the columns differ in length.
    pub fn finish(mut self) -> Result<RecordBatch> {
        let arrays = self.columns.iter_mut().map(ColumnBuilder::finish).collect();
        RecordBatch::try_new(self.schema, arrays).map_err(|cause| Error::invalid(cause.to_string()))
    }
}

impl fmt::Debug for BatchBuilder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("BatchBuilder").field("schema", &self.schema).finish_non_exhaustive()
    }
}
