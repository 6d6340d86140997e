//! Typed values, schemas, and their encodings as keys and rows.
//!
//! A table's row is one record: its key columns make the record's key, whose bytes sort as the
//! values do, and its other columns make the record's value. Every decoder here takes arbitrary
//! bytes, and allocates no more than a small multiple of what it was given or the schema describes.

mod decimal;
pub mod definition;
pub mod ordered;
mod reader;
pub mod record;
mod row;
mod schema;
mod time;
mod value;

pub use decimal::Decimal;
pub use row::Row;
pub use schema::{Column, InvalidSchema, Schema, SchemaBuilder};
pub use time::{Date, Timestamp};
pub use value::{Type, Value};

/// Bytes that no encoder of this release could have written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(&'static str);

#[cfg(test)]
mod tests;
