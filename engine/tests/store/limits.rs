//! Sizes at the limits come back whole, and sizes past them are refused by name.

use notree::{Error, Keyspace, Store};

use crate::simulation::Machine;
use crate::support::{assert_holds, scattered, stepped};

const KEY_LIMIT: usize = 64 << 10;
const VALUE_LIMIT: usize = 1 << 30;

fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

type Write = fn(&Store, &Keyspace, &[u8], &[u8]) -> notree::Result<()>;

const WAYS_IN: [Write; 3] = [
    |_, keyspace, key, value| keyspace.insert(key, value),
    |store, keyspace, key, value| {
        let mut batch = store.batch();
        batch.insert(keyspace, key, value);
        batch.commit()
    },
    |_, keyspace, key, value| {
        let mut loader = keyspace.loader()?;
        loader.insert(key, value)?;
        loader.finish()
    },
];

#[test]
fn records_of_every_size_come_back_from_the_log_a_raw_run_and_a_merge() {
    let values = [0, 1, 16 << 10, (16 << 10) + 1, 128 << 10, (128 << 10) + 1, 256 << 10, 9 << 20];
    let keys = [0, 1, 2, 9, KEY_LIMIT - 1, KEY_LIMIT].into_iter().cycle().zip(values);
    let mut records: Vec<_> =
        keys.zip(0..).map(|((key, value), seed)| (noise(seed, key), noise(seed, value))).collect();
    records.remove(0);
    records.extend([(vec![0xff; KEY_LIMIT], Vec::new()), (vec![0; KEY_LIMIT], vec![1])]);
    records.sort();
    let check = |keyspace: &Keyspace| {
        assert!(keyspace.iter().map(Result::unwrap).eq(records.clone()));
        assert!(
            records.iter().all(|(key, value)| keyspace.get(key).unwrap().as_ref() == Some(value))
        );
    };
    for write in WAYS_IN {
        let folder = tempfile::tempdir().unwrap();
        let open = || Store::builder(folder.path()).memory(8 << 20).open().unwrap();
        let store = open();
        let keyspace = store.keyspace("keys").unwrap();
        for (key, value) in records.iter().chain(records.iter().rev()) {
            write(&store, &keyspace, key, value).unwrap();
        }
        check(&keyspace);
        store.close().unwrap();
        let store = open();
        store.settle().unwrap();
        check(&store.keyspace("keys").unwrap());
        assert!(store.verify().unwrap().damage.is_empty());
    }
}

#[test]
fn an_empty_key_with_an_empty_value_is_a_record() {
    for write in WAYS_IN {
        let store = stepped(&Machine::new(0)).open().unwrap();
        let keyspace = store.keyspace("keys").unwrap();
        write(&store, &keyspace, b"", b"").unwrap();
        assert_eq!(keyspace.get("").unwrap(), Some(Vec::new()));
        store.settle().unwrap();
        assert_eq!(keyspace.iter().next_back().unwrap().unwrap(), (Vec::new(), Vec::new()));
    }
}

#[test]
fn one_byte_too_many_is_refused_by_name_and_writes_nothing() {
    let store = stepped(&Machine::new(0)).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    // Zeros that are never touched take no memory.
    let zeros = vec![0; VALUE_LIMIT + 1];
    let named = |outcome: notree::Result<()>| match outcome {
        Err(Error::TooLarge { what, size, limit, .. }) if size == limit + 1 => what,
        other => panic!("{other:?}"),
    };
    for write in WAYS_IN {
        assert_eq!(named(write(&store, &keyspace, &zeros[..=KEY_LIMIT], b"")), "key");
        assert_eq!(named(write(&store, &keyspace, b"", &zeros)), "value");
    }
    assert_eq!(named(store.keyspace(&"n".repeat(1025)).map(drop)), "name");
    let mut batch = store.batch();
    batch.insert(&keyspace, "fine", "but its batch is not");
    batch.remove(&keyspace, &zeros[..=KEY_LIMIT]);
    assert_eq!(named(batch.commit()), "key");
    assert_eq!(keyspace.get(&zeros[..=KEY_LIMIT]).unwrap(), None);
    assert_eq!(keyspace.iter().count(), 0);
}

#[test]
#[ignore = "takes 6 GiB of memory"]
fn the_largest_value_comes_back_and_a_batch_past_the_limit_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::builder(folder.path()).memory(8 << 20).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    let value = noise(0, VALUE_LIMIT);
    keyspace.insert("largest", &value).unwrap();
    store.settle().unwrap();
    assert!(keyspace.get("largest").unwrap().unwrap() == value);

    let mut batch = store.batch();
    (0..4).for_each(|number| batch.insert(&keyspace, [number], &value));
    assert!(matches!(batch.commit(), Err(Error::TooLarge { what: "batch", .. })));
}

#[test]
fn a_raw_run_far_larger_than_the_budget_is_sorted_in_windows() {
    let write_then_read = |memory_bytes, batch_records| {
        let machine = Machine::new(0);
        let open = |bytes| {
            Store::builder("/store")
                .file_system(machine.process())
                .memory(bytes)
                .stepped()
                .open()
                .unwrap()
        };
        let store = open(memory_bytes);
        let keyspace = store.keyspace("keys").unwrap();
        let numbers: Vec<_> = (0..600_000).collect();
        for numbers in numbers.chunks(batch_records) {
            let mut batch = store.batch();
            for &number in numbers {
                let key = scattered(number % 200_000);
                batch.insert(&keyspace, key, if number < 400_000 { [0; 8] } else { key });
                if number == 100_000 {
                    batch.insert(&keyspace, "removed in a later window", "");
                } else if number == 300_000 {
                    batch.remove_range(&keyspace, ..);
                }
            }
            batch.commit().unwrap();
        }
        store.close().unwrap();

        let store = open(8 << 20);
        assert_eq!(store.stats().raw_runs, 1);
        store.step_worker().unwrap();
        assert!(store.stats().intervals > 5);
        assert_holds(&store.keyspace("keys").unwrap(), (0..200_000).map(scattered));
    };
    write_then_read(8 << 20, 600_000);
    write_then_read(1 << 30, 100);
}

#[test]
fn handles_of_another_store_or_a_dropped_keyspace_are_refused() {
    let [store, other] = [0, 1].map(|seed| stepped(&Machine::new(seed)).open().unwrap());
    let (ours, theirs) = (store.keyspace("keys").unwrap(), other.keyspace("keys").unwrap());
    let mut batch = store.batch();
    batch.insert(&theirs, "key", "value");
    assert!(matches!(batch.commit(), Err(Error::InvalidArgument { .. })));
    assert!(matches!(store.snapshot().get(&theirs, "key"), Err(Error::InvalidArgument { .. })));

    let loader = ours.loader().unwrap();
    store.drop_keyspace("keys").unwrap();
    let again = store.keyspace("keys").unwrap();
    let mut batch = store.batch();
    [&again, &ours].iter().for_each(|keyspace| batch.insert(keyspace, "key", "value"));
    for outcome in [batch.commit(), ours.insert("key", "value"), ours.get("key").map(drop)] {
        assert!(matches!(outcome, Err(Error::NoSuchKeyspace { name, .. }) if name == "keys"));
    }
    assert!(matches!(loader.finish(), Err(Error::Conflict { .. })));
    assert_eq!(again.iter().count(), 0);
}
