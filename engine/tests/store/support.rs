//! Small things that many tests need.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use notree::{Keyspace, Result, Store, StoreBuilder};

use crate::model::FOLDER;
use crate::simulation::Machine;

/// A store on a simulated machine, without threads and with runs of a few hundred records.
pub fn stepped(machine: &Machine) -> StoreBuilder {
    threaded(machine).stepped()
}

/// The same with threads.
pub fn threaded(machine: &Machine) -> StoreBuilder {
    Store::builder(FOLDER).file_system(machine.process()).threads(2).run_weight(32 << 10)
}

/// Keys that are all different and in no order.
pub fn scattered(number: u64) -> [u8; 8] {
    number.wrapping_mul(0x9E37_79B9_7F4A_7C15).to_be_bytes()
}

/// Bytes that do not compress, and differ for each seed.
pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// Inserts each key with itself as its value.
pub fn insert_all(keyspace: &Keyspace, keys: impl IntoIterator<Item = [u8; 8]>) {
    keys.into_iter().for_each(|key| keyspace.insert(key, key).unwrap());
}

/// A settled store whose keyspace has each key with itself as its value.
pub fn loaded(machine: &Machine, keys: impl Iterator<Item = [u8; 8]>) -> (Store, Keyspace) {
    let store = stepped(machine).run_weight(4 << 20).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    let mut loader = keyspace.loader().unwrap();
    keys.for_each(|key| loader.insert(key, key).unwrap());
    loader.finish().unwrap();
    store.settle().unwrap();
    (store, keyspace)
}

/// The records of the keyspace that most tests use.
pub fn read_all(store: &Store) -> Result<BTreeMap<Vec<u8>, Vec<u8>>> {
    store.keyspace("keys")?.iter().collect()
}

/// Checks that a keyspace holds just these keys, each with itself as its value.
#[track_caller]
pub fn assert_holds(keyspace: &Keyspace, keys: impl IntoIterator<Item = [u8; 8]>) {
    let mut expected: Vec<_> = keys.into_iter().map(|key| (key.to_vec(), key.to_vec())).collect();
    expected.sort();
    let found: Vec<_> = keyspace.iter().map(Result::unwrap).collect();
    assert!(found == expected, "{} records are there, of {}", found.len(), expected.len());
}

/// Does the work of the workers and the committer until there is none.
pub fn drain(store: &Store) {
    store.step_committer().unwrap();
    while store.step_worker().unwrap() {
        store.step_committer().unwrap();
    }
}

/// Waits for another thread. The limit only turns a hang into a failure.
#[track_caller]
pub fn eventually(mut is_done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed() < Duration::from_secs(120), "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Names a seed if a test fails while this lives.
pub struct Seed(pub u64);

impl Drop for Seed {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("the seed was {}", self.0);
        }
    }
}
