//! Arrow arrays that nobody has checked are refused, and rows that were once stored from them can
//! be found, removed and mended.
#![allow(unsafe_code, reason = "the C interface makes arrays without checks, and so must these")]

use std::sync::Arc;

use arrow_buffer::{Buffer, NullBuffer, OffsetBuffer};
use notree::arrow::arrow_array::cast::AsArray;
use notree::arrow::arrow_array::types::Int32Type;
use notree::arrow::arrow_array::*;
use notree::arrow::arrow_schema::{DataType, Field};
use notree::{Error, ListBuf, Row, Schema, Store, Table, Type, Value};

fn spans(offsets: &[i32], bytes: &[u8], nulls: Option<NullBuffer>) -> ArrayRef {
    // SAFETY: none is promised. The array only goes to the code whose job is not to trust it.
    Arc::new(unsafe {
        let offsets = OffsetBuffer::new_unchecked(offsets.to_vec().into());
        StringArray::new_unchecked(offsets, Buffer::from(bytes), nulls)
    })
}

fn texts(second: &[u8]) -> ArrayRef {
    spans(&[0, 1, 1 + second.len() as i32], &[b"1", second].concat(), None)
}

fn dictionary(keys: [i32; 2], values: ArrayRef) -> ArrayRef {
    // SAFETY: as in `spans`.
    Arc::new(unsafe { DictionaryArray::<Int32Type>::new_unchecked(keys.to_vec().into(), values) })
}

fn field(name: &str, array: &ArrayRef) -> Field {
    Field::new(name, array.data_type().clone(), true)
}

fn json_field() -> Field {
    let extension = [("ARROW:extension:name".to_owned(), "arrow.json".to_owned())];
    Field::new("v", DataType::Utf8, true).with_metadata(std::collections::HashMap::from(extension))
}

/// Loads the first row on its own and then both, so that the second is the third of the stream.
fn load(store: &Store, field: Field, array: ArrayRef) -> notree::Result<Table> {
    let schema = Arc::new(notree::arrow::arrow_schema::Schema::new(vec![field]));
    let batch = RecordBatch::try_new(schema.clone(), vec![array]).unwrap();
    let batches = [batch.slice(0, 1), batch].map(Ok);
    store.load_batches("t", &[], RecordBatchIterator::new(batches, schema))
}

#[track_caller]
fn assert_refused(field: Field, array: ArrayRef, cause: &str) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let error = load(&store, field, array).unwrap_err();
    assert!(matches!(error, Error::InvalidArgument { .. }), "{error}");
    assert_eq!(error.to_string(), format!("row 3: a value in \"v\" {cause}"));
    assert!(store.tables().is_empty());
}

#[test]
fn text_that_is_not_utf8_is_refused_by_column_and_row_however_it_is_nested() {
    let bad = texts(b"\xff");
    let item = Arc::new(field("item", &bad));
    let lists = ListArray::new(item.clone(), OffsetBuffer::from_lengths([1, 1]), bad.clone(), None);
    let structs = StructArray::from(vec![(item, bad.clone())]);
    let views = BinaryViewArray::from_iter_values([&b"1"[..], b"too long to be inline \xff"]);
    // SAFETY: as in `spans`.
    let views = unsafe { views.to_string_view_unchecked() };
    let split_letter = spans(&[0, 1, 2], "1é".as_bytes(), None);
    let nested: [ArrayRef; 3] = [Arc::new(lists), Arc::new(structs), Arc::new(views)];
    for array in nested.into_iter().chain([dictionary([0, 1], bad.clone()), bad, split_letter]) {
        assert_refused(field("v", &array), array, "is not UTF-8");
    }
}

#[test]
fn text_that_claims_to_be_json_and_is_not_is_refused() {
    for text in ["not json", "", "{\"a\":1", "1 2", "NaN"] {
        assert_refused(json_field(), texts(text.as_bytes()), "is not JSON");
    }
}

#[test]
fn offsets_and_keys_that_lead_nowhere_are_refused() {
    let keys = [[0, 2], [0, -1]].map(|keys| dictionary(keys, texts(b"2")));
    let offsets = [[0, 1, 0], [0, 1, 9], [0, 1, -1]].map(|offsets| spans(&offsets, b"12", None));
    for array in keys.into_iter().chain(offsets) {
        assert_refused(field("v", &array), array, "lies outside its array's buffers");
    }
}

#[test]
fn what_lies_under_a_null_or_is_never_referred_to_does_not_matter() {
    let hidden = spans(&[0, 1, 2], b"1\xff", Some(vec![true, false].into()));
    for array in [hidden, dictionary([0, 0], texts(b"\xff"))] {
        let folder = tempfile::tempdir().unwrap();
        let table = load(&Store::open(folder.path()).unwrap(), field("v", &array), array).unwrap();
        assert_eq!(table.scan().map(Result::unwrap).count(), 3);
    }
}

#[test]
fn any_text_in_a_json_column_leaves_as_json_that_loads_again() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let schema = Schema::builder().column("v", Type::Json).build().unwrap();
    let table = store.create_table("t", schema).unwrap();
    for text in ["not json", "[1, 2]"] {
        table.insert(&[Value::Json(text)]).unwrap();
    }
    assert_eq!(table.scan().next().unwrap().unwrap().get(0), Value::Json("not json"));
    let batch = table.query().batches().unwrap().next().unwrap().unwrap();
    assert_eq!(*batch.column(0).as_string(), StringArray::from(vec!["\"not json\"", "[1, 2]"]));
    store.load_batches("copy", &[], table.query().batches().unwrap()).unwrap();
}

/// A table as release 1 stored it from unchecked arrays.
fn spoiled_table(store: &Store, rows: &[[&[u8]; 3]]) -> Table {
    let schema = Schema::builder().column("k", Type::Text).column("v", Type::Text);
    let schema = schema.column("l", Type::list_of(Type::Text).unwrap()).key(["k"]);
    let table = store.create_table("t", schema.build().unwrap()).unwrap();
    for row in rows {
        // SAFETY: encoding a row only copies the bytes of its text.
        let [key, value, element] = row.map(|bytes| unsafe { str::from_utf8_unchecked(bytes) });
        let list = ListBuf::new(Type::Text, [element]).unwrap();
        table.insert(&[key.into(), value.into(), (&list).into()]).unwrap();
    }
    table
}

fn spelled(table: &Table) -> Vec<String> {
    let spell = |row: Row| Vec::from_iter(row.iter().map(|value| value.to_string())).join(" ");
    table.scan().map(|row| spell(row.unwrap())).collect()
}

#[test]
fn a_row_that_cannot_be_read_is_named_by_its_key_and_can_be_removed() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let rows: [[&[u8]; 3]; 3] =
        [[b"a", b"\xff", b""], [b"b\\\xfe", b"", b""], [b"c", b"ok", b"ok"]];
    let table = spoiled_table(&store, &rows);
    for (key, named) in [
        (Value::Text("a"), r#"in "v" of the row with the key (a)"#),
        (Value::Bytes(b"b\\\xfe"), r#"in "k" of the row with the key (b\x5c\xfe)"#),
    ] {
        let errors = [
            table.scan().find_map(Result::err),
            table.get(&[key]).err(),
            table.view_builder().build().err(),
            store.verify().unwrap().damage.pop(),
        ];
        for message in errors.map(|error| error.unwrap().to_string()) {
            assert!(message.contains(named), "{message}");
        }
        table.remove(&[key]).unwrap();
    }
    assert_eq!(spelled(&table), ["c ok [ok]"]);
    assert!(table.insert(&[Value::Bytes(b"\xff"), Value::Null, Value::Null]).is_err());
}

#[test]
fn such_a_row_and_its_neighbours_are_kept_when_the_table_is_stored_by_column() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let keys = Vec::from_iter((0..10_000).map(|number| format!("{number:05}")));
    let mut rows = Vec::from_iter(keys.iter().map(|key| [key.as_bytes(), b"v", b"l"]));
    rows[5000][1] = b"caf\xe9";
    let table = spoiled_table(&store, &rows);
    table.settle().unwrap();

    let message = table.get(&["05000".into()]).unwrap_err().to_string();
    assert!(message.contains("the row with the key (05000)"), "{message}");
    table.remove(&["05000".into()]).unwrap();
    let others = keys.iter().filter(|key| *key != "05000").map(|key| format!("{key} v [l]"));
    assert_eq!(spelled(&table), Vec::from_iter(others));
    assert!(store.verify().unwrap().damage.is_empty());
}

#[test]
fn a_repair_mends_such_rows_and_drops_one_whose_new_key_is_taken() {
    let root = tempfile::tempdir().unwrap();
    let (old, new) = (root.path().join("old"), root.path().join("new"));
    let rows: [[&[u8]; 3]; 6] = [
        [b"a", b"caf\xe9", b"back\\slash"],
        [b"b", b"", b"\xff"],
        [b"c", b"ok", b"ok"],
        [b"d\xff", b"moved", b""],
        [br"e\xff", b"stays", b""],
        [b"e\xff", b"dropped", b""],
    ];
    spoiled_table(&Store::open(&old).unwrap(), &rows);
    let report = Store::builder(&old).repair_into(&new).unwrap();

    let store = Store::open(&new).unwrap();
    assert_eq!(
        spelled(&store.table("t").unwrap()),
        [
            r"a caf\xe9 [back\slash]",
            r"b  [\xff]",
            "c ok [ok]",
            r"d\xff moved []",
            r"e\xff stays []"
        ]
    );
    assert!(store.verify().unwrap().damage.is_empty());
    let within = |spans: &[notree::KeySpan]| {
        rows.map(|[key, ..]| u8::from(spans.iter().any(|span| span.contains(key))))
    };
    assert_eq!(within(&report.lost), [0, 0, 0, 0, 0, 1]);
    assert_eq!(within(&report.mended), [1, 1, 0, 1, 0, 0]);
    assert!(matches!(report.damage[..], [Error::UnreadableTable { .. }]));
}

#[test]
fn json_is_still_json_when_it_has_been_mended() {
    let root = tempfile::tempdir().unwrap();
    let (old, new) = (root.path().join("old"), root.path().join("new"));
    let store = Store::open(&old).unwrap();
    let schema = Schema::builder().column("j", Type::Json).build().unwrap();
    let bytes = b"[\"caf\xe9\\n\"]".to_vec();
    // SAFETY: encoding a row only copies the bytes of its text.
    let json = Value::Json(unsafe { str::from_utf8_unchecked(&bytes) });
    store.create_table("t", schema).unwrap().insert(&[json]).unwrap();
    store.close().unwrap();
    assert!(Store::builder(&old).repair_into(&new).unwrap().lost.is_empty());
    assert_eq!(spelled(&Store::open(&new).unwrap().table("t").unwrap()), [r#"["caf\\xe9\n"]"#]);
}
