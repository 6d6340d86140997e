//! Large values are written once, into files that merges leave alone, and yet their space comes back.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering};
use std::time::Duration;

use notree::{Error, Keyspace, Schema, Store, StoreBuilder, Timestamp, Type, Value};

use crate::model::FOLDER;
use crate::simulation::Machine;
use crate::specimen::Files;
use crate::support::{drain, noise, read_all, scattered, stepped, threaded};

const VALUE_BYTES: usize = 20_000;

type Model = BTreeMap<Vec<u8>, Vec<u8>>;

fn builder(machine: &Machine) -> StoreBuilder {
    stepped(machine).run_weight(512 << 10).block_bytes(256).k(4)
}

fn open(machine: &Machine) -> (Store, Keyspace) {
    let store = builder(machine).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    (store, keyspace)
}

fn records(numbers: impl Iterator<Item = u64>) -> impl Iterator<Item = (Vec<u8>, Vec<u8>)> {
    numbers.map(|number| (scattered(number).into(), noise(number, VALUE_BYTES)))
}

fn insert(keyspace: &Keyspace, records: impl Iterator<Item = (Vec<u8>, Vec<u8>)>) {
    records.for_each(|(key, value)| keyspace.insert(key, value).unwrap());
}

#[track_caller]
fn assert_holds(store: &Store, expected: impl Iterator<Item = (Vec<u8>, Vec<u8>)>) {
    assert!(read_all(store).unwrap() == Model::from_iter(expected));
    assert!(store.verify().unwrap().damage.is_empty());
}

fn come_to_rest(store: &Store) {
    store.step_seal().unwrap();
    store.step_clock().unwrap();
    drain(store);
}

fn is_on_disk(machine: &Machine, bytes: &[u8]) -> bool {
    machine.files(FOLDER).iter().any(|(_, file)| file.windows(bytes.len()).any(|one| one == bytes))
}

#[test]
fn no_merge_writes_them_again() {
    let logged: fn(&Store, &Keyspace) = |_, keyspace| insert(keyspace, records(0..400));
    let loaded: fn(&Store, &Keyspace) = |_, keyspace| {
        let mut loader = keyspace.loader().unwrap();
        records(0..400).for_each(|(key, value)| loader.insert(key, value).unwrap());
        loader.finish().unwrap();
    };
    let among_others: fn(&Store, &Keyspace) = |store, keyspace| {
        let others = store.keyspace("others").unwrap();
        for (key, value) in records(0..400) {
            others.insert("the same", &value[..5000]).unwrap();
            keyspace.insert(key, value).unwrap();
        }
    };
    let all_bytes = 400 * VALUE_BYTES as u64;
    for (write, sorted_copies) in [(logged, 0), (loaded, 0), (among_others, 1)] {
        let machine = Machine::new(0);
        let (store, keyspace) = open(&machine);
        write(&store, &keyspace);
        let planned = store.compaction().only("keys").plan().unwrap();
        store.compaction().run().unwrap();
        let stats = store.stats();
        assert!(stats.merge_bytes_written < all_bytes / 50, "{stats:?}");
        assert!(
            stats.sort_bytes_written.abs_diff(sorted_copies * all_bytes) < all_bytes / 20,
            "{stats:?}"
        );
        for bytes in [
            planned.bytes_after,
            keyspace.stats().disk_bytes,
            stats.disk_bytes,
            machine.used_bytes(),
        ] {
            assert!(bytes.abs_diff(all_bytes) < all_bytes / 20, "{bytes}, {planned:?}, {stats:?}");
        }
        machine.lose_power();
        assert_holds(&open(&machine).0, records(0..400));
    }
}

#[test]
fn a_few_get_no_file_of_their_own_whether_alone_or_among_small_records() {
    for small_records in [0, 200] {
        let machine = Machine::new(0);
        let store = stepped(&machine).run_weight(4 << 20).open().unwrap();
        let keyspace = store.keyspace("keys").unwrap();
        let round = |number: u64| {
            let keys = (1..=small_records).map(move |one| scattered(20 * one + number));
            records(number..number + 1).chain(keys.map(|key| (key.to_vec(), key.to_vec())))
        };
        for number in 0..20 {
            insert(&keyspace, round(number));
            store.settle().unwrap();
        }
        let is_value_file = |name: &str| name.ends_with(".raw") || name.ends_with(".val");
        assert!(!machine.files(FOLDER).iter().any(|(name, _)| is_value_file(name)));
        assert_holds(&store, (0..20).flat_map(round));
    }
}

#[test]
fn the_space_of_removed_ones_comes_back_in_every_way() {
    let ways: [fn(&Store); 3] = [
        come_to_rest,
        |store| store.settle().unwrap(),
        |store| _ = store.compaction().run().unwrap(),
    ];
    for tidy in ways {
        let machine = Machine::new(0);
        let (store, keyspace) = open(&machine);
        insert(&keyspace, records(0..400));
        store.settle().unwrap();
        (0..400)
            .filter(|number| number % 4 > 0)
            .for_each(|number| keyspace.remove(scattered(number)).unwrap());
        machine.take_peak_bytes();
        tidy(&store);
        assert!(machine.used_bytes() < 105 * VALUE_BYTES as u64, "{:?}", store.stats());
        assert!(machine.take_peak_bytes() < 470 * VALUE_BYTES as u64);
        assert_holds(&store, records((0..400).step_by(4)));
    }
}

/// The references are a thousandth of the run, and its size hardly changes without them.
#[test]
fn the_space_comes_back_even_if_few_records_had_most_of_it() {
    let removals: [fn(&Keyspace); 3] = [
        |keyspace| keyspace.remove_range("z"..).unwrap(),
        |keyspace| keyspace.remove_range("z".."z9").unwrap(),
        |keyspace| (0..8).for_each(|number| keyspace.remove(format!("z{number}")).unwrap()),
    ];
    for remove in removals {
        let machine = Machine::new(0);
        let store = stepped(&machine).run_weight(2 << 20).open().unwrap();
        let keyspace = store.keyspace("keys").unwrap();
        let small = (0..5000).map(|number| (format!("a{number}").into_bytes(), noise(number, 100)));
        insert(&keyspace, small.clone());
        (0..8).for_each(|number| {
            keyspace.insert(format!("z{number}"), noise(number, 1 << 20)).unwrap()
        });
        store.settle().unwrap();
        come_to_rest(&store);
        remove(&keyspace);
        come_to_rest(&store);
        assert!(machine.used_bytes() < 700_000, "{:?}", store.stats());
        assert_holds(&store, small);
    }
}

#[test]
fn a_disk_that_they_nearly_fill_takes_changes_for_ever() {
    let machine = Machine::new(0).with_disk_of(16 << 20);
    let store = builder(&machine).paced().open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    let (mut model, mut random) = (Model::new(), fastrand::Rng::with_seed(1));
    for step in 0..3000 {
        let key = scattered(if step < 450 { step } else { random.u64(..450) });
        keyspace.insert(key, noise(step, VALUE_BYTES)).unwrap();
        model.insert(key.into(), noise(step, VALUE_BYTES));
    }
    assert_holds(&store, model.into_iter());
}

#[test]
fn a_compaction_leaves_nothing_of_what_was_removed() {
    let machine = Machine::new(0);
    let (store, keyspace) = open(&machine);
    keyspace.insert("small", "a secret between the large ones").unwrap();
    insert(&keyspace, records(0..100));
    store.settle().unwrap();
    keyspace.remove("small").unwrap();
    keyspace.remove(scattered(99)).unwrap();
    let secrets = [b"a secret between".to_vec(), noise(99, VALUE_BYTES)[..16].to_vec()];
    store.settle().unwrap();
    assert!(secrets.iter().all(|secret| is_on_disk(&machine, secret)));

    let planned = store.compaction().plan().unwrap().bytes_written;
    let written = store.compaction().run().unwrap().bytes_written;
    assert!(planned.abs_diff(written) < written / 10 && written < 60 * VALUE_BYTES as u64);
    assert!(!secrets.iter().any(|secret| is_on_disk(&machine, secret)));
    assert_eq!((store.compaction().run().unwrap().bytes_written, store.stats().dead_bytes), (0, 0));
    assert_holds(&store, records(0..99));
}

#[test]
fn they_are_packed_in_the_log_and_again_only_for_a_higher_level() {
    let text = |number: u64| {
        let mut random = fastrand::Rng::with_seed(number);
        let words = (0..30_000).map(|_| format!("{} ", random.u32(..100) * 7919));
        (scattered(number).to_vec(), String::from_iter(words).into_bytes())
    };
    let machine = Machine::new(0);
    let (store, keyspace) = open(&machine);
    insert(&keyspace, (0..20).map(text));
    let logged_bytes = store.stats().disk_bytes;
    assert!(logged_bytes < 10 * text(0).1.len() as u64);
    let compact = |level| store.compaction().compression(level).run().unwrap().bytes_written;
    assert!(compact(1) < logged_bytes / 100);
    assert!(compact(12) > logged_bytes / 2 && store.stats().disk_bytes < logged_bytes);
    assert_eq!(compact(12), 0);
    assert_holds(&store, (0..20).map(text));
}

#[test]
fn rows_that_lie_in_value_files_expire_under_a_later_rule() {
    let (machine, now) = (Machine::new(0), Arc::new(AtomicI64::new(1000)));
    let store = builder(&machine).clock(now.clone()).open().unwrap();
    let schema = Schema::builder().column("at", Type::Timestamp).column("blob", Type::Bytes);
    let table = store.create_table("rows", schema.build().unwrap()).unwrap();
    for second in 0..100 {
        let blob = noise(second, VALUE_BYTES);
        table.insert(&[Timestamp::new(second as i64, 0).into(), Value::Bytes(&blob)]).unwrap();
    }
    store.settle().unwrap();
    let table = table.alter().expire("at", Duration::from_secs(1000)).commit().unwrap();
    now.store(1080, Ordering::Relaxed);
    table.remove_expired().unwrap();
    store.compaction().run().unwrap();
    let blobs = Vec::from_iter(table.scan().map(Result::unwrap));
    assert!((19..=20).contains(&blobs.len()) && machine.used_bytes() < 21 * VALUE_BYTES as u64);
    let mut newest_first = blobs.iter().rev().zip((0..100).rev());
    assert!(
        newest_first.all(|(row, second)| row.get(1) == Value::Bytes(&noise(second, VALUE_BYTES)))
    );
}

/// A closed store with value files of both kinds, some of which have dead values.
fn specimen() -> (Files, Model) {
    let machine = Machine::new(0);
    let store = builder(&machine).run_weight(200_000).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    insert(&keyspace, records(0..18));
    let mut loader = keyspace.loader().unwrap();
    records(18..36).for_each(|(key, value)| loader.insert(key, value).unwrap());
    loader.finish().unwrap();
    [3, 20].into_iter().for_each(|number| keyspace.remove(scattered(number)).unwrap());
    store.settle().unwrap();
    let model = read_all(&store).unwrap();
    store.close().unwrap();
    let files = machine.files(FOLDER);
    for ending in [".raw", ".val"] {
        assert_eq!(files.iter().filter(|(name, _)| name.ends_with(ending)).count(), 2);
    }
    (files, model)
}

/// Repairs a store, checks that it lacks just what the report says, and tells how many keys that is.
fn keys_lost_in_repair(machine: &Machine, model: &Model) -> usize {
    let report = builder(machine).repair_into("/data/repaired").unwrap();
    machine.lose_power();
    let store =
        Store::builder("/data/repaired").file_system(machine.process()).stepped().open().unwrap();
    let kept = model
        .iter()
        .map(|(key, value)| (key.clone(), value.clone()))
        .filter(|(key, _)| !report.lost.iter().any(|span| span.contains(key)));
    assert_holds(&store, kept.clone());
    model.len() - kept.count()
}

#[test]
fn damage_in_a_value_file_is_found_and_costs_one_value() {
    let (sound, model) = specimen();
    let is_value_file =
        |index: &usize| sound[*index].0.ends_with(".raw") || sound[*index].0.ends_with(".val");
    for index in (0..sound.len()).filter(is_value_file) {
        let (name, len) = (&sound[index].0, sound[index].1.len());
        for at in (0..140).step_by(9).chain((140..len).step_by(15_013)).chain([len - 1]) {
            let mut files = sound.clone();
            files[index].1[at] ^= 4;
            let machine = Machine::with_files(FOLDER, &files);
            let store = builder(&machine).read_only(true).open().unwrap();
            let is_named = |error: &Error| matches!(error, Error::Damaged { path, .. } if path.ends_with(name));
            assert!(matches!(&store.verify().unwrap().damage[..], [error] if is_named(error)));
            assert!(read_all(&store).map_or_else(|error| is_named(&error), |found| found == model));
            assert!(keys_lost_in_repair(&machine, &model) <= 1, "{name} at {at}");
        }

        let mut files = sound.clone();
        files.remove(index);
        let machine = Machine::with_files(FOLDER, &files);
        assert!(builder(&machine).open().unwrap_err().to_string().contains(name));
        assert!((8..=9).contains(&keys_lost_in_repair(&machine, &model)));
    }
}

#[test]
fn one_value_file_in_the_place_of_another_is_noticed() {
    let (mut files, _) = specimen();
    let both = Vec::from_iter((0..files.len()).filter(|&at| files[at].0.ends_with(".val")));
    files[both[0]].1 = files[both[1]].1.clone();
    let store = builder(&Machine::with_files(FOLDER, &files)).open().unwrap();
    assert!(read_all(&store).unwrap_err().to_string().contains(&files[both[0]].0));
}

#[test]
fn without_a_manifest_nothing_is_lost_and_no_removed_value_comes_back() {
    let (mut files, model) = specimen();
    files.retain(|(name, _)| name != "MANIFEST");
    assert_eq!(keys_lost_in_repair(&Machine::with_files(FOLDER, &files), &model), 0);
}

#[test]
fn settling_empties_files_while_another_keyspace_is_always_being_merged() {
    let machine = Machine::new(0);
    let store = threaded(&machine).run_weight(128 << 10).open().unwrap();
    let schema = Schema::builder().column("id", Type::Integer).column("blob", Type::Bytes);
    let table = store.create_table("rows", schema.key(["id"]).build().unwrap()).unwrap();
    let row = |id: i64| table.insert(&[id.into(), Value::Bytes(&noise(id as u64, VALUE_BYTES))]);
    (0..100).for_each(|id| row(id).unwrap());
    let (busy, is_over) = (store.keyspace("busy").unwrap(), AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let steps = (0..).take_while(|_| !is_over.load(Ordering::Relaxed));
            steps.for_each(|step| busy.insert(scattered(step % 2000), noise(step, 200)).unwrap());
        });
        (0..100).step_by(2).for_each(|id| table.remove(&[id.into()]).unwrap());
        let settled = table.settle();
        is_over.store(true, Ordering::Relaxed);
        settled.unwrap();
    });
    let stats = table.stats();
    assert!(stats.dead_bytes <= stats.live_bytes / 3 && stats.records == 50, "{stats:?}");
}

#[test]
fn a_window_that_is_moved_by_range_removals_is_not_written_again() {
    let store = builder(&Machine::new(0)).paced().open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    let record = |step: u64| (step.to_be_bytes().to_vec(), noise(step, VALUE_BYTES));
    for step in 0..2000 {
        insert(&keyspace, std::iter::once(record(step)));
        if step % 5 == 4 {
            keyspace.remove_range(..=step.saturating_sub(300).to_be_bytes()).unwrap();
        }
    }
    let stats = store.stats();
    let written_bytes = stats.sort_bytes_written + stats.merge_bytes_written;
    assert!(written_bytes < 2000 * VALUE_BYTES as u64 / 5, "{stats:?}");
    assert_holds(&store, (1700..2000).map(record));
}
