//! A repair saves all that is intact, and owns up to exactly where the new store may be wrong.

use std::collections::BTreeMap;

use notree::{KeySpan, Repair, Schema, Store, Type, Value};

use crate::model::FOLDER;
use crate::simulation::Machine;
use crate::specimen::Specimen;
use crate::support::{assert_holds, insert_all, scattered, stepped};

const REPAIRED: &str = "/data/repaired";

/// Repairs a store, and opens the result after a power loss.
fn repair(machine: &Machine) -> (Repair, Store) {
    let before = machine.files(FOLDER);
    let report = stepped(machine).repair_into(REPAIRED).unwrap();
    assert!(machine.files(FOLDER) == before, "the old store was changed");
    machine.lose_power();
    let store = Store::builder(REPAIRED)
        .file_system(machine.process())
        .stepped()
        .create(false)
        .open()
        .unwrap();
    assert!(store.verify().unwrap().damage.is_empty());
    (report, store)
}

fn without(machine: &Machine, name: &str) -> Machine {
    let mut files = machine.files(FOLDER);
    files.retain(|file| file.0 != name);
    Machine::with_files(FOLDER, &files)
}

fn check_against_report(machine: &Machine, name: &str, specimen: &Specimen) {
    let (report, store) = repair(machine);
    assert!(
        report.damage.iter().any(|error| error.to_string().contains(name)),
        "{name}: {report:?}"
    );
    assert_eq!(report.manifest_was_lost, name == "MANIFEST");
    let found: BTreeMap<_, _> =
        store.keyspace("keys").unwrap().iter().map(Result::unwrap).collect();
    let within = |spans: &[KeySpan], key| spans.iter().any(|span| span.contains(key));
    assert!(found.keys().all(|key| specimen.history.contains_key(key)));
    for (key, values) in &specimen.history {
        match found.get(key) {
            value if value == specimen.records.get(key) => {}
            None => assert!(within(&report.lost, key), "{name}: {key:?} is lost, {report:?}"),
            Some(value) => {
                assert!(values.contains(value), "{name}: {key:?} has a value that it never had");
                assert!(within(&report.revived, key), "{name}: {key:?} is old, {report:?}");
            }
        }
    }
}

#[test]
fn after_any_flipped_bit_only_the_reported_keys_differ() {
    let specimen = Specimen::new();
    specimen.each_flip(13, |machine, name| check_against_report(machine, name, &specimen));
}

#[test]
fn after_any_lost_file_only_the_reported_keys_differ() {
    let specimen = Specimen::new();
    let machine = Machine::with_files(FOLDER, &specimen.files);
    for (name, _) in specimen.files.iter().filter(|(_, bytes)| !bytes.is_empty()) {
        check_against_report(&without(&machine, name), name, &specimen);
    }
}

#[test]
fn a_damaged_block_costs_only_its_own_keys() {
    let machine = Machine::new(0);
    let store = stepped(&machine).run_weight(4 << 20).open().unwrap();
    insert_all(&store.keyspace("keys").unwrap(), (0..20_000).map(scattered));
    store.settle().unwrap();
    let mut files = machine.files(FOLDER);
    files.iter_mut().max_by_key(|file| file.1.len()).unwrap().1[50_000..50_100].fill(0xAA);

    let (report, store) = repair(&Machine::with_files(FOLDER, &files));
    assert_eq!((report.lost.len(), report.revived.len()), (1, 0), "{report:?}");
    let kept: Vec<_> =
        (0..20_000).map(scattered).filter(|key| !report.lost[0].contains(key)).collect();
    assert!((19_400..20_000).contains(&kept.len()), "{}", kept.len());
    assert_holds(&store.keyspace("keys").unwrap(), kept);
}

#[test]
fn without_a_manifest_loads_keep_their_order_and_tables_their_schemas() {
    let machine = Machine::new(0);
    let store = stepped(&machine).open().unwrap();
    let keys = store.keyspace("keys").unwrap();
    keys.insert([7], "before the load").unwrap();
    store.keyspace("dropped").unwrap().insert("gone", "").unwrap();
    let mut loader = keys.loader().unwrap();
    (0..10_000_u32).for_each(|number| loader.insert([number as u8], number.to_string()).unwrap());
    loader.finish().unwrap();
    store.drop_keyspace("dropped").unwrap();
    keys.insert([8], "after the load").unwrap();
    let schema = Schema::builder().column("number", Type::Integer).build().unwrap();
    let mut loader = store.table_loader("rows", schema.clone()).unwrap();
    (0..5000).for_each(|number| loader.insert(&[number.into()]).unwrap());
    loader.finish().unwrap();
    let expected: Vec<_> = stepped(&machine)
        .read_only(true)
        .open()
        .unwrap()
        .keyspace("keys")
        .unwrap()
        .iter()
        .map(Result::unwrap)
        .collect();
    store.close().unwrap();

    let (report, store) = repair(&without(&machine, "MANIFEST"));
    assert!(report.manifest_was_lost && report.lost.is_empty());
    assert!(store.keyspace("keys").unwrap().iter().map(Result::unwrap).eq(expected));
    let table = store.table("rows").unwrap();
    assert_eq!(*table.schema(), schema);
    table.insert(&[5000.into()]).unwrap();
    assert!(
        table.scan().zip(0..).all(|(row, number)| row.unwrap().get(0) == Value::Integer(number))
    );
    assert_eq!(table.scan().count(), 5001);
}

#[test]
fn a_repair_goes_only_from_a_store_into_an_empty_folder() {
    let machine = Machine::with_files(FOLDER, &Specimen::new().files);
    let refused = stepped(&machine).repair_into(FOLDER).unwrap_err();
    assert!(refused.to_string().contains("not empty"), "{refused}");
    let refused = stepped(&Machine::new(0)).repair_into(REPAIRED).unwrap_err();
    assert!(matches!(refused, notree::Error::NotAStore { .. }), "{refused}");
}

#[test]
fn another_run_of_the_same_shape_is_not_taken_for_the_lost_one() {
    let machine = Machine::new(0);
    let store = stepped(&machine).open().unwrap();
    for key in ["a", "b"] {
        store.keyspace("keys").unwrap().insert(key, "").unwrap();
        store.settle().unwrap();
    }
    let mut files = machine.files(FOLDER);
    files[0].1 = files[1].1.clone();
    let (report, _) = repair(&Machine::with_files(FOLDER, &files));
    assert!(report.lost[0].contains("a"), "{report:?}");
}

#[test]
fn a_batch_that_never_committed_is_not_saved() {
    let machine = Machine::new(0);
    let store = stepped(&machine).run_weight(8 << 20).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    insert_all(&keyspace, [scattered(0)]);
    store.sync().unwrap();
    let synced_len = store.stats().open_run_bytes as usize;
    let mut batch = store.batch();
    (1..10_000).map(scattered).for_each(|key| batch.insert(&keyspace, key, key));
    batch.commit().unwrap();

    let mut files = machine.files(FOLDER);
    let log = &mut files[0].1;
    let first_frame_len = u32::from_le_bytes(log[synced_len..][..4].try_into().unwrap()) as usize;
    log.truncate(synced_len + 16 + first_frame_len);
    const IN_THE_LABEL: usize = 66;
    log[IN_THE_LABEL] ^= 1;
    let (report, store) = repair(&Machine::with_files(FOLDER, &files));
    assert!(report.lost.is_empty() && !report.damage.is_empty());
    assert_holds(&store.keyspace("keys").unwrap(), [scattered(0)]);
}

#[test]
fn a_merged_run_keeps_its_ages_even_if_no_record_has_the_newest() {
    let machine = Machine::new(0);
    let store = stepped(&machine).run_weight(1 << 20).block_bytes(64).open().unwrap();
    // The first and the last run are the smallest, and merge around the second.
    for keys in [(100..400).step_by(1), (0..2000).step_by(1), (0..501).step_by(500)] {
        insert_all(&store.keyspace("keys").unwrap(), keys.map(u64::to_be_bytes));
        store.step_seal().unwrap();
    }
    while store.step_worker().unwrap() {}
    store.close().unwrap();
    let store = stepped(&machine).k(2).threads(1).run_weight(300).block_bytes(1).open().unwrap();
    store.step_clock().unwrap();
    while store.intervals_of_mixed_age() < 2 {
        assert!(store.step_worker().unwrap());
    }
    store.close().unwrap();

    assert_eq!(repair(&machine).1.intervals_of_mixed_age(), store.intervals_of_mixed_age());
}
