//! A scan that is spread over threads gives what a single stream would.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;
use std::time::Duration;

use notree::{Error, Store, StoreBuilder};

use crate::model::FOLDER;
use crate::simulation::Machine;
use crate::support::{eventually, noise, scattered, stepped, threaded};

/// A few runs are shared by key range. Many are shared by level, since no range is long enough.
const SHARED_BY_RANGE: Shape =
    Shape { run_weight: 2 << 20, memory_bytes: 256 << 20, leased_bytes: 256 << 10 };
const SHARED_BY_LEVEL: Shape =
    Shape { run_weight: 128 << 10, memory_bytes: 32 << 20, leased_bytes: 6 << 20 };

#[derive(Clone, Copy, PartialEq)]
struct Shape {
    run_weight: usize,
    /// Where levels are shared, it leaves the queues too short for all the records.
    memory_bytes: usize,
    /// What a scan that is spread over threads takes at least.
    leased_bytes: u64,
}

/// Overlapping runs, with removals and large values.
fn fill(machine: &Machine, Shape { run_weight, .. }: Shape) -> BTreeMap<Vec<u8>, Vec<u8>> {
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

/// Many levels, with no large value: those are read by the caller.
fn fill_with_wide_records(machine: &Machine) -> BTreeMap<Vec<u8>, Vec<u8>> {
    let store = stepped(machine).run_weight(256 << 10).background(false).open().unwrap();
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
    model
}

fn read_only(machine: &Machine) -> StoreBuilder {
    threaded(machine).run_weight(128 << 10).block_bytes(256).read_only(true)
}

fn reader(machine: &Machine, shape: Shape) -> Store {
    read_only(machine).memory(shape.memory_bytes).open().unwrap()
}

#[test]
fn from_either_end_or_both() {
    for shape in [SHARED_BY_RANGE, SHARED_BY_LEVEL] {
        let machine = Machine::new(0);
        let model = fill(&machine, shape);
        let store = reader(&machine, shape);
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

/// While the reader pauses, the helpers take over its shares. Then it catches up with them.
#[test]
fn any_number_of_threads_share_the_levels_and_lease_a_quarter_of_the_budget() {
    let machine = Machine::new(0);
    let model = fill(&machine, SHARED_BY_LEVEL);
    for (threads, memory_bytes) in [(2, 32 << 20), (3, 48 << 20), (7, 48 << 20), (7, 256 << 20)] {
        let store = read_only(&machine).threads(threads).memory(memory_bytes).open().unwrap();
        let records = store.keyspace("keys").unwrap().iter().zip(1..).map(|(record, number)| {
            if number % 10_000 == 0 {
                thread::sleep(Duration::from_millis(10));
                let (taken_bytes, cached_bytes) = (store.stats().memory_bytes as usize, 1 << 20);
                assert!((memory_bytes / 5..memory_bytes / 4 + cached_bytes).contains(&taken_bytes));
            }
            record.unwrap()
        });
        assert!(records.eq(model.clone()), "{threads} threads, {memory_bytes} bytes");
    }
}

#[test]
fn a_panic_in_a_share_does_not_pass_for_its_end() {
    let machine = Machine::new(0);
    fill_with_wide_records(&machine);
    let store = read_only(&machine).memory(16 << 20).open().unwrap();
    let mut scan = store.keyspace("keys").unwrap().iter();
    scan.nth(200).unwrap().unwrap();
    machine.panic_at_next_read();
    let panic = catch_unwind(AssertUnwindSafe(|| scan.count())).unwrap_err();
    assert!(panic.downcast::<String>().unwrap().contains("a thread panicked"));
}

#[test]
fn helpers_stop_reading_once_the_queues_are_full() {
    let machine = Machine::new(0);
    fill_with_wide_records(&machine);
    let (stored_bytes, read_before) = (machine.used_bytes(), machine.bytes_read());
    let store = read_only(&machine).memory(32 << 20).open().unwrap();
    let mut scan = store.keyspace("keys").unwrap().iter();
    scan.nth(200).unwrap().unwrap();
    eventually(|| machine.reading_threads() > 1);
    thread::sleep(Duration::from_millis(200));
    assert!(machine.bytes_read() - read_before < stored_bytes * 3 / 4);
}

#[test]
fn wide_records_in_many_levels_are_merged_by_several_threads() {
    let machine = Machine::new(0);
    let model = fill_with_wide_records(&machine);
    let store = read_only(&machine).open().unwrap();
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
    for shape in [SHARED_BY_RANGE, SHARED_BY_LEVEL] {
        let machine = Machine::new(0);
        fill(&machine, shape);
        let store = reader(&machine, shape);
        let mut scan = store.keyspace("keys").unwrap().iter();
        scan.nth(100).unwrap().unwrap();
        assert_eq!(machine.reading_threads(), 1);
        scan.nth(5000).unwrap().unwrap();
        // Where so few records are shared by level, the reader may buffer them all before a helper starts.
        if shape == SHARED_BY_RANGE {
            eventually(|| machine.reading_threads() > 2);
        }
        let during = store.stats().memory_bytes;
        drop(scan);
        let after = store.stats().memory_bytes;
        // The indexes of the runs stay in the cache.
        assert!(after < 640 << 10 && during > after + shape.leased_bytes);
    }
}

#[test]
fn damage_is_reported_after_the_records_before_it() {
    for shape in [SHARED_BY_RANGE, SHARED_BY_LEVEL] {
        let machine = Machine::new(0);
        let model = fill(&machine, shape);
        let mut files = machine.files(FOLDER);
        let bytes = &mut files.iter_mut().max_by_key(|file| file.1.len()).unwrap().1;
        let at = bytes.len() * 3 / 4;
        bytes[at..at + 40].fill(0x55);

        let store = reader(&Machine::with_files(FOLDER, &files), shape);
        let mut items: Vec<_> = store.keyspace("keys").unwrap().iter().collect();
        assert!(matches!(items.pop(), Some(Err(Error::Damaged { .. }))));
        assert!(
            !items.is_empty()
                && items.into_iter().map(Result::unwrap).zip(model).all(|(a, b)| a == b)
        );
    }
}
