//! Random queries, on a settled table, under changes, and on a view.

use std::cmp::Ordering;

use fastrand::Rng;
use notree::arrow::BatchRows;
use notree::{Expression, Query, Row, Value, col};

use crate::oracle::{self, order, ordered_column};
use crate::tables::{COLUMNS, Twins, assert_gives, printed};

fn listing(query: Query, mut rows: Vec<&Row>, random: &mut Rng) {
    let columns = Vec::from_iter((0..random.usize(..4)).map(|_| random.usize(..COLUMNS.len())));
    let mut query = query.select(columns.iter().map(|&at| COLUMNS[at]));
    let sorts = Vec::from_iter(
        (0..random.usize(..3)).map(|_| (ordered_column(random), random.bool(), random.bool())),
    );
    for &(at, descending, nulls_first) in &sorts {
        let sort =
            if descending { col(COLUMNS[at]).descending() } else { col(COLUMNS[at]).ascending() };
        query = query.order_by(if nulls_first { sort.nulls_first() } else { sort });
    }
    for &(at, descending, nulls_first) in sorts.iter().rev() {
        rows.sort_by(|a, b| {
            let (a, b) = (a.get(at), b.get(at));
            let is_reversed = if a.is_null() || b.is_null() { nulls_first } else { descending };
            if is_reversed { order(b, a) } else { order(a, b) }
        });
    }
    let (offset, limit) =
        (random.choice([0, 0, 5, 700]).unwrap(), random.choice([0, 1, 10, 400, 9999]).unwrap());
    let expected = rows
        .iter()
        .skip(offset)
        .take(limit)
        .map(|row| columns.iter().map(|&at| row.get(at)).collect());
    assert_gives(&query.offset(offset as u64).limit(limit as u64), expected);
}

fn grouping(query: Query, mut rows: Vec<&Row>, random: &mut Rng) {
    let keys = Vec::from_iter((0..random.usize(..3)).map(|_| ordered_column(random)));
    let aggregates = Vec::from_iter((0..random.usize(1..4)).map(|_| oracle::aggregate(random)));
    let mut query = query.group_by(keys.iter().map(|&at| COLUMNS[at]));
    for (index, (expression, _)) in aggregates.iter().enumerate() {
        query = query.compute(index.to_string(), expression.clone());
    }
    let by_keys = |a: &&Row, b: &&Row| {
        keys.iter().fold(Ordering::Equal, |so_far, &at| so_far.then(order(a.get(at), b.get(at))))
    };
    rows.sort_by(by_keys);
    let mut groups = Vec::from_iter(rows.chunk_by(|a, b| by_keys(a, b).is_eq()));
    groups.extend((rows.is_empty() && keys.is_empty()).then_some(&[][..]));
    if random.bool() {
        query = query.having(Expression::count_rows().gt(2));
        groups.retain(|group| group.len() > 2);
    }
    if random.bool() {
        query = query.order_by(Expression::count_rows().descending()).limit(5);
        groups.sort_by_key(|group| usize::MAX - group.len());
        groups.truncate(5);
    }
    let of_group = |group: &&[&Row]| {
        let results = Vec::from_iter(aggregates.iter().map(|(_, fold)| fold(group)));
        let shown = |&at: &usize| match group[0].get(at) {
            Value::Float(float) => Value::Float(float + 0.0),
            other => other,
        };
        keys.iter().map(shown).chain(results.iter().map(|result| result.get(0))).collect()
    };
    assert_gives(&query, groups.iter().map(of_group));
}

fn ask(everything: &Query, twins: &Twins, random: &mut Rng) {
    let (mut query, mut rows) = (everything.clone(), Vec::from_iter(twins.rows.values()));
    if random.u8(..5) > 0 {
        let (filter, holds) = oracle::filter(random.usize(..3), random);
        query = query.filter(filter);
        rows.retain(|row| holds(row) == Some(true));
    }
    if random.bool() { listing(query, rows, random) } else { grouping(query, rows, random) }
}

fn check_whole(twins: &Twins, random: &mut Rng) {
    let Twins { table, rows, .. } = twins;
    assert_gives(&table.query(), rows.values().cloned());
    assert_eq!(printed(table.scan().map(Result::unwrap)), printed(rows.values().cloned()));
    for row in rows.values().skip(random.usize(..30)).step_by(30) {
        assert_eq!(printed(table.get(&[row.get(0), row.get(1)]).unwrap()), printed([row.clone()]));
        assert_eq!(table.get(&[row.get(0), "ab".into()]).unwrap(), None);
    }
    // No unit of Arrow's holds all of the times.
    let untimed = Vec::from_iter((0..COLUMNS.len()).filter(|&at| COLUMNS[at] != "time"));
    let mut found = Vec::new();
    for batch in
        table.query().select(untimed.iter().map(|&at| COLUMNS[at])).offset(3).batches().unwrap()
    {
        let batch = batch.unwrap();
        let mut reader = BatchRows::new(&batch).unwrap();
        found.extend((0..batch.num_rows()).map(|index| reader.get(index).unwrap().clone()));
    }
    let expected = rows.values().skip(3).map(|row| untimed.iter().map(|&at| row.get(at)).collect());
    assert_eq!(printed(found), printed(expected));
}

/// `NOTREE_COLUMN_SEEDS` asks for a longer run.
#[test]
fn every_filter_order_and_aggregate_gives_what_a_plain_loop_does() {
    let seeds = std::env::var("NOTREE_COLUMN_SEEDS").map_or(4, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        println!("seed {seed}");
        let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(seed));
        let mut twins = Twins::settled(folder.path(), &mut random);
        let view = twins.table.view().unwrap();
        for round in 0..6 {
            check_whole(&twins, &mut random);
            (0..40).for_each(|_| ask(&twins.table.query(), &twins, &mut random));
            (0..10).for_each(|_| ask(&view.query(), &twins, &mut random));
            twins.change(&mut random);
            if round == 3 {
                twins.store.compaction().compression(1 + 2 * (seed % 2) as u8).run().unwrap();
            }
        }
        assert!(twins.store.verify().unwrap().damage.is_empty());
    }
}

#[test]
fn rows_are_removed_by_a_condition_on_two_columns() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(1));
    let mut twins = Twins::settled(folder.path(), &mut random);
    let before = twins.rows.len();
    twins.rows.retain(|_, row| row.get(2).compare(&row.get(7)) != Some(Ordering::Greater));
    let removed = twins.table.remove_where(col("small").gt(col("cents"))).unwrap();
    assert!(removed > 100 && removed == (before - twins.rows.len()) as u64);
    assert_gives(&twins.table.query(), twins.rows.values().cloned());
}
