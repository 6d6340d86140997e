//! The handle of a table, which reads and writes one row at a time. A row that does not suit the
//! schema is refused before anything is written.

use std::cell::RefCell;
use std::fmt;
use std::sync::Arc;

use notree_formats::Malformed;
use notree_formats::fold::Rule;
use notree_formats::typed::definition::Definition;
use notree_formats::typed::record::{Decoder, Encoder};

use super::encoding::{key_values, stored_definition};
use super::{arrival, unreadable};
use crate::{Error, Keyspace, KeyspaceStats, Result, Row, Schema, Store, Value};

thread_local! {
    /// Handles are shared between threads, so the buffers that spare each row an allocation cannot
    /// live in them.
    static ENCODER: RefCell<Encoder> = RefCell::default();
}

/// A thread does not keep the buffers of a row that is larger than this.
const KEPT_ROW_BYTES: usize = 1 << 20;

/// Typed rows under a key of one or more columns, or in arrival order.
///
/// ```
/// use notree::{Schema, Store, Type, Value};
///
/// # let folder = tempfile::tempdir()?;
/// let store = Store::open(folder.path())?;
/// let schema = Schema::builder().column("code", Type::Text).column("feet", Type::Integer);
/// let airports = store.create_table("airports", schema.key(["code"]).build()?)?;
/// airports.insert(&["JFK".into(), 13.into()])?;
///
/// let row = airports.get(&["JFK".into()])?.expect("it was inserted");
/// assert_eq!(row.get(1), Value::Integer(13));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Table {
    keyspace: Keyspace,
    schema: Arc<Schema>,
    /// As it was when the handle was made. Reads go by the store's own.
    rule: Option<Arc<Rule>>,
}

impl Table {
    /// The table's name.
    pub fn name(&self) -> &str {
        self.keyspace.name()
    }

    /// Its columns and key.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The row with this key, which takes one value for each key column.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if the key does not suit the schema, or any error of a read.
    pub fn get(&self, key: &[Value<'_>]) -> Result<Option<Row>> {
        self.with_key(key, |key| self.to_row(key, self.keyspace.get(key)?))?
    }

    /// The rows with these keys, in the same order and all as they were at one moment.
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get).
    pub fn get_many<'a>(
        &self,
        keys: impl IntoIterator<Item: AsRef<[Value<'a>]>>,
    ) -> Result<Vec<Option<Row>>> {
        let encode = |key: &[Value<'a>]| self.with_key(key, <[u8]>::to_vec);
        let keys = keys.into_iter().map(|key| encode(key.as_ref())).collect::<Result<Vec<_>>>()?;
        let values = self.keyspace.get_many(&keys)?;
        keys.iter().zip(values).map(|(key, value)| self.to_row(key, value)).collect()
    }

    /// Writes a row, with one value for each column. It replaces the row with the same key, or
    /// combines with it as the table's [`Rules`](crate::Rules) say.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if the values do not suit the
    /// schema, or any error of a write.
    pub fn insert(&self, row: &[Value<'_>]) -> Result<()> {
        self.with_record(row, |key, value| self.keyspace.insert(key, value))?
    }

    /// Removes the row with this key, if there is one. Its version goes with it, so any may follow.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if the key does not suit the
    /// schema, or any error of a write.
    pub fn remove(&self, key: &[Value<'_>]) -> Result<()> {
        self.with_key(key, |key| self.keyspace.remove(key))?
    }

    /// The table's size and shape. A record is a row.
    pub fn stats(&self) -> KeyspaceStats {
        self.keyspace.stats()
    }

    /// The values that the bytes of a key stand for, such as the ends of a
    /// [`KeySpan`](crate::KeySpan). There are none if the bytes are not a whole key of this table.
    pub fn key_values(&self, key: &[u8]) -> Option<Row> {
        key_values(&self.schema, key)
    }

    /// The bytes that the keys start with whose leading columns have these values.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if the table has no key, or the values do not suit it.
    pub fn key_bytes(&self, values: &[Value<'_>]) -> Result<Vec<u8>> {
        Encoder::default().key_prefix(&self.schema, values).map(Vec::from).map_err(Error::from)
    }

    pub(super) fn new(keyspace: Keyspace, definition: Definition) -> Self {
        Self { keyspace, rule: Rule::of_table(&definition), schema: Arc::new(definition.schema) }
    }

    /// The table's definition as it is now.
    pub(super) fn definition(&self) -> Result<Definition> {
        stored_definition(self.name(), &self.keyspace.metadata()?)
    }

    /// The column by which rows expire, and its least value that has not, unless none has.
    #[inline]
    pub(crate) fn least_live(&self) -> Option<(usize, Value<'static>)> {
        let rule = self.rule.as_deref()?;
        rule.least_live(self.store().time_for(rule))
    }

    /// A new row or patch as it is stored.
    #[inline]
    pub(super) fn stamp<'a>(&self, value: &'a [u8], buffer: &'a mut Vec<u8>) -> &'a [u8] {
        match &self.rule {
            Some(rule) => rule.stamp(value, || self.store().time_for(rule), buffer),
            None => value,
        }
    }

    pub(crate) fn shared_schema(&self) -> Arc<Schema> {
        self.schema.clone()
    }

    pub(crate) fn store(&self) -> &Store {
        self.keyspace.store()
    }

    pub(crate) fn keyspace(&self) -> &Keyspace {
        &self.keyspace
    }

    #[inline]
    pub(crate) fn decode<'a>(
        &self,
        decoder: &'a mut Decoder,
        key: &[u8],
        value: &[u8],
    ) -> Result<&'a Row> {
        decoder
            .decode(&self.schema, key, value)
            .map_err(|cause| self.unreadable_row(key, value, cause))
    }

    #[cold]
    pub(crate) fn unreadable_row(&self, key: &[u8], value: &[u8], cause: Malformed) -> Error {
        unreadable::row_error(self.name(), &self.schema, key, value, cause)
    }

    #[inline]
    fn to_row(&self, key: &[u8], value: Option<Vec<u8>>) -> Result<Option<Row>> {
        let Some(value) = value else { return Ok(None) };
        let mut decoder = Decoder::default();
        self.decode(&mut decoder, key, &value)?;
        Ok(Some(decoder.into_row()))
    }

    /// Lends `write` the key and value that a row is stored as.
    pub(crate) fn with_record<T>(
        &self,
        row: &[Value<'_>],
        write: impl FnOnce(&[u8], &[u8]) -> T,
    ) -> Result<T> {
        let arrival =
            if self.schema.key().is_empty() { arrival::next_number(&self.keyspace)? } else { 0 };
        ENCODER.with_borrow_mut(|encoder| {
            let (key, value) = encoder.row(&self.schema, row, arrival)?;
            let written = write(key, self.stamp(value, &mut Vec::new()));
            if key.len() + value.len() > KEPT_ROW_BYTES {
                *encoder = Encoder::default();
            }
            Ok(written)
        })
    }

    /// Lends `write` the bytes of a key.
    pub(crate) fn with_key<T>(
        &self,
        key: &[Value<'_>],
        write: impl FnOnce(&[u8]) -> T,
    ) -> Result<T> {
        ENCODER.with_borrow_mut(|encoder| {
            encoder.key(&self.schema, key).map(write).map_err(Error::from)
        })
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Table").field("name", &self.name()).finish_non_exhaustive()
    }
}
