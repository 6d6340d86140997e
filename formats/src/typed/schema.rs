//! A table's columns and key. A [`Schema`] that exists is valid: it has columns, their names are
//! distinct, and its key names each of them at most once.

use std::collections::HashSet;

use super::{Decimal, Type};

/// A named, typed column.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Column {
    name: String,
    value_type: Type,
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

/// The columns of a table, and which of them make its key.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Schema {
    columns: Vec<Column>,
    key: Vec<usize>,
    /// The positions outside the key, in order.
    rest: Vec<usize>,
}

impl Schema {
    /// The most columns that a table may have.
    pub const MAX_COLUMNS: usize = 4096;

    /// The most bytes that the encoded columns of a key may have.
    pub const MAX_KEY_BYTES: usize = crate::limits::MAX_KEY_BYTES;

    /// Starts a schema with no columns.
    pub fn builder() -> SchemaBuilder {
        SchemaBuilder::default()
    }

    /// Starts a schema with the columns and key of this one.
    pub fn to_builder(&self) -> SchemaBuilder {
        let key = self.key.iter().map(|&position| self.columns[position].name.clone()).collect();
        SchemaBuilder { columns: self.columns.clone(), key }
    }

    /// The columns, in order.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The positions of the key's columns, most significant first. Empty if rows are keyed by
    /// arrival order.
    pub fn key(&self) -> &[usize] {
        &self.key
    }

    /// The position of the column with exactly this name.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column.name == name)
    }

    pub(super) fn rest(&self) -> &[usize] {
        &self.rest
    }
}

/// Collects the columns and the key of a [`Schema`].
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct SchemaBuilder {
    columns: Vec<Column>,
    key: Vec<String>,
}

impl SchemaBuilder {
    /// Appends a column.
    pub fn column(mut self, name: impl Into<String>, value_type: Type) -> Self {
        self.columns.push(Column { name: name.into(), value_type });
        self
    }

    /// Names the key's columns, most significant first. Without a key, rows keep their arrival
    /// order and never replace each other.
    pub fn key(mut self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        self.key = names.into_iter().map(Into::into).collect();
        self
    }

    /// Checks the schema.
    ///
    /// # Errors
    ///
    /// If there are no columns or too many, a name is empty or repeated, a decimal's scale is
    /// over 38, or the key names a column that is missing, JSON or a list, or names one twice.
    pub fn build(self) -> Result<Schema, InvalidSchema> {
        let refuse = |cause: String| Err(InvalidSchema(cause));
        let count = self.columns.len();
        if !(1..=Schema::MAX_COLUMNS).contains(&count) {
            return refuse(format!(
                "a table has 1 to {} columns, not {count}",
                Schema::MAX_COLUMNS
            ));
        }
        let mut names = HashSet::new();
        for Column { name, value_type } in &self.columns {
            if name.is_empty() {
                return refuse("a column's name is empty".to_owned());
            }
            if !names.insert(name) {
                return refuse(format!("two columns are named {name:?}"));
            }
            let scalar =
                if let Type::List(element) = value_type { element.get() } else { *value_type };
            if matches!(scalar, Type::Decimal { scale } if scale > Decimal::MAX_DIGITS) {
                return refuse(format!("the scale of {name:?} is over {}", Decimal::MAX_DIGITS));
            }
        }
        let mut schema = Schema { columns: self.columns, key: Vec::new(), rest: Vec::new() };
        for name in &self.key {
            match schema.position(name) {
                None => return refuse(format!("the key names {name:?}, which is not a column")),
                Some(position) if schema.key.contains(&position) => {
                    return refuse(format!("the key names {name:?} twice"));
                }
                Some(position)
                    if matches!(
                        schema.columns[position].value_type,
                        Type::Json | Type::List(_)
                    ) =>
                {
                    return refuse(format!("the key names {name:?}, which is JSON or a list"));
                }
                Some(position) => schema.key.push(position),
            }
        }
        schema.rest = (0..count).filter(|position| !schema.key.contains(position)).collect();
        Ok(schema)
    }
}

/// Why [`SchemaBuilder::build`] refused.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidSchema(String);
