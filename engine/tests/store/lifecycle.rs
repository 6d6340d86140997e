//! Opening and closing: the lock, folders that are not stores, and handles that outlive their store.

use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};

use notree::{Durability, Error, Store};

use crate::model::FOLDER;
use crate::simulation::{Fault, Machine};
use crate::support::{assert_holds, eventually, insert_all, scattered, stepped, threaded};

#[test]
fn a_thousand_opens_and_drops_never_hang_even_with_dead_workers() {
    let machine = Machine::new(0);
    for cycle in 0..1000 {
        let store = threaded(&machine).run_weight(2000).open().unwrap();
        let keyspace = store.keyspace("keys").unwrap();
        keyspace.insert(scattered(cycle), scattered(cycle)).unwrap();
        store.sync().unwrap();
        if cycle % 3 == 0 {
            machine.arm(cycle % 50, Fault::ForGood);
        }
        // These fill runs, and so ring for workers that may be busy or gone.
        let _ = (0..30).try_for_each(|_| keyspace.insert(scattered(cycle), scattered(cycle)));
        drop((store, keyspace));
        machine.disarm();
    }
    let keyspace = threaded(&machine).open().unwrap().keyspace("keys").unwrap();
    assert_holds(&keyspace, (0..1000).map(scattered));
}

#[test]
fn handles_that_outlive_a_close_say_so() {
    let machine = Machine::new(0);
    let store = threaded(&machine).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    insert_all(&keyspace, (0..2000).map(scattered));
    let (snapshot, mut scan) = (store.snapshot(), keyspace.iter());
    let (mut batch, mut loader) = (store.batch(), keyspace.loader().unwrap());
    scan.next().unwrap().unwrap();
    batch.insert(&keyspace, "late", "");
    (0..2000).for_each(|number| loader.insert(scattered(number), "late").unwrap());
    store.close().unwrap();
    store.close().unwrap();

    let reopened = threaded(&machine).open().unwrap();
    let outcomes = [
        keyspace.insert("late", ""),
        keyspace.get("late").map(drop),
        keyspace.iter().next().unwrap().map(drop),
        snapshot.get(&keyspace, "late").map(drop),
        scan.next().unwrap().map(drop),
        batch.commit(),
        loader.finish(),
        store.keyspace("other").map(drop),
        store.sync(),
        store.settle(),
        store.verify().map(drop),
        store.backup("/backup"),
    ];
    assert!(outcomes.iter().all(|outcome| matches!(outcome, Err(Error::Closed))), "{outcomes:?}");
    drop((store, keyspace, snapshot, scan));
    reopened.settle().unwrap();
    assert_holds(&reopened.keyspace("keys").unwrap(), (0..2000).map(scattered));
}

#[test]
fn a_close_ends_a_settle_on_another_thread() {
    for round in 0..20 {
        let store = threaded(&Machine::new(0)).k(2).open().unwrap();
        insert_all(&store.keyspace("keys").unwrap(), (0..3000).map(scattered));
        std::thread::scope(|scope| {
            let settling = scope.spawn(|| store.settle());
            std::thread::sleep(std::time::Duration::from_micros(200 * round));
            store.close().unwrap();
            assert!(matches!(settling.join().unwrap(), Ok(()) | Err(Error::Closed)));
        });
    }
}

#[test]
fn the_lock_is_free_at_once_even_while_children_are_being_spawned() {
    let folder = tempfile::tempdir().unwrap();
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Ordering::Relaxed) {
                Command::new("true").status().unwrap();
            }
        });
        let outcome = (0..300).try_for_each(|_| {
            let _store = Store::open(folder.path())?;
            match Store::open(folder.path()) {
                Err(Error::Locked { path, .. }) if path == folder.path() => Ok(()),
                other => other.map(|_| panic!("two writers are open")),
            }
        });
        is_done.store(true, Ordering::Relaxed);
        outcome.unwrap();
    });
}

#[test]
fn no_store_is_made_among_other_files_or_where_none_was_wanted() {
    let folder = tempfile::tempdir().unwrap();
    let (notes, nowhere) = (folder.path().join("notes.txt"), folder.path().join("nowhere"));
    std::fs::write(&notes, "mine").unwrap();
    for builder in [
        Store::builder(folder.path()),
        Store::builder(&notes),
        Store::builder(&nowhere).create(false),
        Store::builder(&nowhere).read_only(true),
        Store::builder(""),
    ] {
        assert!(matches!(builder.open(), Err(Error::NotAStore { .. })));
    }
    assert!(matches!(
        Store::builder(&nowhere).memory(1).open(),
        Err(Error::InvalidArgument { .. })
    ));
    assert!(matches!(
        Store::builder(&nowhere).threads(0).open(),
        Err(Error::InvalidArgument { .. })
    ));
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn reopening_with_a_backlog_reads_only_the_end_of_the_log_and_then_goes_on() {
    let machine = Machine::new(0);
    let store = stepped(&machine).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    for round in 0..100 {
        insert_all(&keyspace, (500 * round..500 * (round + 1)).map(scattered));
        store.step_committer().unwrap();
    }
    let backlog = store.stats();
    assert!(backlog.raw_runs > 150);
    machine.kill();

    let before = machine.bytes_read();
    drop(stepped(&machine).open().unwrap());
    assert!(machine.bytes_read() - before < backlog.raw_bytes / 5);
    let store = threaded(&machine).open().unwrap();
    eventually(|| store.stats().depth == 1 && store.stats().raw_runs == 0);
    assert_holds(&store.keyspace("keys").unwrap(), (0..50_000).map(scattered));
}

#[test]
fn opening_and_settling_a_settled_store_changes_no_file() {
    let machine = Machine::new(0);
    let store = stepped(&machine).open().unwrap();
    insert_all(&store.keyspace("keys").unwrap(), (0..2000).map(scattered));
    store.settle().unwrap();
    store.close().unwrap();
    let files = machine.files(FOLDER);
    threaded(&machine).open().unwrap().settle().unwrap();
    assert!(machine.files(FOLDER) == files);
}

#[test]
fn a_buffered_write_reaches_the_system_by_itself() {
    for durability in [Durability::Buffered, Durability::Deferred] {
        let machine = Machine::new(0);
        let store = threaded(&machine).durability(durability).open().unwrap();
        store.keyspace("keys").unwrap().insert("key", "value").unwrap();
        let reader = || stepped(&machine).read_only(true).open().unwrap().keyspace("keys").unwrap();
        eventually(|| reader().get("key").unwrap().is_some());
    }
}

#[test]
fn closing_beside_a_busy_worker_needs_no_scratch_space() {
    let machine = Machine::new(0);
    for _ in 0..100 {
        let store = threaded(&machine).open().unwrap();
        insert_all(&store.keyspace("keys").unwrap(), (0..400).map(scattered));
        store.close().unwrap();
    }
    assert!(!machine.has_used_scratch());
}

#[test]
fn snapshots_do_not_keep_the_indexes_of_their_open_runs() {
    let store = stepped(&Machine::new(0)).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    let snapshot_of_round = |round: u64| {
        insert_all(&keyspace, (250 * round..250 * (round + 1)).map(scattered));
        keyspace.get(scattered(250 * round)).unwrap().unwrap();
        let snapshot = store.snapshot();
        store.step_seal().unwrap();
        snapshot
    };
    let snapshots: Vec<_> = (0..20).map(snapshot_of_round).collect();
    assert!(store.stats().memory_bytes < 64 << 10, "{:?}", store.stats());
    assert_eq!(snapshots[2].iter(&keyspace).count(), 750);
}
