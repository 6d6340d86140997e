//! Drives a table and some counters through random writes, merges, faults, crashes and reopens.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use fastrand::Rng;
use notree::{Combine, Part, Result, Snapshot, Store, StoreBuilder, Table, TableLoader, View};

use super::alterations::any_alteration;
use super::changes::{Cell, Cells, Changes, Kind, START, column_names, key_names, values};
use super::plain_fold::{PlainFold, Trap};
use super::reads::{self, COUNTERS, TABLE};
use crate::model::FOLDER;
use crate::simulation::{Fault, Machine};

/// Counts the batches, so that each state differs from the one before.
const BATCHES: [u8; 1] = [200];

struct Open {
    store: Store,
    table: Table,
    view: Option<View>,
    snapshot: Option<(Snapshot, PlainFold)>,
}

pub struct Driver {
    machine: Machine,
    random: Rng,
    clock: Arc<AtomicI64>,
    open: Option<Open>,
    /// Every state since the last that is known to be durable.
    history: Vec<PlainFold>,
    steps: i64,
    /// The bound of a `forget_deleted` that failed. No read shows whether it took effect.
    forgetting: Option<i128>,
    traps: BTreeSet<Trap>,
}

impl Driver {
    pub fn new(kind: Kind, seed: u64) -> Self {
        let mut driver = Self {
            machine: Machine::new(seed),
            random: Rng::with_seed(seed),
            clock: Arc::new(START.into()),
            open: None,
            history: vec![PlainFold::new(kind.schema())],
            steps: 0,
            forgetting: None,
            traps: BTreeSet::new(),
        };
        let store = driver.builder(FOLDER).open().unwrap();
        store.counters(COUNTERS, Combine::Sum).unwrap();
        let table = store.create_table(TABLE, kind.schema()).unwrap();
        driver.open = Some(Open { store, table, view: None, snapshot: None });
        driver
    }

    pub fn traps(&self) -> impl Iterator<Item = Trap> {
        self.traps.union(&self.model().traps).copied()
    }

    pub fn step(&mut self) {
        self.steps += 1;
        if let Err(error) = self.act() {
            assert!(self.machine.has_faulted(), "an error without a fault: {error}");
            self.traps.insert(Trap::Crash);
            self.restart();
        }
    }

    /// Also reads a repaired copy of the store.
    pub fn check_everything(&mut self) {
        self.restart();
        self.steps += 1;
        let copy = format!("/data/repaired-{}", self.steps);
        assert!(self.builder(FOLDER).repair_into(&copy).unwrap().lost.is_empty());
        let repaired = self.builder(&copy).open().unwrap();
        assert!(reads::is_in_state(&repaired, self.model(), self.now()));
        assert!(self.open().store.verify().unwrap().damage.is_empty());
    }

    fn act(&mut self) -> Result<()> {
        let store = self.open().store.clone();
        match self.random.u8(..200) {
            0..60 => self.write_batch(),
            60..68 => self.load(),
            68..70 => self.adopt(),
            70..95 => store.step_seal(),
            95..135 => store.step_worker().map(drop),
            135..143 => store.step_committer(),
            143..145 => store.step_clock(),
            145..147 => self.settle(),
            147..149 => self.forget_deleted(),
            149..151 => self.alter(),
            151 => self.copy(),
            152 => self.open().table.remove_expired().map(drop),
            153..159 => {
                self.clock.fetch_add(self.random.i64(1..40), Relaxed);
                Ok(())
            }
            159..162 => {
                let fault = [Fault::Kill, Fault::Once][self.random.usize(..2)];
                if !self.machine.has_faulted() {
                    self.machine.arm(self.random.u64(..60), fault);
                }
                Ok(())
            }
            162 => {
                self.check_everything();
                Ok(())
            }
            _ => self.read(),
        }
    }

    fn write_batch(&mut self) -> Result<()> {
        let Open { store, table, .. } = self.open();
        let (mut batch, table) = (store.batch(), table.clone());
        let counters = store.counters(COUNTERS, Combine::Sum)?;
        let (mut next, rows) = (self.model().clone(), self.changes(Changes::upsert));
        let (schema, mut is_too_old) = (table.schema(), false);
        for row in &rows {
            if self.random.u8(..16) == 0 {
                batch.remove_row(&table, &values(schema, row, &key_names(schema)))?;
                next.remove(&next.key_of(row));
            } else {
                let names = Vec::from_iter(row.keys().map(String::as_str));
                batch.upsert(&table, &names, [values(schema, row, &names)])?;
                is_too_old |= next.is_too_old(row);
                next.write(row, self.now());
            }
        }
        let hot =
            (0..self.random.usize(..30)).map(|_| [self.random.u8(..12) / self.random.u8(1..12)]);
        for (key, amount) in hot.chain([BATCHES]).zip(1..) {
            batch.add(&counters, key, amount);
            *next.counters.entry(key.to_vec()).or_default() += amount;
        }
        if is_too_old {
            return self.expect_too_old(batch.commit());
        }
        self.history.push(next);
        batch.commit()?;
        if self.random.u8(..8) == 0 {
            let range = [self.random.u8(..4)]..[self.random.u8(..12)];
            let mut next = self.model().clone();
            next.counters.retain(|key, _| !range.contains(&[key[0]]));
            self.history.push(next);
            counters.remove_range(range)?;
        }
        Ok(())
    }

    fn expect_too_old(&mut self, outcome: Result<()>) -> Result<()> {
        let error = outcome.expect_err("a version is below those that are taken");
        if !error.to_string().contains("is too old") {
            return Err(error);
        }
        self.traps.insert(Trap::TooOld);
        Ok(())
    }

    /// Gives a loader some rows, among them one that is seen for good and so marks the state.
    /// Returns those that it takes.
    fn fill(&mut self, loader: &mut TableLoader, next: &mut PlainFold) -> Result<Vec<Cells>> {
        let id = 1000 + self.random.i64(0..1 << 40);
        let mut mark = self.changes(|changes| changes.whole_row(id));
        let lasting = [("at", 2 * START), ("version", 1 << 40), ("gone", 0)];
        mark.extend(lasting.map(|(name, number)| (name.to_owned(), Cell::Number(number.into()))));
        let (schema, mut taken) = (next.schema.clone(), Vec::new());
        for row in self.changes(Changes::whole_rows).iter().chain([&mark]) {
            match loader.insert(&values(&schema, row, &column_names(&schema))) {
                Err(error) if next.is_too_old(row) => self.expect_too_old(Err(error))?,
                outcome => {
                    outcome?;
                    taken.push(row.clone());
                    next.write(row, self.now());
                }
            }
        }
        Ok(taken)
    }

    fn load(&mut self) -> Result<()> {
        let (mut loader, mut next) = (self.open().table.loader()?, self.model().clone());
        assert!(!self.fill(&mut loader, &mut next)?.iter().any(|row| next.is_too_old(row)));
        self.commit(next, || loader.finish())
    }

    /// Two parts, one of them given twice, are merged into one, which is adopted twice.
    fn adopt(&mut self) -> Result<()> {
        let (store, schema) = (self.open().store.clone(), self.open().table.schema().clone());
        let (mut next, mut parts, mut rows) =
            (self.model().clone(), Vec::<Part>::new(), Vec::new());
        let steps = self.steps;
        let path = |name| format!("/data/part-{steps}-{name}");
        for name in ["first", "second"] {
            let mut writer = self.builder(&path(name)).part_writer(schema.clone())?;
            rows.extend(self.fill(writer.loader(), &mut next)?);
            parts.push(writer.finish()?);
        }
        parts.push(parts[0].clone());
        let merged = [self.builder(&path("merged")).merge_parts(&parts, ..)?];
        let is_recent =
            |id: &Cell| rows.iter().any(|row| row["id"] == *id && !next.is_too_old(row));
        if !rows.iter().all(|row| is_recent(&row["id"])) {
            return self.expect_too_old(store.adopt(TABLE, &merged).map(drop));
        }
        let restarts = schema.rules().combined().count() > 0 && schema.key().len() == 1;
        if restarts
            && schema.rules().expiry().is_some()
            && next.cutoff(self.now()) == next.expired_before
        {
            assert!(
                store.adopt(TABLE, &merged).unwrap_err().to_string().contains("age was lengthened")
            );
            return Ok(());
        }
        self.commit(next, || store.adopt(TABLE, &merged).map(drop))?;
        assert_eq!(store.adopt(TABLE, &merged)?, 0);
        self.traps.insert(Trap::AdoptedAgain);
        Ok(())
    }

    fn settle(&mut self) -> Result<()> {
        self.open().store.settle()?;
        let mut next = self.model().clone();
        next.note_settling(self.now());
        self.commit(next, || Ok(()))
    }

    fn forget_deleted(&mut self) -> Result<()> {
        if self.model().schema.rules().version_column() != Some("version") {
            return Ok(());
        }
        let below = *self.forgetting.get_or_insert((self.steps / 10 - 11).into());
        self.open().store.sync()?;
        self.open().table.forget_deleted((below as i64).into())?;
        let mut next = self.model().clone();
        next.forget_deleted(below, self.now());
        self.forgetting = None;
        self.commit(next, || Ok(()))
    }

    fn alter(&mut self) -> Result<()> {
        let (old, mut next) = (self.open().table.clone(), self.model().clone());
        let alteration =
            any_alteration(&old, &mut next, self.clock.load(Relaxed), &mut self.random);
        self.commit(next, || alteration.commit().map(drop))?;
        self.traps.insert(Trap::Altered);
        self.reopen_table()
    }

    /// Replaces the table by a copy of itself, which has to go on just as it would have.
    fn copy(&mut self) -> Result<()> {
        let Open { store, table, .. } = self.open();
        let mut loader = store.replacing_loader(TABLE, self.model().schema.clone())?;
        loader.insert_table(table)?;
        loader.finish()?;
        self.open.as_mut().unwrap().snapshot = None;
        self.reopen_table()
    }

    fn read(&mut self) -> Result<()> {
        let (rows, now) = (self.changes(Changes::whole_rows), self.now());
        let (model, open) = (&self.history[self.history.len() - 1], self.open.as_mut().unwrap());
        // Writes that have stopped may have lost a batch that the model has.
        if self.machine.has_faulted() {
            open.store.sync()?;
        }
        if open.table.stats().depth > 1 {
            self.traps.insert(Trap::Unmerged);
        }
        if open.store.layered_records()? > 0 {
            self.traps.insert(Trap::MergedAroundWaitingRun);
        }
        match (self.random.u8(..8), &open.view, &open.snapshot) {
            (0, ..) => reads::check_scan(&open.table, model, now),
            (1, ..) => reads::check_counters(&open.store, model),
            (2, Some(view), _) => reads::check_view(view, model, now),
            (3, Some(view), _) => reads::check_lookups(&open.table, Some(view), model, &rows, now),
            (2, None, _) => open.table.view().map(|view| open.view = Some(view)),
            (4, _, None) => {
                open.snapshot = Some((open.store.snapshot(), model.clone()));
                Ok(())
            }
            (4, _, Some((snapshot, then))) => {
                reads::assert_same(
                    snapshot.scan_table(&open.table)?.collect::<Result<_>>()?,
                    then.rows(now),
                );
                open.snapshot.take_if(|_| self.random.bool());
                Ok(())
            }
            _ => reads::check_lookups(&open.table, None, model, &rows, now),
        }
    }

    /// Makes a durable write. Even if it fails, the store may end up in its state.
    fn commit(&mut self, next: PlainFold, write: impl FnOnce() -> Result<()>) -> Result<()> {
        self.history.push(next);
        write()?;
        self.history.drain(..self.history.len() - 1);
        Ok(())
    }

    fn restart(&mut self) {
        match self.random.u8(..3) {
            0 => _ = self.open().store.close(),
            1 => self.machine.kill(),
            _ => self.machine.lose_power(),
        }
        self.open = None;
        self.machine.disarm();
        let store = self.builder(FOLDER).open().unwrap();
        let (reader, now) = (self.builder(FOLDER).read_only(true).open().unwrap(), self.now());
        let state = self.history.iter().rfind(|state| reads::is_in_state(&reader, state, now));
        self.history =
            vec![state.expect("the store is in none of the states that it was in").clone()];
        self.open =
            Some(Open { table: store.table(TABLE).unwrap(), store, view: None, snapshot: None });
        if self.forgetting.is_some() {
            self.forget_deleted().unwrap();
        }
    }

    fn reopen_table(&mut self) -> Result<()> {
        let open = self.open.as_mut().unwrap();
        (open.table, open.view) = (open.store.table(TABLE)?, None);
        Ok(())
    }

    fn builder(&mut self, folder: &str) -> StoreBuilder {
        Store::builder(folder)
            .file_system(self.machine.process())
            .clock(self.clock.clone())
            .memory(8 << 20)
            .run_weight([1500, 6000, 30_000, 120_000][self.random.usize(..4)])
            .block_bytes([1, 128, 4096][self.random.usize(..3)])
            .k(self.random.usize(2..5))
            .stepped()
    }

    fn changes<T>(&mut self, make: impl FnOnce(&mut Changes) -> T) -> T {
        let (schema, now) = (self.model().schema.clone(), self.now());
        make(&mut Changes { random: self.random.fork(), schema, now, version: self.steps / 10 })
    }

    fn model(&self) -> &PlainFold {
        &self.history[self.history.len() - 1]
    }

    fn open(&self) -> &Open {
        self.open.as_ref().expect("the store is open")
    }

    fn now(&self) -> i64 {
        self.clock.load(Relaxed)
    }
}
