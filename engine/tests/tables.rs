//! Tables against a `BTreeMap`, and what they refuse.

use std::collections::BTreeMap;

use notree::{Error, OnConflict, Row, RowBuffer, Schema, Store, Table, Type, Value};

fn keyed() -> Schema {
    let builder = Schema::builder().column("note", Type::Text).column("number", Type::Integer);
    builder.column("name", Type::Text).key(["name", "number"]).build().unwrap()
}

fn keyless() -> Schema {
    Schema::builder().column("number", Type::Integer).build().unwrap()
}

fn all(table: &Table) -> Vec<Row> {
    table.scan().collect::<Result<_, _>>().unwrap()
}

#[test]
fn inserts_removes_batches_and_loads_agree_with_a_map_across_reopening() {
    let folder = tempfile::tempdir().unwrap();
    let mut random = fastrand::Rng::with_seed(7);
    let mut model = BTreeMap::<(&str, i64), Option<String>>::new();
    let names = ["", "a", "a\0", "ab", "b"];
    Store::open(folder.path()).unwrap().create_table("t", keyed()).unwrap();

    for round in 0..12 {
        let store = Store::open(folder.path()).unwrap();
        let table = store.table("t").unwrap();
        let mut batch = store.batch();
        let mut loader = table.loader().unwrap();
        for _ in 0..200 {
            let key = (names[random.usize(..names.len())], random.i64(-30..30));
            let note = random.bool().then(|| random.u32(..).to_string());
            let row = [note.as_ref().into(), key.1.into(), key.0.into()];
            let key_values = [key.0.into(), key.1.into()];
            let removes = round % 3 < 2 && random.u8(..3) == 0;
            match (round % 3, removes) {
                (0, false) => table.insert(&row),
                (0, true) => table.remove(&key_values),
                (1, false) => batch.insert_row(&table, &row),
                (1, true) => batch.remove_row(&table, &key_values),
                _ => loader.insert(&row),
            }
            .unwrap();
            if removes {
                model.remove(&key)
            } else {
                model.insert(key, note)
            };
        }
        batch.commit().unwrap();
        loader.finish().unwrap();
        if round % 4 == 3 {
            table.settle().unwrap();
        }

        let row = |(&(name, number), note): (&(&str, i64), &Option<String>)| {
            Row::from_iter([note.as_ref().into(), number.into(), name.into()])
        };
        assert_eq!(all(&table), Vec::from_iter(model.iter().map(row)), "round {round}");
        let viewed: Result<Vec<_>, _> = table.view().unwrap().query().rows().unwrap().collect();
        assert_eq!(viewed.unwrap(), all(&table));
        for key in names.into_iter().flat_map(|name| (-30..30).map(move |number| (name, number))) {
            let found = table.get(&[key.0.into(), key.1.into()]).unwrap();
            assert_eq!(found, model.get_key_value(&key).map(row));
        }
        store.close().unwrap();
    }
}

#[test]
fn rows_without_a_key_keep_their_arrival_order_across_handles_loads_and_reopening() {
    let folder = tempfile::tempdir().unwrap();
    let mut expected = Vec::new();
    let mut next = || {
        // Descending and repeating, so that neither sorting nor replacing would go unnoticed.
        let row = [Value::Integer(-(expected.len() as i64) / 2)];
        expected.push(Row::from_iter(row));
        row
    };
    Store::open(folder.path()).unwrap().create_table("t", keyless()).unwrap();
    for _ in 0..2 {
        let store = Store::open(folder.path()).unwrap();
        let (first, second) = (store.table("t").unwrap(), store.table("t").unwrap());
        for table in [&first, &first, &second, &first] {
            table.insert(&next()).unwrap();
        }
        let mut loader = second.loader().unwrap();
        (0..3).for_each(|_| loader.insert(&next()).unwrap());
        loader.finish().unwrap();
        let mut batch = store.batch();
        (0..3).for_each(|_| batch.insert_row(&first, &next()).unwrap());
        batch.commit().unwrap();
        store.close().unwrap();
    }
    assert_eq!(all(&Store::open(folder.path()).unwrap().table("t").unwrap()), expected);
}

#[test]
fn of_two_loads_that_took_the_same_arrival_numbers_the_second_fails() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let table = store.create_table("t", keyless()).unwrap();
    let (mut first, mut second) = (table.loader().unwrap(), table.loader().unwrap());
    first.insert(&[1.into()]).unwrap();
    second.insert(&[2.into()]).unwrap();
    first.finish().unwrap();
    assert!(matches!(second.finish(), Err(Error::Conflict { .. })));
    assert_eq!(all(&table), [Row::from_iter([1.into()])]);
}

#[test]
fn a_snapshot_keeps_the_rows_and_tables_of_its_moment() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let table = store.create_table("t", keyless()).unwrap();
    table.insert(&[1.into()]).unwrap();
    let snapshot = store.snapshot();
    table.insert(&[2.into()]).unwrap();
    let later = store.create_table("later", keyless()).unwrap();

    let rows: Result<Vec<_>, _> = snapshot.scan_table(&table).unwrap().collect();
    assert_eq!(rows.unwrap(), [Row::from_iter([1.into()])]);
    assert!(matches!(snapshot.scan_table(&later), Err(Error::NoSuchKeyspace { .. })));
}

#[test]
fn a_new_table_appears_only_when_its_load_finishes() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    for finishes in [false, true] {
        let mut loader = store.table_loader("t", keyless()).unwrap();
        loader.insert(&[1.into()]).unwrap();
        assert!(matches!(store.table("t"), Err(Error::NoSuchTable { .. })));
        if finishes {
            loader.finish().unwrap();
        }
    }
    assert_eq!(all(&store.table("t").unwrap()), [Row::from_iter([1.into()])]);
}

#[test]
fn tables_and_keyspaces_share_names_but_not_handles() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    store.keyspace("bytes").unwrap();
    let dropped = store.create_table("t", keyless()).unwrap();
    dropped.insert(&[1.into()]).unwrap();
    assert_eq!((store.tables(), store.keyspaces()), (vec!["t".into()], vec!["bytes".into()]));
    assert!(matches!(store.create_table("bytes", keyed()), Err(Error::AlreadyExists { .. })));
    assert!(matches!(store.table_loader("t", keyed()), Err(Error::AlreadyExists { .. })));
    assert!(matches!(store.drop_table("bytes"), Err(Error::NoSuchTable { .. })));

    store.drop_table("t").unwrap();
    let recreated = store.create_table("t", keyless()).unwrap();
    assert!(dropped.insert(&[2.into()]).is_err());
    assert!(dropped.loader().is_err());
    assert_eq!(all(&recreated), []);
}

#[test]
fn rows_and_keys_that_do_not_suit_the_schema_are_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let table = store.create_table("t", keyed()).unwrap();
    let refusal = |row: &[Value<'_>]| table.insert(row).unwrap_err().to_string();
    assert_eq!(refusal(&["x".into()]), "a row takes 3 values, not 1");
    assert_eq!(
        refusal(&["x".into(), 1.into(), Value::Null]),
        "the key column \"name\" cannot be null"
    );
    assert_eq!(
        refusal(&["x".into(), 1.5.into(), "a".into()]),
        "the integer column \"number\" cannot hold Float(1.5)"
    );
    let long = "k".repeat(70_000);
    let inserted = table.insert(&[Value::Null, 1.into(), (&long).into()]);
    assert!(matches!(inserted, Err(Error::TooLarge { .. })));
    assert!(matches!(table.get(&["a".into()]), Err(Error::InvalidArgument { .. })));
    assert_eq!(all(&table), []);

    let one = || Schema::builder().column("a", Type::Text);
    let wide = Type::Decimal { scale: 39 };
    let invalid = [
        Schema::builder(),
        one().column("a", Type::Text),
        one().column("", Type::Text),
        one().column("b", wide),
        one().key(["b"]),
        one().key(["a", "a"]),
    ];
    for builder in invalid {
        assert!(builder.clone().build().is_err(), "{builder:?}");
    }
}

#[test]
fn handles_and_views_from_before_a_column_was_added_go_on_without_it() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let old = store.create_table("t", keyless()).unwrap();
    old.insert(&[1.into()]).unwrap();
    let old_view = old.view().unwrap();
    let mut loader = old.loader().unwrap();
    loader.add_column("extra", Type::Json).unwrap();
    assert!(loader.add_column("number", Type::Text).is_err());
    assert!(loader.append(&RowBuffer::new(&keyless())).is_err());
    loader.insert(&[2.into(), Value::Json("{}")]).unwrap();
    assert!(loader.on_conflict(OnConflict::Keep).is_err());
    loader.finish().unwrap();
    old.insert(&[3.into()]).unwrap();
    store.settle().unwrap();

    let new = store.table("t").unwrap();
    assert_eq!(
        format!("{:?}", all(&new)),
        r#"[[Integer(1), Null], [Integer(2), Json("{}")], [Integer(3), Null]]"#
    );
    assert!(old_view.query().rows().unwrap().map(Result::unwrap).eq(all(&old)));
    // Each leaves a cache that does not suit the next.
    for table in [&old, &new, &old] {
        let view = table.view_builder().cache(true).build().unwrap();
        assert!(view.query().rows().unwrap().map(Result::unwrap).eq(all(table)));
    }
}

#[test]
fn a_table_is_replaced_when_the_load_finishes_and_snapshots_keep_the_old_one() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let old = store.create_table("t", keyless()).unwrap();
    old.insert(&[1.into()]).unwrap();
    let (row, view) = (["note".into(), 5.into(), "name".into()], old.view().unwrap());
    let mut loader = store.replacing_loader("t", keyed()).unwrap();
    loader.insert(&row).unwrap();
    let snapshot = store.snapshot();
    assert_eq!(all(&old).len(), 1);
    loader.finish().unwrap();

    assert!(old.insert(&[2.into()]).is_err() && view.query().count().is_err());
    assert_eq!(snapshot.scan_table(&old).unwrap().count(), 1);
    store.keyspace("bytes").unwrap();
    assert!(matches!(store.replacing_loader("bytes", keyed()), Err(Error::AlreadyExists { .. })));
    store.close().unwrap();
    let store = Store::open(folder.path()).unwrap();
    assert_eq!(all(&store.table("t").unwrap()), [Row::from_iter(row)]);
    assert!(store.verify().unwrap().damage.is_empty());
}
