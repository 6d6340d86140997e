//! The kept stores pin the bytes of every encoding, and the conversion of release 1's tables.

use std::fs;
use std::path::{Path, PathBuf};

use notree::{
    Combine, Date, Decimal, Row, Rules, Schema, Store, Table, Timestamp, Type, Value, col,
};

use crate::tables::assert_gives;

const ROWS: i64 = 320;

fn copy(from: &Path, to: &Path) {
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
    }
}

fn kept(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stores").join(name)
}

/// A column for each encoding. The key has deltas.
fn row(id: i64) -> Row {
    const WORDS: [&str; 6] = ["column", "chunk", "group", "Zürich", "bounds", "symbol"];
    let scattered = scatter(id as u64);
    let word = |index: u64| WORDS[(scattered >> (20 + 4 * index)) as usize % WORDS.len()];
    let (sentence, hex) =
        (Vec::from_iter((0..7).map(word)).join(" "), format!("id-{scattered:016x}.bin"));
    Row::from_iter([
        (id * id).into(),
        Value::Null,
        true.into(),
        ((scattered >> 57) as i64).into(),
        (scattered as i64 >> 20).into(),
        (id / 50 * 1_000_003 % 4099).into(),
        [5, -70_001, 900_000_000][(scattered >> 40) as usize % 3].into(),
        Decimal::new(i128::from(scattered as i64) * 10_i128.pow(18) + 1, 3).into(),
        if id % 99 == 0 { f64::NAN } else { (scattered >> 50) as f64 / 100.0 }.into(),
        (scattered as f64).sqrt().into(),
        (id % 7 > 0).then(|| Date::from_days(id as i32 % 31).unwrap()).into(),
        Timestamp::new(1_700_000_000 + (scattered >> 56) as i64 * 60, 0).into(),
        word(0).into(),
        Value::from(&sentence),
        Value::from(&hex),
        Value::Bytes(&scattered.to_le_bytes()[..id as usize % 9]),
    ])
}

fn load(store: &Store, name: &str, rules: Rules) -> Table {
    let first = row(1);
    let types = first.iter().map(|value| value.value_type().unwrap_or(Type::Text));
    let schema =
        types.enumerate().fold(Schema::builder(), |all, (at, of)| all.column(format!("c{at}"), of));
    let mut loader =
        store.table_loader(name, schema.key(["c0"]).rules(rules).build().unwrap()).unwrap();
    (0..ROWS).for_each(|id| loader.insert(&Vec::from_iter(row(id).iter())).unwrap());
    loader.finish().unwrap();
    store.table(name).unwrap()
}

type RecordOf = fn(u64) -> (Vec<u8>, Vec<u8>);

/// Keyspaces whose blocks are split, with their values in each form.
const SPLIT: [(&str, RecordOf); 3] = [
    ("plain", |n| (format!("customer number {n:06}").into(), scatter(n).to_le_bytes()[..3].into())),
    ("lanes", |n| {
        let noise = [n, n + 999, n + 1999].map(|one| scatter(one).to_le_bytes()).concat();
        let tail = &noise[..if n % 9 == 4 { 20 } else { 0 }];
        let code = [b"north-we", b"south-ea"][n as usize % 2];
        let amount = (scatter(n) >> 50).to_le_bytes();
        ((n * 1000).to_be_bytes().into(), [code, &amount, tail].concat())
    }),
    ("fields", |n| {
        let name = if n == 100 { String::new() } else { format!(r#","name":"x{}""#, scatter(n)) };
        let object = format!(r#"{{"customer":{}{name},"country":"NO"}}"#, scatter(n) >> 44);
        (format!("{n:04x}").into(), object.into())
    }),
];

/// Lines that a dictionary suits. There are enough to train one.
fn lines() -> impl Iterator<Item = (Vec<u8>, Vec<u8>)> + Clone {
    let phrase = |number: u64| format!("{:x} ", scatter(scatter(number) >> 60)).repeat(8);
    let line = move |number: u64| {
        String::from_iter((0..4).map(|part| phrase(scatter(number) >> (8 * part))))
    };
    (0..1200_u64).map(move |number| (number.to_be_bytes().into(), line(number).into()))
}

/// Large values that pack to a few thousand bytes.
fn large(number: u64) -> (Vec<u8>, Vec<u8>) {
    let mut value = Vec::from_iter(
        (0..300).flat_map(|word| scatter(scatter(number + word) >> 7).to_le_bytes()),
    );
    value.resize(20_000 + 50_000 * number as usize, 0);
    (vec![number as u8], value)
}

/// The first half stays in its raw run, and the second is loaded into a file of values.
fn write_large(folder: &Path) {
    let store = Store::builder(folder).background(false).run_weight(128 << 10).open().unwrap();
    let keyspace = store.keyspace("large").unwrap();
    (0..2).map(large).for_each(|(key, value)| keyspace.insert(key, value).unwrap());
    let mut loader = keyspace.loader().unwrap();
    (2..4).map(large).for_each(|(key, value)| loader.insert(key, value).unwrap());
    loader.finish().unwrap();
    store.settle().unwrap();
    store.close().unwrap();
}

fn scatter(number: u64) -> u64 {
    (number + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

fn write(folder: &Path) {
    write_large(folder);
    let store = Store::builder(folder).background(false).open().unwrap();
    let mut loader = store.keyspace("lines").unwrap().loader().unwrap();
    lines().for_each(|(key, value)| loader.insert(key, value).unwrap());
    loader.finish().unwrap();
    for (name, record) in SPLIT {
        let mut loader = store.keyspace(name).unwrap().loader().unwrap();
        (0..ROWS as u64).map(record).for_each(|(key, value)| loader.insert(key, value).unwrap());
        loader.finish().unwrap();
    }
    load(&store, "light", Rules::default());
    load(&store, "packed", Rules::default());
    store.compaction().only("packed").compression(19).run().unwrap();
    let summed = load(&store, "summed", Rules::default().combine("c3", Combine::Sum));
    (0..ROWS).step_by(40).for_each(|id| summed.insert(&Vec::from_iter(row(id).iter())).unwrap());
    store.close().unwrap();
}

fn check(folder: &Path) {
    let store = Store::builder(folder).read_only(true).open().unwrap();
    assert_eq!(store.stats().format_version, 2);
    assert!(store.verify().unwrap().damage.is_empty());
    for name in ["light", "packed"] {
        assert_gives(&store.table(name).unwrap().query(), (0..ROWS).map(row));
    }
    for (name, record) in SPLIT {
        let (keyspace, mut records) = (store.keyspace(name).unwrap(), (0..ROWS as u64).map(record));
        assert!(keyspace.iter().map(Result::unwrap).eq(records.clone()));
        assert!(records.all(|(key, value)| keyspace.get(key).unwrap() == Some(value)));
    }
    let records_of = |name| store.keyspace(name).unwrap().iter().map(Result::unwrap);
    assert!(records_of("lines").eq(lines()) && records_of("large").eq((0..4).map(large)));
    let sum = |id| {
        let Value::Integer(number) = row(id).get(3) else { unreachable!() };
        Row::from_iter([Value::Integer(if id % 40 == 0 { 2 * number } else { number })])
    };
    assert_gives(&store.table("summed").unwrap().query().select(["c3"]), (0..ROWS).map(sum));
}

#[test]
fn the_store_of_version_2_opens_whole() {
    let folder = tempfile::tempdir().unwrap();
    copy(&kept("version-2"), folder.path());
    check(folder.path());
}

/// With `NOTREE_KEEP_COLUMNS` set, this also leaves the store in that folder.
#[test]
fn a_new_store_holds_the_same() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path());
    if let Some(target) = std::env::var_os("NOTREE_KEEP_COLUMNS") {
        copy(folder.path(), target.as_ref());
    }
    check(folder.path());
}

/// Release 1's command has loaded this table, in which row n of 500 is `n, n % 7, "text n"`.
#[test]
fn a_table_of_release_1_is_read_as_it_is_and_converted_by_a_merge_or_a_compaction() {
    for compacts in [false, true] {
        let folder = tempfile::tempdir().unwrap();
        copy(&kept("version-1-table"), folder.path());
        let store = Store::open(folder.path()).unwrap();
        let table = store.table("t").unwrap();
        let row =
            |n: i64| Row::from_iter([n.into(), (n % 7).into(), Value::from(&format!("text {n}"))]);
        let check = |version| {
            store.settle().unwrap();
            assert_eq!(store.stats().format_version, version);
            assert_gives(&table.query().filter(col("rest").eq(3)), (3..500).step_by(7).map(row));
        };
        check(1);
        if compacts {
            let written = || store.compaction().run().unwrap().bytes_written;
            assert!(written() > 0 && written() == 0);
        } else {
            table.insert(&Vec::from_iter(row(3).iter())).unwrap();
        }
        check(2);
    }
}
