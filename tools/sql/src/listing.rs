//! Results that describe a store or a change, rather than come from a table.

use notree::{Row, Schema, Store, Type, Value};

/// A few rows of text and integers, all in memory.
#[derive(Debug, Clone)]
pub struct Listing {
    columns: &'static [(&'static str, Type)],
    rows: Vec<Row>,
}

impl Listing {
    /// How many rows a statement has changed, as a result of one row.
    pub fn of_count(count: u64) -> Self {
        let count = Value::Integer(count.try_into().unwrap_or(i64::MAX));
        Self { columns: &[("count", Type::Integer)], rows: vec![Row::from_iter([count])] }
    }

    pub(crate) fn of_tables(store: &Store) -> Self {
        let mut names = store.tables();
        names.sort_unstable();
        let rows = names.iter().map(|name| Row::from_iter([Value::Text(name)])).collect();
        Self { columns: &[("name", Type::Text)], rows }
    }

    pub(crate) fn of_columns(schema: &Schema) -> Self {
        let describe = |(position, column): (usize, &notree::Column)| {
            let place_in_key = (1..).zip(schema.key()).find(|&(_, &key)| key == position);
            let is_version = schema.rules().version_column() == Some(column.name());
            Row::from_iter([
                Value::Text(column.name()),
                Value::Text(&column.value_type().to_string()),
                Value::Text(if place_in_key.is_some() || is_version { "NO" } else { "YES" }),
                place_in_key.map_or(Value::Null, |(place, _)| Value::Integer(place)),
                rules_of(column.name(), schema).as_deref().into(),
            ])
        };
        Self {
            columns: &[
                ("column_name", Type::Text),
                ("column_type", Type::Text),
                ("null", Type::Text),
                ("key", Type::Integer),
                ("rule", Type::Text),
            ],
            rows: schema.columns().iter().enumerate().map(describe).collect(),
        }
    }

    /// The name and the type of each column.
    pub fn columns(&self) -> &[(&str, Type)] {
        self.columns
    }

    /// Its rows.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }
}

fn rules_of(column: &str, schema: &Schema) -> Option<String> {
    let rules = schema.rules();
    let own = [
        rules.version_column().filter(|&name| name == column).map(|_| "version_by".to_owned()),
        rules.deleted_column().filter(|&name| name == column).map(|_| "deleted_by".to_owned()),
        rules.combined().find(|&(name, _)| name == column).map(|(_, how)| format!("combine {how}")),
        rules.expiry().filter(|&(name, _)| name == column).map(|_| "expire".to_owned()),
    ];
    own.into_iter().flatten().reduce(|all, next| format!("{all}, {next}"))
}
