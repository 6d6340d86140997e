//! Loads and upserts record batches. Columns are matched by name, and a load adds those that the
//! table lacks.

use std::fmt;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{ArrowError, Fields};
use smallvec::SmallVec;

use super::read::{ColumnReader, column_type};
use crate::table::catalog;
use crate::table::upsert::upsert;
use crate::{Batch, Error, Result, Row, Rules, Schema, Store, Table, TableLoader, Value};

/// The rows of a record batch, with values of the types that [`column_type`] gives.
pub struct BatchRows<'a> {
    batch: &'a RecordBatch,
    columns: Vec<ColumnReader<'a>>,
    row: Row,
}

impl<'a> BatchRows<'a> {
    /// Prepares to read a batch.
    ///
    /// # Errors
    ///
    /// As [`column_type`].
    pub fn new(batch: &'a RecordBatch) -> Result<Self> {
        let columns = batch.schema_ref().fields().iter().zip(batch.columns());
        let columns = columns.map(|(field, array)| ColumnReader::new(field, array));
        Ok(Self { batch, columns: columns.collect::<Result<_>>()?, row: Row::default() })
    }

    /// Lends a row.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if the batch has no such row, or one of its values is beyond the
    /// range of its type, is not the UTF-8 or JSON that it claims to be, or lies outside its array.
    pub fn get(&mut self, index: usize) -> Result<&Row> {
        if index >= self.batch.num_rows() {
            return Err(Error::invalid(format!("the batch has no row {index}")));
        }
        self.row.clear();
        for (column, field) in self.columns.iter().zip(self.batch.schema_ref().fields()) {
            (column.push)(index, &mut self.row)
                .map_err(|fault| fault.in_column(field.name(), column.value_type))?;
        }
        Ok(&self.row)
    }
}

impl fmt::Debug for BatchRows<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("BatchRows").field("rows", &self.batch.num_rows()).finish()
    }
}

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
    let sources = match_columns(loader, batch.schema_ref().fields())?;
    let mut rows = BatchRows::new(batch)?;
    let rows_before = loader.batch_rows;
    loader.batch_rows += batch.num_rows() as u64;
    for index in 0..batch.num_rows() {
        let in_row = |error: Error| error.in_row(rows_before + index as u64 + 1);
        let row = rows.get(index).map_err(in_row)?;
        let values: SmallVec<[Value<'_>; 32]> = sources.iter().map(|&at| row.get(at)).collect();
        loader.insert(&values).map_err(in_row)?;
    }
    Ok(())
}

pub(crate) fn upsert_batch(table: &Table, batch: &mut Batch, rows: &RecordBatch) -> Result<()> {
    let columns =
        Vec::from_iter(rows.schema_ref().fields().iter().map(|field| field.name().as_str()));
    upsert(table, batch, &columns, |upsert| {
        let mut reader = BatchRows::new(rows)?;
        (0..rows.num_rows()).try_for_each(|index| {
            let pushed = reader.get(index).and_then(|row| upsert.push(|source| row.get(source)));
            pushed.map_err(|error| error.in_row(index as u64 + 1))
        })
    })
}

/// Where each of the table's columns is among `fields`; past their end if it is not.
fn match_columns(loader: &mut TableLoader, fields: &Fields) -> Result<Vec<usize>> {
    let mut sources = vec![usize::MAX; loader.schema().columns().len()];
    for (source, field) in fields.iter().enumerate() {
        let name = field.name();
        match loader.schema().position(name) {
            Some(column) if sources[column] == usize::MAX => sources[column] = source,
            Some(_) => return Err(Error::invalid(format!("two columns are named {name:?}"))),
            None => {
                loader.add_column(name, column_type(field)?)?;
                sources.push(source);
            }
        }
    }
    Ok(sources)
}
