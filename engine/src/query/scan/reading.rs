//! Begins a scan, and finds the rows of each portion that meet its predicate.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use notree_formats::columns::{Bitmap, Vector};
use notree_formats::typed::record;

use super::scanned::Scanned;
use crate::query::interrupt::Interrupt;
use crate::query::predicate::Predicate;
use crate::query::sieve::Sieve;
use crate::query::term::Term;
use crate::query::vectors::{Columns, Selection, Vectors};
use crate::query::work::{Route, Work};
use crate::store::{Local, Portion, Sweep};
use crate::{Error, Result, Table, Value};

/// A scan that has not begun to read.
#[derive(Debug)]
pub(in crate::query) struct Scan {
    pub(super) sweep: Local<Sweep>,
    /// Dropped after the sweep, so that closing the store finds the sweep's files unused.
    pub(super) reading: Arc<Reading>,
}

/// What the threads of a scan share.
#[derive(Debug)]
pub(super) struct Reading {
    pub table: Table,
    sieve: Sieve,
    /// The positions of the columns that are read, in order.
    columns: Vec<usize>,
    interrupt: Interrupt,
    rows_scanned: AtomicU64,
}

/// The records of a portion as vectors, as far as they could be read.
pub(super) struct Decoded {
    pub records: Vectors,
    /// Why the next could not.
    pub failure: Option<Error>,
}

impl Scan {
    /// A scan of the rows that meet a predicate, for the columns that some terms read.
    pub fn new<'a>(
        scanned: &Scanned,
        predicate: &Predicate,
        terms: impl IntoIterator<Item = &'a Term>,
    ) -> Result<Self> {
        let (table, interrupt) = (&scanned.table, scanned.interrupt.clone());
        let (schema, columns) = (table.schema(), predicate.inputs_with(terms));
        let most_threads = if scanned.partition.is_some() { 1 } else { usize::MAX };
        let ranges = scanned.ranges(predicate);
        let sweep = Local::new(scanned.snapshot().sweep(
            table.keyspace(),
            ranges,
            &columns,
            most_threads,
        )?);
        let sieve = Sieve::new(predicate, &|column| schema.columns()[column].value_type());
        let reading =
            Reading { table: table.clone(), sieve, columns, interrupt, rows_scanned: 0.into() };
        Ok(Self { sweep, reading: reading.into() })
    }

    /// How many threads it may read on.
    pub fn threads(&self) -> usize {
        self.sweep.threads()
    }
}

impl Reading {
    pub fn work(&self) -> Work {
        Work { route: Route::Scan, lists: 0, rows_scanned: self.rows_scanned.load(Relaxed) }
    }

    pub fn decode(&self, portion: &Portion) -> Decoded {
        let schema = self.table.schema();
        let vector = |&column: &usize| Vector::new(schema.columns()[column].value_type());
        let mut records = Vectors {
            rows: portion.places.len(),
            columns: self.columns.iter().map(vector).collect(),
        };
        if records.rows == 0 || self.columns.is_empty() {
            return Decoded { records, failure: None };
        }
        let mut indexes = vec![usize::MAX; schema.columns().len()];
        self.columns.iter().enumerate().for_each(|(index, &column)| indexes[column] = index);
        let (mut scratch, mut failure) = (Vec::new(), None);
        for (row, (key, value)) in portion.keys.iter().zip(portion.values.iter()).enumerate() {
            // Nulls are not visited, and are filled in before the next value.
            let take = |column: usize, value: Value<'_>| {
                if let Some(vector) = records.columns.get_mut(indexes[column]) {
                    vector.resize(row);
                    vector.push(value);
                }
            };
            if let Err(cause) = record::visit(schema, key, value, &mut scratch, take) {
                (records.rows, failure) = (row, Some(self.table.unreadable_row(key, value, cause)));
                break;
            }
        }
        records.columns.iter_mut().for_each(|vector| vector.resize(records.rows));
        Decoded { records, failure }
    }

    /// The rows that meet the predicate: those of the portion's group, and those of its records.
    pub fn select<'a>(
        &'a self,
        portion: &'a Portion,
        decoded: &'a Decoded,
    ) -> Result<[Selection<'a>; 2]> {
        self.interrupt.check()?;
        let of_records = Selection::all(&decoded.records, &self.columns);
        let mut of_group = match &portion.settled {
            Some((group, rows)) => Selection {
                columns: Columns::Stored(group, self.table.schema()),
                rows: rows.clone(),
            },
            None => Selection { columns: of_records.columns, rows: Bitmap::default() },
        };
        if decoded.failure.is_some() {
            of_group.rows.remove_range(portion.places[decoded.records.rows]..of_group.rows.rows());
        }
        let mut selections = [of_group, of_records];
        for Selection { columns, rows } in &mut selections {
            self.rows_scanned.fetch_add(rows.count() as u64, Relaxed);
            self.sieve.keep(*columns, rows)?;
        }
        Ok(selections)
    }
}
