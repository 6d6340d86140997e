//! What is known of a scan's rows, and what is estimated. DataFusion answers a count from the one, and by
//! the other chooses which side of a join to hold in memory.

use std::collections::HashMap;

use datafusion::arrow::datatypes::Schema;
use datafusion::common::Statistics;
use datafusion::common::stats::Precision;
use notree::internal::{RowCount, row_count};
use notree::{Query, Result, Row, Value};

/// What a value of text, bytes or a list is taken to weigh.
const VARIABLE_WIDTH_BYTES: usize = 24;

/// So many of a table's first rows are looked at for their different values.
const SAMPLE_ROWS: u64 = 1000;

#[derive(Debug, Clone)]
pub(super) struct Estimate {
    pub rows: RowCount,
    /// For columns of integers, about how many different ones the whole table has.
    distinct: HashMap<String, u64>,
}

impl Estimate {
    /// `filtered` gives some of the rows of `table`, with the same columns.
    pub fn new(filtered: &Query, table: &Query, schema: &Schema) -> Result<Self> {
        // The sample may lie outside the filter, and so must not fail a query that never reads there.
        let distinct = distinct_integers(table, schema).unwrap_or_default();
        Ok(Self { rows: row_count(filtered)?, distinct })
    }

    pub fn to_statistics(&self, schema: &Schema) -> Statistics {
        let (rows, num_rows) = match self.rows {
            RowCount::Exactly(rows) => (rows as usize, Precision::Exact(rows as usize)),
            // A sample in which no row was found does not show that there is none.
            RowCount::About(rows) => (rows as usize + 1, Precision::Inexact(rows as usize + 1)),
        };
        let mut statistics = Statistics::new_unknown(schema).with_num_rows(num_rows);
        statistics.total_byte_size = Precision::Inexact(0);
        for (column, field) in statistics.column_statistics.iter_mut().zip(schema.fields()) {
            let width = field.data_type().primitive_width().unwrap_or(VARIABLE_WIDTH_BYTES);
            column.byte_size = Precision::Inexact(rows.saturating_mul(width));
            statistics.total_byte_size = statistics.total_byte_size.add(&column.byte_size);
            if let Some(distinct) = self.distinct.get(field.name()) {
                column.distinct_count = Precision::Inexact(rows.min(*distinct as usize));
            }
            if !field.is_nullable() {
                column.null_count = Precision::Exact(0);
            }
        }
        statistics
    }
}

fn distinct_integers(table: &Query, schema: &Schema) -> Result<HashMap<String, u64>> {
    let integers = schema.fields().iter().filter(|field| field.data_type().is_integer());
    let names = Vec::from_iter(integers.map(|field| field.name()));
    if names.is_empty() {
        return Ok(HashMap::new());
    }
    let (RowCount::Exactly(rows) | RowCount::About(rows)) = row_count(table)?;
    let sample = table.clone().select(names.iter().copied()).limit(SAMPLE_ROWS);
    let sample = sample.rows()?.collect::<Result<Vec<Row>>>()?;
    let of_column = |(position, name): (usize, &String)| {
        let integer =
            |row: &Row| if let Value::Integer(one) = row.get(position) { Some(one) } else { None };
        let first = Vec::from_iter(sample.iter().filter_map(integer));
        Some((name.clone(), distinct_in(&first, rows)?))
    };
    Ok(names.into_iter().enumerate().filter_map(of_column).collect())
}

/// How many different values a column of so many rows has, going by its first ones. One that rises with
/// the key is taken to go on as it has begun. Any other is taken to fill the range that it has shown.
fn distinct_in(first: &[i64], rows: u64) -> Option<u64> {
    let (least, greatest) = (first.iter().min()?, first.iter().max()?);
    let estimate = match first.is_sorted() {
        true => rows * first.chunk_by(i64::eq).count() as u64 / first.len() as u64,
        false => greatest.abs_diff(*least).saturating_add(1),
    };
    Some(estimate.min(rows).max(1))
}
