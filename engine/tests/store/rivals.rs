//! Intervals of one age may overlap. Only a key that two of them hold is damage.

use std::collections::BTreeMap;

use notree::{Error, Keyspace, Store};
use notree_formats::fs::{Access, Folder};
use notree_formats::manifest::Manifest;

use crate::model::FOLDER;
use crate::simulation::Machine;
use crate::support::{drain, stepped};

fn open(machine: &Machine) -> Store {
    stepped(machine).run_weight(1 << 20).open().unwrap()
}

/// A store with a run for each list of keys, whose values are the run's number. All but the first
/// have one age, as the outputs of one merge do.
fn with_runs_of_one_age(runs: &[Vec<u64>]) -> Machine {
    let machine = Machine::new(0);
    let store = open(&machine);
    for (keys, number) in runs.iter().zip(0..) {
        let mut loader = store.keyspace("keys").unwrap().loader().unwrap();
        keys.iter().for_each(|key| loader.insert(key.to_be_bytes(), [number]).unwrap());
        loader.finish().unwrap();
    }
    store.close().unwrap();

    let file = Folder::new(machine.process(), FOLDER.as_ref()).open("MANIFEST", Access::Read);
    let mut manifest = Manifest::read(&file.unwrap()).unwrap();
    assert_eq!(manifest.runs.len(), runs.len());
    let ages = manifest.runs[1].ages.clone();
    manifest.runs[1..].iter_mut().for_each(|run| run.ages = ages.clone());
    let mut files = machine.files(FOLDER);
    files.iter_mut().find(|(name, _)| name == "MANIFEST").unwrap().1 = manifest.encode();
    Machine::with_files(FOLDER, &files)
}

#[track_caller]
fn assert_later_runs_win(keyspace: &Keyspace, runs: &[Vec<u64>]) {
    let mut expected = BTreeMap::new();
    for (keys, number) in runs.iter().zip(0..) {
        expected.extend(keys.iter().map(|key| (key.to_be_bytes().to_vec(), vec![number])));
    }
    assert!(expected.iter().all(|(key, value)| keyspace.get(key).unwrap().as_ref() == Some(value)));
    assert!(keyspace.iter().map(Result::unwrap).eq(expected));
}

#[test]
fn a_store_is_sound_when_small_runs_are_joined_across_a_large_one_of_their_age() {
    let mut runs = vec![Vec::from_iter(0..20_000), Vec::from_iter(9000..12_000)];
    runs.extend((1..5).flat_map(|step| [vec![9000 - step], vec![12_000 + step]]));
    let store = open(&with_runs_of_one_age(&runs));
    let keyspace = store.keyspace("keys").unwrap();
    while keyspace.stats().intervals > 3 {
        assert!(store.step_worker().unwrap());
        store.step_committer().unwrap();
    }
    assert_eq!(keyspace.stats().depth, 3, "the joined run lies over both large ones");
    assert!(store.verify().unwrap().damage.is_empty());
    assert_later_runs_win(&keyspace, &runs);

    drain(&store);
    store.settle().unwrap();
    assert!(store.verify().unwrap().damage.is_empty());
    assert_later_runs_win(&keyspace, &runs);
}

#[test]
fn one_key_in_two_runs_of_one_age_is_damage_wherever_it_lies() {
    let even = Vec::from_iter((0..5000).map(|half| 2 * half));
    for shared in [None, Some(0), Some(5000), Some(9998)] {
        let odd = even.iter().map(|key| key + 1).chain(shared).collect();
        let store = open(&with_runs_of_one_age(&[vec![0], even.clone(), odd]));
        match (shared, &store.verify().unwrap().damage[..]) {
            (None, []) => {}
            (Some(_), [Error::Damaged { path, .. }]) => assert!(path.ends_with("MANIFEST")),
            (_, damage) => panic!("{shared:?} gave {damage:?}"),
        }
    }
}
