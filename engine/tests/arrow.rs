//! Tables from and to streams of record batches.

use std::collections::BTreeMap;
use std::sync::Arc;

use notree::arrow::arrow_array::cast::AsArray;
use notree::arrow::arrow_array::types::Int64Type;
use notree::arrow::arrow_array::*;
use notree::arrow::arrow_schema::ArrowError;
use notree::{Error, Row, Schema, Store, Table, Timestamp, Type, Value};

fn stream(columns: Vec<(&str, ArrayRef)>, last: Option<ArrowError>) -> impl RecordBatchReader {
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    RecordBatchIterator::new([Ok(batch.clone())].into_iter().chain(last.map(Err)), batch.schema())
}

fn integers(values: impl IntoIterator<Item = i64>) -> ArrayRef {
    Arc::new(Int64Array::from_iter_values(values))
}

#[test]
fn a_table_streams_out_in_key_order_in_small_batches_and_back_in() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::builder(folder.path()).memory(8 << 20).open().unwrap();
    let scattered = integers((0..50_000).map(|row| row * 7919 % 50_000)).slice(1, 49_999);
    let table = store.load_batches("t", &["k"], stream(vec![("k", scattered)], None)).unwrap();
    let copy = store.load_batches("copy", &[], table.query().batches().unwrap()).unwrap();

    let batches = Vec::from_iter(copy.query().batches().unwrap().map(Result::unwrap));
    assert!(batches.iter().all(|batch| batch.get_array_memory_size() < 1 << 18));
    let keys =
        batches.iter().flat_map(|batch| batch.column(0).as_primitive::<Int64Type>().values());
    assert!(keys.copied().eq(1..50_000));
}

#[test]
fn a_load_matches_columns_by_name_and_is_all_or_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let load = |key: &[&str], columns, last| store.load_batches("t", key, stream(columns, last));
    load(&["k"], vec![("k", integers([1])), ("v", integers([10]))], None).unwrap();

    let words: ArrayRef = Arc::new(StringArray::from(vec!["x"]));
    let broken = Some(ArrowError::ComputeError("the source broke".into()));
    let refusals = [
        load(&[], vec![("k", integers([3])), ("u", integers([0]))], broken),
        load(&[], vec![("k", integers([3])), ("v", words.clone())], None),
        load(&[], vec![("k", integers([3])), ("k", integers([4]))], None),
        load(&["v"], vec![("k", integers([3]))], None),
    ];
    assert!(refusals.iter().all(|refusal| matches!(refusal, Err(Error::InvalidArgument { .. }))));

    let table = load(&[], vec![("w", words), ("k", integers([2]))], None).unwrap();
    let expected = [[1.into(), 10.into(), Value::Null], [2.into(), Value::Null, "x".into()]];
    assert!(table.scan().map(Result::unwrap).eq(expected.map(Row::from_iter)));
}

#[test]
fn timestamps_take_a_unit_that_holds_them_all() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let schema = Schema::builder().column("at", Type::LocalTimestamp).build().unwrap();
    let table = store.create_table("t", schema).unwrap();
    let column_after = |seconds, nanoseconds| {
        table
            .insert(&[Value::LocalTimestamp(Timestamp::new(seconds, nanoseconds).unwrap())])
            .unwrap();
        table.query().batches().unwrap().next().unwrap().unwrap().column(0).clone()
    };
    assert_eq!(*column_after(1, 1000), TimestampMicrosecondArray::from(vec![1_000_001]));
    assert_eq!(
        *column_after(-1, 1),
        TimestampNanosecondArray::from(vec![1_000_001_000, -999_999_999])
    );
    let texts =
        ["1970-01-01 00:00:01.000001", "1969-12-31 23:59:59.000000001", "9999-12-31 23:59:59"];
    assert_eq!(*column_after(253_402_300_799, 0), StringArray::from(texts.to_vec()));
}

#[test]
fn lent_and_made_values_reach_their_columns_in_any_order() {
    let hours = Time32SecondArray::from(vec![Some(3600), None, Some(7200)]);
    let words = Arc::new(StringArray::from(vec![None, Some("x")]));
    let words = DictionaryArray::new(Int8Array::from(vec![Some(1), Some(0), None]), words);
    let lists = [Some(vec![Some(5)]), Some(vec![]), None];
    let mut columns: Vec<(&str, ArrayRef)> = vec![
        ("hour", Arc::new(hours)),
        ("list", Arc::new(ListArray::from_iter_primitive::<Int64Type, _, _>(lists))),
        ("word", Arc::new(words)),
    ];
    let cells = |table: &Table, name: &str| {
        let position = table.schema().position(name).unwrap();
        [1, 2, 3].map(|key| match table.get(&[key.into()]).unwrap().unwrap().get(position) {
            Value::Null => "-".to_owned(),
            value => value.to_string(),
        })
    };
    let expected = BTreeMap::from([
        ("hour", ["01:00:00", "-", "02:00:00"]),
        ("list", ["[5]", "[]", "-"]),
        ("word", ["x", "-", "-"]),
    ]);
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    // The table gains a column in the second load, and each load leaves one out.
    for _ in 0..columns.len() {
        columns.rotate_left(1);
        let key = ("k", integers([1, 2, 3]));
        let given = vec![columns[0].clone(), key.clone(), columns[1].clone()];
        let table = store.load_batches("t", &["k"], stream(given, None)).unwrap();
        let left_out = columns[2].0;
        if table.schema().position(left_out).is_some() {
            assert_eq!(cells(&table, left_out), ["-"; 3]);
            let patch = RecordBatch::try_from_iter([columns[2].clone(), key]).unwrap();
            table.upsert_batch(&patch).unwrap();
            assert_eq!(cells(&table, left_out), expected[left_out]);
        }
        columns[..2].iter().for_each(|(name, _)| assert_eq!(cells(&table, name), expected[name]));
    }
}
