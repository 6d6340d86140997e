//! Removed records give their space back, and do not slow down the reads beside them.

use notree::{Keyspace, Store};

use crate::model::FOLDER;
use crate::simulation::Machine;
use crate::support::{assert_holds, drain, loaded, scattered};

fn disk_bytes(machine: &Machine) -> usize {
    machine.files(FOLDER).iter().map(|(_, bytes)| bytes.len()).sum()
}

fn remove_each(store: &Store, keyspace: &Keyspace, keys: impl Iterator<Item = [u8; 8]>) {
    for keys in keys.collect::<Vec<_>>().chunks(1000) {
        let mut batch = store.batch();
        keys.iter().for_each(|key| batch.remove(keyspace, key));
        batch.commit().unwrap();
    }
}

#[test]
fn after_removing_nearly_all_one_settle_leaves_what_a_fresh_load_takes() {
    let all = || (0..200_000).map(scattered);
    let bound = (u64::MAX / 20).to_be_bytes();
    for by_range in [false, true] {
        let stays = |key: &[u8; 8]| if by_range { *key < bound } else { key[3] < 13 };
        let machine = Machine::new(0);
        let (store, keyspace) = loaded(&machine, all());
        if by_range {
            keyspace.remove_range(bound..).unwrap();
        } else {
            remove_each(&store, &keyspace, all().filter(|key| !stays(key)));
        }
        store.settle().unwrap();

        let fresh = Machine::new(0);
        loaded(&fresh, all().filter(stays));
        assert!(disk_bytes(&machine) < disk_bytes(&fresh) * 11 / 10);
        assert_holds(&keyspace, all().filter(stays));
    }
}

#[test]
fn dropping_a_keyspace_gives_its_space_back_once_no_snapshot_needs_it() {
    let machine = Machine::new(0);
    let (store, keyspace) = loaded(&machine, (0..10_000).map(scattered));
    let snapshot = store.snapshot();
    store.drop_keyspace("keys").unwrap();
    drain(&store);
    assert_eq!(snapshot.iter(&keyspace).count(), 10_000);
    drop(snapshot);
    drain(&store);
    assert!(disk_bytes(&machine) < 100);
}

#[test]
fn a_narrow_scan_beside_a_million_removed_keys_stops_at_its_bound() {
    let key = u64::to_be_bytes;
    let machine = Machine::new(0);
    let (store, keyspace) = loaded(&machine, (0..1_000_200).map(key));
    remove_each(&store, &keyspace, (100..1_000_100).map(key));
    store.step_seal().unwrap();
    while store.stats().raw_runs > 0 {
        store.step_worker().unwrap();
    }

    let before = machine.bytes_read();
    assert_eq!(keyspace.range(key(90)..key(110)).count(), 10);
    assert_eq!(keyspace.range(key(1_000_090)..key(1_000_110)).rev().count(), 10);
    assert!(machine.bytes_read() - before < 64 << 10, "{}", machine.bytes_read() - before);
}

#[test]
fn a_scan_leaps_over_a_removed_range() {
    let key = u64::to_be_bytes;
    let machine = Machine::new(0);
    let (store, keyspace) = loaded(&machine, (0..1_000_200).map(key));
    keyspace.remove_range(key(100)..key(1_000_100)).unwrap();
    let before = machine.bytes_read();
    assert_eq!((keyspace.iter().count(), keyspace.iter().rev().count()), (200, 200));
    assert!(machine.bytes_read() - before < store.stats().disk_bytes / 10);
}

#[test]
fn an_idle_store_gives_back_the_space_of_a_removed_range() {
    let machine = Machine::new(0);
    let (store, keyspace) = loaded(&machine, (0..100_000).map(scattered));
    let before = disk_bytes(&machine);
    store.step_clock().unwrap();
    drain(&store);
    keyspace.remove_range([0x10]..).unwrap();
    store.step_clock().unwrap();
    drain(&store);
    assert!(disk_bytes(&machine) < before / 10);
}
