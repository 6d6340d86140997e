//! Gives a statement of any kind to the engine that can run it.

use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, RecordBatch, StringArray};
use notree::{Interrupt, Row, Store, Type, Value};
use notree_sql::{Error, Listing, Outcome, Session, Statement, ViewPolicy};
use pyo3::prelude::*;

use crate::errors::{Failure, Result};
use crate::interrupts::interruptible_write;
use crate::query::{Query, Source, read_parameters};

/// A query is only checked. Any other statement is run now, and just once.
pub fn run(
    py: Python<'_>,
    store: &Store,
    sql: &str,
    parameters: &[Bound<'_, PyAny>],
) -> Result<Query> {
    let (statement, parameters) = (notree_sql::parse_one(sql)?, read_parameters(parameters)?);
    let (store, writes) = (store.clone(), statement.writes());
    let run = move |interrupt: &Interrupt| source_of(&store, &statement, &parameters, interrupt);
    let source = if writes {
        interruptible_write(py, run)
    } else {
        py.detach(|| run(&Interrupt::default()))
    };
    source.map(Query::from)
}

fn source_of(
    store: &Store,
    statement: &Statement,
    parameters: &Row,
    interrupt: &Interrupt,
) -> Result<Source> {
    let mut session = Session::new(store).views(ViewPolicy::Never).interrupt(interrupt);
    match session.run(statement, &Vec::from_iter(parameters.iter()), &[]) {
        Ok(Outcome::Answer(answer)) => Ok(Source::Table {
            query: answer.query().clone().into(),
            names: answer.headings().into(),
        }),
        Ok(Outcome::Listing(listing)) => in_memory(&listing),
        Ok(Outcome::Changed(count)) => in_memory(&Listing::of_count(count)),
        Ok(other) => Err(Failure::input(format!("Python has no result for {other:?}"))),
        #[cfg(feature = "full-sql")]
        Err(Error::Unsupported { .. }) if statement.is_query() => {
            crate::full_sql::Checked::new(store, statement.text(), parameters.clone())
                .map(Source::FullSql)
        }
        #[cfg(not(feature = "full-sql"))]
        Err(refusal @ Error::Unsupported { .. }) if statement.is_query() => {
            Err(Failure::input(format!(
                "{refusal}; for all of SQL, install notree with the feature `full-sql`, or give `table.dataset()` to DuckDB"
            )))
        }
        Err(error) => Err(error.into()),
    }
}

fn in_memory(listing: &Listing) -> Result<Source> {
    let array = |(position, &(name, value_type)): (usize, &(&str, Type))| {
        let values = listing.rows().iter().map(|row| row.get(position));
        let integer =
            |value| if let Value::Integer(integer) = value { Some(integer) } else { None };
        let text = |value| if let Value::Text(text) = value { Some(text) } else { None };
        let array: ArrayRef = match value_type {
            Type::Integer => Arc::new(Int64Array::from_iter(values.map(integer))),
            _ => Arc::new(StringArray::from_iter(values.map(text))),
        };
        (name.to_owned(), array, true)
    };
    let columns = listing.columns().iter().enumerate().map(array);
    Ok(Source::Memory(RecordBatch::try_from_iter_with_nullable(columns)?))
}
