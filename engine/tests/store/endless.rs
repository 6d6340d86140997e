//! However long writes go on, the disk holds no more than three times what is live and twice the
//! memory budget, and background work stays within reach. Nothing here helps the store along.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};

use notree::{Keyspace, Store, StoreBuilder};

use crate::simulation::Machine;
use crate::support::{eventually, noise, scattered, threaded};

const RUN_WEIGHT: usize = 128 << 10;

/// The budget that goes with runs of that weight.
const BUDGET_BYTES: u64 = 4 * RUN_WEIGHT as u64;

const STEPS_PER_BATCH: u64 = 10;

#[derive(Debug, Clone, Copy)]
enum Workload {
    WindowByRange,
    WindowByKeys,
    Overwrite,
    /// Whole loads, each of which replaces the one before.
    Reload,
}

fn machine() -> Machine {
    Machine::new(0).with_disk_of(1 << 40)
}

fn builder(machine: &Machine) -> StoreBuilder {
    threaded(machine).run_weight(RUN_WEIGHT)
}

/// Writes twenty times `live` records, and returns the step that wrote each key that is left.
fn write(store: &Store, workload: Workload, live: u64, len: usize) -> BTreeMap<[u8; 8], u64> {
    let keyspace = store.keyspace("keys").unwrap();
    let (mut model, mut random) = (BTreeMap::new(), fastrand::Rng::with_seed(1));
    let (mut batch, mut loader) = (store.batch(), keyspace.loader().unwrap());
    for step in 0..20 * live {
        let key = match workload {
            Workload::Overwrite if step >= live => scattered(random.u64(..live)),
            Workload::Overwrite | Workload::Reload => scattered(step % live),
            _ => step.to_be_bytes(),
        };
        model.insert(key, step);
        if let Workload::Reload = workload {
            loader.insert(key, noise(step, len)).unwrap();
            if (step + 1) % live == 0 {
                std::mem::replace(&mut loader, keyspace.loader().unwrap()).finish().unwrap();
            }
            continue;
        }
        batch.insert(&keyspace, key, noise(step, len));
        let is_last = (step + 1) % STEPS_PER_BATCH == 0;
        match (workload, step.checked_sub(live).map(u64::to_be_bytes)) {
            (Workload::Overwrite, _) | (_, None) => {}
            (Workload::WindowByKeys, Some(oldest)) => batch.remove(&keyspace, oldest),
            (_, Some(oldest)) if is_last => batch.remove_range(&keyspace, ..=oldest),
            _ => {}
        }
        if model.len() as u64 > live {
            model.pop_first();
        }
        if is_last {
            std::mem::replace(&mut batch, store.batch()).commit().unwrap();
        }
    }
    model
}

#[track_caller]
fn assert_bounded(workload: Workload, live: u64, len: usize) {
    let machine = machine();
    let store = builder(&machine).open().unwrap();
    let fixed_bytes = machine.used_bytes();
    let model = write(&store, workload, live, len);
    let (live_bytes, peak_bytes) = (live * (8 + len as u64), machine.take_peak_bytes());
    // A load is on the disk beside what it will replace.
    let copies = if let Workload::Reload = workload { 4 } else { 3 };
    assert!(
        peak_bytes - fixed_bytes <= copies * live_bytes + 2 * BUDGET_BYTES,
        "{workload:?}: {peak_bytes} bytes for {live_bytes}"
    );
    let expected = model.into_iter().map(|(key, step)| (key.to_vec(), noise(step, len)));
    assert!(store.keyspace("keys").unwrap().iter().map(Result::unwrap).eq(expected));
    eventually(|| machine.used_bytes() - fixed_bytes < live_bytes * 13 / 10 + 8000);
}

#[test]
fn a_window_of_rising_keys_stays_within_the_bound() {
    for workload in [Workload::WindowByRange, Workload::WindowByKeys] {
        assert_bounded(workload, 10_000, 100);
        assert_bounded(workload, 300, 7000);
        assert_bounded(workload, 200, 17_000);
    }
}

#[test]
fn keys_that_are_overwritten_for_ever_stay_within_the_bound() {
    assert_bounded(Workload::Overwrite, 2000, 100);
    assert_bounded(Workload::Overwrite, 20_000, 100);
    assert_bounded(Workload::Overwrite, 500, 7000);
    assert_bounded(Workload::Reload, 10_000, 100);
    assert_bounded(Workload::Overwrite, 300, 17_000);
    assert_bounded(Workload::Reload, 200, 17_000);
}

#[test]
fn a_window_is_trimmed_without_being_merged() {
    let store = builder(&machine()).stepped().paced().open().unwrap();
    write(&store, Workload::WindowByRange, 10_000, 100);
    let stats = store.stats();
    assert!(stats.merge_bytes_written < stats.sort_bytes_written / 20, "{stats:?}");
}

#[test]
fn only_garbage_makes_a_writer_wait_for_space() {
    let store = builder(&machine()).stepped().paced().open().unwrap();
    let keyspace = store.keyspace("distinct").unwrap();
    (0..50_000).for_each(|key| keyspace.insert(scattered(key), noise(key, 100)).unwrap());
    let stats = store.stats();
    assert!(stats.write_waits > 0 && !stats.write_wait_time.is_zero(), "{stats:?}");
    assert_eq!((stats.write_waits_for_space, stats.dead_bytes, stats.merge_bytes_read), (0, 0, 0));

    write(&store, Workload::Overwrite, 10_000, 100);
    assert!(store.stats().write_waits_for_space > 0, "{:?}", store.stats());
}

/// Fills a keyspace and removes 95 % of it key by key, and returns the size of the rest.
fn remove_nearly_all(store: &Store, keyspace: &Keyspace) -> u64 {
    let mut loader = keyspace.loader().unwrap();
    (0..1000).for_each(|key| loader.insert(scattered(key), noise(key, 2000)).unwrap());
    loader.finish().unwrap();
    store.settle().unwrap();
    // A rest uses up what the load had paid for.
    std::thread::sleep(std::time::Duration::from_millis(1500));
    (0..1000).filter(|key| key % 20 > 0).for_each(|key| keyspace.remove(scattered(key)).unwrap());
    50 * 2008
}

#[test]
fn the_space_of_keys_that_were_removed_one_by_one_comes_back_by_itself() {
    let machine = Machine::new(0);
    let store = threaded(&machine).run_weight(4 << 20).open().unwrap();
    let live_bytes = remove_nearly_all(&store, &store.keyspace("keys").unwrap());
    eventually(|| machine.used_bytes() < live_bytes * 13 / 10);
    assert_eq!(store.keyspace("keys").unwrap().iter().count(), 50);
}

#[test]
fn a_trickle_does_not_keep_garbage_on_the_disk() {
    for trickling in ["other", "keys"] {
        let machine = Machine::new(0);
        let store = threaded(&machine).run_weight(64 << 20).open().unwrap();
        let trickle = store.keyspace(trickling).unwrap();
        let live_bytes = remove_nearly_all(&store, &store.keyspace("keys").unwrap());
        eventually(|| {
            trickle.insert("tick", "").unwrap();
            machine.used_bytes() < 2 * live_bytes
        });
    }
}

#[test]
fn the_space_of_large_values_comes_back_when_little_is_written_over_them() {
    let overwrite: fn(&Keyspace, [u8; 8]) = |keyspace, key| keyspace.insert(key, "").unwrap();
    let remove: fn(&Keyspace, [u8; 8]) = |keyspace, key| keyspace.remove(key).unwrap();
    let check = |small_values: u64, hide: fn(&Keyspace, [u8; 8]), trickles: bool| {
        let machine = Machine::new(0);
        let store = threaded(&machine).run_weight(1 << 20).open().unwrap();
        let keyspace = store.keyspace("keys").unwrap();
        (0..100).for_each(|key| keyspace.insert(scattered(key), noise(key, 50_000)).unwrap());
        (0..small_values).for_each(|key| overwrite(&keyspace, scattered(100 + key)));
        store.settle().unwrap();
        // A rest uses up what the load had paid for.
        std::thread::sleep(std::time::Duration::from_millis(1500));
        (0..100).for_each(|key| hide(&keyspace, scattered(key)));
        eventually(|| {
            if trickles {
                overwrite(&keyspace, scattered(0));
            }
            machine.used_bytes() < 1_000_000
        });
    };
    std::thread::scope(|scope| {
        scope.spawn(|| check(0, overwrite, false));
        scope.spawn(|| check(0, overwrite, true));
        scope.spawn(|| check(20_000, remove, true));
    });
}

/// A lookup reads through the raw runs, so their number bounds its wait.
#[test]
fn under_a_writer_at_full_speed_the_depth_stays_under_k_and_the_backlog_short() {
    const K: usize = 32;
    for max_backlog in [None, Some(200_000)] {
        let machine = Machine::new(0);
        machine.slow_down_syncs();
        let builder = threaded(&machine).k(K).threads(1);
        let store =
            max_backlog.into_iter().fold(builder, StoreBuilder::max_backlog).open().unwrap();
        let (keyspace, is_done) = (store.keyspace("keys").unwrap(), AtomicBool::new(false));
        let (mut depth, mut raw_runs) = (0, 0);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                (0..60_000).map(scattered).for_each(|key| keyspace.insert(key, key).unwrap());
                is_done.store(true, Ordering::Relaxed);
            });
            while !is_done.load(Ordering::Relaxed) {
                let stats = store.stats();
                (depth, raw_runs) = (depth.max(stats.depth), raw_runs.max(stats.raw_runs));
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
        });
        assert!((K / 2..K).contains(&depth) && raw_runs <= 6, "{depth} deep, {raw_runs} raw");
        assert_eq!(keyspace.iter().count(), 60_000);
    }
}

/// The workers are held up by the disk, so the backlog is still there when the lookups come.
#[test]
fn a_lookup_finds_its_key_in_the_backlog_and_sorts_nothing() {
    let machine = Machine::new(0);
    let store = threaded(&machine).stepped().open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    (0..20_000).for_each(|step| keyspace.insert(scattered(step % 7000), noise(step, 20)).unwrap());
    keyspace.insert(scattered(1), noise(1, 20_000)).unwrap();
    keyspace.remove(scattered(2)).and(keyspace.remove_range(scattered(3)..=scattered(3))).unwrap();
    store.close().unwrap();

    let store;
    // It is dropped first, or a failure would hang in closing the store.
    let _stall = machine.stall_workers();
    store = threaded(&machine).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    let found = [0, 1, 2, 3, 6999, 7000].map(|key| keyspace.get(scattered(key)).unwrap());
    let values = [noise(14_000, 20), noise(1, 20_000), noise(13_999, 20)].map(Some);
    let [first, large, last] = values;
    assert!(found == [first, large, None, None, last, None]);
    assert_eq!(store.stats().sort_bytes_written, 0);
}

#[test]
fn lookups_do_not_go_on_searching_a_raw_run_that_only_a_snapshot_has() {
    let machine = Machine::new(0);
    let store = threaded(&machine).stepped().open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    (0..2000).for_each(|key| keyspace.insert(scattered(key), noise(key, 20)).unwrap());
    store.close().unwrap();

    let store;
    let stall = machine.stall_workers();
    store = threaded(&machine).open().unwrap();
    let (keyspace, snapshot) = (store.keyspace("keys").unwrap(), store.snapshot());
    store.drop_keyspace("keys").unwrap();
    drop(stall);
    let reads = [1, 1].map(|key| {
        let before = machine.bytes_read();
        assert_eq!(snapshot.get(&keyspace, scattered(key)).unwrap(), Some(noise(key, 20)));
        machine.bytes_read() - before
    });
    assert!(reads[1] < 20_000, "{reads:?}");
}
