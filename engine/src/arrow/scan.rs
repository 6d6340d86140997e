//! A query's rows as a stream of record batches, each small beside the memory budget.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchOptions, RecordBatchReader};
use arrow_schema::{ArrowError, DataType, Schema, SchemaRef};
use notree_formats::columns::Vector;

use super::builder::{ColumnBuilder, bytes_per_row};
use super::views::TextViews;
use crate::query::{MatchedVectors, TimeNeeds};
use crate::{Error, Query, Result, Type};

/// A batch takes about this share of the budget, up to a size that gains nothing more.
const BUDGET_SHARE: usize = 64;
const MAX_BATCH_BYTES: usize = 4 << 20;

/// The rows of a query as record batches, from [`Query::batches`]. An error is its last item, and
/// is an [`ArrowError::ExternalError`] that holds an [`Error`].
pub struct Batches {
    /// None after the last row or an error.
    rows: Option<MatchedVectors>,
    /// Rows that have been read, and are in no batch yet.
    pending: (Vec<Vector>, Range<usize>),
    schema: SchemaRef,
    builders: Vec<ColumnBuilder>,
    batch_bytes: usize,
    batch_rows: usize,
}

pub(crate) fn schema_of(query: &Query) -> Result<SchemaRef> {
    Ok(builders(query, query.time_needs()?)?.1)
}

fn builders(query: &Query, needs: Vec<TimeNeeds>) -> Result<(Vec<ColumnBuilder>, SchemaRef)> {
    let (builders, fields): (_, Vec<_>) = (query.columns()?.into_iter().zip(needs))
        .map(|((name, value_type), needs)| ColumnBuilder::new(&name, value_type, needs))
        .unzip();
    Ok((builders, Arc::new(Schema::new(fields))))
}

/// As [`Query::batches`], but its columns of text are string views, for readers that hold text so.
///
/// # Errors
///
/// As [`Query::batches`].
pub fn batches_with_views(query: &Query) -> Result<Batches> {
    let mut batches = Batches::new(query)?;
    let mut fields = batches.schema.fields().to_vec();
    for (index, (_, value_type)) in query.columns()?.into_iter().enumerate() {
        if value_type == Type::Text {
            batches.builders[index] = ColumnBuilder::TextViews(TextViews::new());
            Arc::make_mut(&mut fields[index]).set_data_type(DataType::Utf8View);
        }
    }
    batches.schema = Arc::new(Schema::new(fields));
    Ok(batches)
}

impl Batches {
    pub(crate) fn new(query: &Query) -> Result<Self> {
        // Others may write meanwhile, and the rows are those of a moment between the two questions.
        let needs_before = query.time_needs()?;
        let rows = query.vectors()?;
        let needs = needs_before.into_iter().zip(query.time_needs()?);
        let (builders, schema) =
            builders(query, needs.map(|(before, after)| before.union(after)).collect())?;
        let batch_bytes = (query.budget_bytes() / BUDGET_SHARE).min(MAX_BATCH_BYTES);
        let (rows, pending) = (Some(rows), Default::default());
        Ok(Self { rows, pending, schema, builders, batch_bytes, batch_rows: usize::MAX })
    }

    /// Puts at most so many rows into a batch, but at least one.
    #[must_use]
    pub fn max_rows(self, rows: usize) -> Self {
        Self { batch_rows: rows.max(1), ..self }
    }

    /// Puts rows into the builders, and counts them.
    fn fill(&mut self, mut rows: MatchedVectors) -> Result<usize> {
        let (mut count, mut bytes) = (0, 0);
        while bytes < self.batch_bytes && count < self.batch_rows {
            if self.pending.1.is_empty() {
                let Some(next) = rows.next()? else { return Ok(count) };
                self.pending = next;
            }
            let (vectors, pending) = &mut self.pending;
            // Rows without columns must fill a batch too.
            let row_bytes = 1 + vectors.iter().map(bytes_per_row).sum::<usize>();
            let room = (self.batch_bytes - bytes).div_ceil(row_bytes).min(self.batch_rows - count);
            let taken = pending.start..pending.end.min(pending.start + room);
            for (builder, vector) in self.builders.iter_mut().zip(&*vectors) {
                bytes += builder.extend(vector, taken.clone()).ok_or_else(|| {
                    Error::invalid("a timestamp was written after its unit had been chosen")
                })?;
            }
            (count, bytes, pending.start) = (count + taken.len(), bytes + taken.len(), taken.end);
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
                let columns = self.builders.iter_mut().map(ColumnBuilder::finish).collect();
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
