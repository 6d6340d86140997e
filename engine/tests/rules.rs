//! Rules, upserts and changes of a schema as a user meets them. `store/rules` has the model test.

use std::sync::Arc;
use std::time::Duration;

use notree::arrow::arrow_array::{ArrayRef, Int64Array, RecordBatch, RecordBatchIterator};
use notree::{
    Combine, Date, Decimal, Error, OnConflict, Row, RowBuffer, Rules, Schema, SchemaBuilder, Store,
    Table, Type, Value,
};
use tempfile::TempDir;

const DAY: Duration = Duration::from_secs(86_400);

fn columns() -> SchemaBuilder {
    let all = [
        ("id", Type::Integer),
        ("v", Type::Integer),
        ("gone", Type::Boolean),
        ("day", Type::Date),
        ("city", Type::Text),
    ];
    all.into_iter()
        .fold(Schema::builder(), |schema, (name, kind)| schema.column(name, kind))
        .key(["id"])
}

fn table(rules: Rules) -> (TempDir, Store, Table) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let table = store.create_table("t", columns().rules(rules).build().unwrap()).unwrap();
    (folder, store, table)
}

fn cell(table: &Table, id: i64, name: &str) -> String {
    let row = table.get(&[id.into()]).unwrap().unwrap();
    row.get(table.schema().position(name).unwrap()).to_string()
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T, impl ToString>, cause: &str) {
    let message = outcome.err().expect("it was accepted").to_string();
    assert!(message.contains(cause), "{message}");
}

fn none() -> Rules {
    Rules::default()
}

#[test]
fn rules_that_do_not_suit_their_columns_are_refused_by_name() {
    let cases = [
        (none().version_by("when"), "version_by names \"when\", which is not a column"),
        (none().version_by("city"), "needs a number, a date or a time, but \"city\" is text"),
        (none().version_by("id"), "\"id\", which is part of the key"),
        (none().deleted_by("v"), "deleted_by needs a boolean, but \"v\" is integer"),
        (none().combine("city", Combine::Sum), "combine city=sum needs a number"),
        (none().combine("town", Combine::Last), "\"town\", which is not a column"),
        (
            none().version_by("v").combine("city", Combine::First),
            "version_by does not go with combine city=first",
        ),
        (
            none().expire("day", DAY).combine("day", Combine::Max),
            "names the column of deleted_by or expire",
        ),
        (none().expire("v", DAY), "expire needs a date or a time"),
        (none().expire("day", Duration::ZERO), "more than zero"),
    ];
    for (rules, cause) in cases {
        assert_refused(columns().rules(rules).build(), cause);
    }
    assert_refused(
        columns().key([""; 0]).rules(none().version_by("v")).build(),
        "needs a table with a key",
    );
    assert_refused(
        "total".parse::<Combine>(),
        "there are last, first, last_non_null, sum, min, max",
    );
}

#[test]
fn a_bad_upsert_stores_nothing_and_neither_does_its_batch() {
    let (_folder, store, table) = table(none().version_by("v"));
    let offsets = store.keyspace("offsets").unwrap();
    let good = [1.into(), 1.into()];
    let cases: [(&[&str], &[Value], &str); 6] = [
        (&["id", "v"], &[2.into(), Value::Null], "row 2: the version column \"v\" cannot be null"),
        (&["id", "v"], &[2.into(), "x".into()], "row 2: the integer column \"v\" cannot hold"),
        (&["id", "v"], &[2.into()], "row 2: it has 1 values for 2 columns"),
        (&["id", "city"], &good, "must bring the version column \"v\""),
        (&["v", "v"], &good, "two columns are named \"v\""),
        (&["id", "citty"], &good, "did you mean \"city\"?"),
    ];
    for (names, bad, cause) in cases {
        assert_refused(table.upsert(names, [&good[..], bad]), cause);
        let mut batch = store.batch();
        batch.insert(&offsets, "source", "7");
        assert_refused(batch.upsert(&table, names, [&good[..], bad]), cause);
        assert_refused(batch.commit(), cause);
    }
    let huge = "x".repeat(17 << 20);
    assert_refused(
        table.upsert(&["id", "v", "city"], [[1.into(), 1.into(), (&huge).into()]]),
        "over the limit",
    );
    assert_eq!((table.scan().count(), offsets.iter().count()), (0, 0));
    assert_refused(
        table.loader().unwrap().on_conflict(OnConflict::Keep),
        "the table's rules (version_by=v)",
    );
}

#[test]
fn patches_that_expiry_could_make_depend_on_merges_are_refused() {
    let (_folder, _store, by_arrival) = table(none().expire("day", DAY));
    assert_refused(
        by_arrival.upsert(&["id", "v"], [[1.into(), 1.into()]]),
        "the expiry column \"day\"",
    );

    let (_folder, _store, versioned) =
        table(none().version_by("v").deleted_by("gone").expire("day", DAY));
    let patch =
        |gone: bool| versioned.upsert(&["id", "v", "gone"], [[1.into(), 1.into(), gone.into()]]);
    assert_refused(patch(false), "only rows with all its columns");
    patch(true).unwrap();

    let (_folder, _store, patched) = table(none().version_by("v"));
    patched.upsert(&["id", "v"], [[1.into(), 1.into()]]).unwrap();
    assert_refused(
        patched.alter().expire("day", DAY).commit(),
        "once it has taken rows with only some",
    );
}

#[test]
fn record_batches_are_loaded_and_upserted_under_the_rules_that_the_table_has() {
    let (_folder, store, _) = table(none());
    let numbers = |numbers: [i64; 3]| Arc::new(Int64Array::from(numbers.to_vec())) as ArrayRef;
    let rows = RecordBatch::try_from_iter([("id", numbers([1, 1, 2])), ("n", numbers([5, 6, 7]))])
        .unwrap();
    let load = |rules: Rules| {
        let batches = RecordBatchIterator::new([Ok(rows.clone())], rows.schema());
        store.load_batches_with_rules("sums", &["id"], &rules, batches)
    };
    let sums = load(none().combine("n", Combine::Sum)).unwrap();
    load(none()).unwrap();
    sums.upsert_batch(&rows).unwrap();
    for other in [none().combine("n", Combine::Last), none().version_by("n")] {
        assert_refused(load(other), "differs from the table's rules (combine n=sum)");
    }
    assert_eq!([cell(&sums, 1, "n"), cell(&sums, 2, "n")], ["33", "21"]);
}

#[test]
fn a_store_has_format_version_2_only_while_it_needs_it() {
    let (folder, store, plain) = table(none());
    let version = || {
        let stated = std::fs::read(folder.path().join("MANIFEST")).unwrap()[8];
        assert_eq!(store.stats().format_version, u32::from(stated));
        stated
    };
    plain.insert(&[1.into(), 1.into(), Value::Null, Value::Null, "Oslo".into()]).unwrap();
    let plain =
        plain.alter().add_column("more", Type::Text).rename_column("v", "w").commit().unwrap();
    store.rename_table("t", "u").unwrap();
    assert_eq!(version(), 1);
    store.counters("c", Combine::Max).unwrap();
    assert_eq!(version(), 2);
    store.drop_table("c").unwrap();
    assert_eq!(version(), 1);
    plain.upsert(&["id", "w"], [[1.into(), 2.into()]]).unwrap();
    assert_eq!((version(), cell(&plain, 1, "city")), (2, "Oslo".to_owned()));
}

#[test]
fn an_alteration_that_would_lose_something_changes_nothing() {
    let (_folder, store, table) = table(none().deleted_by("gone"));
    table.upsert(&["id", "v", "city"], [[1.into(), (i64::MAX - 1).into(), "Oslo".into()]]).unwrap();
    let renamed = || table.alter().rename_column("day", "date");
    let cases = [
        (renamed().widen_column("v", Type::Float), "does not hold its value 9223372036854775806"),
        (renamed().widen_column("v", Type::Decimal { scale: 20 }), "does not hold its value"),
        (renamed().widen_column("city", Type::Integer), "does not hold its value Oslo"),
        (renamed().widen_column("id", Type::Float), "since the key uses it"),
        (renamed().drop_column("gone"), "since deleted_by uses it"),
        (renamed().drop_column("day"), "no column named \"day\""),
        (renamed().rename_column("v", "city"), "two columns are named \"city\""),
        (renamed().expire("city", DAY), "needs a date or a time"),
    ];
    for (alteration, cause) in cases {
        assert_refused(alteration.commit(), cause);
    }
    assert_eq!(store.table("t").unwrap().schema(), table.schema());
    assert_refused(store.rename_table("t", "t"), "exists already");
    assert_refused(store.rename_table("u", "v"), "no table named \"u\"");
}

#[test]
fn a_column_can_be_widened_again_and_again_and_then_rule_expiry() {
    let (_folder, _store, table) = table(none());
    let days = [Date::new(2000, 1, 1), Date::new(9000, 1, 1)].map(|day| Value::Date(day.unwrap()));
    for (id, day) in (1..).zip(days) {
        table.insert(&[Value::Integer(id), 3.into(), Value::Null, day, "Oslo".into()]).unwrap();
    }
    let widened = table
        .alter()
        .widen_column("v", Type::Decimal { scale: 1 })
        .widen_column("v", Type::Decimal { scale: 4 });
    let widened = widened.widen_column("gone", Type::Text).widen_column("day", Type::Timestamp);
    let table = widened.expire("day", DAY).commit().unwrap();
    assert_eq!(table.get(&[1.into()]).unwrap(), None);
    assert_eq!(
        table.get(&[2.into()]).unwrap().unwrap().get(1),
        Decimal::new(30_000, 4).unwrap().into()
    );
    assert_refused(
        table.alter().add_column("at", Type::Date).expire("at", DAY).commit(),
        "by \"day\" already",
    );
}

#[test]
fn a_value_takes_each_type_that_its_column_has_had() {
    let (_folder, _store, table) = table(none());
    let table = table.alter().widen_column("v", Type::Decimal { scale: 2 }).commit().unwrap();
    table.upsert(&["id", "v"], [[1.into(), 5.into()]]).unwrap();
    let widened = table.alter().widen_column("v", Type::Integer).widen_column("v", Type::Float);
    assert_eq!(widened.commit().unwrap().get(&[1.into()]).unwrap().unwrap().get(1), 5.0.into());
}

#[test]
fn patches_are_refused_that_could_add_up_to_more_than_a_row_may_have() {
    let (_folder, store, _) = table(none());
    let wide = (0..1019).fold(columns(), |schema, at| schema.column(format!("c{at}"), Type::Bytes));
    let table = store.create_table("wide", wide.build().unwrap()).unwrap();
    let patch = |len| table.upsert(&["id", "c7"], [[1.into(), Value::Bytes(&vec![0; len])]]);
    patch(500 << 10).unwrap();
    assert_refused(patch(512 << 10), "over the limit of 524288");
}

#[test]
fn what_was_made_before_a_column_was_dropped_is_refused_rather_than_misread() {
    let (_folder, store, old) = table(none());
    let row = [1.into(), 1.into(), Value::Null, Value::Null, "Oslo".into()];
    let (view, mut batch, mut buffer) =
        (old.view().unwrap(), store.batch(), RowBuffer::new(old.schema()));
    batch.insert_row(&old, &row).unwrap();
    buffer.push(&row).unwrap();
    let parts = tempfile::tempdir().unwrap();
    let part =
        Store::builder(parts.path()).part_writer(old.schema().clone()).unwrap().finish().unwrap();

    let new = old.alter().drop_column("city").add_column("city", Type::Text).commit().unwrap();
    let mut mixed = store.batch();
    [&new, &old].into_iter().for_each(|table| mixed.insert_row(table, &row).unwrap());
    let outcomes = [
        mixed.commit(),
        batch.commit(),
        old.insert(&row),
        old.get(&[1.into()]).map(drop),
        old.scan().collect::<Result<Vec<Row>, _>>().map(drop),
        old.loader().map(drop),
        view.query().count().map(drop),
    ];
    assert!(
        outcomes.iter().all(|outcome| matches!(outcome, Err(Error::TableChanged { .. }))),
        "{outcomes:?}"
    );
    assert_refused(new.loader().unwrap().append(&buffer), "not the table's");
    assert_refused(store.adopt("t", &[part]), "write it with the schema that the table gives now");
    assert_eq!(new.scan().count(), 0);
}

#[test]
fn an_upsert_through_an_older_handle_keeps_a_column_that_it_does_not_know() {
    let (_folder, store, old) = table(none());
    let new = old.alter().add_column("zip", Type::Integer).commit().unwrap();
    new.upsert(&["id", "zip"], [[1.into(), 150.into()]]).unwrap();
    store.rename_table("t", "u").unwrap();
    let other = store.create_table("t", new.schema().clone()).unwrap();

    let row = [1.into(), 2.into(), Value::Null, Value::Null, "Oslo".into()];
    old.upsert(&["id", "v", "gone", "day", "city"], [row]).unwrap();
    assert_eq!([cell(&new, 1, "zip"), cell(&new, 1, "city")], ["150", "Oslo"]);
    // A load follows its handle's table, not the name that this had.
    let mut loader = new.loader().unwrap();
    loader.insert(&[&[2.into()], &[Value::Null; 5][..]].concat()).unwrap();
    loader.finish().unwrap();
    assert_eq!((store.table("u").unwrap().scan().count(), other.scan().count()), (2, 0));
}

#[test]
fn racing_threads_lose_no_count_and_never_see_one_go_back() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::builder(folder.path()).run_weight(16 << 10).k(3).open().unwrap();
    let [sums, least] = [("sums", Combine::Sum), ("least", Combine::Min)]
        .map(|(name, how)| store.counters(name, how).unwrap());
    let view = sums.table().view().unwrap();
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                let mut seen = 0;
                for number in 0..3000_i64 {
                    sums.add("all", 1).unwrap();
                    sums.add((number % 100).to_be_bytes(), 1).unwrap();
                    least.add("all", (number - 1500).abs() - 9).unwrap();
                    let count = match number % 50 {
                        0 => view
                            .get(&[b"all"[..].into()])
                            .unwrap()
                            .unwrap()
                            .get(1)
                            .to_string()
                            .parse()
                            .unwrap(),
                        _ => sums.get("all").unwrap().unwrap(),
                    };
                    assert!(count > std::mem::replace(&mut seen, count));
                }
            });
        }
    });
    assert_eq!((sums.get("all").unwrap(), least.get("all").unwrap()), (Some(9000), Some(-9)));
    assert_eq!(Vec::from_iter(sums.prefix([0]).map(|counter| counter.unwrap().1)), [90; 100]);
    assert_refused(store.counters("sums", Combine::Max), "does not hold counters by max");
    assert_refused(store.counters("other", Combine::First), "sum, min or max");
    store.keyspace("bytes").unwrap();
    assert_refused(store.counters("bytes", Combine::Sum), "exists already");
}
