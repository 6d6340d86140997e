//! Short scans that begin where others have begun.

use notree::Keyspace;

use crate::simulation::Machine;
use crate::support::loaded;

const KEYS: u64 = 100_000;

fn number_of(record: notree::Result<(Vec<u8>, Vec<u8>)>) -> u64 {
    u64::from_be_bytes(record.unwrap().0.try_into().unwrap())
}

/// The bytes that each of three scans reads from the disk. Each must find this key first.
fn bytes_of_thrice(expected: u64, first_of: impl Fn(&Keyspace) -> Option<u64>) -> [u64; 3] {
    let machine = Machine::new(0);
    let (_store, keyspace) = loaded(&machine, (0..KEYS).map(u64::to_be_bytes));
    [(); 3].map(|()| {
        let before = machine.bytes_read();
        assert_eq!(first_of(&keyspace), Some(expected));
        machine.bytes_read() - before
    })
}

#[test]
fn a_seek_that_is_repeated_reads_nothing_from_the_disk() {
    let key = 54_321_u64.to_be_bytes();
    let forward = bytes_of_thrice(54_321, |keys| keys.range(key..).next().map(number_of));
    let backward = bytes_of_thrice(54_320, |keys| keys.range(..key).next_back().map(number_of));
    for bytes in [forward, backward] {
        assert!(bytes[0] > 0 && bytes[2] == 0, "{bytes:?}");
    }
}

#[test]
fn a_scan_from_the_start_of_a_run_takes_no_room_in_the_cache() {
    let bytes = bytes_of_thrice(0, |keys| keys.iter().next().map(number_of));
    assert!(bytes[2] > 0, "{bytes:?}");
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
