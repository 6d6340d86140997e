//! What a table must hold: every change of each key is kept, and folded anew for each read.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use notree::{Combine, Row, Schema};

use super::changes::{Cell, Cells, column_names, key_names, to_row};

/// What has made other stores give wrong answers, and so has to come about in the test.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trap {
    /// A read met several intervals over one key.
    Unmerged,
    /// Runs 1 and 3 were merged while run 2 waited, and a key was in both.
    MergedAroundWaitingRun,
    /// A key was written, removed and written again.
    RemovedBetween,
    Patched,
    Late,
    Tie,
    /// The deleted row had been through the last merge.
    LateUnderSettledDeletion,
    LateUnderSettledExpiry,
    /// A version was refused, since deleted rows above it had been forgotten.
    TooOld,
    /// A row that had expired replaced one that had not.
    ExpiredOverLive,
    /// A key was written to after its row had expired, with no `settle` in between.
    AfterExpiry,
    AfterSettledExpiry,
    Overflow,
    Rounding,
    AdoptedAgain,
    Altered,
    Crash,
}

pub type Key = Vec<Cell>;

#[derive(Debug, Clone)]
struct Written {
    cells: Rc<Cells>,
    /// Rows of an earlier time had expired when it was written.
    cutoff: i128,
    is_whole: bool,
}

#[derive(Debug, Clone)]
pub struct PlainFold {
    pub schema: Schema,
    changes: BTreeMap<Key, Vec<Written>>,
    pub least_version: Option<i128>,
    /// What had expired when the age was last changed.
    pub expired_before: i128,
    /// The keys that no read saw at the last `settle`, and that have not been written since.
    settled_hidden: BTreeSet<Key>,
    removed: BTreeSet<Key>,
    pub counters: BTreeMap<Vec<u8>, i64>,
    pub traps: BTreeSet<Trap>,
}

impl PlainFold {
    pub fn new(schema: Schema) -> Self {
        let (changes, settled_hidden, removed, counters, traps) = Default::default();
        let (least_version, expired_before) = (None, i128::MIN);
        Self {
            schema,
            changes,
            least_version,
            expired_before,
            settled_hidden,
            removed,
            counters,
            traps,
        }
    }

    pub fn key_of(&self, cells: &Cells) -> Key {
        key_names(&self.schema).into_iter().map(|name| cells[name].clone()).collect()
    }

    pub fn is_too_old(&self, cells: &Cells) -> bool {
        self.version(cells) < self.least_version
    }

    pub fn write(&mut self, cells: &Cells, now: i64) {
        let key = self.key_of(cells);
        self.note_traps(&key, cells, now);
        let is_implied = |name| self.schema.rules().deleted_column() == Some(name);
        let is_whole = column_names(&self.schema)
            .into_iter()
            .all(|name| cells.contains_key(name) || is_implied(name));
        let written = Written { cells: cells.clone().into(), cutoff: self.cutoff(now), is_whole };
        self.changes.entry(key).or_default().push(written);
    }

    pub fn remove(&mut self, key: &Key) {
        if self.changes.remove(key).is_some() {
            self.removed.insert(key.clone());
        }
    }

    /// The whole rows so far have it as null, and so win it over older versions that come late.
    pub fn add_column(&mut self, name: &str) {
        let whole = self.changes.values_mut().flatten().filter(|written| written.is_whole);
        whole.for_each(|written| {
            _ = Rc::make_mut(&mut written.cells).insert(name.into(), Cell::Null)
        });
    }

    pub fn drop_column(&mut self, name: &str) {
        let all = self.changes.values_mut().flatten();
        all.for_each(|written| _ = Rc::make_mut(&mut written.cells).remove(name));
    }

    pub fn forget_deleted(&mut self, below: i128, now: i64) {
        let is_old = |key: &Key| self.fold(key).is_some_and(|row| self.version(&row) < Some(below));
        let hidden = Vec::from_iter(self.hidden_keys(now).filter(is_old));
        hidden.iter().for_each(|key| _ = self.changes.remove(key));
        self.least_version = self.least_version.max(Some(below));
    }

    pub fn note_settling(&mut self, now: i64) {
        self.settled_hidden = self.hidden_keys(now).collect();
        let beyond = |name: &str, limit: i128| {
            self.visible(now).any(|row| {
                row.get(name).and_then(Cell::number).is_some_and(|sum| sum.abs() > limit)
            })
        };
        let is_rounded = |row: Cells| {
            row.get("x").and_then(Cell::number).is_some_and(|sum| sum as f64 as i128 != sum)
        };
        let (overflows, rounds) = (beyond("n", i64::MAX.into()), self.visible(now).any(is_rounded));
        self.traps.extend(
            overflows.then_some(Trap::Overflow).into_iter().chain(rounds.then_some(Trap::Rounding)),
        );
    }

    /// What reads see, in key order.
    pub fn visible(&self, now: i64) -> impl Iterator<Item = Cells> {
        self.changes.keys().filter_map(move |key| self.get(key, now))
    }

    pub fn rows(&self, now: i64) -> Vec<Row> {
        self.visible(now).map(|cells| to_row(&self.schema, &cells)).collect()
    }

    pub fn get(&self, key: &Key, now: i64) -> Option<Cells> {
        self.fold(key).filter(|row| !self.is_deleted(row) && !self.is_before(row, self.cutoff(now)))
    }

    pub fn cutoff(&self, now: i64) -> i128 {
        let age = self.schema.rules().expiry().map(|(_, age)| age.as_secs() as i64);
        age.map_or(i128::MIN, |age| i128::from(now - age)).max(self.expired_before)
    }

    fn hidden_keys(&self, now: i64) -> impl Iterator<Item = Key> {
        self.changes.keys().filter(move |key| self.get(key, now).is_none()).cloned()
    }

    /// Applies the changes in the order of their versions, and otherwise in that of their arrival.
    fn fold(&self, key: &Key) -> Option<Cells> {
        let mut changes = self.changes.get(key)?.clone();
        changes.sort_by_key(|written| self.version(&written.cells));
        let (rules, mut row) = (self.schema.rules(), Cells::new());
        for Written { cells, cutoff, .. } in changes {
            let had_expired = rules.version_column().is_none() && self.is_before(&row, cutoff);
            if self.is_deleted(&row) || had_expired {
                row.clear();
            }
            for (name, cell) in cells.iter() {
                let how =
                    rules.combined().find(|(combined, _)| combined == name).map(|(_, how)| how);
                let combined = match row.get(name) {
                    Some(older) => combine(how.unwrap_or(Combine::Last), older, cell),
                    None => cell.clone(),
                };
                row.insert(name.clone(), combined);
            }
            // A change that does not say that its row is deleted says that it is not.
            if let Some(name) = rules.deleted_column().filter(|name| !cells.contains_key(*name)) {
                row.remove(name);
            }
        }
        Some(row)
    }

    fn note_traps(&mut self, key: &Key, cells: &Cells, now: i64) {
        let was_settled = self.settled_hidden.remove(key);
        self.traps.extend(self.removed.remove(key).then_some(Trap::RemovedBetween));
        let Some(row) = self.fold(key) else { return };
        let (version, known) = (self.version(cells), self.version(&row));
        let has_expired = self.is_before(&row, self.cutoff(now));
        let is_late = version < known;
        let arrives_expired = self.is_before(cells, self.cutoff(now));
        let met = [
            (Trap::Patched, cells.len() < column_names(&self.schema).len()),
            (Trap::Late, is_late),
            (Trap::Tie, version.is_some() && version == known),
            (Trap::LateUnderSettledDeletion, is_late && was_settled && self.is_deleted(&row)),
            (Trap::LateUnderSettledExpiry, is_late && was_settled && has_expired),
            (Trap::ExpiredOverLive, !is_late && arrives_expired && self.get(key, now).is_some()),
            (Trap::AfterExpiry, has_expired && !was_settled),
            (Trap::AfterSettledExpiry, has_expired && was_settled),
        ];
        self.traps.extend(met.into_iter().filter(|(_, is_met)| *is_met).map(|(trap, _)| trap));
    }

    fn version(&self, cells: &Cells) -> Option<i128> {
        cells[self.schema.rules().version_column()?].number()
    }

    fn is_deleted(&self, cells: &Cells) -> bool {
        self.schema
            .rules()
            .deleted_column()
            .is_some_and(|name| cells.get(name) == Some(&Cell::Number(1)))
    }

    fn is_before(&self, cells: &Cells, cutoff: i128) -> bool {
        cells.get("at").and_then(Cell::number).is_some_and(|time| time < cutoff)
    }
}

fn combine(how: Combine, older: &Cell, newer: &Cell) -> Cell {
    match (how, older, newer) {
        (Combine::Last, ..) => newer.clone(),
        (Combine::First, ..) | (_, _, Cell::Null) => older.clone(),
        (Combine::LastNonNull, ..) | (_, Cell::Null, _) => newer.clone(),
        (Combine::Min, ..) => older.min(newer).clone(),
        (Combine::Max, ..) => older.max(newer).clone(),
        (_, Cell::Number(older), Cell::Number(newer)) => Cell::Number(older + newer),
        _ => unreachable!("only numbers are summed"),
    }
}
