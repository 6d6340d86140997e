//! Writes merged records in the output's format.

use std::io::Write;

use arrow_array::RecordBatch;
use notree::internal::{BatchBuilder, TimeSurvey};
use notree::{Column, Schema};
use notree_formats::typed::cell::read_all;

use super::frames::Run;
use super::merge::Merger;
use super::order::Kept;
use crate::error::{Context, Error, Result};
use crate::output::{CANNOT_WRITE, TakeBatch};

/// Writes records that hold lines, and counts them.
pub fn write_lines(merger: &Merger<'_>, runs: Vec<Run>, output: &mut dyn Write) -> Result<u64> {
    let join = |records: Kept<'_>, most_bytes| {
        let (mut text, mut rows) = (Vec::with_capacity(most_bytes), 0);
        for record in records {
            text.extend_from_slice(record.row());
            rows += 1;
        }
        (text, rows)
    };
    let mut written_rows = 0;
    merger.merge(runs, join, |(text, rows)| {
        written_rows += rows;
        output.write_all(&text).context(CANNOT_WRITE)
    })?;
    Ok(written_rows)
}

/// Passes on records that hold values as batches, and counts them.
pub fn write_batches(
    merger: &Merger<'_>,
    runs: Vec<Run>,
    schema: &Schema,
    times: &TimeSurvey,
    take: TakeBatch<'_>,
) -> Result<u64> {
    let to_batch = |records: Kept<'_>, _| -> Result<RecordBatch> {
        let mut builder = BatchBuilder::new(schema, times);
        for record in records {
            let types = schema.columns().iter().map(Column::value_type);
            for (column, value) in read_all(types, record.row()).enumerate() {
                builder.push(column, value.map_err(Error::codec)?)?;
            }
        }
        Ok(builder.finish()?)
    };
    let mut written_rows = 0;
    merger.merge(runs, to_batch, |batch| {
        let batch = batch?;
        written_rows += batch.num_rows() as u64;
        if batch.num_rows() > 0 { take(&batch) } else { Ok(()) }
    })?;
    Ok(written_rows)
}
