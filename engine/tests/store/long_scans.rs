//! A scan that is spread over threads gives what a single stream would.

use std::collections::BTreeMap;

use notree::{Error, Store};

use crate::model::FOLDER;
use crate::simulation::Machine;
use crate::support::{noise, scattered, stepped, threaded};

/// A few runs are shared by key range. Many are shared by level, since no range is long enough.
const RUN_WEIGHTS: [usize; 2] = [2 << 20, 128 << 10];

/// Overlapping runs, with removals and large values.
fn fill(machine: &Machine, run_weight: usize) -> BTreeMap<Vec<u8>, Vec<u8>> {
    let store =
        stepped(machine).run_weight(run_weight).background(false).block_bytes(256).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    let mut model = BTreeMap::new();
    for number in 0..100_000_u64 {
        let key = scattered(number % 70_000).to_vec();
        if number % 11 == 0 {
            keyspace.remove(&key).unwrap();
            model.remove(&key);
        } else {
            let value = number.to_le_bytes().repeat(if number % 5000 == 1 { 2100 } else { 2 });
            keyspace.insert(&key, &value).unwrap();
            model.insert(key, value);
        }
    }
    keyspace.remove_range([0x60]..[0x70]).unwrap();
    model.retain(|key, _| !(0x60..0x70).contains(&key[0]));
    store.compaction().max_depth(1000).run().unwrap();
    assert!(store.stats().raw_runs == 0 && store.stats().depth >= (8 << 20) / run_weight);
    model
}

fn reader(machine: &Machine) -> Store {
    threaded(machine).run_weight(128 << 10).block_bytes(256).read_only(true).open().unwrap()
}

#[test]
fn from_either_end_or_both() {
    for run_weight in RUN_WEIGHTS {
        let machine = Machine::new(0);
        let model = fill(&machine, run_weight);
        let store = reader(&machine);
        let keyspace = store.keyspace("keys").unwrap();
        assert!(keyspace.iter().map(Result::unwrap).eq(model.clone()));
        assert!(keyspace.iter().rev().map(Result::unwrap).eq(model.clone().into_iter().rev()));

        let (mut scan, mut expected) = (keyspace.iter().map(Result::unwrap), model.into_iter());
        for _ in 0..20_000 {
            assert!(scan.next() == expected.next() && scan.next_back() == expected.next_back());
        }
        assert!(scan.eq(expected));
    }
}

#[test]
fn wide_records_in_many_levels_are_merged_by_several_threads() {
    let machine = Machine::new(0);
    let store = stepped(&machine).run_weight(256 << 10).background(false).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    let mut model = BTreeMap::new();
    for number in 0..12_000 {
        let (key, value) = (scattered(number % 9000).to_vec(), noise(number, 500));
        keyspace.insert(&key, &value).unwrap();
        model.insert(key, value);
    }
    store.compaction().max_depth(1000).run().unwrap();
    assert!(store.stats().depth >= 16, "two threads would not share so few levels");
    store.close().unwrap();

    let store = reader(&machine);
    let keyspace = store.keyspace("keys").unwrap();
    assert!(keyspace.iter().map(Result::unwrap).eq(model.clone()));
    let forward_threads = machine.reading_threads();
    assert!(keyspace.iter().rev().map(Result::unwrap).eq(model.into_iter().rev()));
    assert!(forward_threads > 2 && machine.reading_threads() > forward_threads);
}

#[test]
fn the_threads_and_their_memory_go_with_an_abandoned_scan() {
    for run_weight in RUN_WEIGHTS {
        let machine = Machine::new(0);
        fill(&machine, run_weight);
        let store = reader(&machine);
        let mut scan = store.keyspace("keys").unwrap().iter();
        scan.nth(100).unwrap().unwrap();
        assert_eq!(machine.reading_threads(), 1);
        scan.nth(5000).unwrap().unwrap();
        assert!(machine.reading_threads() > 2);
        let during = store.stats().memory_bytes;
        drop(scan);
        assert!(store.stats().memory_bytes < during / 2);
    }
}

#[test]
fn damage_is_reported_after_the_records_before_it() {
    for run_weight in RUN_WEIGHTS {
        let machine = Machine::new(0);
        let model = fill(&machine, run_weight);
        let mut files = machine.files(FOLDER);
        let bytes = &mut files.iter_mut().max_by_key(|file| file.1.len()).unwrap().1;
        let at = bytes.len() * 3 / 4;
        bytes[at..at + 40].fill(0x55);

        let store = reader(&Machine::with_files(FOLDER, &files));
        let mut items: Vec<_> = store.keyspace("keys").unwrap().iter().collect();
        assert!(matches!(items.pop(), Some(Err(Error::Damaged { .. }))));
        assert!(
            !items.is_empty()
                && items.into_iter().map(Result::unwrap).zip(model).all(|(a, b)| a == b)
        );
    }
}
