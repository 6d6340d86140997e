//! Whatever is merged with whatever, and however often it is reopened, a store holds what a
//! `BTreeMap` does.

use crate::model::{Driver, Operation, contents};
use crate::simulation::Machine;
use crate::support::{Seed, drain, stepped};

/// How often the situations arose that the test is for.
#[derive(Debug, Default)]
struct Reached {
    settles_of_several_passes: usize,
    merges_around_a_waiting_run: usize,
    reopens_while_unsettled: usize,
}

fn run(seed: u64, threaded: bool, reached: &mut Reached) {
    let _seed = Seed(seed);
    let mut driver = Driver::with_any_values(seed);
    driver.threaded = threaded;
    driver.open().unwrap();
    for _ in 0..3 {
        let mix = driver.any_mix();
        for _ in 0..80 {
            let mixed = driver.store().intervals_of_mixed_age();
            driver.perform_any(&mix).unwrap();
            let is_more = driver.store().intervals_of_mixed_age() > mixed;
            reached.merges_around_a_waiting_run += usize::from(is_more);
        }
        reached.reopens_while_unsettled += usize::from(driver.store().stats().depth > 1);
        driver.perform(Operation::Reopen).unwrap();
    }
    reached.settles_of_several_passes += usize::from(driver.store().stats().depth > driver.k);
    driver.perform(Operation::Settle).unwrap();
    assert!(contents(driver.store()).unwrap() == *driver.expected());
}

#[test]
fn with_stepped_background_work() {
    let mut reached = Reached::default();
    (0..150).for_each(|seed| run(seed, false, &mut reached));
    assert!(reached.settles_of_several_passes > 20, "{reached:?}");
    assert!(reached.merges_around_a_waiting_run > 20, "{reached:?}");
    assert!(reached.reopens_while_unsettled > 20, "{reached:?}");
}

#[test]
fn with_real_threads() {
    (0..60).for_each(|seed| run(seed, true, &mut Reached::default()));
}

/// Every way of putting and removing one key over four runs, with every choice of the two that
/// are merged first. The smallest runs merge first, so padding the others chooses them.
#[test]
fn no_removed_key_returns_whichever_runs_merge_first() {
    let pairs = (0..4).flat_map(|a| (0..a).map(move |b| [a, b]));
    for (first, removals) in pairs.flat_map(|pair| (0..16).map(move |removals| (pair, removals))) {
        let machine = Machine::new(0);
        let store = stepped(&machine).k(2).threads(1).open().unwrap();
        let keyspace = store.keyspace("keys").unwrap();
        let mut expected = None;
        for run in 0..4_u8 {
            let padding = if first.contains(&run) { 1 } else { 2000 };
            let noise: Vec<_> = std::iter::repeat_with(|| fastrand::u8(..)).take(padding).collect();
            keyspace.insert([b'a', run], noise).unwrap();
            expected = (removals >> run & 1 == 0).then(|| vec![run]);
            match &expected {
                Some(value) => keyspace.insert("key", value).unwrap(),
                None => keyspace.remove("key").unwrap(),
            }
            store.step_seal().unwrap();
        }
        store.step_clock().unwrap();
        while store.step_worker().unwrap() {
            store.step_committer().unwrap();
            let reader = stepped(&machine).read_only(true).open().unwrap();
            assert_eq!(reader.keyspace("keys").unwrap().get("key").unwrap(), expected);
        }
        assert!(keyspace.stats().settled);
        assert_eq!(keyspace.get("key").unwrap(), expected);
    }
}

#[test]
fn a_load_wins_over_an_open_run_that_had_been_read() {
    let keyspace = stepped(&Machine::new(0)).open().unwrap().keyspace("keys").unwrap();
    keyspace.insert("key", "written").unwrap();
    assert_eq!(keyspace.get("key").unwrap().unwrap(), b"written");
    let mut loader = keyspace.loader().unwrap();
    loader.insert("key", "loaded").unwrap();
    loader.finish().unwrap();
    assert_eq!(keyspace.get("key").unwrap().unwrap(), b"loaded");
}

#[test]
fn a_store_that_was_only_bulk_loaded_takes_newer_writes_after_reopening() {
    let machine = Machine::new(0);
    let open = || stepped(&machine).open().unwrap().keyspace("keys").unwrap();
    let mut loader = open().loader().unwrap();
    (0..3000_u32)
        .rev()
        .for_each(|key| loader.insert((key % 1000).to_be_bytes(), "loaded").unwrap());
    loader.finish().unwrap();

    let store = stepped(&machine).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    let snapshot = store.snapshot();
    (0..1000_u32).for_each(|key| keyspace.insert(key.to_be_bytes(), "newer").unwrap());
    drain(&store);
    let values = |scan: notree::Scan| scan.map(|record| record.unwrap().1).collect::<Vec<_>>();
    assert_eq!(values(snapshot.iter(&keyspace)), [b"loaded"; 1000]);
    assert_eq!(snapshot.get(&keyspace, [0; 4]).unwrap().unwrap(), b"loaded");
    store.close().unwrap();

    assert_eq!(open().get([0; 4]).unwrap().unwrap(), b"newer");
    assert_eq!(values(open().iter()), [b"newer"; 1000]);
}
