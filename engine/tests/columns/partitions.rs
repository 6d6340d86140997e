//! Scans of a snapshot, whole and in partitions, and scans that are interrupted.

use fastrand::Rng;
use notree::internal::{RowCount, partitions, row_count};
use notree::{Error, Interrupt, Row, Schema, Store, Type, col};

use crate::oracle;
use crate::tables::{Twins, assert_gives, printed};

#[test]
fn partitions_give_the_rows_of_one_snapshot_in_order() {
    let mut most_partitions = 0;
    for seed in 0..6 {
        let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(seed));
        let mut twins = Twins::settled(folder.path(), &mut random);
        for _ in 0..5 {
            let (filter, holds) = oracle::filter(1, &mut random);
            let meeting = twins.rows.values().filter(|row| holds(row) == Some(true));
            let expected = Vec::from_iter(meeting.cloned());
            let whole = twins.store.snapshot().query(&twins.table).filter(filter.clone());
            let parts = partitions(&twins.table.query().filter(filter), 3).unwrap();
            twins.change(&mut random);

            assert_gives(&whole, expected.clone());
            let rows = parts.iter().flat_map(|part| part.rows().unwrap().map(Result::unwrap));
            assert_eq!(printed(rows), printed(expected), "seed {seed}");
            most_partitions = most_partitions.max(parts.len());
        }
    }
    assert!((2..=3).contains(&most_partitions));
}

#[test]
fn a_count_is_exact_for_a_settled_table_and_estimated_under_a_filter_or_changes() {
    let (folder, mut random, rows) = (tempfile::tempdir().unwrap(), Rng::with_seed(1), 100_000);
    let store = Store::builder(folder.path()).background(false).open().unwrap();
    let schema = Schema::builder().column("noise", Type::Integer).build().unwrap();
    let mut loader = store.table_loader("t", schema).unwrap();
    (0..rows).for_each(|_| loader.insert(&[random.i64(0..3 << 60).into()]).unwrap());
    loader.finish().unwrap();
    let table = store.table("t").unwrap();
    table.settle().unwrap();

    let (all, third) = (table.query(), table.query().filter(col("noise").lt(1_i64 << 60)));
    assert_eq!(row_count(&all).unwrap(), RowCount::Exactly(rows));
    let RowCount::About(estimate) = row_count(&third).unwrap() else { panic!("it is sampled") };
    assert!((rows / 6..rows * 2 / 3).contains(&estimate), "{estimate} of {rows}");
    table.insert(&[7.into()]).unwrap();
    assert!(matches!(row_count(&all).unwrap(), RowCount::About(1..)));
}

#[test]
fn an_interrupt_ends_a_scan_that_has_begun_and_every_kind_that_follows() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(2));
    let (twins, interrupt) = (Twins::settled(folder.path(), &mut random), Interrupt::default());
    let query = twins.table.query().interrupt(&interrupt);
    let mut rows = query.rows().unwrap();
    rows.next().unwrap().unwrap();
    interrupt.raise();

    assert!(matches!(rows.collect::<Result<Vec<Row>, _>>(), Err(Error::Interrupted)));
    assert!(matches!(query.clone().group_by(["word"]).rows(), Err(Error::Interrupted)));
    assert!(matches!(
        query.clone().order_by(col("note").ascending()).rows(),
        Err(Error::Interrupted)
    ));
    let view = twins.table.view_builder().interrupt(&interrupt).build();
    assert!(matches!(view, Err(Error::Interrupted)));

    interrupt.clear();
    assert_gives(&query, twins.rows.values().cloned());
}
