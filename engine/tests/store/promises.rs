//! Promises that only a failure, a race or an odd setting puts to the test.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Barrier;
use std::sync::atomic::{AtomicU64, Ordering};

use notree::{Durability, Error, OnConflict, Schema, Store, Table, Type, col};

use crate::simulation::{Fault, Machine};
use crate::support::{drain, eventually, insert_all, noise, scattered, stepped, threaded};

fn table_in(store: &Store) -> Table {
    let schema = Schema::builder().column("id", Type::Integer).column("by", Type::Integer);
    store.create_table("t", schema.key(["id"]).build().unwrap()).unwrap()
}

#[test]
fn a_view_shows_no_buffered_row_that_the_table_has_lost() {
    let machine = Machine::new(0);
    let store = stepped(&machine).durability(Durability::Buffered).open().unwrap();
    let table = table_in(&store);
    table.insert(&[1.into(), 0.into()]).unwrap();
    let view = table.view().unwrap();
    store.step_seal().unwrap();
    table.insert(&[2.into(), 0.into()]).unwrap();
    machine.arm(0, Fault::Once);
    assert!(store.step_worker().is_err());
    assert_eq!((table.query().count().unwrap(), view.query().count().unwrap()), (1, 1));
}

#[test]
fn of_loads_that_bring_one_new_key_at_once_only_the_first_stores_it() {
    let machine = Machine::new(0);
    let table = table_in(&threaded(&machine).open().unwrap());
    machine.slow_down_syncs();
    for (id, rule) in (0..20).zip([OnConflict::Error, OnConflict::Keep].into_iter().cycle()) {
        let ready = Barrier::new(2);
        let load = |by: i64| {
            let mut loader = table.loader().unwrap();
            loader.on_conflict(rule).unwrap();
            loader.insert(&[id.into(), by.into()]).unwrap();
            ready.wait();
            loader.finish().map(|()| table.get(&[id.into()]).unwrap())
        };
        let seen = std::thread::scope(|scope| {
            [1, 2].map(|by| scope.spawn(move || load(by))).map(|one| one.join().unwrap())
        });
        match (rule, seen) {
            (OnConflict::Keep, [Ok(first), Ok(second)]) => assert_eq!(first, second),
            (OnConflict::Error, [Ok(_), Err(error)] | [Err(error), Ok(_)]) => {
                assert!(matches!(error, Error::DuplicateKey { .. }), "{error}");
            }
            outcome => panic!("{outcome:?}"),
        }
    }
}

/// Whichever comes first, the plain write is what stays.
#[test]
fn a_write_is_not_undone_by_a_load_or_a_removal_that_looked_before_it() {
    let machine = Machine::new(0);
    let table = table_in(&threaded(&machine).open().unwrap());
    machine.slow_down_syncs();
    for id in 0..20 {
        if id % 2 == 0 {
            table.insert(&[id.into(), 0.into()]).unwrap();
        }
        let mut loader = table.loader().unwrap();
        loader.on_conflict(OnConflict::Keep).unwrap();
        loader.insert(&[id.into(), 0.into()]).unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| match id % 2 {
                0 => table.remove_where(col("by").eq(0)).map(drop).unwrap(),
                _ => loader.finish().unwrap(),
            });
            std::thread::sleep(std::time::Duration::from_micros(100 * id as u64));
            table.insert(&[id.into(), 1.into()]).unwrap();
        });
        assert_eq!(
            table.get(&[id.into()]).unwrap(),
            Some([id.into(), 1.into()].into_iter().collect())
        );
    }
}

#[test]
fn a_long_scan_leases_no_more_than_a_quarter_of_the_budget() {
    const BUDGET_BYTES: usize = 16 << 20;
    let machine = Machine::new(0);
    let builder = || Store::builder("/store").file_system(machine.process()).memory(BUDGET_BYTES);
    let store = builder().background(false).open().unwrap();
    let mut loader = store.keyspace_loader("keys").unwrap();
    (0..10_000).for_each(|key| loader.insert(scattered(key), noise(key, 2000)).unwrap());
    loader.finish().and(store.close()).unwrap();

    let store = builder().threads(8).background(false).open().unwrap();
    let mut scan = store.keyspace("keys").unwrap().iter();
    let cached_bytes = 1 << 20;
    while scan.nth(100).is_some() {
        assert!(store.stats().memory_bytes < BUDGET_BYTES as u64 / 4 + cached_bytes / 2);
    }
    assert!(machine.reading_threads() > 2, "the scan was not spread over threads");
}

/// Runs that overlap, in a store that has the least memory.
fn unmerged(machine: &Machine) -> Store {
    let store =
        threaded(machine).memory(8 << 20).run_weight(1 << 20).background(false).open().unwrap();
    let mut loader = store.keyspace_loader("keys").unwrap();
    (0..3000).for_each(|key| loader.insert(scattered(key), noise(key, 1000)).unwrap());
    loader.finish().unwrap();
    store
}

#[test]
fn a_load_compresses_its_runs_just_if_they_will_not_be_merged() {
    let machine = Machine::new(0);
    let store = unmerged(&machine);
    let mut loader = store.keyspace_loader("in order").unwrap();
    (0..3000_u64).for_each(|key| loader.insert(key.to_be_bytes(), noise(key, 1000)).unwrap());
    loader.finish().unwrap();
    for (name, are_settled) in [("keys", false), ("in order", true)] {
        let runs = store.levels(name).unwrap().concat();
        assert!(runs.len() > 2 && runs.iter().all(|run| run.is_settled == are_settled), "{name}");
    }
}

#[test]
fn a_compaction_that_waits_for_its_rate_limit_holds_no_memory() {
    let machine = Machine::new(0);
    let (store, written) = (unmerged(&machine), AtomicU64::new(0));
    let before = machine.used_bytes();
    std::thread::scope(|scope| {
        let slow = store.compaction().rate_limit(1000);
        let written = &written;
        let compacting = scope.spawn(move || {
            slow.run_watched(|so_far| written.store(so_far.bytes_written, Ordering::Relaxed))
        });
        let is_asleep = || machine.used_bytes() > before && store.stats().memory_bytes < 512 << 10;
        eventually(is_asleep);
        store.close().unwrap();
        assert!(matches!(compacting.join().unwrap(), Err(Error::Closed)));
    });
    assert!(written.into_inner() < before / 4);
}

#[test]
fn merging_goes_on_after_the_watcher_of_a_compaction_has_panicked() {
    let store = stepped(&Machine::new(0)).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    insert_all(&keyspace, (0..3000).map(scattered));
    let run = || store.compaction().run_watched(|_| panic!("in the watcher"));
    assert!(catch_unwind(AssertUnwindSafe(run)).is_err());
    store.step_clock().unwrap();
    drain(&store);
    assert!(keyspace.stats().settled);
}

/// One long key outside the range lowers k for the whole keyspace.
#[test]
fn a_dry_run_and_the_run_take_the_same_k() {
    let machine = Machine::new(0);
    let store = stepped(&machine).memory(8 << 20).background(false).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    keyspace.insert(vec![0xff; 60_000], "").unwrap();
    let mut loader = keyspace.loader().unwrap();
    (0..3000).for_each(|key| {
        loader.insert((key * 7919 % 3000_u64).to_be_bytes(), noise(key, 100)).unwrap()
    });
    loader.finish().unwrap();
    let compaction = store.compaction().range(..[1]);
    let (plan, report) = (compaction.plan().unwrap(), compaction.run().unwrap());
    assert!(plan.passes.len() > 1, "{plan:?}");
    assert!(
        plan.bytes_read.abs_diff(report.bytes_read) < report.bytes_read / 10,
        "{plan:?} {report:?}"
    );
}
