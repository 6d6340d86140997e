//! A scan that is spread over threads gives what a single stream would.

use std::collections::BTreeMap;
use std::thread;
use std::time::Duration;

use notree::{Error, Store, StoreBuilder};

use crate::model::FOLDER;
use crate::simulation::Machine;
use crate::support::{eventually, noise, scattered, stepped, threaded};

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

fn read_only(machine: &Machine) -> StoreBuilder {
    threaded(machine).run_weight(128 << 10).block_bytes(256).read_only(true)
}

fn reader(machine: &Machine) -> Store {
    read_only(machine).open().unwrap()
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

/// While the reader pauses, the helpers take over its shares and fill every queue. Then it catches up.
#[test]
fn shares_change_hands_between_any_number_of_threads() {
    let machine = Machine::new(0);
    let model = fill(&machine, RUN_WEIGHTS[1]);
    for (threads, memory) in [(2, 8 << 20), (3, 16 << 20), (7, 32 << 20), (7, 256 << 20)] {
        let store = read_only(&machine).threads(threads).memory(memory).open().unwrap();
        let records = store.keyspace("keys").unwrap().iter().zip(1..).map(|(record, number)| {
            if number % 10_000 == 0 {
                thread::sleep(Duration::from_millis(10));
            }
            record.unwrap()
        });
        assert!(records.eq(model.clone()), "{threads} threads, {memory} bytes");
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
    let mut forward = keyspace.iter().map(Result::unwrap);
    let first = Vec::from_iter(forward.by_ref().take(200));
    eventually(|| machine.reading_threads() == 2);
    assert!(first.into_iter().chain(forward).eq(model.clone()));

    let mut backward = keyspace.iter().rev().map(Result::unwrap);
    let last = Vec::from_iter(backward.by_ref().take(200));
    eventually(|| machine.reading_threads() == 3);
    assert!(last.into_iter().chain(backward).eq(model.into_iter().rev()));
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
        eventually(|| machine.reading_threads() > 1);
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
