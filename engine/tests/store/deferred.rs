//! Which reads hand a buffered or a deferred write to the operating system.

use notree::{Durability, Keyspace};

use crate::simulation::Machine;
use crate::support::{assert_holds, scattered, stepped};

/// What the key "key" has after the writer is killed. It had "old" before `then` was run.
fn left_after(durability: Durability, then: impl FnOnce(&Keyspace)) -> Option<Vec<u8>> {
    let machine = Machine::new(0);
    let store = stepped(&machine).run_weight(1 << 20).durability(durability).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    keyspace.insert("key", "old").unwrap();
    store.sync().unwrap();
    then(&keyspace);
    machine.kill();
    stepped(&machine).open().unwrap().keyspace("keys").unwrap().get("key").unwrap()
}

#[test]
fn the_lookup_of_another_key_hands_over_a_buffered_write_and_leaves_a_deferred_one() {
    let write_and_look_elsewhere = |keyspace: &Keyspace| {
        keyspace.insert("key", "new").unwrap();
        assert_eq!(keyspace.get("another").unwrap(), None);
    };
    assert_eq!(left_after(Durability::Buffered, write_and_look_elsewhere).unwrap(), b"new");
    assert_eq!(left_after(Durability::Deferred, write_and_look_elsewhere).unwrap(), b"old");
}

#[test]
fn a_deferred_write_that_has_been_read_survives_the_process() {
    type Write = fn(&Keyspace) -> notree::Result<()>;
    type Read = fn(&Keyspace) -> Option<Vec<u8>>;
    let writes: [(Write, _); 4] = [
        (|keys| keys.insert("key", "new"), Some(b"new".to_vec())),
        (|keys| keys.insert("key", [7; 50_000]), Some(vec![7; 50_000])),
        (|keys| keys.remove("key"), None),
        (|keys| keys.remove_range("a".."z"), None),
    ];
    let reads: [Read; 3] = [
        |keys| keys.get("key").unwrap(),
        |keys| keys.get_many(["key"]).unwrap().remove(0),
        |keys| keys.iter().next().map(|record| record.unwrap().1),
    ];
    for (write, expected) in writes {
        for read in reads {
            let left = left_after(Durability::Deferred, |keyspace| {
                write(keyspace).unwrap();
                assert_eq!(read(keyspace), expected);
            });
            assert_eq!(left, expected);
        }
    }
}

#[test]
fn dropping_repeats_finds_each_of_them_with_few_calls_to_the_system() {
    const KEYS: u64 = 3000;
    let calls_with = |durability| {
        let machine = Machine::new(0);
        let store = stepped(&machine).run_weight(4 << 20).durability(durability).open().unwrap();
        let (keyspace, mut random) = (store.keyspace("keys").unwrap(), fastrand::Rng::with_seed(1));
        for fresh in 0..KEYS {
            let key = scattered(fresh);
            assert_eq!(keyspace.get(key).unwrap(), None);
            keyspace.insert(key, key).unwrap();
            let repeat = scattered(random.u64(..=fresh));
            assert_eq!(keyspace.get(repeat).unwrap().unwrap(), repeat);
        }
        assert_holds(&keyspace, (0..KEYS).map(scattered));
        machine.calls()
    };
    let (buffered, deferred) = (calls_with(Durability::Buffered), calls_with(Durability::Deferred));
    assert!(buffered > KEYS && deferred < buffered / 10, "{buffered} and {deferred}");
}
