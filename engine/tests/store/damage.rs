//! Damage gives the right answer or an error that names the file. It never gives other data, is
//! never taken for the end of the data, and never makes a store delete anything.

use notree::{Error, Result, Schema, Store, Type};

use crate::allocations;
use crate::model::FOLDER;
use crate::simulation::Machine;
use crate::specimen::{Files, Specimen};
use crate::support::{insert_all, scattered, stepped};

#[track_caller]
fn assert_names(error: &Error, name: &str) {
    match error {
        Error::Damaged { path, .. } => assert!(path.ends_with(name), "{error}, not {name}"),
        Error::Stopped { cause, .. } => assert_names(cause, name),
        _ => panic!("damage in {name} gave: {error}"),
    }
}

/// Reads in every way, and fails at the first error.
fn read_everything(store: &Store, specimen: &Specimen) -> Result<()> {
    let keyspace = store.keyspace("keys")?;
    for key in specimen.history.keys().step_by(3) {
        assert!(keyspace.get(key)?.as_ref() == specimen.records.get(key));
    }
    let expected: Vec<_> = specimen.records.clone().into_iter().collect();
    assert!(keyspace.iter().collect::<Result<Vec<_>>>()? == expected);
    assert!(keyspace.iter().rev().collect::<Result<Vec<_>>>()?.iter().rev().eq(&expected));
    Ok(())
}

#[test]
fn a_flipped_bit_anywhere_is_found_and_never_read_as_data() {
    let specimen = Specimen::new();
    let sound = stepped(&Machine::with_files(FOLDER, &specimen.files)).open().unwrap();
    read_everything(&sound, &specimen).unwrap();
    assert!(sound.verify().unwrap().damage.is_empty());

    let mut flips = 0;
    specimen.each_flip(1, |machine, name| {
        flips += 1;
        allocations::take_largest();
        match stepped(machine).memory(8 << 20).read_only(true).open() {
            Err(error) => assert_names(&error, name),
            Ok(store) => {
                let damage = store.verify().unwrap().damage;
                assert_eq!(damage.len(), 1, "{name}: {damage:?}");
                assert_names(&damage[0], name);
                read_everything(&store, &specimen)
                    .unwrap_or_else(|error| assert_names(&error, name));
            }
        }
        assert!(allocations::take_largest() <= 1 << 20);
    });
    assert!(flips > 5000, "{flips}");
}

#[test]
fn a_merge_never_launders_damage() {
    let specimen = Specimen::new();
    specimen.each_flip(11, |machine, name| {
        let settle = || {
            let store = stepped(machine).open()?;
            store.settle()?;
            read_everything(&store, &specimen)
        };
        settle().unwrap_or_else(|error| assert_names(&error, name));
    });
}

#[track_caller]
fn refusal(files: &Files) -> Error {
    let machine = Machine::with_files(FOLDER, files);
    let error = stepped(&machine).open().unwrap_err();
    assert!(machine.files(FOLDER) == *files, "a refused store was changed");
    error
}

#[test]
fn a_store_with_a_missing_or_cut_file_refuses_and_deletes_nothing() {
    let specimen = Specimen::new();
    for (index, (name, _)) in
        specimen.files.iter().enumerate().filter(|(_, file)| !file.1.is_empty())
    {
        let mut files = specimen.files.clone();
        files.remove(index);
        assert_names(&refusal(&files), name);

        let mut files = specimen.files.clone();
        files[index].1.truncate(specimen.files[index].1.len() / 2);
        let store = stepped(&Machine::with_files(FOLDER, &files)).open();
        assert_names(
            &store.and_then(|store| read_everything(&store, &specimen)).unwrap_err(),
            name,
        );
    }
}

#[test]
fn one_run_in_the_place_of_another_is_noticed() {
    let specimen = Specimen::new();
    for ending in [".raw", ".run"] {
        let mut files = specimen.files.clone();
        let runs: Vec<_> = (0..files.len()).filter(|&at| files[at].0.ends_with(ending)).collect();
        files[runs[0]].1 = files[runs[1]].1.clone();
        let store = stepped(&Machine::with_files(FOLDER, &files)).open().unwrap();
        assert_names(&store.verify().unwrap().damage[0], &files[runs[0]].0);
        assert_names(&read_everything(&store, &specimen).unwrap_err(), &files[runs[0]].0);
    }
}

#[test]
fn a_later_format_version_is_refused_untouched() {
    let mut files = Specimen::new().files;
    let (_, manifest) = files.iter_mut().find(|(name, _)| name == "MANIFEST").unwrap();
    manifest[8] = 99;
    let checksum = crc32fast::hash(&manifest[..12]);
    manifest[12..16].copy_from_slice(&checksum.to_le_bytes());
    assert!(matches!(refusal(&files), Error::UnknownVersion { version: 99, .. }));
}

#[test]
fn an_error_in_the_middle_of_a_scan_is_not_its_end() {
    let machine = Machine::new(0);
    let store = stepped(&machine).run_weight(1 << 20).open().unwrap();
    insert_all(&store.keyspace("keys").unwrap(), (0..5000).map(scattered));
    store.settle().unwrap();
    let mut files = machine.files(FOLDER);
    let (name, bytes) = files.iter_mut().max_by_key(|file| file.1.len()).unwrap();
    let (name, middle) = (name.clone(), bytes.len() / 2);
    bytes[middle] ^= 1;

    let keyspace =
        stepped(&Machine::with_files(FOLDER, &files)).open().unwrap().keyspace("keys").unwrap();
    let items: Vec<_> = keyspace.iter().collect();
    assert!((1000..4000).contains(&items.len()));
    assert_names(items.last().unwrap().as_ref().unwrap_err(), &name);

    let mut cursor = keyspace.iter().cursor();
    while cursor.next().is_ok() {}
    assert_names(&cursor.next().unwrap_err(), &name);
    assert_names(&cursor.next_back().unwrap_err(), &name);
}

#[test]
fn a_torn_tail_loses_only_whole_batches_that_were_not_synced() {
    let machine = Machine::new(0);
    let store = stepped(&machine).open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    let log = |files: &Files| files.iter().position(|(name, _)| name.ends_with(".raw")).unwrap();
    let mut ends = Vec::new();
    for number in 0..6_u8 {
        let mut batch = store.batch();
        (0..3).for_each(|part| batch.insert(&keyspace, [number, part], [number; 9]));
        batch.commit().unwrap();
        ends.push(store.stats().open_run_bytes as usize);
        if number < 3 {
            store.sync().unwrap();
        }
    }

    let whole = machine.files(FOLDER);
    let tears: [fn(&mut Vec<u8>, usize); 3] = [
        |bytes, at| bytes.truncate(at),
        |bytes, at| bytes[at..].iter_mut().for_each(|byte| *byte = u8::from(*byte == 0)),
        |bytes, at| bytes[at] = !bytes[at],
    ];
    for (tear, at) in tears.iter().flat_map(|tear| (ends[2]..ends[5]).map(move |at| (tear, at))) {
        let mut files = whole.clone();
        tear(&mut files[log(&whole)].1, at);
        let store = stepped(&Machine::with_files(FOLDER, &files)).open().unwrap();
        let batches = ends.iter().filter(|&&end| end <= at).count();
        assert_eq!(store.keyspace("keys").unwrap().iter().count(), 3 * batches, "torn at {at}");
    }
    for at in 0..ends[2] {
        let mut files = whole.clone();
        tears[2](&mut files[log(&whole)].1, at);
        assert_names(&refusal(&files), &files[log(&whole)].0);
    }
}

#[test]
fn an_error_is_the_last_row_of_a_table_scan_or_a_query() {
    let machine = Machine::new(0);
    let store = stepped(&machine).open().unwrap();
    let schema = Schema::builder().column("number", Type::Integer).build().unwrap();
    let mut loader = store.table_loader("rows", schema).unwrap();
    loader.insert(&[1.into()]).unwrap();
    loader.finish().unwrap();
    let mut files = machine.files(FOLDER);
    files[0].1[40] ^= 1;

    let table =
        stepped(&Machine::with_files(FOLDER, &files)).open().unwrap().table("rows").unwrap();
    assert!(table.scan().take(2).map(|row| row.is_err()).eq([true]));
    assert!(table.query().rows().unwrap().take(2).map(|row| row.is_err()).eq([true]));
}
