//! A backup is one moment of the store, durable when it returns, and whole or not a store at all.

use std::os::unix::fs::MetadataExt;

use notree::{Error, Result, Store};

use crate::model::{FOLDER, contents};
use crate::simulation::{Fault, Machine};
use crate::specimen::Specimen;
use crate::support::{assert_holds, insert_all, scattered, stepped};

const BACKUP: &str = "/backups/monday";

fn open_backup(machine: &Machine) -> Result<Store> {
    Store::builder(BACKUP).file_system(machine.process()).stepped().create(false).open()
}

/// Backs up a store with unsynced runs of every kind, with a fault at one call, and cuts the power.
/// Returns whether there was such a call.
fn interrupted_backup(machine: &Machine, call: u64, fault: Fault) -> bool {
    let store = stepped(machine).open().unwrap();
    insert_all(&store.keyspace("keys").unwrap(), (0..1000).map(scattered));
    store.step_worker().unwrap();
    machine.arm(call, fault);
    let outcome = store.backup(BACKUP);
    let has_faulted = machine.has_faulted();
    machine.disarm();
    machine.lose_power();
    match open_backup(machine) {
        Ok(copy) => assert_holds(&copy.keyspace("keys").unwrap(), (0..1000).map(scattered)),
        Err(Error::NotAStore { .. } | Error::Damaged { .. }) if outcome.is_err() => {}
        Err(error) => panic!("{error}"),
    }
    has_faulted
}

#[test]
fn a_backup_that_fails_at_any_call_never_passes_for_a_whole_one() {
    for fault in Fault::ALL {
        let calls = (0..).take_while(|&call| interrupted_backup(&Machine::new(call), call, fault));
        assert!(calls.count() > 20);
    }
}

#[test]
fn a_reader_can_back_up_an_unsettled_store() {
    let machine = Machine::with_files(FOLDER, &Specimen::new().files);
    let reader = stepped(&machine).k(2).read_only(true).open().unwrap();
    let expected = contents(&reader).unwrap();
    reader.backup(BACKUP).unwrap();
    machine.lose_power();
    assert!(contents(&open_backup(&machine).unwrap()).unwrap() == expected);
}

#[test]
fn a_backup_beside_a_writer_is_consistent_and_shares_its_runs() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::builder(folder.path().join("store")).run_weight(32 << 10).open().unwrap();
    let (left, right) = (store.keyspace("left").unwrap(), store.keyspace("right").unwrap());
    let shared_runs = |name: &str| {
        let entries = std::fs::read_dir(folder.path().join(name)).unwrap();
        entries.filter(|entry| entry.as_ref().unwrap().metadata().unwrap().nlink() > 1).count()
    };
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for key in (0..20_000).map(scattered) {
                let mut batch = store.batch();
                [&left, &right].iter().for_each(|keyspace| batch.insert(keyspace, key, key));
                batch.commit().unwrap();
            }
        });
        for round in (0..).take_while(|&round| round < 3 || !writer.is_finished()) {
            let path = folder.path().join(format!("backup {round}"));
            store.backup(&path).unwrap();
            let copy = Store::open(path).unwrap();
            let count = copy.keyspace("left").unwrap().iter().count() as u64;
            assert_holds(&copy.keyspace("left").unwrap(), (0..count).map(scattered));
            assert_holds(&copy.keyspace("right").unwrap(), (0..count).map(scattered));
        }
    });
    store.settle().unwrap();
    store.backup(folder.path().join("last")).unwrap();
    assert_eq!(shared_runs("last"), store.stats().intervals);
    assert!(
        store.backup(folder.path().join("last")).unwrap_err().to_string().contains("not empty")
    );
}
