//! Updates by a filter, beside the same change of a map.

use fastrand::Rng;
use notree::internal::{remove_where, update_where};
use notree::{
    Combine, Decimal, Error, Expression, Filter, Interrupt, Row, Rules, Schema, SchemaBuilder,
    Store, Table, Type, Value, col, lit,
};

use crate::oracle::{self, position};
use crate::tables::{Twins, assert_gives, printed};

#[test]
fn an_update_changes_the_rows_that_meet_its_filter_from_their_old_values() {
    for seed in 0..4 {
        let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(seed));
        let mut twins = Twins::settled(folder.path(), &mut random);
        for _ in 0..4 {
            twins.change(&mut random);
            let (filter, holds) = oracle::filter(1, &mut random);
            let values: [(&str, Expression); 4] = [
                ("word", col("note").into()),
                ("note", col("word").into()),
                ("small", col("small") + 1),
                ("flag", lit(Value::Null)),
            ];
            let count = twins.table.update_where(filter, values).unwrap();

            let meeting = twins.rows.values_mut().filter(|row| holds(row) == Some(true));
            assert_eq!(meeting.map(|row| *row = updated(row)).count() as u64, count);
            assert_gives(&twins.table.query(), twins.rows.values().cloned());
        }
    }
}

fn updated(row: &Row) -> Row {
    let mut values = Vec::from_iter(row.iter());
    values.swap(position("word"), position("note"));
    values[position("flag")] = Value::Null;
    if let Value::Integer(small) = &mut values[position("small")] {
        *small += 1;
    }
    values.into_iter().collect()
}

/// A table of the integers `id`, `a` and `b`.
fn table_of(folder: &tempfile::TempDir, finish: fn(SchemaBuilder) -> SchemaBuilder) -> Table {
    let columns = ["id", "a", "b"].into_iter();
    let schema = columns.fold(Schema::builder(), |all, name| all.column(name, Type::Integer));
    Store::open(folder.path()).unwrap().create_table("t", finish(schema).build().unwrap()).unwrap()
}

fn integers<const N: usize>(rows: &[[i64; N]]) -> Vec<Row> {
    rows.iter().map(|row| row.iter().copied().map(Value::Integer).collect()).collect()
}

#[test]
fn an_updated_row_replaces_the_old_one_whatever_the_rules() {
    type Finish = fn(SchemaBuilder) -> SchemaBuilder;
    let cases: [(Finish, &[[i64; 3]]); 4] = [
        (|schema| schema, &[[1, 2, 5], [2, 9, 9], [1, 3, 6]]),
        (|schema| schema.key(["id"]), &[[1, 3, 6], [2, 9, 9]]),
        (|all| all.key(["id"]).rules(Rules::default().version_by("a")), &[[1, 3, 6], [2, 9, 9]]),
        (
            |all| all.key(["id"]).rules(Rules::default().combine("a", Combine::Sum)),
            &[[1, 5, 6], [2, 9, 9]],
        ),
    ];
    for (finish, expected) in cases {
        let folder = tempfile::tempdir().unwrap();
        let table = table_of(&folder, finish);
        table.insert(&[1.into(), 7.into(), 5.into()]).unwrap();
        table.insert(&[2.into(), 9.into(), 9.into()]).unwrap();
        assert_eq!(table.update_where(col("a").eq(7), [("a", lit(2))]).unwrap(), 1);
        assert_eq!(
            printed(table.scan().map(Result::unwrap))[0],
            printed(integers(&[[1, 2, 5]]))[0]
        );

        table.insert(&[1.into(), 3.into(), 6.into()]).unwrap();
        assert_gives(&table.query(), integers(expected));
        table.settle().unwrap();
        assert_gives(&table.query(), integers(expected));
    }
}

#[test]
fn a_row_of_a_forgotten_version_can_be_updated_but_no_other_can_be_given_one() {
    let folder = tempfile::tempdir().unwrap();
    let table = table_of(&folder, |all| all.key(["id"]).rules(Rules::default().version_by("a")));
    for (id, version) in [(1, 5), (2, 9)] {
        table.insert(&[id.into(), version.into(), 0.into()]).unwrap();
    }
    table.forget_deleted(8.into()).unwrap();
    assert_eq!(table.update_where(Filter::default(), [("b", lit(1))]).unwrap(), 2);
    let lowered = table.update_where(col("id").eq(2), [("a", lit(7))]);
    assert!(lowered.unwrap_err().to_string().contains("is too old"));
    assert_gives(&table.query(), integers(&[[1, 5, 1], [2, 9, 1]]));
}

#[test]
fn a_column_that_the_handle_lacks_keeps_its_values() {
    let folder = tempfile::tempdir().unwrap();
    let old = table_of(&folder, |schema| schema.key(["id"]));
    let new = old.alter().add_column("c", Type::Integer).commit().unwrap();
    new.insert(&[1.into(), 2.into(), 3.into(), 4.into()]).unwrap();
    old.update_where(Filter::default(), [("a", col("b") * 2)]).unwrap();
    assert_gives(&new.query(), integers(&[[1, 6, 3, 4]]));
}

#[test]
fn a_number_is_rounded_to_its_column() {
    let folder = tempfile::tempdir().unwrap();
    let table = table_of(&folder, |schema| schema.key(["id"]));
    for (id, a) in [(1, 5), (2, -5), (3, 7)] {
        table.insert(&[id.into(), a.into(), Value::Null]).unwrap();
    }
    let values = [("a", col("a") * Decimal::new(5, 1)), ("b", col("a") / 3)];
    table.update_where(Filter::default(), values).unwrap();
    assert_gives(&table.query(), integers(&[[1, 3, 2], [2, -3, -2], [3, 4, 2]]));
}

#[test]
fn a_change_that_fails_or_is_interrupted_changes_no_row() {
    let folder = tempfile::tempdir().unwrap();
    let table = table_of(&folder, |schema| schema.key(["id"]));
    let rows = integers(&[[1, 1, 1], [2, i64::MAX, 2]]);
    rows.iter().for_each(|row| table.insert(&Vec::from_iter(row.iter())).unwrap());
    let refusals: [(Vec<(&str, Expression)>, &str); 6] = [
        (vec![("a", col("a") + 1)], "range"),
        (vec![("b", col("a") * 2.0)], "the integer column \"b\" cannot hold"),
        (vec![("a", lit("one"))], "the integer column \"a\" cannot hold"),
        (vec![("id", lit(5))], "the key column \"id\" cannot be updated"),
        (vec![("a", lit(1)), ("a", lit(2))], "is set twice"),
        (vec![("z", lit(1))], "has no column named \"z\""),
    ];
    for (values, cause) in refusals {
        let message = table.update_where(Filter::default(), values).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    let (interrupt, all) = (Interrupt::default(), Filter::default());
    interrupt.raise();
    let values = [("a".to_owned(), lit(0))];
    assert!(matches!(update_where(&table, &all, &values, &interrupt), Err(Error::Interrupted)));
    assert!(matches!(remove_where(&table, &all, &interrupt), Err(Error::Interrupted)));
    assert_gives(&table.query(), rows);
}
