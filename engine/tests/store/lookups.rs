//! Lookups that come so often that runs get directories, and lookups of many keys at once.

use std::collections::BTreeMap;

use fastrand::Rng;
use notree::{Error, Keyspace};

use crate::simulation::Machine;
use crate::support::{Seed, loaded, scattered, stepped, threaded};

/// Keys of some shapes, which the first eight bytes after their common start tell apart or do not.
const SHAPES: [fn(u64) -> Vec<u8>; 5] = [
    |number| scattered(number).to_vec(),
    |number| number.to_string().into_bytes(),
    |number| format!("https://example.org/{}/one/long/path/{number}", number % 3).into_bytes(),
    |number| [&[number as u8 % 2][..], &[b'x'; 200], &scattered(number)].concat(),
    |number| [&scattered(number / 12)[..2], &vec![0; number as usize % 12]].concat(),
];

fn assert_finds(keyspace: &Keyspace, expected: &BTreeMap<Vec<u8>, Vec<u8>>, keys: &[Vec<u8>]) {
    let wanted = Vec::from_iter(keys.iter().map(|key| expected.get(key).cloned()));
    assert!(keys.iter().map(|key| keyspace.get(key).unwrap()).eq(wanted.iter().cloned()));
    assert!(keyspace.get_many(keys).unwrap() == wanted);
}

#[test]
fn keys_of_any_shape_are_found_alone_and_together_while_runs_come_and_go() {
    const KEYS: u64 = 4000;
    for (seed, key_of) in (0..).zip(SHAPES) {
        let (_seed, machine, mut random) = (Seed(seed), Machine::new(seed), Rng::with_seed(seed));
        let store = threaded(&machine).block_bytes(512).open().unwrap();
        let (keyspace, mut expected) = (store.keyspace("keys").unwrap(), BTreeMap::new());
        for round in 0..6 {
            for _ in 0..KEYS / 4 {
                let (key, value) = (key_of(random.u64(..KEYS)), random.u32(..).to_string());
                if random.u8(..8) == 0 {
                    keyspace.remove(&key).unwrap();
                    expected.remove(&key);
                } else {
                    keyspace.insert(&key, &value).unwrap();
                    expected.insert(key, value.into_bytes());
                }
            }
            let start = key_of(random.u64(..KEYS));
            if let Some(end) = expected.range(start.clone()..).nth(30).map(|(key, _)| key.clone()) {
                keyspace.remove_range(start.clone()..end.clone()).unwrap();
                expected.retain(|key, _| *key < start || *key >= end);
            }
            if round % 3 == 2 {
                store.settle().unwrap();
            }
            let keys = Vec::from_iter((0..1500).map(|_| key_of(random.u64(..KEYS + 500))));
            assert_finds(&keyspace, &expected, &keys);
        }
    }
}

#[test]
fn a_run_of_very_many_blocks_is_searched_however_its_keys_are_spread() {
    let crowded = |number: u64| (number.pow(4) + number).to_be_bytes().to_vec();
    for key_of in SHAPES.into_iter().chain([crowded as _]) {
        let store = stepped(&Machine::new(0)).run_weight(64 << 20).block_bytes(256).open().unwrap();
        let keyspace = store.keyspace("keys").unwrap();
        let present = (1..24_000).step_by(2).map(|number| (key_of(number), vec![number as u8; 20]));
        let expected = BTreeMap::from_iter(present);
        expected.iter().for_each(|(key, value)| keyspace.insert(key, value).unwrap());
        store.settle().unwrap();
        assert_finds(&keyspace, &expected, &Vec::from_iter((0..=24_000).map(key_of)));
    }
}

#[test]
fn few_lookups_of_absent_keys_read_from_the_disk() {
    const KEYS: u64 = 100_000;
    let machine = Machine::new(0);
    let (_store, keyspace) = loaded(&machine, (0..KEYS).map(scattered));
    let calls_for = |numbers: std::ops::Range<u64>| {
        let before = machine.calls();
        assert!(numbers.map(scattered).all(|key| keyspace.get(key).unwrap().is_none()));
        machine.calls() - before
    };
    calls_for(KEYS..2 * KEYS);
    let calls = calls_for(2 * KEYS..3 * KEYS);
    assert!(calls < KEYS / 40, "{calls}");
}

#[test]
fn many_keys_are_answered_in_their_own_order_with_repeats_and_as_a_snapshot_has_them() {
    let store = stepped(&Machine::new(0)).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    keyspace.insert("b", "old").unwrap();
    let snapshot = store.snapshot();
    keyspace.insert("b", "new").unwrap();
    keyspace.insert("", "empty").unwrap();

    let (keys, some) = (["b", "c", "", "b"], |value: &str| Some(value.as_bytes().to_vec()));
    assert_eq!(keyspace.get_many(keys).unwrap(), [some("new"), None, some("empty"), some("new")]);
    assert_eq!(snapshot.get_many(&keyspace, keys).unwrap(), [some("old"), None, None, some("old")]);
    assert!(keyspace.get_many([""; 0]).unwrap().is_empty());
    store.close().unwrap();
    assert!(matches!(keyspace.get_many(keys), Err(Error::Closed)));
}

/// Each keyspace's directories take most of the cache, and its index pages far more than the rest.
#[test]
fn directories_that_are_no_longer_used_make_way_for_others() {
    const KEYS: u64 = 1_700_000;
    let machine = Machine::new(0);
    let store = stepped(&machine).memory(8 << 20).run_weight(4 << 20).open().unwrap();
    let keyspaces = ["earlier", "later"].map(|name| store.keyspace(name).unwrap());
    for keyspace in &keyspaces {
        let mut loader = keyspace.loader().unwrap();
        (0..KEYS).for_each(|key| loader.insert((2 * key).to_be_bytes(), []).unwrap());
        loader.finish().unwrap();
    }
    let mut random = Rng::with_seed(1);
    let mut calls_for = |keyspace: &Keyspace, lookups| {
        let before = machine.calls();
        let mut absent = (0..lookups).map(|_| (2 * random.u64(..KEYS) + 1).to_be_bytes());
        assert!(absent.all(|key| keyspace.get(key).unwrap().is_none()));
        assert!(store.stats().memory_bytes <= 3 << 20);
        machine.calls() - before
    };
    let [earlier, later] = &keyspaces;
    calls_for(earlier, 10_000);
    assert!(calls_for(earlier, 10_000) < 300);
    calls_for(later, 10_000);
    assert!(calls_for(later, 10_000) > 1000);
    calls_for(later, 200_000);
    assert!(calls_for(later, 10_000) < 300);
}
