//! A query's rows as a stream of record batches, each small beside the memory budget.

use std::fmt;
use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchOptions, RecordBatchReader};
use arrow_schema::{ArrowError, Schema, SchemaRef};

use super::builder::{Builder, Units};
use crate::{Error, Matches, Query, Result, Type};

/// A batch takes about this share of the budget, up to a size that gains nothing more.
const BUDGET_SHARE: usize = 64;
const MAX_BATCH_BYTES: usize = 4 << 20;

/// The rows of a query as record batches, from [`Query::batches`]. An error is its last item, and
/// is an [`ArrowError::ExternalError`] that holds an [`Error`].
pub struct Batches {
    /// None after the last row or an error.
    rows: Option<Matches>,
    schema: SchemaRef,
    builders: Vec<Builder>,
    batch_bytes: usize,
}

impl Query {
    /// Runs the query, and gives its rows as record batches.
    ///
    /// No unit of Arrow's holds every timestamp, so a query that gives some is run once before, to
    /// choose for each column: microseconds if they are exact, else nanoseconds if they reach, else
    /// text.
    ///
    /// # Errors
    ///
    /// As [`rows`](Self::rows).
    pub fn batches(&self) -> Result<Batches> {
        let columns = self.columns()?;
        let mut units = vec![Units::default(); columns.len()];
        if columns.iter().any(|(_, value_type)| has_timestamps(*value_type)) {
            let mut rows = self.rows()?;
            while let Some(row) = rows.next_row()? {
                units.iter_mut().zip(row.iter()).for_each(|(units, value)| units.narrow_to(value));
            }
        }
        let (builders, fields): (_, Vec<_>) = (columns.into_iter().zip(units))
            .map(|((name, value_type), units)| Builder::new(name, value_type, units))
            .unzip();
        let batch_bytes = (self.budget_bytes() / BUDGET_SHARE).min(MAX_BATCH_BYTES);
        let schema = Arc::new(Schema::new(fields));
        Ok(Batches { rows: Some(self.rows()?), schema, builders, batch_bytes })
    }
}

fn has_timestamps(value_type: Type) -> bool {
    match value_type {
        Type::List(element) => has_timestamps(element.get()),
        _ => matches!(value_type, Type::Timestamp | Type::LocalTimestamp),
    }
}

impl Batches {
    /// Puts rows into the builders, and counts them.
    fn fill(&mut self, mut rows: Matches) -> Result<usize> {
        let (mut count, mut bytes) = (0, 0);
        while bytes < self.batch_bytes {
            let Some(row) = rows.next_row()? else { return Ok(count) };
            for (builder, value) in self.builders.iter_mut().zip(row.iter()) {
                bytes += builder.push(value).ok_or_else(|| {
                    Error::invalid(format!("{value} was written after its unit had been chosen"))
                })?;
            }
            (count, bytes) = (count + 1, bytes + 1);
        }
        self.rows = Some(rows);
        Ok(count)
    }
}

impl Iterator for Batches {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        let rows = self.rows.take()?;
        match self.fill(rows) {
            Ok(0) => None,
            Ok(count) => {
                let columns = self.builders.iter_mut().map(Builder::finish).collect();
                let options = RecordBatchOptions::new().with_row_count(Some(count));
                Some(RecordBatch::try_new_with_options(self.schema(), columns, &options))
            }
            Err(error) => Some(Err(ArrowError::ExternalError(error.into()))),
        }
    }
}

impl RecordBatchReader for Batches {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }
}

impl fmt::Debug for Batches {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Batches").field("schema", &self.schema).finish_non_exhaustive()
    }
}
