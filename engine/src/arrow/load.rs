//! Loads and upserts record batches. Columns are matched by name, and a load adds those that the
//! table lacks.

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{ArrowError, Fields};

use super::fit::{Fitter, find_column};
use super::read::column_type;
use super::rows::BatchRows;
use super::vectors::push_batch;
use crate::table::catalog;
use crate::table::upsert::upsert;
use crate::{Batch, Error, Result, RowBuffer, Rules, Schema, Store, Table, TableLoader, Value};

/// A batch is encoded in slices of so many values, which stay in the processor's cache.
const SLICE_CELLS: usize = 1 << 14;

/// The schema of a table for batches of an Arrow schema.
///
/// # Errors
///
/// As [`column_type`] and [`SchemaBuilder::build`](crate::SchemaBuilder::build).
pub fn table_schema(schema: &arrow_schema::Schema, key: &[&str]) -> Result<Schema> {
    let mut builder = Schema::builder().key(key.iter().copied());
    for field in schema.fields() {
        builder = builder.column(field.name(), column_type(field)?);
    }
    Ok(builder.build()?)
}

/// Loads a stream into the table `name`, which is created with `key` and `rules` if it is missing.
pub(crate) fn load_batches(
    store: &Store,
    name: &str,
    key: &[&str],
    rules: &Rules,
    batches: impl RecordBatchReader,
) -> Result<Table> {
    let mut loader = match catalog::open(store, name) {
        Err(Error::NoSuchTable { .. }) => {
            let schema = table_schema(&batches.schema(), key)?.to_builder().rules(rules.clone());
            TableLoader::creating(store, name, schema.build()?)?
        }
        table => TableLoader::extending(&table?)?,
    };
    let schema = loader.schema();
    let actual = Vec::from_iter(schema.key().iter().map(|&at| schema.columns()[at].name()));
    if !key.is_empty() && key != actual {
        return Err(Error::invalid(format!("the table {name:?} has the key {actual:?}")));
    }
    rules.check_against(schema.rules())?;
    let failed = |cause: ArrowError| Error::invalid(format!("the batches failed: {cause}"));
    for batch in batches {
        insert_batch(&mut loader, &batch.map_err(failed)?)?;
    }
    loader.finish()?;
    catalog::open(store, name)
}

pub(crate) fn insert_batch(loader: &mut TableLoader, batch: &RecordBatch) -> Result<()> {
    let positions = match_columns(loader, batch.schema_ref().fields())?;
    // A column that cannot be read is refused even if it has no rows.
    BatchRows::new(batch)?;
    let (schema, rows_before) = (loader.schema().clone(), loader.batch_rows);
    loader.batch_rows += batch.num_rows() as u64;
    let mut sources = vec![None; schema.columns().len()];
    positions.iter().enumerate().for_each(|(source, &position)| sources[position] = Some(source));
    let mut fitter = Fitter::new(&schema, batch.schema_ref().fields(), &positions)?;
    let slice_rows = (SLICE_CELLS / sources.len()).max(1);
    for first in (0..batch.num_rows()).step_by(slice_rows) {
        let (slice, rows_before) = (
            batch.slice(first, slice_rows.min(batch.num_rows() - first)),
            rows_before + first as u64,
        );
        let mut buffer = RowBuffer::new(&schema);
        match push_batch(&mut buffer, &slice, &sources) {
            true => loader.append_numbered(&buffer, rows_before)?,
            false => {
                BatchRows::new(&slice)?.for_each(&positions, sources.len(), rows_before, |row| {
                    fitter.pass(row, |row| loader.insert(row))
                })?
            }
        }
    }
    Ok(())
}

pub(crate) fn upsert_batch(table: &Table, batch: &mut Batch, rows: &RecordBatch) -> Result<()> {
    let (schema, fields) = (table.schema(), rows.schema_ref().fields());
    let columns = Vec::from_iter(names(fields).map(|name| {
        find_column(schema, name, names(fields)).map_or(name, |at| schema.columns()[at].name())
    }));
    upsert(table, batch, &columns, |upsert| {
        let (positions, width) = (upsert.positions.clone(), schema.columns().len());
        let mut fitter = Fitter::new(schema, fields, &positions)?;
        let push = |row: &[Value<'_>]| fitter.pass(row, |row| upsert.push(row));
        BatchRows::new(rows)?.for_each(&positions, width, 0, push)
    })
}

fn names(fields: &Fields) -> impl Iterator<Item = &str> + Clone {
    fields.iter().map(|field| field.name().as_str())
}

/// Where each of `fields` is among the table's columns, to which it is added if need be.
fn match_columns(loader: &mut TableLoader, fields: &Fields) -> Result<Vec<usize>> {
    let mut is_taken = vec![false; loader.schema().columns().len()];
    let mut positions = Vec::new();
    for field in fields {
        let name = field.name();
        let position = find_column(loader.schema(), name, names(fields)).unwrap_or(is_taken.len());
        match is_taken.get_mut(position) {
            Some(true) => return Err(Error::invalid(format!("two columns are named {name:?}"))),
            Some(is_taken) => *is_taken = true,
            None => {
                loader.add_column(name, column_type(field)?)?;
                is_taken.push(true);
            }
        }
        positions.push(position);
    }
    Ok(positions)
}
