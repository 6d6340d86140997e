//! Integers under byte keys that are changed without being read. They are a table with one rule.

use notree_formats::typed::record::Decoder;

use super::catalog;
use super::handle::Table;
use crate::{Combine, Error, KeyBounds, Result, Row, Rules, Scan, Schema, Store, Type, Value};

const KEY: &str = "key";
const VALUE: &str = "value";

/// Byte keys, each with the sum, the least or the greatest of the integers that it has been given.
///
/// A change is only an append, so threads lose none however they race. A sum is exact, and reads as
/// the nearest `i64` while it lies beyond their range.
///
/// ```
/// use notree::{Combine, Store};
///
/// # let folder = tempfile::tempdir()?;
/// let visits = Store::open(folder.path())?.counters("visits", Combine::Sum)?;
/// visits.add("/news", 2)?;
/// visits.add("/news", 3)?;
/// assert_eq!(visits.get("/news")?, Some(5));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Counters {
    table: Table,
}

impl Counters {
    /// The counters of this name, which are created if they are missing.
    pub(crate) fn open(store: &Store, name: &str, combine: Combine) -> Result<Self> {
        if !matches!(combine, Combine::Sum | Combine::Min | Combine::Max) {
            return Err(Error::invalid(format!("counters take sum, min or max, not {combine}")));
        }
        let columns = Schema::builder().column(KEY, Type::Bytes).column(VALUE, Type::Integer);
        let schema = columns.key([KEY]).rules(Rules::default().combine(VALUE, combine)).build()?;
        let table = match catalog::open(store, name) {
            Err(missing @ Error::NoSuchTable { .. }) => {
                match catalog::create(store, name, schema.clone()) {
                    Err(Error::ReadOnly) => Err(missing),
                    // Either another thread was quicker, or a keyspace has the name.
                    Err(taken @ Error::AlreadyExists { .. }) => {
                        catalog::open(store, name).or(Err(taken))
                    }
                    created => created,
                }
            }
            found => found,
        }?;
        if *table.schema() != schema {
            let rules = table.schema().rules();
            return Err(Error::invalid(format!(
                "{name:?} does not hold counters by {combine}, but is a table whose rules are: {rules}"
            )));
        }
        Ok(Self { table })
    }

    /// Their name.
    pub fn name(&self) -> &str {
        self.table.name()
    }

    /// Gives a key one more integer.
    ///
    /// # Errors
    ///
    /// Any error of a write.
    pub fn add(&self, key: impl AsRef<[u8]>, amount: i64) -> Result<()> {
        self.table.insert(&[key.as_ref().into(), amount.into()])
    }

    /// What a key has come to, if it has been given anything since it was last removed.
    ///
    /// # Errors
    ///
    /// Any error of a read.
    pub fn get(&self, key: impl AsRef<[u8]>) -> Result<Option<i64>> {
        Ok(self.table.get(&[key.as_ref().into()])?.as_ref().and_then(count_in))
    }

    /// Removes a key, which starts afresh with the next integer.
    ///
    /// # Errors
    ///
    /// Any error of a write.
    pub fn remove(&self, key: impl AsRef<[u8]>) -> Result<()> {
        self.table.keyspace().remove(key)
    }

    /// Removes every key in a range, at the cost of one write.
    ///
    /// # Errors
    ///
    /// Any error of a write.
    pub fn remove_range(&self, range: impl KeyBounds) -> Result<()> {
        self.table.keyspace().remove_range(range)
    }

    /// The counters in a range of keys.
    pub fn range(&self, range: impl KeyBounds) -> CounterScan {
        self.scan(self.table.keyspace().range(range))
    }

    /// The counters whose keys start with `prefix`.
    pub fn prefix(&self, prefix: impl AsRef<[u8]>) -> CounterScan {
        self.scan(self.table.keyspace().prefix(prefix))
    }

    /// All counters.
    pub fn iter(&self) -> CounterScan {
        self.range(..)
    }

    /// The table that holds them, with the columns `key` and `value`.
    pub fn table(&self) -> &Table {
        &self.table
    }

    fn scan(&self, records: Scan) -> CounterScan {
        CounterScan { table: self.table.clone(), records, decoder: Decoder::default() }
    }
}

/// Keys and their counts in key order, as they were when it was made.
#[derive(Debug)]
#[must_use = "a scan reads nothing until it is iterated"]
pub struct CounterScan {
    table: Table,
    records: Scan,
    decoder: Decoder,
}

impl Iterator for CounterScan {
    type Item = Result<(Vec<u8>, i64)>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut counter_of = |(key, value): (Vec<u8>, Vec<u8>)| {
            let count = count_in(self.table.decode(&mut self.decoder, &key, &value)?);
            Ok(count.map(|count| (key, count)))
        };
        self.records.find_map(|record| record.and_then(&mut counter_of).transpose())
    }
}

/// Only a write through the table can have made it null.
fn count_in(row: &Row) -> Option<i64> {
    if let Value::Integer(count) = row.get(1) { Some(count) } else { None }
}
