//! A small store with one of everything, as it is after a sync and a kill: clipped, merged, sorted
//! and raw runs, a log, large values, and both kinds of tombstone.

use std::collections::BTreeMap;

use crate::model::FOLDER;
use crate::simulation::Machine;
use crate::support::stepped;

pub type Files = Vec<(String, Vec<u8>)>;

pub struct Specimen {
    pub files: Files,
    pub records: BTreeMap<Vec<u8>, Vec<u8>>,
    /// Every value that a key has ever had.
    pub history: BTreeMap<Vec<u8>, Vec<Vec<u8>>>,
}

impl Specimen {
    pub fn new() -> Self {
        let machine = Machine::new(0);
        let store =
            stepped(&machine).threads(1).block_bytes(64).run_weight(1 << 20).open().unwrap();
        let mut keyspace = store.keyspace("keys").unwrap();
        let mut specimen =
            Self { files: Vec::new(), records: BTreeMap::new(), history: BTreeMap::new() };
        let mut random = fastrand::Rng::with_seed(1);
        let mut round = |store: &notree::Store, keyspace: &notree::Keyspace, number: u8, count| {
            let mut batch = store.batch();
            for index in 0..count {
                let key = vec![b'k', random.u8(..100)];
                let is_large = index == 1 && [0, 5].contains(&number);
                let value = [number, index].repeat(if is_large { 8200 } else { 12 });
                if index % 9 == 8 {
                    batch.remove(keyspace, &key);
                    specimen.records.remove(&key);
                } else {
                    batch.insert(keyspace, &key, &value);
                    specimen.history.entry(key.clone()).or_default().push(value.clone());
                    specimen.records.insert(key, value);
                }
            }
            let removed = vec![b'k', 14 * number]..vec![b'k', 14 * number + 3];
            specimen.records.retain(|key, _| !removed.contains(key));
            batch.remove_range(keyspace, removed);
            batch.commit().unwrap();
        };

        for number in 0..3 {
            round(&store, &keyspace, number, 50);
            store.step_seal().unwrap();
        }
        store.close().unwrap();
        // Small steps, so that the merge can be left half done.
        let store = stepped(&machine).threads(1).block_bytes(1).run_weight(4000).open().unwrap();
        keyspace = store.keyspace("keys").unwrap();
        store.step_clock().unwrap();
        while store.stats().merge_bytes_written == 0 {
            store.step_worker().unwrap();
        }
        assert!(!keyspace.stats().settled && keyspace.stats().depth == 3);
        store.close().unwrap();

        let store = stepped(&machine).run_weight(1 << 20).open().unwrap();
        keyspace = store.keyspace("keys").unwrap();
        round(&store, &keyspace, 4, 12);
        store.step_seal().unwrap();
        for number in 5..7 {
            round(&store, &keyspace, number, 12);
            store.sync().unwrap();
        }
        specimen.files = machine.files(FOLDER);
        specimen
    }

    /// The files with one bit flipped, for a bit of every byte, with that file's name. The insides
    /// of large values are only sampled, and the last mark of the log is not synced itself.
    pub fn each_flip(&self, stride: usize, mut test: impl FnMut(&Machine, &str)) {
        const MARK_BYTES: usize = 24;
        let log = self.files.iter().rposition(|(name, _)| name.ends_with(".raw")).unwrap();
        for (index, (name, bytes)) in self.files.iter().enumerate() {
            let synced = bytes.len() - if index == log { MARK_BYTES } else { 0 };
            let is_inside_large = |at: usize| {
                at >= 64 && bytes[at - 64..at].chunks(2).all(|pair| *pair == bytes[at - 2..at])
            };
            for at in
                (0..synced).step_by(stride).filter(|&at| at % 499 == 0 || !is_inside_large(at))
            {
                let mut files = self.files.clone();
                files[index].1[at] ^= 1 << (at % 7);
                test(&Machine::with_files(FOLDER, &files), name);
            }
        }
    }
}
