//! The things that the driver does to a store, with random arguments.

use std::ops::{Bound, RangeBounds};
use std::rc::Rc;

use notree::{Durability, Keyspace, Result};

use super::{Contents, Driver, Ending, Map};
use crate::support::noise;

pub type Bounds = (Bound<Rc<[u8]>>, Bound<Rc<[u8]>>);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Single,
    Batch,
    Slide,
    Dribble,
    Load,
    AbandonLoad,
    CreateKeyspace,
    DropKeyspace,
    Sync,
    Settle,
    Compact,
    Seal,
    Work,
    Commit,
    Idle,
    Get,
    GetMany,
    Scan,
    Witness,
    CheckWitness,
    KillReader,
    Intrude,
    Verify,
    Backup,
    Repair,
    Reopen,
}

/// One change to one keyspace.
enum Change {
    Insert(Rc<[u8]>, Rc<[u8]>),
    Remove(Rc<[u8]>),
    RemoveRange(Bounds),
}

impl Change {
    fn apply(&self, contents: &mut Contents, keyspace: &Keyspace) {
        let map: &mut Map = Rc::make_mut(contents.get_mut(keyspace.name()).unwrap());
        match self {
            Self::Insert(key, value) => drop(map.insert(key.clone(), value.clone())),
            Self::Remove(key) => drop(map.remove(key)),
            Self::RemoveRange(bounds) => map.retain(|key, _| !bounds.contains(key)),
        }
    }
}

impl Driver {
    /// How often each operation is to be chosen. Some are left out altogether, since many states
    /// are reached only when, say, nothing reads or nothing merges for a while.
    pub fn any_mix(&mut self) -> Vec<Operation> {
        use Operation::*;
        #[rustfmt::skip]
        let weights = [
            (Single, 20), (Load, 3), (AbandonLoad, 1), (CreateKeyspace, 2), (DropKeyspace, 1),
            (Sync, 3), (Settle, 1), (Seal, 6), (Work, 30), (Commit, 8), (Idle, 3), (Reopen, 1),
            (Get, 8), (GetMany, 2), (Scan, 5), (Witness, 2), (CheckWitness, 3),
            (Compact, 2), (Verify, 1), (Backup, 1), (Repair, 1),
            (Slide, 8), (Dribble, 1), (KillReader, 1), (Intrude, 1),
        ];
        let kept = weights.into_iter().filter(|_| self.random.u8(..4) > 0).chain([(Batch, 25)]);
        kept.flat_map(|(operation, weight)| std::iter::repeat_n(operation, weight)).collect()
    }

    pub fn perform_any(&mut self, mix: &[Operation]) -> Result<()> {
        let operation = mix[self.random.usize(..mix.len())];
        self.perform(operation)
    }

    pub fn perform(&mut self, operation: Operation) -> Result<()> {
        match operation {
            _ if self.expected().is_empty() => self.create_keyspace(),
            Operation::Single => self.single(),
            Operation::Batch => self.batch(),
            Operation::Slide => self.slide(),
            Operation::Dribble => self.dribble(),
            Operation::Load => self.load(true),
            Operation::AbandonLoad => self.load(false),
            Operation::CreateKeyspace => self.create_keyspace(),
            Operation::DropKeyspace => self.drop_keyspace(),
            Operation::Sync => self.store().sync().map(|()| self.note_durable()),
            Operation::Settle => self.settle(),
            Operation::Compact => self.compact(),
            Operation::Seal => self.store().step_seal(),
            Operation::Work => {
                (0..self.random.u8(1..4)).try_for_each(|_| self.store().step_worker().map(drop))
            }
            Operation::Commit => self.store().step_committer(),
            Operation::Idle => self.store().step_clock(),
            Operation::Get => self.get(),
            Operation::GetMany => self.get_many(),
            Operation::Scan => self.scan(),
            Operation::Witness => self.add_witness(),
            Operation::CheckWitness => self.check_witness(),
            Operation::KillReader => {
                self.kill_reader();
                Ok(())
            }
            Operation::Intrude => self.intrude(),
            Operation::Verify => self.verify(),
            Operation::Backup => self.backup(),
            Operation::Repair => self.repair(),
            Operation::Reopen => {
                self.store().close()?;
                self.end(Ending::Close);
                self.open()
            }
        }
    }

    pub(super) fn any_keyspace(&mut self) -> Result<Keyspace> {
        let index = self.random.usize(..self.expected().len());
        self.store().keyspace(self.expected().keys().nth(index).unwrap())
    }

    /// Keys that repeat, are prefixes of one another, and now and then drift upwards.
    pub(super) fn any_key(&mut self) -> Rc<[u8]> {
        match self.random.u8(..16) {
            0 => vec![[0, 0xff][self.random.usize(..2)]; self.random.usize(..11)].into(),
            7 => [self.random.u8(b'b'..b'd'), 0xff, self.random.u8(..3)]
                .map(|byte| [byte; 40])
                .concat()
                .into(),
            1..4 => format!("a long shared stem {}", self.random.u8(..20)).into_bytes().into(),
            4..7 => [&b"z"[..], &(self.writes / 8).to_be_bytes()].concat().into(),
            8 => b"w"[..].into(),
            _ => [self.random.u8(b'b'..b'h'), self.random.u8(..8)].into(),
        }
    }

    pub(super) fn any_bounds(&mut self) -> Bounds {
        let mut keys = [self.any_key(), self.any_key()];
        if self.random.u8(..8) > 0 {
            keys.sort();
        }
        let [start, end] = keys.map(|key| match self.random.u8(..7) {
            0 => Bound::Unbounded,
            1..4 => Bound::Included(key),
            _ => Bound::Excluded(key),
        });
        (start, end)
    }

    /// No two values are alike, apart from the empty ones, so an old one cannot pass for a new.
    fn any_value(&mut self) -> Rc<[u8]> {
        self.writes += 1;
        if self.random.u8(..100) < self.large_percent {
            let mut value = noise(self.writes, self.random.usize(8..3000));
            value.resize(16_385, 0);
            return value.into();
        }
        let repeats = match self.random.u16(..1000) {
            0 => 18_000,
            1..4 => 2100,
            4..30 => 0,
            _ => self.random.usize(1..4),
        };
        self.writes.to_le_bytes().repeat(repeats).into()
    }

    fn any_change(&mut self) -> Change {
        match self.random.u8(..100) {
            0 => Change::RemoveRange(self.any_bounds()),
            1..25 => Change::Remove(self.any_key()),
            _ => Change::Insert(self.any_key(), self.any_value()),
        }
    }

    fn single(&mut self) -> Result<()> {
        let (keyspace, change) = (self.any_keyspace()?, self.any_change());
        let mut next = self.expected().clone();
        change.apply(&mut next, &keyspace);
        self.write(next, self.durability, |_| match change {
            Change::Insert(key, value) => keyspace.insert(key, value),
            Change::Remove(key) => keyspace.remove(key),
            Change::RemoveRange(bounds) => keyspace.remove_range(bounds),
        })
    }

    fn batch(&mut self) -> Result<()> {
        let changes =
            (0..self.random.usize(..16)).map(|_| Ok((self.any_keyspace()?, self.any_change())));
        let changes = changes.collect::<Result<_>>()?;
        self.commit(changes)
    }

    /// Moves a window of rising keys on, and removes the oldest by a range or one by one.
    fn slide(&mut self) -> Result<()> {
        let key = |number: u64| Rc::<[u8]>::from([&b"w"[..], &number.to_be_bytes()].concat());
        let keyspace = self.any_keyspace()?;
        let oldest = key(self.writes.saturating_sub(self.random.u64(..60)));
        let mut changes = Vec::from_iter((0..self.random.usize(1..12)).map(|_| {
            let value = self.any_value();
            Change::Insert(key(self.writes), value)
        }));
        if self.random.bool() {
            changes.push(Change::RemoveRange((Bound::Included(key(0)), Bound::Excluded(oldest))));
        } else {
            let old = self.expected()[keyspace.name()].range(key(0)..oldest);
            changes.extend(old.map(|(key, _)| Change::Remove(key.clone())));
        }
        self.commit(changes.into_iter().map(|change| (keyspace.clone(), change)).collect())
    }

    /// Leaves enough small runs for a join.
    fn dribble(&mut self) -> Result<()> {
        let keyspace = self.any_keyspace()?;
        (0..9).try_for_each(|_| {
            let change = Change::Insert(self.any_key(), self.any_value());
            self.commit(vec![(keyspace.clone(), change)])?;
            self.store().step_seal()?;
            self.store().step_worker().map(drop)
        })
    }

    fn commit(&mut self, changes: Vec<(Keyspace, Change)>) -> Result<()> {
        let durability = self.any_durability();
        let mut batch = self.store().batch().durability(durability);
        let mut next = self.expected().clone();
        for (keyspace, change) in changes {
            change.apply(&mut next, &keyspace);
            match change {
                Change::Insert(key, value) => batch.insert(&keyspace, key, value),
                Change::Remove(key) => batch.remove(&keyspace, key),
                Change::RemoveRange(bounds) => batch.remove_range(&keyspace, bounds),
            }
        }
        self.write(next, durability, |_| batch.commit())
    }

    fn load(&mut self, finish: bool) -> Result<()> {
        let keyspace = self.any_keyspace()?;
        let mut loader = keyspace.loader()?;
        let mut changes = Vec::new();
        for _ in 0..self.random.usize(..60) {
            let (key, value) = (self.any_key(), self.any_value());
            loader.insert(&key, &value)?;
            changes.push(Change::Insert(key, value));
        }
        // What is written while a load is under way is older than the load.
        self.batch()?;
        if !finish {
            return Ok(());
        }
        let mut next = self.expected().clone();
        changes.iter().for_each(|change| change.apply(&mut next, &keyspace));
        self.write(next, Durability::Disk, |_| loader.finish())
    }

    fn create_keyspace(&mut self) -> Result<()> {
        let name = ["one", "two", "three"][self.random.usize(..3)];
        let mut next = self.expected().clone();
        if next.insert(name.into(), Rc::default()).is_some() {
            return Ok(());
        }
        self.write(next, Durability::Disk, |store| store.keyspace(name).map(drop))
    }

    fn drop_keyspace(&mut self) -> Result<()> {
        let keyspace = self.any_keyspace()?;
        let mut next = self.expected().clone();
        next.remove(keyspace.name());
        self.write(next, Durability::Disk, |store| store.drop_keyspace(keyspace.name()))
    }

    fn compact(&mut self) -> Result<()> {
        let (depth, first) = (self.random.usize(1..4), self.random.u8(..));
        let compaction =
            self.store().compaction().max_depth(depth).compression(self.random.u8(1..3));
        let compaction = match self.random.u8(..3) {
            0 => compaction.range([first]..),
            1 => compaction.range(..=[first]),
            _ => compaction,
        };
        if self.random.bool() {
            compaction.plan()?;
        }
        let report = compaction.run()?;
        self.note_durable();
        assert!(report.depth_after <= depth, "{report:?}");
        Ok(())
    }

    fn settle(&mut self) -> Result<()> {
        self.store().settle()?;
        self.note_durable();
        for (name, map) in self.expected() {
            let stats = self.store().keyspace(name)?.stats();
            assert!(stats.settled && stats.depth <= 1, "{stats:?}");
            assert!(!stats.records_are_exact || stats.records == map.len() as u64, "{stats:?}");
        }
        Ok(())
    }
}
