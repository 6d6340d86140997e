//! Rows from and to structs.

use std::collections::BTreeMap;

use notree::{Error, Schema, Store, Table, Type};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize, Debug, PartialEq, Clone)]
enum Shape {
    Round,
    Box { side: f32 },
}

#[derive(Serialize, Deserialize, Debug, PartialEq, Clone)]
struct Everything {
    id: u64,
    ok: Option<bool>,
    ratio: f64,
    wide: u64,
    price: String,
    kind: Shape,
    raw: Vec<u8>,
    day: String,
    at: String,
    local: String,
    tags: Vec<Option<i8>>,
    tree: Option<Vec<Shape>>,
}

fn table(store: &Store) -> Table {
    use Type::*;
    let names = "id ok ratio wide price kind raw day at local tags tree spare".split(' ');
    let list = Type::list_of(Integer).unwrap();
    let types = [
        Integer,
        Boolean,
        Float,
        Decimal { scale: 0 },
        Decimal { scale: 2 },
        Text,
        Bytes,
        Date,
        Timestamp,
        LocalTimestamp,
        list,
        Json,
        Text,
    ];
    let schema =
        names.zip(types).fold(Schema::builder(), |schema, (name, kind)| schema.column(name, kind));
    store.create_table("t", schema.key(["id"]).build().unwrap()).unwrap()
}

fn first() -> Everything {
    Everything {
        id: 1,
        ok: Some(true),
        ratio: f64::INFINITY,
        wide: u64::MAX,
        price: "-1.5".into(),
        kind: Shape::Round,
        raw: vec![0, 255],
        day: "2024-02-29".into(),
        at: "1969-12-31T23:59:59.5Z".into(),
        local: "9999-12-31T23:59:59".into(),
        tags: vec![Some(-1), None],
        tree: Some(vec![Shape::Box { side: 0.5 }, Shape::Round]),
    }
}

#[test]
fn every_type_comes_back_by_every_way_in() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let (table, mut batch) = (table(&store), store.batch());
    let rows = [
        first(),
        Everything { id: 2, ok: None, tree: None, ..first() },
        Everything { id: 3, wide: 0, ..first() },
    ];
    table.insert_struct(&rows[0]).unwrap();
    batch.insert_struct(&table, &rows[1]).unwrap();
    batch.commit().unwrap();
    let mut loader = table.loader().unwrap();
    loader.insert_struct(&rows[2]).unwrap();
    loader.finish().unwrap();

    assert!(table.query().structs::<Everything>().unwrap().map(Result::unwrap).eq(rows));
    assert_eq!(table.get_struct(&[1.into()]).unwrap(), Some(first()));
    let stored = Vec::from_iter(
        table.get(&[1.into()]).unwrap().unwrap().iter().map(|value| value.to_string()),
    );
    assert_eq!(
        stored.join("|"),
        r#"1|true|inf|18446744073709551615|-1.5|Round|\x00ff|2024-02-29|1969-12-31T23:59:59.5Z|9999-12-31 23:59:59|[-1, null]|[{"Box":{"side":0.5}},"Round"]|null"#
    );
    let counts =
        table.query().group_by(["kind"]).select([notree::COUNT]).structs::<BTreeMap<String, u8>>();
    assert!(counts.unwrap().map(Result::unwrap).eq([BTreeMap::from([(notree::COUNT.into(), 3)])]));
}

#[test]
fn what_does_not_fit_is_refused_by_its_column() {
    let folder = tempfile::tempdir().unwrap();
    let table = table(&Store::open(folder.path()).unwrap());
    let refusals = [
        (
            table.insert_struct(&Everything { id: u64::MAX, ..first() }),
            "\"id\": integer cannot hold",
        ),
        (table.insert_struct(&Everything { price: "0.001".into(), ..first() }), "\"price\""),
        (table.insert_struct(&Everything { at: first().local, ..first() }), "\"at\""),
        (
            table.insert_struct(&Everything { kind: Shape::Box { side: 1.0 }, ..first() }),
            "only a json column",
        ),
        (table.insert_struct(&BTreeMap::from([("other", 1)])), "no column named \"other\""),
        (table.insert_struct(&(1, 2)), "a row is a struct"),
        (
            table
                .insert_struct(&BTreeMap::from([("id", 1)]))
                .and_then(|()| table.get_struct::<Everything>(&[1.into()]).map(drop)),
            "\"ratio\"",
        ),
    ];
    for (outcome, expected) in refusals {
        assert!(
            matches!(&outcome, Err(Error::InvalidArgument { cause, .. }) if cause.contains(expected)),
            "{outcome:?}"
        );
    }
}
