//! What the columns that the options and the table name say of where a document's rows are.

use std::collections::HashSet;

use notree::Type;

use super::nesting::{folded, parents};
use super::outline::Outline;
use crate::constraints::Constraints;

/// The names that one reading would give the columns, in lower case.
pub struct Names(HashSet<String>);

impl Names {
    pub fn new(names: &[String]) -> Self {
        Self(names.iter().map(|name| folded(name)).collect())
    }

    pub fn of<'a>(rows: impl IntoIterator<Item = &'a Outline>) -> Self {
        Self(rows.into_iter().flat_map(Outline::names).map(folded).collect())
    }

    /// Whether the column is one of them, or may lie within one.
    fn has(&self, column: &str) -> bool {
        let column = folded(column);
        parents(&column).chain([&*column]).any(|name| self.0.contains(name))
    }
}

/// Which of two readings has the columns that are named.
#[derive(PartialEq)]
pub enum Preference {
    Outer,
    Inner,
    Both,
    Neither,
}

#[derive(Clone, Copy)]
pub struct Wishes<'a>(pub &'a Constraints);

impl Wishes<'_> {
    /// Weighs a document as one row against the rows within it.
    pub fn preference(self, outer: &Names, inner: &Names) -> Preference {
        let named = HashSet::<String>::from_iter(self.0.named_columns().map(folded));
        let weight = |names: &Names| {
            let of_key = self.0.key.names().iter().filter(|name| names.has(name)).count();
            (of_key, named.iter().filter(|name| names.has(name)).count())
        };
        match (weight(outer), weight(inner)) {
            (outer, inner) if outer > inner => Preference::Outer,
            (outer, inner) if outer < inner => Preference::Inner,
            ((_, 0), _) => Preference::Neither,
            _ => Preference::Both,
        }
    }

    pub fn has_key(self, names: &Names) -> bool {
        let key = self.0.key.names();
        !key.is_empty() && key.iter().all(|column| names.has(column))
    }

    /// Whether there are columns to load into, and the document has none of them.
    pub fn rules_out(self, outer: &Names) -> bool {
        let mut columns = self.0.key.names().iter().chain(self.0.table_names()).peekable();
        columns.peek().is_some() && !columns.any(|name| outer.has(name))
    }

    /// Whether each member has a column that takes it whole.
    pub fn takes_whole(self, object: &Outline) -> bool {
        object.names().all(|name| {
            let fixed = self.0.fixed_type(name, &[]);
            fixed.is_some_and(|fixed| matches!(fixed.value_type, Type::Json | Type::List(_)))
        })
    }

    /// Whether some member is in the key, or has a column that is not for objects.
    pub fn needs_scalar(self, object: &Outline) -> bool {
        object.names().any(|name| {
            let fixed = self.0.fixed_type(name, &[]);
            self.0.key.find(name, &[]).is_some()
                || fixed.is_some_and(|fixed| fixed.value_type != Type::Json)
        })
    }

    /// Whether a column is named that the rows do not have.
    pub fn asks_for(self, column: &str, rows: &Names) -> bool {
        !rows.has(column) && self.0.named_columns().any(|name| folded(name) == column)
    }

    /// The column for the rows' labels: that of the key which the rows lack, or else `usual`, with
    /// a number if they have that.
    pub fn label(self, usual: &str, rows: &Names) -> String {
        let is_free = |name: &String| !rows.has(name) && name.parse::<usize>().is_err();
        let numbered = (2..).map(|number| format!("{usual}_{number}"));
        let names = self.0.key.names().iter().cloned().chain([usual.to_owned()]);
        names.chain(numbered).find(is_free).expect("the numbers do not run out")
    }
}
