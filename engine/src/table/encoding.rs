//! Reads a table's definition and keys.

use notree_formats::Malformed;
use notree_formats::typed::definition::{self, Definition};
use notree_formats::typed::record::Decoder;

use crate::{Error, Result, Row, Schema};

/// The definition in the metadata of the table `name`.
pub(super) fn stored_definition(name: &str, metadata: &[u8]) -> Result<Definition> {
    Definition::decode(metadata).map_err(|cause| unreadable(name, cause))
}

/// The first arrival number that the metadata of the table `name` has not given out.
pub(super) fn stored_arrival(name: &str, metadata: &[u8]) -> Result<u64> {
    definition::next_arrival(metadata).map_err(|cause| unreadable(name, cause))
}

/// The values that the bytes of a key stand for, if they are a whole key.
pub(super) fn key_values(schema: &Schema, key: &[u8]) -> Option<Row> {
    const ALL_NULL: [u8; 1] = [0];
    let mut decoder = Decoder::default();
    let row = decoder.decode(schema, key, &ALL_NULL).ok()?;
    Some(schema.key().iter().map(|&position| row.get(position)).collect())
}

pub(super) fn unreadable(name: &str, cause: Malformed) -> Error {
    Error::UnreadableTable { name: name.to_owned(), cause: cause.to_string() }
}
