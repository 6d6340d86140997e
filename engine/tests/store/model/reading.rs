//! The driver's reads, each compared with the model.

use std::collections::VecDeque;
use std::ops::RangeBounds;
use std::rc::Rc;

use notree::{Error, Keyspace, Result, Scan, Store};

use super::{Contents, Driver, FOLDER, Map, Witness};

/// All that a store holds.
pub fn contents(store: &Store) -> Result<Contents> {
    let read = |name: String| Ok((name.clone(), collect(store.keyspace(&name)?.iter())?));
    store.keyspaces().into_iter().map(read).collect()
}

fn collect(scan: Scan) -> Result<Rc<Map>> {
    let records = scan.collect::<Result<Vec<_>>>()?;
    assert!(records.is_sorted_by(|a, b| a.0 < b.0), "a scan is out of order");
    Ok(Rc::new(records.into_iter().map(|(key, value)| (key.into(), value.into())).collect()))
}

impl Driver {
    pub(super) fn get(&mut self) -> Result<()> {
        let (keyspace, key) = (self.any_keyspace()?, self.any_key());
        let found = keyspace.get(&key)?;
        self.check_not_stopped()?;
        let expected = self.expected()[keyspace.name()].get(&key);
        assert!(found.as_deref() == expected.map(|value| &**value), "a wrong value for {key:?}");
        Ok(())
    }

    /// Enough keys for runs to get directories, and now and then for a second thread.
    pub(super) fn get_many(&mut self) -> Result<()> {
        let (keyspace, most) = (self.any_keyspace()?, if self.threaded { 200 } else { 60 });
        let keys = Vec::from_iter((0..self.random.usize(..most)).map(|_| self.any_key()));
        let found = keyspace.get_many(&keys)?;
        self.check_not_stopped()?;
        let map = &self.expected()[keyspace.name()];
        let expected = keys.iter().map(|key| map.get(key).map(|value| &**value));
        assert!(found.iter().map(Option::as_deref).eq(expected), "a wrong value among {keys:?}");
        Ok(())
    }

    /// Scans a range or a prefix from one end or from both, and perhaps not to the end.
    pub(super) fn scan(&mut self) -> Result<()> {
        let (keyspace, bounds, key) = (self.any_keyspace()?, self.any_bounds(), self.any_key());
        let map = self.expected()[keyspace.name()].clone();
        let prefix = &key[..self.random.usize(..=key.len())];
        let (mut scan, mut expected): (_, VecDeque<_>) = if self.random.u8(..4) == 0 {
            (
                keyspace.prefix(prefix),
                map.iter().filter(|(key, _)| key.starts_with(prefix)).collect(),
            )
        } else {
            (
                keyspace.range(bounds.clone()),
                map.iter().filter(|(key, _)| bounds.contains(*key)).collect(),
            )
        };
        self.check_not_stopped()?;
        let backward_of_2 = self.random.u8(..=2);
        for _ in 0..[3, map.len() + 2][self.random.usize(..2)] {
            let (found, expected) = match self.random.u8(..2) < backward_of_2 {
                true => (scan.next_back().transpose()?, expected.pop_back()),
                false => (scan.next().transpose()?, expected.pop_front()),
            };
            let found = found.as_ref().map(|(key, value)| (&key[..], &value[..]));
            assert!(found == expected.map(|(key, value)| (&**key, &**value)), "a wrong record");
        }
        Ok(())
    }

    pub(super) fn add_witness(&mut self) -> Result<()> {
        let snapshot = self.store().snapshot();
        self.check_not_stopped()?;
        let witness = if self.random.bool() {
            let keyspaces = self.expected().keys().map(|name| self.store().keyspace(name));
            Witness::Snapshot(snapshot, keyspaces.collect::<Result<_>>()?)
        } else {
            let k = self.k;
            let reader = self.builder().read_only(true).open();
            self.k = k;
            Witness::Reader(reader?, self.newest_process)
        };
        if self.witnesses.len() > 2 {
            self.witnesses.remove(0);
        }
        self.witnesses.push((witness, self.expected().clone()));
        Ok(())
    }

    pub(super) fn check_witness(&mut self) -> Result<()> {
        let key = self.any_key();
        let Some((witness, expected)) = self.random.choice(&self.witnesses) else { return Ok(()) };
        let found = match witness {
            Witness::Reader(store, _) => contents(store)?,
            Witness::Snapshot(snapshot, keyspaces) => {
                let read = |keyspace: &Keyspace| {
                    let value = expected[keyspace.name()].get(&key).map(|value| value.to_vec());
                    assert!(snapshot.get(keyspace, &key)? == value, "a wrong value for {key:?}");
                    Ok((keyspace.name().to_owned(), collect(snapshot.iter(keyspace))?))
                };
                keyspaces.iter().map(read).collect::<Result<_>>()?
            }
        };
        assert!(found == *expected, "a snapshot or a reader has changed");
        Ok(())
    }

    pub(super) fn kill_reader(&mut self) {
        if let Some((Witness::Reader(_, process), _)) = self.witnesses.last() {
            self.machine.kill_process(*process);
            self.witnesses.pop();
        }
    }

    /// A second writer is refused, and changes nothing.
    pub(super) fn intrude(&mut self) -> Result<()> {
        // It is started first, so that any kill from now on ends it too.
        let intruder = Store::builder(FOLDER).file_system(self.machine.process());
        // A kill may have struck a call whose failure the writer puts up with. Its lock is gone then.
        if !self.machine.is_alive(self.writer_process) {
            return Ok(());
        }
        let files = self.machine.files(FOLDER);
        let refusal = intruder.open().unwrap_err();
        assert!(self.threaded || self.machine.files(FOLDER) == files, "a second writer got in");
        if matches!(refusal, Error::Locked { .. }) { Ok(()) } else { Err(refusal) }
    }

    pub(super) fn verify(&mut self) -> Result<()> {
        self.store().verify()?.damage.pop().map_or(Ok(()), Err)
    }

    pub(super) fn backup(&mut self) -> Result<()> {
        let folder = format!("/backups/{}", self.machine.calls());
        self.store().backup(&folder)?;
        self.check_not_stopped()?;
        self.check_copy(&folder)
    }

    /// Repairing a sound store loses nothing.
    pub(super) fn repair(&mut self) -> Result<()> {
        let folder = format!("/repairs/{}", self.machine.calls());
        drop(self.store().snapshot());
        self.check_not_stopped()?;
        let report =
            Store::builder(FOLDER).file_system(self.machine.process()).repair_into(&folder)?;
        if self.machine.has_faulted() {
            return Ok(());
        }
        assert!(report.damage.is_empty() && report.lost.is_empty(), "{report:?}");
        self.check_copy(&folder)
    }

    fn check_copy(&self, folder: &str) -> Result<()> {
        let copy = Store::builder(folder).file_system(self.machine.process()).stepped().open()?;
        copy.verify()?.damage.pop().map_or(Ok(()), Err)?;
        assert!(contents(&copy)? == *self.expected(), "the copy differs");
        Ok(())
    }

    /// Checks the store after a fault that leaves reads working.
    pub fn check_reads_go_on(&self) {
        let Some(store) = &self.store else { return };
        match contents(store) {
            Ok(found) => assert!(self.allows(&found), "a failure changed what reads return"),
            Err(error) => assert!(matches!(error, Error::Closed), "reads fail: {error}"),
        }
    }

    /// A read flushes buffered batches. If that fails they are lost, and only a write says so.
    fn check_not_stopped(&self) -> Result<()> {
        if self.machine.has_faulted() { self.store().batch().commit() } else { Ok(()) }
    }
}
