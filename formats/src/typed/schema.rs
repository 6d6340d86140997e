//! A table's columns, key and rules. A [`Schema`] that exists is valid: it has columns, their names
//! are distinct, its key names each of them at most once, and its rules suit them.

use std::collections::HashSet;

use super::column::{Column, InvalidSchema, refuse};
use super::rules::{Roles, Rules};
use super::slot::{Holds, Slot};
use super::{Decimal, Type};

/// The columns of a table, which of them make its key, and its [`Rules`].
#[derive(Debug, Clone)]
pub struct Schema {
    columns: Vec<Column>,
    key: Vec<usize>,
    rules: Rules,
    roles: Roles,
    /// Where a row keeps the columns outside the key. Each has one current slot.
    slots: Vec<Slot>,
}

/// Schemas are equal whatever changes have led to them.
impl PartialEq for Schema {
    fn eq(&self, other: &Self) -> bool {
        (&self.columns, &self.key, &self.rules) == (&other.columns, &other.key, &other.rules)
    }
}

impl Eq for Schema {}

impl Schema {
    /// The most columns that a table may have.
    pub const MAX_COLUMNS: usize = 4096;

    /// The most bytes that the encoded columns of a key may have.
    pub const MAX_KEY_BYTES: usize = crate::limits::MAX_KEY_BYTES;

    /// Starts a schema with no columns.
    pub fn builder() -> SchemaBuilder {
        SchemaBuilder::default()
    }

    /// Starts a schema with the columns, key and rules of this one.
    pub fn to_builder(&self) -> SchemaBuilder {
        let key = self.key.iter().map(|&position| self.columns[position].name.clone()).collect();
        let (rules, slots) = (self.rules.clone(), self.slots.clone());
        SchemaBuilder { columns: self.columns.clone(), key, rules, slots }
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

    /// What becomes of rows with one key, and of old rows.
    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    #[inline]
    pub(crate) fn roles(&self) -> &Roles {
        &self.roles
    }

    #[inline]
    pub(crate) fn slots(&self) -> &[Slot] {
        &self.slots
    }
}

/// Collects the columns, the key and the rules of a [`Schema`].
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct SchemaBuilder {
    pub(super) columns: Vec<Column>,
    pub(super) key: Vec<String>,
    pub(super) rules: Rules,
    /// Those of the schema that this began as. Columns without a current one get a new one.
    pub(super) slots: Vec<Slot>,
}

impl SchemaBuilder {
    /// Appends a column.
    pub fn column(mut self, name: impl Into<String>, value_type: Type) -> Self {
        self.columns.push(Column { name: name.into(), value_type, is_untyped: false });
        self
    }

    /// Names the key's columns, most significant first. Without a key, rows keep their arrival
    /// order and never replace each other.
    pub fn key(mut self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        let key = Vec::from_iter(names.into_iter().map(Into::into));
        if key != self.key {
            (self.key, self.slots) = (key, Vec::new());
        }
        self
    }

    /// Gives the table its rules, in place of any earlier ones.
    pub fn rules(mut self, rules: Rules) -> Self {
        self.rules = rules;
        self
    }

    /// Checks the schema.
    ///
    /// # Errors
    ///
    /// If there are no columns or too many, a name is empty or repeated, a decimal's scale is
    /// over 38, or the key names a column that is missing, JSON or a list, or names one twice.
    /// Or if a rule names a column that is missing or does not suit it, or needs a key.
    pub fn build(self) -> Result<Schema, InvalidSchema> {
        let count = self.columns.len();
        if !(1..=Schema::MAX_COLUMNS).contains(&count) {
            return refuse(format!(
                "a table has 1 to {} columns, not {count}",
                Schema::MAX_COLUMNS
            ));
        }
        let mut names = HashSet::new();
        for Column { name, value_type, .. } in &self.columns {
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
        let key = self.key_positions()?;
        let roles = self.rules.bind(&self.columns, &key)?;
        let slots = self.all_slots(&key);
        Ok(Schema { columns: self.columns, key, rules: self.rules.normalized(), roles, slots })
    }

    fn key_positions(&self) -> Result<Vec<usize>, InvalidSchema> {
        let mut key = Vec::new();
        for name in &self.key {
            let Some(position) = self.columns.iter().position(|column| column.name == *name) else {
                return refuse(format!("the key names {name:?}, which is not a column"));
            };
            if key.contains(&position) {
                return refuse(format!("the key names {name:?} twice"));
            }
            if matches!(self.columns[position].value_type, Type::Json | Type::List(_)) {
                return refuse(format!("the key names {name:?}, which is JSON or a list"));
            }
            key.push(position);
        }
        Ok(key)
    }

    fn all_slots(&self, key: &[usize]) -> Vec<Slot> {
        let mut needs_slot = vec![true; self.columns.len()];
        key.iter().for_each(|&position| needs_slot[position] = false);
        for slot in &self.slots {
            if let Holds::Current(position) = slot.holds {
                needs_slot[position] = false;
            }
        }
        let unplaced =
            self.columns.iter().enumerate().filter(|(position, _)| needs_slot[*position]);
        let added = unplaced.map(|(position, column)| Slot {
            value_type: column.value_type,
            holds: Holds::Current(position),
        });
        self.slots.iter().copied().chain(added).collect()
    }
}
