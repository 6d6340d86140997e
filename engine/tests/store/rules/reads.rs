//! Compares each way of reading a table with the plain fold.

use notree::{Combine, Query, Result, Row, Store, Table, View, col};

use super::changes::{Cell, Cells, key_names, to_row, values};
use super::plain_fold::PlainFold;

pub const TABLE: &str = "table";
pub const COUNTERS: &str = "counters";

#[track_caller]
pub fn assert_same(found: Vec<Row>, expected: Vec<Row>) {
    let short = |row: &Row| format!("{:.400}", format!("{row:?}"));
    if let Some((found, expected)) =
        found.iter().zip(&expected).find(|(found, expected)| found != expected)
    {
        panic!("found    {}\nexpected {}", short(found), short(expected));
    }
    assert_eq!(found.len(), expected.len());
}

pub fn check_scan(table: &Table, model: &PlainFold, now: i64) -> Result<()> {
    assert_same(table.scan().collect::<Result<_>>()?, model.rows(now));
    check_queries(&table.query(), model, now)?;
    // A scan of one column folds only that, and those that the rules need.
    for (position, column) in model.schema.columns().iter().enumerate() {
        let alone = model.rows(now).iter().map(|row| Row::from_iter([row.get(position)])).collect();
        assert_same(table.query().select([column.name()]).rows()?.collect::<Result<_>>()?, alone);
    }
    let stats = table.stats();
    assert!(!stats.records_are_exact || stats.records == model.rows(now).len() as u64, "{stats:?}");
    Ok(())
}

pub fn check_counters(store: &Store, model: &PlainFold) -> Result<()> {
    let counters = store.counters(COUNTERS, Combine::Sum)?;
    for key in (0..12).map(|key| vec![key]) {
        assert_eq!(counters.get(&key)?, model.counters.get(&key).copied());
    }
    assert_eq!(
        counters.iter().collect::<Result<Vec<_>>>()?,
        Vec::from_iter(model.counters.clone())
    );
    Ok(())
}

/// Looks up the keys of some rows.
pub fn check_lookups(
    table: &Table,
    view: Option<&View>,
    model: &PlainFold,
    rows: &[Cells],
    now: i64,
) -> Result<()> {
    let schema = &model.schema;
    let keys = Vec::from_iter(rows.iter().map(|row| values(schema, row, &key_names(schema))));
    let found = match view {
        Some(view) => keys.iter().map(|key| view.get(key)).collect::<Result<_>>()?,
        None if rows.len() == 1 => vec![table.get(&keys[0])?],
        None => table.get_many(&keys)?,
    };
    for (found, row) in found.into_iter().zip(rows) {
        let expected = model.get(&model.key_of(row), now).map(|cells| to_row(schema, &cells));
        assert_same(Vec::from_iter(found), Vec::from_iter(expected));
    }
    Ok(())
}

pub fn check_view(view: &View, model: &PlainFold, now: i64) -> Result<()> {
    assert_same(view.range(..)?.collect::<Result<_>>()?, model.rows(now));
    check_queries(&view.query(), model, now)
}

fn check_queries(everything: &Query, model: &PlainFold, now: i64) -> Result<()> {
    assert_same(everything.rows()?.collect::<Result<_>>()?, model.rows(now));
    assert_eq!(everything.count()?, model.visible(now).count() as u64);
    let is_positive = |row: &Cells| row.get("n").and_then(Cell::number) > Some(0);
    let positive = model.visible(now).filter(is_positive).count() as u64;
    assert_eq!(everything.clone().filter(col("n").gt(0)).count()?, positive);
    Ok(())
}

/// Whether a store that has come up again is in this state.
pub fn is_in_state(store: &Store, model: &PlainFold, now: i64) -> bool {
    let table = store.table(TABLE).unwrap();
    let counters = store.counters(COUNTERS, Combine::Sum).unwrap().iter().map(Result::unwrap);
    *table.schema() == model.schema
        && counters.eq(model.counters.clone())
        && table.scan().map(Result::unwrap).eq(model.rows(now))
}
