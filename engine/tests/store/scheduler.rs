//! What the scheduler does by itself, and what it leaves alone, as the stats show it.

use crate::simulation::Machine;
use crate::support::{assert_holds, drain, eventually, insert_all, scattered, stepped, threaded};

#[test]
fn a_store_left_idle_settles_by_itself_each_time() {
    let store = threaded(&Machine::new(0)).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    for round in 0..2 {
        insert_all(&keyspace, (10_000 * round..10_000 * (round + 1)).map(scattered));
        eventually(|| keyspace.stats().settled);
        assert_eq!((store.stats().depth, store.stats().raw_runs), (1, 0));
    }
    assert_holds(&keyspace, (0..20_000).map(scattered));
}

#[test]
fn under_load_depth_stays_bounded_without_rewriting_everything_each_time() {
    let store = stepped(&Machine::new(0)).k(32).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    for run in 0..200 {
        insert_all(&keyspace, (300 * run..300 * (run + 1)).map(scattered));
        drain(&store);
        assert!(store.stats().depth < 16, "{:?}", store.stats());
    }
    let stats = store.stats();
    assert!(stats.merge_bytes_written > 0);
    assert!(stats.merge_bytes_written < 3 * stats.sort_bytes_written, "{stats:?}");
}

#[test]
fn ascending_keys_are_never_merged_even_beside_a_second_keyspace() {
    let store = threaded(&Machine::new(0)).open().unwrap();
    let (events, progress) =
        (store.keyspace("events").unwrap(), store.keyspace("progress").unwrap());
    for number in 0..2000_u64 {
        let mut batch = store.batch();
        (10 * number..10 * number + 10)
            .map(u64::to_be_bytes)
            .for_each(|key| batch.insert(&events, key, key));
        batch.insert(&progress, "offset", number.to_be_bytes());
        batch.commit().unwrap();
    }
    store.settle().unwrap();
    assert!(events.stats().settled && events.stats().intervals > 20);
    assert_eq!(events.stats().merge_bytes_read + events.stats().merge_bytes_written, 0);
    assert!(progress.stats().settled && progress.stats().merge_bytes_written > 0);
    assert_holds(&events, (0..20_000_u64).map(u64::to_be_bytes));
}

#[test]
fn an_ascending_load_is_settled_as_it_is() {
    let store = stepped(&Machine::new(0)).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    let mut loader = keyspace.loader().unwrap();
    (0..10_000_u64).map(u64::to_be_bytes).for_each(|key| loader.insert(key, key).unwrap());
    loader.finish().unwrap();
    assert!(keyspace.stats().settled && keyspace.stats().intervals > 5);
}

#[test]
fn a_merge_skips_the_intervals_that_no_new_key_falls_into() {
    let store = stepped(&Machine::new(0)).block_bytes(32).run_weight(16 << 10).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    let keys = || (0..20_000_u64).map(u64::to_be_bytes);
    insert_all(&keyspace, keys());
    store.settle().unwrap();
    let settled_bytes = store.stats().disk_bytes;

    insert_all(&keyspace, [5, 19_990].map(u64::to_be_bytes));
    store.settle().unwrap();
    assert!(keyspace.stats().settled);
    assert!(store.stats().merge_bytes_written < settled_bytes / 20, "{:?}", store.stats());
    assert_holds(&keyspace, keys());
}

#[test]
fn an_idle_store_does_not_rewrite_itself_for_a_few_keys() {
    let store = stepped(&Machine::new(0)).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    insert_all(&keyspace, (0..20_000).map(scattered));
    store.settle().unwrap();
    store.step_clock().unwrap();
    drain(&store);
    let merged = store.stats().merge_bytes_written;

    // Nor does a burst in another keyspace pay for it.
    insert_all(&store.keyspace("other").unwrap(), (0..20_000_u64).map(u64::to_be_bytes));
    insert_all(&keyspace, (20_000..20_100).map(scattered));
    store.step_clock().unwrap();
    drain(&store);
    assert_eq!((store.stats().depth, store.stats().merge_bytes_written), (2, merged));
}

#[test]
fn a_load_that_was_nearly_all_merged_while_it_lasted_still_settles() {
    let store = stepped(&Machine::new(0)).k(64).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    for key in (0..).map(scattered).take_while(|_| store.stats().merge_bytes_written == 0) {
        keyspace.insert(key, key).unwrap();
        drain(&store);
    }
    store.step_clock().unwrap();
    drain(&store);
    assert!(keyspace.stats().settled);
}

#[test]
fn a_writer_never_waits_for_background_work_unless_it_asks_to() {
    let backlog_after_writing = |builder: notree::StoreBuilder| {
        let store = builder.open().unwrap();
        insert_all(&store.keyspace("keys").unwrap(), (0..20_000).map(scattered));
        store.stats()
    };
    let unbounded = backlog_after_writing(stepped(&Machine::new(0)));
    assert!(unbounded.raw_runs > 50 && unbounded.sort_bytes_written == 0, "{unbounded:?}");
    let bounded = backlog_after_writing(stepped(&Machine::new(0)).max_backlog(40_000));
    assert!(bounded.raw_bytes < 40_000 + (32 << 10), "{bounded:?}");
}

#[test]
fn a_read_orders_only_its_own_range_and_the_result_is_kept() {
    let store = stepped(&Machine::new(0)).k(4).block_bytes(32).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    for region in [b'a', b'z'] {
        let key = |number| [&[region][..], &scattered(number)].concat();
        (0..10_000).for_each(|number| keyspace.insert(key(number), "").unwrap());
        store.step_seal().unwrap();
    }
    let backlog = store.stats().raw_runs;

    assert!(keyspace.iter().next().is_some());
    let first = store.stats();
    assert_eq!(first.raw_runs, backlog / 2);
    assert!(first.merge_bytes_written > 0);

    assert_eq!(keyspace.prefix("a").count(), 10_000);
    let whole = store.stats();
    assert!(whole.merge_bytes_written > 4 * first.merge_bytes_written, "{first:?} {whole:?}");
    assert_eq!(keyspace.prefix("a").count(), 10_000);
    assert_eq!(store.stats().merge_bytes_written, whole.merge_bytes_written);
}

#[test]
fn a_deep_scan_leaves_the_runs_that_it_did_not_merge_whole() {
    let store = stepped(&Machine::new(0)).k(32).block_bytes(16).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    let mut loader = keyspace.loader().unwrap();
    (0..28_000).map(scattered).for_each(|key| loader.insert(key, key).unwrap());
    loader.finish().unwrap();
    let before = store.stats();
    assert!(before.depth > 40, "{before:?}");
    assert_holds(&keyspace, (0..28_000).map(scattered));
    let after = store.stats();
    assert!(after.depth <= 32 && after.intervals < 3 * before.intervals, "{after:?}");
}

#[test]
fn settling_gives_up_a_merge_whose_output_it_would_rewrite() {
    let store = stepped(&Machine::new(0)).block_bytes(32).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    insert_all(&keyspace, (0..10_000).map(scattered));
    drain(&store);
    assert_eq!(keyspace.iter().count(), 10_000);
    assert!(store.step_worker().unwrap(), "the read has started a merge");
    store.settle().unwrap();
    let stats = store.stats();
    assert!(stats.merge_bytes_written < stats.sort_bytes_written * 3 / 2, "{stats:?}");
}

#[test]
fn settling_ends_although_new_runs_keep_coming() {
    let store = threaded(&Machine::new(0)).threads(1).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    insert_all(&keyspace, (0..5000).map(scattered));
    let written = std::thread::scope(|scope| {
        let settling = scope.spawn(|| store.settle().unwrap());
        let more = (5000..2_000_000).take_while(|_| !settling.is_finished());
        5000 + more.map(scattered).inspect(|key| keyspace.insert(key, key).unwrap()).count() as u64
    });
    assert!(written < 2_000_000);
    assert_holds(&keyspace, (0..written).map(scattered));
}

#[test]
fn a_range_that_has_been_read_is_merged_next() {
    let store = stepped(&Machine::new(0)).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    insert_all(&keyspace, (0..5000).map(scattered));
    drain(&store);
    assert!(store.stats().depth > 8);
    assert_eq!(keyspace.iter().count(), 5000);
    drain(&store);
    assert_eq!(store.stats().depth, 1);
}

#[test]
fn the_writer_indexes_the_open_run_only_for_a_while_after_a_read() {
    let store = stepped(&Machine::new(0)).run_weight(8 << 20).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    let growth = |keys: std::ops::Range<u64>| {
        let before = store.stats().memory_bytes;
        insert_all(&keyspace, keys.map(scattered));
        store.stats().memory_bytes - before
    };
    assert_eq!(growth(0..1000), 0);
    assert!(keyspace.get(scattered(0)).unwrap().is_some());
    assert!(growth(1000..10_000) > 0);
    assert_eq!(growth(10_000..20_000), 0);
    assert_holds(&keyspace, (0..20_000).map(scattered));
}

#[test]
fn a_merge_copies_the_blocks_that_no_new_key_falls_into() {
    let machine = Machine::new(0);
    let store = stepped(&machine).run_weight(8 << 20).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    insert_all(&keyspace, (0..20_000).map(scattered));
    store.settle().unwrap();
    store.close().unwrap();

    // Written anew with blocks this small, the run would be far larger.
    let store = stepped(&machine).run_weight(8 << 20).block_bytes(64).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    let before = store.stats().disk_bytes;
    insert_all(&keyspace, (20_000..20_003).map(scattered));
    store.settle().unwrap();
    assert!((before..before * 12 / 10).contains(&store.stats().merge_bytes_written));
    assert_holds(&keyspace, (0..20_003).map(scattered));
    assert!(store.verify().unwrap().damage.is_empty());
}
