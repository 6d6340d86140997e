//! The Arrow type of a column of timestamps goes by the table's rows, and not by a result's.

use std::collections::BTreeMap;

use notree::arrow::arrow_array::RecordBatchReader;
use notree::arrow::arrow_schema::{DataType, TimeUnit};
use notree::{Query, Schema, Store, Table, Timestamp, Type, Value, col, lit};

const MICROSECONDS: DataType = DataType::Timestamp(TimeUnit::Microsecond, None);
const NANOSECONDS: DataType = DataType::Timestamp(TimeUnit::Nanosecond, None);
const YEAR_9999: i64 = 253_402_300_799;

fn time(seconds: i64, nanoseconds: u32) -> Value<'static> {
    Value::LocalTimestamp(Timestamp::new(seconds, nanoseconds).unwrap())
}

fn table_of(store: &Store, rows: i64) -> Table {
    let schema = Schema::builder().column("id", Type::Integer).column("at", Type::LocalTimestamp);
    let mut loader = store.table_loader("t", schema.key(["id"]).build().unwrap()).unwrap();
    (0..rows).for_each(|id| loader.insert(&[id.into(), time(id * id, 7000)]).unwrap());
    loader.finish().unwrap();
    let table = store.table("t").unwrap();
    table.settle().unwrap();
    table
}

/// The type of a result's last column, which its schema, its stream and its batches agree on.
fn last_type(query: &Query) -> DataType {
    let (schema, batches) = (query.arrow_schema().unwrap(), query.batches().unwrap());
    assert_eq!(batches.schema(), schema);
    batches.for_each(|batch| assert_eq!(batch.unwrap().schema(), schema));
    schema.fields().last().unwrap().data_type().clone()
}

#[test]
fn every_result_from_one_state_has_the_same_type() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let table = table_of(&store, 300);
    let view = table.view().unwrap();
    let mut model = BTreeMap::from_iter((0..300).map(|id| (id, (id * id, 7000))));
    let mut random = fastrand::Rng::with_seed(1);
    let mut seen = Vec::new();
    for step in 0..150 {
        let id = random.i64(100..103);
        match random.choice([None, Some((5, 0)), Some((5, 1)), Some((YEAR_9999, 0))]).unwrap() {
            Some((seconds, nanoseconds)) => {
                table.insert(&[id.into(), time(seconds, nanoseconds)]).unwrap();
                model.insert(id, (seconds, nanoseconds));
            }
            None => {
                table.remove(&[id.into()]).unwrap();
                model.remove(&id);
            }
        }
        if step % 10 == 0 {
            table.settle().unwrap();
        }
        let is_fine = model.values().any(|(_, nanoseconds)| nanoseconds % 1000 != 0);
        let is_far = model.values().any(|&(seconds, _)| seconds == YEAR_9999);
        let expected = match (is_fine, is_far) {
            (false, _) => MICROSECONDS,
            (true, false) => NANOSECONDS,
            (true, true) => DataType::Utf8,
        };
        for all in [table.query(), view.query()] {
            let queries = [
                all.clone().filter(col("id").eq(1)),
                all.clone().limit(0),
                all.clone().compute("first", col("at").min()),
                all.clone().group_by(["at"]).select(["at"]),
                all,
            ];
            queries.iter().for_each(|query| assert_eq!(last_type(query), expected, "step {step}"));
        }
        seen.push(expected);
    }
    assert!([MICROSECONDS, NANOSECONDS, DataType::Utf8].iter().all(|one| seen.contains(one)));
}

#[test]
fn loads_and_removals_by_a_filter_change_the_type() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let table = table_of(&store, 300);
    let first = table.query().limit(1);
    assert_eq!(last_type(&first), MICROSECONDS);
    let mut loader = table.loader().unwrap();
    loader.insert(&[150.into(), time(150, 1)]).unwrap();
    loader.finish().unwrap();
    table.settle().unwrap();
    assert_eq!(last_type(&first), NANOSECONDS);
    table.remove_where(col("id").eq(150)).unwrap();
    assert_eq!(last_type(&first), MICROSECONDS);
    assert_eq!(last_type(&first.compute("constant", lit(time(0, 1)))), NANOSECONDS);
}

#[test]
fn the_schema_of_a_settled_table_is_known_without_reading_its_values() {
    let bytes_read = || {
        let counters = std::fs::read_to_string("/proc/thread-self/io").ok()?;
        counters.lines().find_map(|line| line.strip_prefix("rchar: ")?.parse::<u64>().ok())
    };
    let folder = tempfile::tempdir().unwrap();
    table_of(&Store::open(folder.path()).unwrap(), 60_000);
    let store = Store::builder(folder.path()).threads(1).open().unwrap();
    let table = store.table("t").unwrap();
    // Only Linux counts what a thread has read.
    let Some(before) = bytes_read() else { return };
    assert_eq!(table.query().arrow_schema().unwrap().field(1).data_type(), &MICROSECONDS);
    let read = bytes_read().unwrap() - before;
    assert!(read < 10_000, "{read} bytes were read for 60,000 rows");
}

#[test]
fn a_snapshot_keeps_the_type_of_its_moment() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let table = table_of(&store, 300);
    let coarse = store.snapshot().query(&table);
    table.insert(&[1.into(), time(1, 1)]).unwrap();
    let fine = store.snapshot().query(&table);
    assert_eq!([&coarse, &fine].map(last_type), [MICROSECONDS, NANOSECONDS]);
    table.remove(&[1.into()]).unwrap();
    let types = [&coarse, &fine, &table.query()].map(last_type);
    assert_eq!(types, [MICROSECONDS, NANOSECONDS, MICROSECONDS]);
}
