//! Short scans that begin where others have begun.

use crate::simulation::Machine;
use crate::support::loaded;

const KEYS: u64 = 100_000;

fn number_of(record: notree::Result<(Vec<u8>, Vec<u8>)>) -> u64 {
    u64::from_be_bytes(record.unwrap().0.try_into().unwrap())
}

#[test]
fn a_seek_that_is_repeated_reads_nothing_from_the_disk() {
    let machine = Machine::new(0);
    let (_store, keyspace) = loaded(&machine, (0..KEYS).map(u64::to_be_bytes));
    let bytes_of_seek = || {
        let before = machine.bytes_read();
        let found = keyspace.range(54_321_u64.to_be_bytes()..).next();
        assert_eq!(found.map(number_of), Some(54_321));
        machine.bytes_read() - before
    };

    let bytes = [(); 3].map(|()| bytes_of_seek());
    assert!(bytes[0] > 0 && bytes[2] == 0, "{bytes:?}");
}

#[test]
fn a_scan_goes_on_from_a_cached_block_in_either_direction() {
    let machine = Machine::new(0);
    let (_store, keyspace) = loaded(&machine, (0..KEYS).map(u64::to_be_bytes));
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..50 {
        let (start, count) = (random.u64(..KEYS), random.usize(..3000));
        // The block is kept at the second time.
        for _ in 0..3 {
            let forward = keyspace.range(start.to_be_bytes()..).map(number_of);
            assert!(forward.take(count).eq((start..KEYS).take(count)), "from {start}");
            let backward = keyspace.range(..start.to_be_bytes()).rev().map(number_of);
            assert!(backward.take(count).eq((0..start).rev().take(count)), "before {start}");
        }
    }
}
