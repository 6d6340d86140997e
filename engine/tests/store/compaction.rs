//! Compactions: what they reach, what they leave alone, and how well they are foreseen.

use std::collections::BTreeMap;
use std::path::Path;

use notree::{Compaction, CompactionReport, Error, Store, StoreBuilder};

use crate::support::noise;

type Records = BTreeMap<Vec<u8>, Vec<u8>>;

fn builder(path: &Path, k: usize) -> StoreBuilder {
    Store::builder(path).background(false).run_weight(256 << 10).block_bytes(1024).k(k)
}

fn open(path: &Path, k: usize) -> Store {
    builder(path, k).open().unwrap()
}

/// Writes text of varying length under the keys that `key` makes of row numbers.
fn write(store: &Store, rows: u64, key: impl Fn(u64) -> u64, model: &mut Records) {
    let (keyspace, mut random) = (store.keyspace("a").unwrap(), fastrand::Rng::with_seed(rows));
    for first in (0..rows).step_by(100) {
        let mut batch = store.batch();
        for row in first..rows.min(first + 100) {
            let value = format!("the value of a row, {} and {}", random.u32(..), random.u16(..));
            batch.insert(&keyspace, key(row).to_be_bytes(), &value);
            model.insert(key(row).to_be_bytes().into(), value.into());
        }
        batch.commit().unwrap();
    }
}

fn scattered(row: u64) -> u64 {
    row.wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

#[track_caller]
fn assert_holds(store: &Store, model: &Records) {
    assert!(store.keyspace("a").unwrap().iter().map(Result::unwrap).eq(model.clone()));
    assert!(store.verify().unwrap().damage.is_empty());
}

/// Plans on a read-only open, as a dry run does, and then runs.
#[track_caller]
fn foresee_and_run(
    path: &Path,
    k: usize,
    describe: impl Fn(Compaction) -> Compaction,
) -> CompactionReport {
    let reader = builder(path, k).read_only(true).open().unwrap();
    let plan = describe(reader.compaction()).plan().unwrap();
    drop(reader);
    let report = describe(open(path, k).compaction()).run().unwrap();
    let is_near = |foreseen: u64, real: u64| foreseen.abs_diff(real) * 10 <= real;
    assert!(is_near(plan.bytes_read, report.bytes_read), "{plan:?}\n{report:?}");
    assert!(is_near(plan.bytes_written, report.bytes_written), "{plan:?}\n{report:?}");
    assert_eq!((plan.depth_before, plan.depth_after), (report.depth_before, report.depth_after));
    assert!(
        plan.least_bytes_read <= plan.bytes_read && plan.least_partition_sum <= plan.partition_sum
    );
    report
}

#[test]
fn a_plan_is_within_a_tenth_of_the_run_and_a_second_run_does_nothing() {
    let patterns: [fn(u64) -> u64; 4] = [
        scattered,
        |row| row,
        |row| (row + scattered(row) % 9000) << 20 | row,
        |row| (row / 7000 % 3) << 62 | scattered(row) >> 2,
    ];
    for (key, k) in patterns.into_iter().flat_map(|key| [(key, 3), (key, 100)]) {
        let (folder, mut model) = (tempfile::tempdir().unwrap(), Records::new());
        write(&open(folder.path(), k), 60_000, key, &mut model);
        assert_eq!(foresee_and_run(folder.path(), k, |all| all).depth_after, 1);
        let again = foresee_and_run(folder.path(), k, |all| all);
        assert_eq!((again.bytes_read, again.bytes_written), (0, 0));
        assert_holds(&open(folder.path(), k), &model);
    }
}

#[test]
fn it_stops_at_a_depth_and_keeps_to_a_range_and_a_keyspace() {
    let (folder, mut model) = (tempfile::tempdir().unwrap(), Records::new());
    let path = folder.path();
    let store = open(path, 100);
    write(&store, 60_000, scattered, &mut model);
    store.keyspace("other").unwrap().insert("key", "value").unwrap();
    drop(store);
    let partly = foresee_and_run(path, 100, |all| all.only("a").max_depth(5));
    assert!(partly.depth_before > 10 && partly.depth_after == 5);

    let quarter = |all: Compaction| all.only("a").range([0x40]..[0x80]);
    let within = foresee_and_run(path, 100, quarter);
    assert_eq!(foresee_and_run(path, 100, quarter).bytes_written, 0);
    let store = open(path, 100);
    let stats = store.keyspace("a").unwrap().stats();
    assert!(stats.depth == 5 && within.bytes_read < stats.disk_bytes / 2);
    drop(store);

    foresee_and_run(path, 100, |all| all);
    assert_holds(&open(path, 100), &model);
}

#[test]
fn settled_runs_that_no_new_key_falls_into_are_neither_planned_nor_rewritten() {
    let (folder, mut model) = (tempfile::tempdir().unwrap(), Records::new());
    let store = open(folder.path(), 100);
    write(&store, 100_000, |row| row, &mut model);
    store.compaction().run().unwrap();
    let mut loader = store.keyspace("a").unwrap().loader().unwrap();
    [5_u64, 99_000].iter().for_each(|key| loader.insert(key.to_be_bytes(), "new").unwrap());
    loader.finish().unwrap();
    let whole_bytes = store.stats().disk_bytes;
    drop(store);
    let written = foresee_and_run(folder.path(), 100, |all| all).bytes_written;
    assert!(written < whole_bytes / 8, "{written} of {whole_bytes}");
}

#[test]
fn deleted_and_replaced_records_leave_no_byte_even_in_clipped_runs() {
    let sizes = [true, false].map(|has_history| {
        let (folder, mut model) = (tempfile::tempdir().unwrap(), Records::new());
        let store = open(folder.path(), 100);
        if has_history {
            write(&store, 40_000, scattered, &mut Records::new());
            store.compaction().range([0x10]..[0x20]).run().unwrap();
            store.keyspace("a").unwrap().remove_range(..).unwrap();
        }
        write(&store, 4000, scattered, &mut model);
        store.compaction().range(..[0x08]).run().unwrap();
        store.compaction().run().unwrap();
        assert_holds(&store, &model);
        assert!(store.keyspace("a").unwrap().stats().records_are_exact);
        let files = folder.path().read_dir().unwrap();
        files.map(|file| file.unwrap().metadata().unwrap().len()).sum::<u64>()
    });
    assert!(sizes[0].abs_diff(sizes[1]) < sizes[1] / 20, "{sizes:?}");
}

#[test]
fn a_higher_level_of_compression_rewrites_once() {
    let (folder, mut model) = (tempfile::tempdir().unwrap(), Records::new());
    let store = open(folder.path(), 100);
    write(&store, 10_000, scattered, &mut model);
    let first = store.compaction().run().map(|_| store.stats().disk_bytes).unwrap();
    drop(store);
    let written = foresee_and_run(folder.path(), 100, |all| all.compression(15)).bytes_written;
    assert!((1..first).contains(&written), "{written} after {first}");
    let store = open(folder.path(), 100);
    for level in [15, 3] {
        assert_eq!(store.compaction().compression(level).run().unwrap().bytes_written, 0);
    }
    assert_holds(&store, &model);
    assert!(matches!(store.compaction().compression(23).run(), Err(Error::InvalidArgument { .. })));
    assert!(matches!(store.compaction().only("b").plan(), Err(Error::NoSuchKeyspace { .. })));
}

#[test]
fn it_ends_although_writes_scans_and_background_work_go_on() {
    let (folder, mut model) = (tempfile::tempdir().unwrap(), Records::new());
    let store = Store::builder(folder.path()).run_weight(32 << 10).k(4).open().unwrap();
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| write(&store, 40_000, |row| scattered(row % 9000), &mut model));
        while !writer.is_finished() {
            let scan = scope.spawn(|| {
                store.keyspace("a").unwrap().iter().try_for_each(|record| record.map(drop))
            });
            store.compaction().run().unwrap();
            scan.join().unwrap().unwrap();
        }
    });
    assert_eq!(store.compaction().run().unwrap().depth_after, 1);
    assert_holds(&store, &model);
}

/// The few new records of each round join the first of the blocks that are copied.
#[test]
fn a_block_that_is_joined_at_each_merge_stays_readable() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::builder(folder.path()).background(false).block_bytes(64 << 10);
    let (store, mut model) = (store.open().unwrap(), Records::new());
    let keyspace = store.keyspace("a").unwrap();
    let mut insert = |key: u64, len| {
        keyspace.insert(key.to_be_bytes(), noise(key, len)).unwrap();
        model.insert(key.to_be_bytes().into(), noise(key, len));
    };
    (1000..1020).for_each(|key| insert(key, 10_000));
    for round in 0..45 {
        (0..3).for_each(|index| insert(999 - 3 * round - index, 10_000));
        insert(u64::MAX, 1);
        store.compaction().run().unwrap();
    }
    assert_holds(&store, &model);
}
