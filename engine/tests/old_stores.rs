//! Every release opens the stores of every format version, whole. They are kept in `stores/`, and
//! must never be changed once their version has been released.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use notree::{Date, Decimal, ListBuf, Row, Schema, Store, Timestamp, Type, Value};
use notree_formats::fs::{Access, Folder, OsFileSystem};
use notree_formats::manifest::Manifest;

fn kept(version: u32) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/stores/version-{version}"))
}

fn copy(from: &Path, to: &Path) {
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
    }
}

const TYPES: [Type; 9] = [
    Type::Boolean,
    Type::Integer,
    Type::Float,
    Type::Decimal { scale: 2 },
    Type::Text,
    Type::Bytes,
    Type::Date,
    Type::Timestamp,
    Type::LocalTimestamp,
];

/// Every type once in the key and once outside it.
fn schema() -> Schema {
    let name = |index: usize| format!("column {index}");
    let columns = TYPES.iter().chain(&TYPES).enumerate();
    let schema =
        columns.fold(Schema::builder(), |schema, (index, &kind)| schema.column(name(index), kind));
    schema.key((0..TYPES.len()).map(name)).build().unwrap()
}

fn rows() -> Vec<Vec<Value<'static>>> {
    let values = |sign: i64, text| {
        let time = Timestamp::new(sign * 1_700_000_000, 123_456_789).unwrap();
        [
            Value::Boolean(sign > 0),
            Value::Integer(sign * i64::MAX),
            Value::Float(sign as f64 * 0.1),
            Value::Decimal(Decimal::new(i128::from(sign) * 10_i128.pow(30), 2).unwrap()),
            Value::Text(text),
            Value::Bytes(b"\0\xff"),
            Value::Date(Date::from_days(sign as i32 * 20_000).unwrap()),
            Value::Timestamp(time),
            Value::LocalTimestamp(time),
        ]
    };
    vec![
        [values(-1, "Zürich"), values(1, "")].concat(),
        [values(1, "a\0b"), [Value::Null; 9]].concat(),
    ]
}

/// A list of each type, with a null between two values.
fn lists() -> Vec<ListBuf> {
    let rows = rows();
    let list =
        |(column, &element)| ListBuf::new(element, [rows[0][column], Value::Null, rows[1][column]]);
    TYPES.iter().enumerate().map(list).collect::<Option<_>>().unwrap()
}

const JSON: Value<'_> = Value::Json(r#"{"a":[1]}"#);

const ROUNDS: u8 = 6;

/// What each round of writes sets or removes. It also removes the range of keys `[7 n]..[7 n + 2]`.
fn round(number: u8) -> impl Iterator<Item = (Vec<u8>, Option<Vec<u8>>)> {
    (0..60).filter(move |key| key % (number + 1) == 0).map(move |key| {
        let len =
            if key == 60 - 5 * (number + 1) && number.is_multiple_of(5) { 17_000 } else { 40 };
        (vec![key], (key % 11 != number).then(|| vec![key ^ number; len]))
    })
}

fn records() -> BTreeMap<Vec<u8>, Vec<u8>> {
    let mut records = BTreeMap::new();
    for number in 0..ROUNDS {
        records.extend(round(number));
        records.retain(|key, _| !(7 * number..7 * number + 2).contains(&key[0]));
    }
    records.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
}

/// Records of one width, which are packed in lanes.
fn numbers() -> impl Iterator<Item = (Vec<u8>, Vec<u8>)> {
    (0..100_u64).map(|number| {
        let scattered = number.wrapping_mul(0x9E37_79B9_7F4A_7C15).to_le_bytes();
        let code = [b"north-west", b"south-east"][number as usize % 2];
        ((number * 1000).to_be_bytes().to_vec(), [&scattered[..], code].concat())
    })
}

fn check(store: &Store) {
    assert!(store.verify().unwrap().damage.is_empty());
    assert!(store.keyspace("bytes").unwrap().iter().map(Result::unwrap).eq(records()));
    let keyspace = store.keyspace("numbers").unwrap();
    assert!(keyspace.iter().map(Result::unwrap).eq(numbers()));
    assert!(numbers().all(|(key, value)| keyspace.get(key).unwrap() == Some(value)));
    let table = store.table("typed").unwrap();
    assert_eq!(*table.schema(), schema());
    let found: Vec<Row> = table.scan().map(Result::unwrap).collect();
    assert_eq!(found.iter().map(|row| row.iter().collect()).collect::<Vec<Vec<_>>>(), rows());
    let found = store.table("lists").unwrap().scan().map(Result::unwrap);
    assert!(found.eq([Row::from_iter(lists().iter().map(Value::from).chain([JSON]))]));
    let arrivals: Vec<Row> = store.table("arrivals").unwrap().scan().map(Result::unwrap).collect();
    assert!(arrivals.iter().map(|row| row.get(0)).eq(["second", "first"].map(Value::Text)));
}

/// Writes a store with clipped, merged, sorted and raw runs, and a log that was never closed.
fn write(folder: &Path) {
    let working = tempfile::tempdir().unwrap();
    let open = |run_weight| {
        Store::builder(working.path())
            .stepped()
            .threads(1)
            .block_bytes(8)
            .run_weight(run_weight)
            .open()
            .unwrap()
    };
    let write_round = |store: &Store, number: u8| {
        let (bytes, mut batch) = (store.keyspace("bytes").unwrap(), store.batch());
        round(number).for_each(|(key, value)| match value {
            Some(value) => batch.insert(&bytes, key, value),
            None => batch.remove(&bytes, key),
        });
        batch.remove_range(&bytes, [7 * number]..[7 * number + 2]);
        batch.commit().unwrap();
    };

    let store = Store::builder(working.path()).stepped().open().unwrap();
    let mut loader = store.keyspace("numbers").unwrap().loader().unwrap();
    numbers().for_each(|(key, value)| loader.insert(key, value).unwrap());
    loader.finish().unwrap();
    let of_lists = TYPES.iter().fold(Schema::builder(), |schema, &element| {
        schema.column(element.to_string(), Type::list_of(element).unwrap())
    });
    let mut loader =
        store.table_loader("lists", of_lists.column("json", Type::Json).build().unwrap()).unwrap();
    loader.insert(&Vec::from_iter(lists().iter().map(Value::from).chain([JSON]))).unwrap();
    loader.finish().unwrap();
    store.close().unwrap();

    let store = open(4000);
    let mut loader = store.table_loader("typed", schema()).unwrap();
    rows().iter().rev().for_each(|row| loader.insert(row).unwrap());
    loader.finish().unwrap();
    let arrivals = Schema::builder().column("word", Type::Text).build().unwrap();
    let mut loader = store.table_loader("arrivals", arrivals).unwrap();
    ["second", "first"].into_iter().for_each(|word| loader.insert(&[word.into()]).unwrap());
    loader.finish().unwrap();
    (0..4).for_each(|number| write_round(&store, number));
    store.step_clock().unwrap();
    while store.stats().merge_bytes_written == 0 {
        assert!(store.step_worker().unwrap());
    }
    write_round(&store, 4);
    store.close().unwrap();

    let store = open(1 << 20);
    write_round(&store, 5);
    store.sync().unwrap();
    copy(working.path(), folder);
}

#[test]
fn the_store_of_version_1_opens_whole_and_can_be_written_to() {
    let folder = tempfile::tempdir().unwrap();
    copy(&kept(1), folder.path());
    let reader = Store::builder(folder.path()).read_only(true).open().unwrap();
    assert_eq!(reader.stats().raw_runs, 2);
    let manifest = Folder::new(Arc::new(OsFileSystem), folder.path());
    let manifest = manifest.open("MANIFEST", Access::Read).unwrap();
    let manifest = Manifest::read(&manifest).unwrap();
    assert!(manifest.keyspaces.iter().flat_map(|one| &one.intervals).any(|(_, part)| part.clipped));
    check(&reader);

    let store = Store::open(folder.path()).unwrap();
    store.settle().unwrap();
    check(&store);
}

/// With `NOTREE_KEEP_STORE` set, this also leaves the store in that folder, for a new version.
#[test]
fn a_store_of_the_current_version_holds_the_same() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path());
    if let Some(target) = std::env::var_os("NOTREE_KEEP_STORE") {
        copy(folder.path(), target.as_ref());
    }
    let store = Store::open(folder.path()).unwrap();
    check(&store);
    assert!(kept(store.stats().format_version).is_dir(), "no store of this version is kept");
}
