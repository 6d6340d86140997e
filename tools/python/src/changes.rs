//! The rows of an upsert. They are read whole before any is written, so that the write needs no
//! GIL and can be made again if the table is altered meanwhile.

use arrow_array::RecordBatch;
use notree::{Error, Row, Table};
use notree_text::names;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString};

use crate::errors::{Failure, Result};
use crate::{streams, values};

pub enum Changes {
    Arrow(Vec<RecordBatch>),
    Dicts(Vec<Stretch>),
}

/// Neighbouring rows that bring the same columns.
pub struct Stretch {
    columns: Vec<String>,
    /// Those of one row after those of another.
    values: Row,
}

impl Changes {
    /// `data` is a list of dicts, or Arrow data.
    pub fn read(table: &Table, data: &Bound<'_, PyAny>) -> Result<Self> {
        let Ok(dicts) = data.cast::<PyList>() else {
            return streams::read_whole(data).map(Self::Arrow);
        };
        let mut reader = DictReader { table, stretches: Vec::new(), columns: Vec::new() };
        for (index, dict) in dicts.iter().enumerate() {
            data.py().check_signals()?;
            reader.add(&dict).map_err(|failure| failure.in_row(index + 1))?;
        }
        Ok(Self::Dicts(reader.stretches))
    }

    pub fn upsert(&self, table: &Table, batch: &mut notree::Batch) -> notree::Result<()> {
        let mut rows_before = 0;
        match self {
            Self::Arrow(batches) => batches.iter().try_for_each(|rows| {
                batch.upsert_batch(table, rows).map_err(|error| renumbered(error, rows_before))?;
                rows_before += rows.num_rows();
                Ok(())
            }),
            Self::Dicts(stretches) => stretches.iter().try_for_each(|stretch| {
                let columns = Vec::from_iter(stretch.columns.iter().map(String::as_str));
                let values = Vec::from_iter(stretch.values.iter());
                let written = batch.upsert(table, &columns, values.chunks(columns.len()));
                written.map_err(|error| renumbered(error, rows_before))?;
                rows_before += values.len() / columns.len();
                Ok(())
            }),
        }
    }
}

/// The engine counts rows within one call, and the caller counts them in all of its data. If
/// later rows have other columns, a fault in those is that of the first row which has them.
fn renumbered(mut error: Error, rows_before: usize) -> Error {
    if let Error::InvalidArgument { cause, .. } = &mut error
        && rows_before > 0
    {
        let numbered = cause.strip_prefix("row ").and_then(|rest| rest.split_once(": "));
        let numbered = numbered.and_then(|(number, rest)| Some((number.parse().ok()?, rest)));
        let (number, reason): (usize, &str) = numbered.unwrap_or((1, cause));
        *cause = format!("row {}: {reason}", rows_before + number);
    }
    error
}

/// A column's name and its value.
type Item<'py> = (Bound<'py, PyAny>, Bound<'py, PyAny>);

struct DictReader<'a, 'py> {
    table: &'a Table,
    stretches: Vec<Stretch>,
    /// The names in the last stretch, with their columns' positions.
    columns: Vec<(Bound<'py, PyAny>, usize)>,
}

impl<'py> DictReader<'_, 'py> {
    fn add(&mut self, row: &Bound<'py, PyAny>) -> Result<()> {
        let not_a_row =
            || Failure::input(format!("{} is not a dict of columns", values::shown(row)));
        let dict =
            row.cast::<PyDict>().ok().filter(|dict| !dict.is_empty()).ok_or_else(not_a_row)?;
        // Converting a value may run Python's code, and with it a thread that changes the dict.
        let items = Vec::from_iter(dict.iter());
        if !self.goes_on_with(&items)? {
            self.begin_stretch(&items)?;
        }
        let stretch = self.stretches.last_mut().expect("one has been begun");
        for ((_, object), &(_, position)) in items.iter().zip(&self.columns) {
            values::push(object, &self.table.schema().columns()[position], &mut stretch.values)?;
        }
        Ok(())
    }

    fn goes_on_with(&self, items: &[Item<'py>]) -> PyResult<bool> {
        if items.len() != self.columns.len() {
            return Ok(false);
        }
        for ((name, _), (known, _)) in items.iter().zip(&self.columns) {
            if !name.is(known) && name.ne(known)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn begin_stretch(&mut self, items: &[Item<'py>]) -> Result<()> {
        let located = items.iter().map(|(name, _)| Ok((name.clone(), self.position(name)?)));
        self.columns = located.collect::<Result<_>>()?;
        let all = self.table.schema().columns();
        let columns = self.columns.iter().map(|&(_, position)| all[position].name().to_owned());
        self.stretches.push(Stretch { columns: columns.collect(), values: Row::default() });
        Ok(())
    }

    fn position(&self, name: &Bound<'py, PyAny>) -> Result<usize> {
        let Some(text) = name.cast::<PyString>().ok().and_then(|text| text.to_str().ok()) else {
            return Err(Failure::input(format!("{} is not a column's name", values::shown(name))));
        };
        self.table.schema().position(text).ok_or_else(|| {
            let closest =
                notree::internal::closest_name(text, names::of_columns(self.table.schema()));
            let hint = closest.map(|name| format!("; did you mean {name:?}?")).unwrap_or_default();
            let table = self.table.name();
            Failure::input(format!("the table {table:?} has no column named {text:?}{hint}"))
        })
    }
}
