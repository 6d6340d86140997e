//! Many real threads on one store.

use std::sync::atomic::{AtomicBool, Ordering};

use notree::{Durability, Store};

use crate::simulation::Machine;
use crate::support::{assert_holds, insert_all, scattered, stepped, threaded};

fn number(bytes: Vec<u8>) -> u64 {
    u64::from_be_bytes(bytes.try_into().unwrap())
}

/// Each writer counts up, and notes each number in two keyspaces. So any moment of the store has,
/// for each writer, a count and exactly that many records.
#[test]
fn snapshots_are_consistent_under_many_writers_readers_and_settlers() {
    const WRITERS: u8 = 4;
    const BATCHES: u64 = 3000;
    let folder = tempfile::tempdir().unwrap();
    let store =
        &Store::builder(folder.path()).run_weight(32 << 10).block_bytes(256).k(6).open().unwrap();
    let (counts, records) =
        (&store.keyspace("counts").unwrap(), &store.keyspace("records").unwrap());
    let is_done = AtomicBool::new(false);
    let check = |seen: &mut [u64; WRITERS as usize]| {
        let snapshot = store.snapshot();
        for (writer, seen) in (0..WRITERS).zip(seen) {
            let count = snapshot.get(counts, [writer]).unwrap().map_or(0, number);
            assert!(count >= *seen, "a count went back");
            *seen = count;
            let values = snapshot.prefix(records, [writer]).map(|record| number(record.unwrap().1));
            assert_eq!(
                values.fold((0, 0), |(n, sum), value| (n + 1, sum + value)),
                (count, count * (count + 1) / 2)
            );
        }
    };
    std::thread::scope(|scope| {
        let write = |writer: u8| {
            for count in 1..=BATCHES {
                let durability = match count % 3 {
                    _ if count % 200 == 1 => Durability::Disk,
                    0 => Durability::Buffered,
                    1 => Durability::Deferred,
                    _ => Durability::Process,
                };
                let mut batch = store.batch().durability(durability);
                batch.insert(
                    records,
                    [&[writer][..], &scattered(count)].concat(),
                    count.to_be_bytes(),
                );
                batch.insert(counts, [writer], count.to_be_bytes());
                batch.commit().unwrap();
                assert_eq!(counts.get([writer]).unwrap().map(number), Some(count));
            }
        };
        let writers: Vec<_> =
            (0..WRITERS).map(|writer| scope.spawn(move || write(writer))).collect();
        for settles in [false, false, true] {
            let (check, is_done) = (&check, &is_done);
            scope.spawn(move || {
                let mut seen = [0; WRITERS as usize];
                while !is_done.load(Ordering::Relaxed) {
                    check(&mut seen);
                    if settles {
                        store.settle().unwrap();
                    }
                }
            });
        }
        let outcomes: Vec<_> = writers.into_iter().map(|writer| writer.join()).collect();
        is_done.store(true, Ordering::Relaxed);
        assert!(outcomes.iter().all(Result::is_ok));
    });
    check(&mut [BATCHES; WRITERS as usize]);
    assert!(store.verify().unwrap().damage.is_empty());
}

#[test]
fn concurrent_durable_commits_share_syncs_and_all_survive_power_loss() {
    let machine = Machine::new(0);
    let store = threaded(&machine).run_weight(1 << 20).durability(Durability::Disk).open().unwrap();
    let keyspace = &store.keyspace("keys").unwrap();
    machine.slow_down_syncs();
    let before = machine.syncs();
    std::thread::scope(|scope| {
        for writer in 0..16 {
            scope.spawn(move || {
                insert_all(keyspace, (50 * writer..50 * (writer + 1)).map(scattered))
            });
        }
    });
    assert!(machine.syncs() - before < 800 / 2, "{}", machine.syncs() - before);
    machine.lose_power();
    let keyspace = stepped(&machine).open().unwrap().keyspace("keys").unwrap();
    assert_holds(&keyspace, (0..800).map(scattered));
}

#[test]
fn an_open_scan_sees_its_moment_through_ten_seals_and_a_merge() {
    let store = threaded(&Machine::new(0)).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    insert_all(&keyspace, (0..1000).map(scattered));
    let mut scan = keyspace.iter();
    let mut seen = vec![scan.next().unwrap().unwrap()];
    for round in 0..10 {
        (0..1000).for_each(|number| keyspace.insert(scattered(number + round), "newer").unwrap());
        store.step_seal().unwrap();
        seen.push(scan.next().unwrap().unwrap());
    }
    store.settle().unwrap();
    assert!(store.stats().merge_bytes_written > 0);
    seen.extend(scan.map(Result::unwrap));
    assert!(seen.len() == 1000 && seen.iter().all(|(key, value)| key == value));
}
