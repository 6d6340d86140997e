//! The keys of a table's rows, in the forms that Python gives them: a value, a tuple of values, a
//! dict with the key's columns, or Arrow data with those columns.

use arrow_array::RecordBatch;
use notree::arrow::BatchRows;
use notree::internal::{find_column, push_fitted};
use notree::{Column, Row, Schema, Table, Value};
use notree_text::names;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyTuple};

use crate::errors::{Failure, Result};
use crate::{streams, values};

/// Lends `find` the values of one key. A key of one column takes no allocation.
#[inline]
pub fn with_key<T>(
    table: &Table,
    key: &Bound<'_, PyAny>,
    find: impl FnOnce(&[Value<'_>]) -> Result<T>,
) -> Result<T> {
    let schema = table.schema();
    if let &[only] = schema.key()
        && !is_sequence(key)
        && !key.is_instance_of::<PyDict>()
    {
        return find(&[values::of_column(key, &schema.columns()[only])?]);
    }
    let parts = parts_of(table, key)?;
    let values = parts.iter().zip(key_columns(schema));
    let values = values.map(|(part, column)| values::of_column(part, column));
    find(&values.collect::<Result<Vec<_>>>()?)
}

/// Any number of keys, which can be used without the GIL.
pub struct Keys {
    /// Those of one key after those of another.
    values: Row,
    width: usize,
}

impl Keys {
    /// `keys` is a list of them, or Arrow data.
    pub fn read(table: &Table, keys: &Bound<'_, PyAny>) -> Result<Self> {
        check_has_key(table)?;
        let mut all = Self { values: Row::default(), width: table.schema().key().len() };
        let Ok(list) = keys.cast::<PyList>() else {
            for batch in streams::read_whole(keys)? {
                all.add_batch(table.schema(), &batch)?;
            }
            return Ok(all);
        };
        for key in list {
            keys.py().check_signals()?;
            with_key(table, &key, |key| {
                key.iter().for_each(|&value| all.values.push(value));
                Ok(())
            })?;
        }
        Ok(all)
    }

    /// Lends `take` the values of each key.
    pub fn lend<T>(&self, take: impl FnOnce(std::slice::Chunks<'_, Value<'_>>) -> T) -> T {
        take(Vec::from_iter(self.values.iter()).chunks(self.width))
    }

    pub fn remove(&self, table: &Table, batch: &mut notree::Batch) -> notree::Result<()> {
        self.lend(|mut keys| keys.try_for_each(|key| batch.remove_row(table, key)))
    }

    fn add_batch(&mut self, schema: &Schema, batch: &RecordBatch) -> Result<()> {
        let names = batch.schema_ref().fields().iter().map(|field| field.name().as_str());
        let position = |column: &Column| {
            let is_for_it =
                |name| find_column(schema, name, names.clone()) == schema.position(column.name());
            names.clone().position(is_for_it).ok_or_else(|| lacks(column))
        };
        let positions = key_columns(schema).map(position).collect::<Result<Vec<_>>>()?;
        let batch = batch.project(&positions).map_err(Failure::input)?;
        let mut rows = BatchRows::new(&batch)?;
        for index in 0..batch.num_rows() {
            for (value, column) in rows.get(index)?.iter().zip(key_columns(schema)) {
                push_fitted(value, column, &mut self.values)?;
            }
        }
        Ok(())
    }
}

fn key_columns(schema: &Schema) -> impl Iterator<Item = &Column> {
    schema.key().iter().map(|&position| &schema.columns()[position])
}

#[inline]
fn is_sequence(object: &Bound<'_, PyAny>) -> bool {
    object.is_instance_of::<PyTuple>() || object.is_instance_of::<PyList>()
}

/// An object for each of the key's columns.
fn parts_of<'py>(table: &Table, key: &Bound<'py, PyAny>) -> Result<Vec<Bound<'py, PyAny>>> {
    check_has_key(table)?;
    let schema = table.schema();
    if let Ok(row) = key.cast::<PyDict>() {
        let part = |column: &Column| row.get_item(column.name())?.ok_or_else(|| lacks(column));
        return key_columns(schema).map(part).collect();
    }
    if is_sequence(key) && key.len()? == schema.key().len() {
        return Ok(key.try_iter()?.collect::<PyResult<_>>()?);
    }
    let (name, columns) = (table.name(), names::listed(&names::of_key(schema)));
    Err(Failure::input(format!("a key of {name:?} is ({columns}), not {}", values::shown(key))))
}

fn check_has_key(table: &Table) -> Result<()> {
    if table.schema().key().is_empty() {
        return Err(Failure::input(format!("the table {:?} has no key", table.name())));
    }
    Ok(())
}

fn lacks(column: &Column) -> Failure {
    Failure::input(format!("the key's column {:?} is missing", column.name()))
}
