//! One column of a table, and the error for columns that do not go together.

use super::Type;

/// A named, typed column.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Column {
    pub(super) name: String,
    pub(super) value_type: Type,
}

impl Column {
    /// The column's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The type of its values.
    pub fn value_type(&self) -> Type {
        self.value_type
    }
}

/// Why [`SchemaBuilder::build`](super::SchemaBuilder::build) refused, or why some rules do not fit.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidSchema(pub(super) String);

pub(super) fn refuse<T>(cause: String) -> Result<T, InvalidSchema> {
    Err(InvalidSchema(cause))
}
