//! Settled blocks share a dictionary where their records have much in common that no template finds.

use std::collections::BTreeMap;

use fastrand::Rng;
use notree::{Error, Store, StoreBuilder};

use crate::model::FOLDER;
use crate::simulation::Machine;
use crate::specimen::Files;
use crate::support::{noise, read_all, scattered, stepped};

type Model = BTreeMap<Vec<u8>, Vec<u8>>;

const DICTIONARY_KIND: u8 = 16;

/// Objects with a few of many members, in any order.
fn objects() -> Model {
    let name = |number| {
        let mut random = Rng::with_seed(number);
        String::from_iter((0..24).map(|_| random.lowercase()))
    };
    let object = |number| {
        let mut random = Rng::with_seed(number);
        let members =
            (0..10).map(|_| format!(r#""{}":{}"#, name(random.u64(..200)), random.u8(..)));
        format!("{{{}}}", Vec::from_iter(members).join(",")).into_bytes()
    };
    (0..12_000).map(|number| (scattered(number).into(), object(number))).collect()
}

fn builder(machine: &Machine) -> StoreBuilder {
    stepped(machine).run_weight(8 << 20)
}

fn settled(builder: StoreBuilder, records: &Model) -> Store {
    let store = builder.open().unwrap();
    let mut loader = store.keyspace("keys").unwrap().loader().unwrap();
    records.iter().for_each(|(key, value)| loader.insert(key, value).unwrap());
    loader.finish().unwrap();
    store.settle().unwrap();
    store
}

/// Where the payloads of the dictionary's copies start, in a store of one run.
fn dictionary_offsets(files: &Files) -> Vec<usize> {
    let run = &files[0].1;
    let next = |&at: &usize| {
        let len = u32::from_le_bytes(*run[at..].first_chunk()?);
        Some(at + 16 + len as usize).filter(|&next| next < run.len())
    };
    let frames = std::iter::successors(Some(16), next);
    frames.filter(|at| run[at + 4] == DICTIONARY_KIND).map(|at| at + 16).collect()
}

#[test]
fn it_makes_the_store_far_smaller_and_every_read_and_merge_stays_right() {
    let mut records = objects();
    let without = settled(builder(&Machine::new(0)).memory(16 << 20), &records).stats().disk_bytes;
    let store = settled(builder(&Machine::new(0)), &records);
    assert!(store.stats().disk_bytes < without * 2 / 3, "{:?}, {without}", store.stats());

    // Most blocks come through this merge unchanged, but its run has another dictionary.
    let keyspace = store.keyspace("keys").unwrap();
    let first_keys = Vec::from_iter(records.keys().take(500).cloned());
    for key in first_keys {
        keyspace.remove(&key).unwrap();
        records.remove(&key);
    }
    for level in [1, 3] {
        store.compaction().compression(level).run().unwrap();
        assert!(read_all(&store).unwrap() == records && store.verify().unwrap().damage.is_empty());
        assert!(
            records
                .iter()
                .step_by(7)
                .all(|(key, value)| keyspace.get(key).unwrap().as_ref() == Some(value))
        );
    }
}

#[test]
fn noise_gets_none() {
    let machine = Machine::new(0);
    let records = (0..3000).map(|number| (scattered(number).into(), noise(number, 300)));
    settled(builder(&machine), &records.collect());
    assert!(dictionary_offsets(&machine.files(FOLDER)).is_empty());
}

#[test]
fn damage_to_either_copy_is_found_and_a_repair_loses_nothing() {
    let (machine, records) = (Machine::new(0), objects());
    settled(builder(&machine), &records).close().unwrap();
    let sound = machine.files(FOLDER);
    let [spare, used] = dictionary_offsets(&sound)[..] else { panic!("there are two copies") };
    for damaged in [&[spare][..], &[used], &[spare, used]] {
        let mut files = sound.clone();
        damaged.iter().for_each(|at| files[0].1[at + 100] ^= 1);
        let machine = Machine::with_files(FOLDER, &files);
        let store = builder(&machine).read_only(true).open().unwrap();
        assert_eq!(store.verify().unwrap().damage.len(), 1);
        match read_all(&store) {
            Ok(found) => assert!(found == records && damaged == [spare]),
            Err(error) => {
                assert!(matches!(error, Error::Damaged { .. }) && damaged.contains(&used))
            }
        }

        let report = builder(&machine).repair_into("/data/repaired").unwrap();
        assert_eq!(report.lost.is_empty(), damaged.len() == 1, "{report:?}");
        let repaired = Store::builder("/data/repaired").file_system(machine.process()).stepped();
        let mut kept = records.clone();
        kept.retain(|key, _| !report.lost.iter().any(|span| span.contains(key)));
        assert!(read_all(&repaired.open().unwrap()).unwrap() == kept);
    }
}
