//! What a scan reads of a damaged run, and what it does not need to.

use std::fs;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use notree::{Error, Query, Row, Store, Table, col};

use crate::tables::{Twins, printed};

const GROUP: u8 = 14;
const CHUNK: u8 = 15;

/// A closed store, the file of its table's first run, and its rows.
fn specimen(folder: &Path) -> (PathBuf, Vec<Row>) {
    let Twins { store, rows, .. } = Twins::settled(folder, &mut Rng::with_seed(3));
    store.close().unwrap();
    let files = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let run = files.filter(|path| path.extension().is_some_and(|ending| ending == "run")).min();
    (run.unwrap(), rows.into_values().collect())
}

/// Where the payload of each frame of some kinds starts.
fn payloads(run: &[u8], kinds: &[u8]) -> Vec<usize> {
    let (mut at, mut found) = (16, Vec::new());
    while at < run.len() {
        found.extend(kinds.contains(&run[at + 4]).then_some(at + 16));
        at += 16 + u32::from_le_bytes(run[at..at + 4].try_into().unwrap()) as usize;
    }
    found
}

fn open(folder: &Path) -> (Store, Table) {
    let store = Store::builder(folder).read_only(true).open().unwrap();
    let table = store.table("t").unwrap();
    (store, table)
}

fn answer(query: &Query) -> notree::Result<Vec<String>> {
    query.rows()?.collect::<notree::Result<Vec<_>>>().map(printed)
}

#[test]
fn a_flipped_bit_is_an_error_that_names_the_file_and_never_another_answer() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(1));
    let (path, rows) = specimen(folder.path());
    let intact = fs::read(&path).unwrap();
    let queries = |table: &Table| {
        let sums = table
            .query()
            .filter(col("small").gt(2))
            .group_by(["word"])
            .compute("sum", col("cents").sum());
        [table.query(), sums, table.query().order_by(col("price").descending()).limit(3)]
    };
    let expected = queries(&open(folder.path()).1).map(|query| answer(&query).unwrap());
    let (frames, mut outcomes) = (payloads(&intact, &[GROUP, CHUNK]), [0; 2]);
    for _ in 0..60 {
        let mut bytes = intact.clone();
        bytes[random.usize(16..frames[frames.len() - 1])] ^= 1 << random.u8(..8);
        fs::write(&path, bytes).unwrap();
        let (store, table) = open(folder.path());
        assert!(!store.verify().unwrap().damage.is_empty());
        for (query, expected) in queries(&table).iter().zip(&expected) {
            let found = answer(query);
            outcomes[usize::from(found.is_ok())] += 1;
            match found {
                Ok(found) => assert_eq!(&found, expected),
                Err(error) => assert!(
                    matches!(error, Error::Damaged { path: named, .. } if named.file_name() == path.file_name())
                ),
            }
        }
        for row in rows.iter().step_by(200) {
            let found = table.get(&[row.get(0), row.get(1)]);
            assert!(found.map_or(true, |found| printed(found) == printed([row.clone()])));
        }
    }
    assert!(outcomes.iter().all(|&count| count > 40), "{outcomes:?}");
}

#[test]
fn a_count_reads_no_group_and_a_filter_no_chunk_that_its_bounds_rule_out() {
    let folder = tempfile::tempdir().unwrap();
    let (path, rows) = specimen(folder.path());
    let wreck = |kind| {
        let mut bytes = fs::read(&path).unwrap();
        // A stretch finds its ends by the keys, so the chunks of those stay.
        let heads = payloads(&bytes, &[GROUP, CHUNK]);
        let is_key = |index: usize| {
            kind == CHUNK
                && (1..=2).any(|back| index >= back && bytes[heads[index - back] - 12] == GROUP)
        };
        let wrecked = Vec::from_iter(
            (0..heads.len()).filter(|&index| bytes[heads[index] - 12] == kind && !is_key(index)),
        );
        wrecked.into_iter().for_each(|index| bytes[heads[index]] ^= 1);
        fs::write(&path, bytes).unwrap();
        open(folder.path()).1.query()
    };
    let without_chunks = wreck(CHUNK);
    assert_eq!(
        without_chunks.clone().filter(col("small").gt(8).or(col("word").gt("u"))).count().unwrap(),
        0
    );
    assert!(without_chunks.filter(col("small").gt(3)).count().is_err());
    let without_heads = wreck(GROUP);
    assert_eq!(without_heads.count().unwrap(), rows.len() as u64);
    assert!(without_heads.filter(col("small").gt(8)).count().is_err());
}

#[test]
fn a_repair_loses_only_the_group_of_a_damaged_chunk() {
    let (folder, repaired) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let (path, rows) = specimen(folder.path());
    let mut bytes = fs::read(&path).unwrap();
    let at = payloads(&bytes, &[GROUP])[1] - 17;
    bytes[at] ^= 1;
    fs::write(&path, bytes).unwrap();

    let repair = Store::builder(folder.path()).repair_into(repaired.path().join("store")).unwrap();
    assert_eq!(repair.lost.len(), 1);
    let (store, table) = open(&repaired.path().join("store"));
    assert!(store.verify().unwrap().damage.is_empty());
    let found = answer(&table.query()).unwrap();
    assert!((1..=700).contains(&(rows.len() - found.len())));
    assert_eq!(found, printed(rows[rows.len() - found.len()..].iter().cloned()));
}
