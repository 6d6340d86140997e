//! Typed values, schemas, and their encodings as keys and rows.
//!
//! A table's row is one record: its key columns make the record's key, whose bytes sort as the
//! values do, and its other columns make the record's value. Every decoder here takes arbitrary
//! bytes, and allocates no more than a small multiple of what it was given or the schema describes.

pub mod alter;
pub mod cell;
mod column;
mod decimal;
pub mod definition;
mod display;
mod list;
pub mod ordered;
pub mod record;
mod row;
pub mod rules;
mod schema;
pub(crate) mod slot;
mod time;
mod types;
mod value;

pub use column::{Column, InvalidSchema};
pub use decimal::Decimal;
pub use list::ListBuf;
pub use row::Row;
pub use rules::{Combine, Rules};
pub use schema::{Schema, SchemaBuilder};
pub use time::{Date, Timestamp};
pub use types::{ElementType, Type};
pub(crate) use value::CANONICAL_NAN;
pub use value::{List, Value};

use crate::error::Malformed;

const OUT_OF_RANGE: Malformed = Malformed("a value is out of its type's range");

#[inline]
fn utf8(bytes: &[u8]) -> Result<&str, Malformed> {
    str::from_utf8(bytes).map_err(|_| Malformed("text is not UTF-8"))
}

#[cfg(test)]
mod tests;
