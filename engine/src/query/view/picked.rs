//! Fetches the values of rows that a search or the key index has picked from a view.

use std::ops::Bound;

use notree_formats::key::{self, Cut};

use super::state::{LeastLive, Pick, State};
use crate::query::stages::Stage;
use crate::query::work::{Route, Work};
use crate::{Result, Row};

/// A range of keys is looked up so many at a time.
const KEYS_PER_STEP: usize = 64;

/// Rows in key order lie all over the trie, so their ids are read for so many at a time.
const ROWS_PER_STEP: usize = 128;

pub(in crate::query) struct Picked {
    state: State,
    picks: Vec<Pick>,
    /// The index of the next pick.
    next: usize,
    /// The ids of the current step's picks, column by column.
    ids: Vec<u32>,
    /// The keys whose rows follow the picks.
    keys_ahead: Option<key::KeyRange>,
    /// Applies to those.
    least_live: LeastLive,
    is_in_order: bool,
    columns: Vec<usize>,
    row: Row,
    weight: u32,
    work: Work,
}

impl Picked {
    pub(super) fn new(state: State, picks: Vec<Pick>, is_in_order: bool, work: Work) -> Self {
        Self {
            state,
            picks,
            next: 0,
            ids: Vec::new(),
            keys_ahead: None,
            least_live: None,
            is_in_order,
            columns: Vec::new(),
            row: Row::default(),
            weight: 1,
            work,
        }
    }

    /// The rows in a range of keys, which are looked up as they are needed.
    pub(super) fn in_key_range(state: State, keys: key::KeyRange, least_live: LeastLive) -> Self {
        let work = Work { route: Route::KeyIndex, lists: 0, rows_scanned: 0 };
        Self { keys_ahead: Some(keys), least_live, ..Self::new(state, Vec::new(), true, work) }
    }

    /// Whether the rows come in the order that was asked for. If not, they come in key order.
    pub(in crate::query) fn is_in_order(&self) -> bool {
        self.is_in_order
    }

    pub(in crate::query) fn fetch(self, columns: Vec<usize>) -> Box<dyn Stage> {
        Box::new(Self { columns, ..self })
    }

    fn pick_next_keys(&mut self, keys: key::KeyRange) -> Result<()> {
        let Some(start) = keys.start.key() else { return Ok(()) };
        let bounds =
            (Bound::Included(start), keys.end.key().map_or(Bound::Unbounded, Bound::Excluded));
        let index = self.state.key_index()?;
        let found: Vec<_> =
            index.range(bounds, self.state.version_count()).take(KEYS_PER_STEP).collect();
        self.keys_ahead = found.last().map(|(last, _)| Cut::after(last)..keys.end.clone());
        let picks = found.into_iter().filter_map(|(_, number)| self.state.pick_of(number?));
        self.picks = picks.filter(|&pick| !self.state.has_expired(pick, self.least_live)).collect();
        self.next = 0;
        Ok(())
    }
}

impl Stage for Picked {
    fn advance(&mut self) -> Result<bool> {
        while self.next == self.picks.len() {
            let Some(keys) = self.keys_ahead.take() else { return Ok(false) };
            self.pick_next_keys(keys)?;
        }
        let main = &self.state.generation.main;
        let place = self.next % ROWS_PER_STEP;
        let ahead = &self.picks[self.next - place..];
        let step = &ahead[..ahead.len().min(ROWS_PER_STEP)];
        if place == 0 && main.trie.rows() > 0 {
            // Row 0 holds the place of each pick from the delta.
            let rows =
                step.iter().map(|pick| if let Pick::Main { row, .. } = pick { *row } else { 0 });
            self.ids.clear();
            for &column in &self.columns {
                main.trie.append_ids(rows.clone(), column, &mut self.ids);
            }
        }
        self.next += 1;
        self.row.clear();
        match step[place] {
            Pick::Main { weight, .. } => {
                self.weight = weight;
                for (index, &column) in self.columns.iter().enumerate() {
                    let id = self.ids[index * step.len() + place];
                    main.push(column, id, &mut self.row);
                }
            }
            Pick::Delta(index) => {
                self.weight = 1;
                let row = self.state.delta_row(index);
                self.columns.iter().for_each(|&column| self.row.push(row.get(column)));
            }
        }
        Ok(true)
    }

    fn row(&self) -> &Row {
        &self.row
    }

    fn weight(&self) -> u64 {
        self.weight.into()
    }

    fn work(&self) -> Work {
        self.work
    }
}
