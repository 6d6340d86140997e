//! More groups than the budget holds, and more changes over one group than a scan holds at a time.

use std::collections::{BTreeMap, BTreeSet};

use notree::{Decimal, Row, Schema, Store, Table, Type, Value, col};

use crate::tables::assert_gives;

const ROWS: i64 = 120_000;

fn load(table: &Table, rows: impl Iterator<Item = (i64, i64)>) {
    let mut loader = table.loader().unwrap();
    for (id, group) in rows {
        loader
            .insert(&[id.into(), group.into(), Value::from(&format!("text {}", id % 7))])
            .unwrap();
    }
    loader.finish().unwrap();
}

fn create(store: &Store) -> Table {
    let schema = Schema::builder().column("id", Type::Integer).column("group", Type::Integer);
    store.create_table("t", schema.column("text", Type::Text).key(["id"]).build().unwrap()).unwrap()
}

#[test]
fn groups_are_the_same_whether_they_are_dense_hashed_or_spilled() {
    // Keys that rise, that lie close together, and that lie far apart.
    let shapes: [fn(i64) -> i64; 3] =
        [|id| id / 2, |id| id * 7919 % 40_000, |id| (id % 40_000) << 30];
    for (group_of, memory) in
        shapes.into_iter().flat_map(|shape| [(shape, 8 << 20), (shape, 256 << 20)])
    {
        let folder = tempfile::tempdir().unwrap();
        let table =
            create(&Store::builder(folder.path()).memory(memory).threads(2).open().unwrap());
        load(&table, (0..ROWS).map(|id| (id, group_of(id))));
        table.settle().unwrap();
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        (0..ROWS).for_each(|id| groups.entry(group_of(id)).or_default().push(id));

        let query = table.query().group_by(["group"]).compute("sum", col("id").sum());
        let query =
            query.compute("texts", col("text").count_distinct()).compute("last", col("text").max());
        let expected = groups.iter().map(|(&group, ids)| {
            let texts = BTreeSet::from_iter(ids.iter().map(|id| format!("text {}", id % 7)));
            let sum = Decimal::from(ids.iter().sum::<i64>());
            Row::from_iter([
                group.into(),
                sum.into(),
                (texts.len() as i64).into(),
                Value::from(texts.last()),
            ])
        });
        assert_gives(&query, expected);
        let distinct = table.query().compute("ids", (col("id") * 1_000_003).count_distinct());
        assert_gives(&distinct, [Row::from_iter([Value::Integer(ROWS)])]);
    }
}

#[test]
fn any_number_of_new_rows_between_two_settled_ones_come_in_key_order() {
    let folder = tempfile::tempdir().unwrap();
    let table = create(&Store::builder(folder.path()).background(false).open().unwrap());
    // The settled rows must be the larger part, or they would be the delta.
    let old = (0..30_000_i64).map(|id| (id * 100_000, id.wrapping_mul(0x1E37_79B9_7F4A_7C15_i64)));
    let new = (0..9000).map(|id| (400_000 + id * 25, 0));
    load(&table, old.clone());
    table.settle().unwrap();
    load(&table, new.clone());
    let expected = BTreeMap::from_iter(old.chain(new));
    let expected =
        expected.into_iter().map(|(id, group)| Row::from_iter([id, group].map(Value::from)));
    assert_gives(&table.query().select(["id", "group"]), expected);
}

#[test]
fn values_that_are_longer_than_any_key_are_counted_after_they_have_spilled() {
    let folder = tempfile::tempdir().unwrap();
    let table = create(&Store::builder(folder.path()).memory(8 << 20).open().unwrap());
    for id in 0..90_i64 {
        let text = format!("{}{}", "x".repeat(70_000), id % 60);
        table.insert(&[id.into(), (id % 4).into(), Value::from(&text)]).unwrap();
    }
    let query = table.query().compute("texts", col("text").count_distinct());
    let query = query.compute("groups", col("group").count_distinct());
    assert_gives(&query, [Row::from_iter([60, 4].map(Value::from))]);
}
