//! Rows that are encoded apart from their loader, so that many threads can prepare one load.

use std::fmt;

#[cfg(feature = "arrow")]
use notree_formats::columns::{Assembly, Vector};
use notree_formats::typed::record;

use crate::store::check_record;
use crate::{Result, Schema, Value};

/// Rows that have been checked against a schema, for
/// [`TableLoader::append`](crate::TableLoader::append). It is the caller's memory.
pub struct RowBuffer<'a> {
    schema: &'a Schema,
    encoder: record::Encoder,
    /// Each row's key and then its value.
    bytes: Vec<u8>,
    lengths: Vec<(u32, u32)>,
}

impl<'a> RowBuffer<'a> {
    /// An empty buffer.
    pub fn new(schema: &'a Schema) -> Self {
        Self { schema, encoder: record::Encoder::default(), bytes: Vec::new(), lengths: Vec::new() }
    }

    /// Adds a row, with one value for each column.
    ///
    /// # Errors
    ///
    /// If the values do not suit the schema or pass a limit. The buffer is then as it was.
    pub fn push(&mut self, row: &[Value<'_>]) -> Result<()> {
        let (key, value) = self.encoder.row(self.schema, row, 0)?;
        push_record(key, value, &mut self.bytes, &mut self.lengths)
    }

    /// Adds some rows, given a vector of the right type for each column that is not all null. False,
    /// and the buffer is as it was, if they have to be pushed one by one.
    #[cfg(feature = "arrow")]
    pub(crate) fn push_vectors(&mut self, columns: &[Option<Vector>], rows: usize) -> bool {
        let Some(assembly) = Assembly::of_table(self.schema, columns) else { return false };
        let (bytes_before, rows_before) = (self.bytes.len(), self.lengths.len());
        self.bytes.reserve(columns.iter().flatten().map(Vector::memory_bytes).sum());
        let pushed = assembly.for_each_record(rows, |key, value| {
            record::check_row_size(self.schema, value)?;
            push_record(key, value, &mut self.bytes, &mut self.lengths)
        });
        if pushed.is_err() {
            self.bytes.truncate(bytes_before);
            self.lengths.truncate(rows_before);
        }
        pushed.is_ok()
    }

    pub(crate) fn schema(&self) -> &'a Schema {
        self.schema
    }

    pub(super) fn records(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        let mut rest = &self.bytes[..];
        self.lengths.iter().map(move |&(key_len, value_len)| {
            let record;
            (record, rest) = rest.split_at((key_len + value_len) as usize);
            record.split_at(key_len as usize)
        })
    }
}

#[inline(always)]
fn push_record(
    key: &[u8],
    value: &[u8],
    bytes: &mut Vec<u8>,
    lengths: &mut Vec<(u32, u32)>,
) -> Result<()> {
    check_record(key, value)?;
    bytes.extend_from_slice(key);
    bytes.extend_from_slice(value);
    lengths.push((key.len() as u32, value.len() as u32));
    Ok(())
}

impl fmt::Debug for RowBuffer<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("RowBuffer").field("rows", &self.lengths.len()).finish()
    }
}
