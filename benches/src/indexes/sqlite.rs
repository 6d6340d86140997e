//! A table in SQLite: in memory, with an index on every column and statistics for its planner.

use std::hint::black_box;

use anyhow::Result;
use notree::{Row, Schema, Type, Value};
use rusqlite::types::Value as Sql;
use rusqlite::{Connection, Statement, params_from_iter};

use super::seconds;

/// Returns the database, and the seconds that its indexes took.
pub fn load(schema: &Schema, rows: &[Row]) -> Result<(Connection, f64)> {
    let database = Connection::open_in_memory()?;
    let declaration = |value_type| match value_type {
        Type::Float | Type::Decimal { .. } => "REAL",
        Type::Text => "TEXT",
        _ => "INTEGER",
    };
    let names: Vec<_> = schema
        .columns()
        .iter()
        .map(|column| format!("\"{}\"", column.name().replace('"', "\"\"")))
        .collect();
    let columns = names.iter().zip(schema.columns());
    let columns: Vec<_> = columns
        .map(|(name, column)| format!("{name} {}", declaration(column.value_type())))
        .collect();
    database.execute_batch(&format!(
        "PRAGMA case_sensitive_like = ON; PRAGMA temp_store = MEMORY; PRAGMA cache_size = -1000000;
         PRAGMA journal_mode = OFF; CREATE TABLE t ({}); BEGIN",
        columns.join(", ")
    ))?;
    let mut insert = database
        .prepare(&format!("INSERT INTO t VALUES ({})", vec!["?"; names.len()].join(", ")))?;
    for row in rows {
        insert.execute(params_from_iter(row.iter().map(converted)))?;
    }
    drop(insert);
    let indexes =
        names.iter().zip(0..).map(|(name, index)| format!("CREATE INDEX i{index} ON t ({name});"));
    let (indexed, time) = seconds(|| database.execute_batch(&indexes.collect::<String>()));
    indexed.and_then(|()| database.execute_batch("COMMIT; ANALYZE"))?;
    Ok((database, time))
}

/// Looks at every value of every row, and counts the rows.
pub fn fetch(statement: &mut Statement) -> Result<u64> {
    let (columns, mut count) = (statement.column_count(), 0);
    let mut rows = statement.raw_query();
    while let Some(row) = rows.next()? {
        (0..columns)
            .try_for_each(|column| row.get_ref(column).map(|value| _ = black_box(value)))?;
        count += 1;
    }
    Ok(count)
}

fn converted(value: Value<'_>) -> Sql {
    match value {
        Value::Boolean(boolean) => boolean.into(),
        Value::Integer(integer) => integer.into(),
        Value::Float(float) => float.into(),
        Value::Decimal(decimal) => decimal.to_f64().into(),
        Value::Text(text) => text.to_owned().into(),
        Value::Date(date) => date.days().into(),
        Value::Timestamp(time) | Value::LocalTimestamp(time) => time.seconds().into(),
        _ => Sql::Null,
    }
}
