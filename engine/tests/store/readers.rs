//! Read-only stores: beside a writer, through its merges and restarts, and without changing a byte.

use notree::{Error, Schema, Store, Type};

use crate::model::FOLDER;
use crate::simulation::{Fault, Machine};
use crate::support::{assert_holds, drain, insert_all, scattered, stepped};

fn reader(machine: &Machine) -> Store {
    stepped(machine).k(3).read_only(true).open().unwrap()
}

fn runs(machine: &Machine) -> usize {
    machine.files(FOLDER).iter().filter(|(name, _)| name.contains(".r")).count()
}

#[test]
fn a_reader_orders_an_unsettled_store_without_writing_to_it() {
    let machine = Machine::new(0);
    let store = stepped(&machine).open().unwrap();
    insert_all(&store.keyspace("keys").unwrap(), (0..5000).map(scattered));
    machine.kill();
    let files = machine.files(FOLDER);
    machine.arm(0, Fault::DiskFull);

    let reader = reader(&machine);
    let keyspace = reader.keyspace("keys").unwrap();
    assert_holds(&keyspace, (0..5000).map(scattered));
    assert!(reader.stats().merge_bytes_written > 0);
    for refused in [
        keyspace.insert("", ""),
        keyspace.loader().map(drop),
        reader.settle(),
        reader.drop_keyspace("keys"),
    ] {
        assert!(matches!(refused, Err(Error::ReadOnly)));
    }
    assert!(matches!(reader.keyspace("other"), Err(Error::NoSuchKeyspace { .. })));
    reader.close().unwrap();
    assert!(!machine.has_faulted() && machine.files(FOLDER) == files);
}

#[test]
fn a_view_does_without_its_cache_whichever_call_of_saving_it_fails() {
    for call in 0.. {
        let machine = Machine::new(0);
        let store = stepped(&machine).open().unwrap();
        let schema = Schema::builder().column("n", Type::Integer).build().unwrap();
        store.create_table("t", schema).unwrap().insert(&[7.into()]).unwrap();
        store.settle().unwrap();
        store.close().unwrap();

        machine.arm(call, Fault::DiskFull);
        let view = reader(&machine).table("t").unwrap().view().unwrap();
        assert_eq!(view.query().count().unwrap(), 1);
        let caches =
            machine.files(FOLDER).iter().filter(|(name, _)| name.ends_with(".cache")).count();
        assert_eq!(caches, usize::from(!machine.has_faulted()));
        if caches > 0 {
            assert!(call > 10);
            break;
        }
    }
}

#[test]
fn a_reader_keeps_its_files_through_merges_and_a_new_writer() {
    let machine = Machine::new(0);
    let store = stepped(&machine).open().unwrap();
    insert_all(&store.keyspace("keys").unwrap(), (0..3000).map(scattered));
    let reader = reader(&machine);
    store.settle().unwrap();
    store.close().unwrap();

    let store = stepped(&machine).open().unwrap();
    store.keyspace("keys").unwrap().remove_range(..).unwrap();
    store.settle().unwrap();
    assert_holds(&reader.keyspace("keys").unwrap(), (0..3000).map(scattered));
    drop(reader);
    drain(&store);
    assert_eq!(runs(&machine), 0);
}

#[test]
fn overlapping_readers_do_not_keep_files_for_ever() {
    let machine = Machine::new(0);
    let store = stepped(&machine).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    let mut current = reader(&machine);
    for _ in 0..50 {
        insert_all(&keyspace, (0..100).map(scattered));
        store.settle().unwrap();
        drain(&store);
        current = reader(&machine);
        assert!(runs(&machine) < 20, "{}", runs(&machine));
    }
    assert_holds(&current.keyspace("keys").unwrap(), (0..100).map(scattered));
}

#[test]
fn readers_beside_a_busy_writer_see_whole_batches_in_order() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::builder(folder.path()).run_weight(16 << 10).k(6).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for first in (0..30_000).step_by(10) {
                let mut batch = store.batch();
                (first..first + 10)
                    .map(scattered)
                    .for_each(|key| batch.insert(&keyspace, key, key));
                batch.commit().unwrap();
            }
            store.settle().unwrap();
        });
        let mut seen = 0;
        while seen < 30_000 || !writer.is_finished() {
            let reader = Store::builder(folder.path()).read_only(true).open().unwrap();
            assert!(reader.verify().unwrap().damage.is_empty());
            let keyspace = reader.keyspace("keys").unwrap();
            let count = keyspace.iter().count() as u64;
            assert!(count >= seen && count.is_multiple_of(10), "{count} after {seen}");
            assert_holds(&keyspace, (0..count).map(scattered));
            seen = count;
        }
    });
}

/// A reader may be overtaken between reading the manifest and following the log.
#[test]
fn the_log_is_not_followed_past_a_change_that_the_manifest_lacks() {
    let machine = Machine::new(0);
    let store = stepped(&machine).open().unwrap();
    let old = store.keyspace("old").unwrap();
    insert_all(&old, [scattered(0)]);
    let manifest = machine.files(FOLDER).into_iter().find(|(name, _)| name == "MANIFEST");
    let mut batch = store.batch();
    batch.insert(&store.keyspace("new").unwrap(), "one half", "");
    batch.insert(&old, "the other", "");
    batch.commit().unwrap();

    let mut files = machine.files(FOLDER);
    files.extend(manifest);
    assert_holds(
        &reader(&Machine::with_files(FOLDER, &files)).keyspace("old").unwrap(),
        [scattered(0)],
    );
}
