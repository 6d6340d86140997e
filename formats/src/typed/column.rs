//! One column of a table, and the error for columns that do not go together.

use super::Type;

/// A named, typed column.
#[derive(Debug, Clone)]
pub struct Column {
    pub(super) name: String,
    pub(super) value_type: Type,
    /// Whether its type only stands in, since it was loaded with nothing but nulls.
    pub(super) is_untyped: bool,
}

impl PartialEq for Column {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, self.value_type) == (&other.name, other.value_type)
    }
}

impl Eq for Column {}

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
