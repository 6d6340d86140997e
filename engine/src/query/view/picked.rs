//! Fetches the values of rows that a search or the key index has picked from a view.

use std::ops::Bound;

use notree_formats::key::{self, Cut};
use notree_formats::typed::record::Encoder;

use super::State;
use crate::query::stages::Stage;
use crate::table::unfit;
use crate::{Result, Route, Row, Value, Work};

/// A range of keys is looked up so many at a time.
const KEYS_PER_STEP: usize = 64;

/// Rows in key order lie all over the trie, so their ids are read for so many at a time.
const ROWS_PER_STEP: usize = 128;

#[derive(Clone, Copy)]
pub(super) enum Pick {
    /// A row of the trie, which stands for `weight` rows.
    Main { row: u32, weight: u32 },
    /// An entry of the delta that has a row.
    Written(u32),
}

pub struct Picked {
    state: State,
    picks: Vec<Pick>,
    /// The index of the next pick.
    next: usize,
    /// The ids of the current step's picks, column by column.
    ids: Vec<u32>,
    /// The keys whose rows follow the picks.
    keys_ahead: Option<key::KeyRange>,
    is_in_order: bool,
    columns: Vec<usize>,
    row: Row,
    weight: u32,
    work: Work,
}

impl Picked {
    pub(super) fn new(state: State, picks: Vec<Pick>, is_in_order: bool, work: Work) -> Self {
        let (next, ids, keys_ahead, columns, row) = Default::default();
        Self { state, picks, next, ids, keys_ahead, is_in_order, columns, row, weight: 1, work }
    }

    /// Whether the rows come in the order that was asked for. If not, they come in key order.
    pub fn is_in_order(&self) -> bool {
        self.is_in_order
    }

    pub(in crate::query) fn fetch(self, columns: Vec<usize>) -> Box<dyn Stage> {
        Box::new(Self { columns, ..self })
    }

    fn pick_next_keys(&mut self, keys: key::KeyRange) -> Result<()> {
        let Some(start) = keys.start.key() else { return Ok(()) };
        let bounds =
            (Bound::Included(start), keys.end.key().map_or(Bound::Unbounded, Bound::Excluded));
        let index = self.state.generation.keys(&self.state.delta)?;
        let found: Vec<_> =
            index.range(bounds, self.state.versions()).take(KEYS_PER_STEP).collect();
        self.keys_ahead = found.last().map(|(last, _)| Cut::after(last)..keys.end.clone());
        let picks = found.into_iter().filter_map(|(_, number)| self.state.pick_of(number?));
        (self.picks, self.next) = (picks.collect(), 0);
        Ok(())
    }
}

impl Stage for Picked {
    fn advance(&mut self) -> Result<bool> {
        while self.next == self.picks.len() {
            let Some(keys) = self.keys_ahead.take() else { return Ok(false) };
            self.pick_next_keys(keys)?;
        }
        let (main, place) = (&self.state.generation.main, self.next % ROWS_PER_STEP);
        let ahead = &self.picks[self.next - place..];
        let step = &ahead[..ahead.len().min(ROWS_PER_STEP)];
        if place == 0 && main.trie.rows() > 0 {
            let rows =
                step.iter().map(|pick| if let Pick::Main { row, .. } = pick { *row } else { 0 });
            self.ids.clear();
            self.columns
                .iter()
                .for_each(|&column| main.trie.append_ids(rows.clone(), column, &mut self.ids));
        }
        self.next += 1;
        self.row.clear();
        match step[place] {
            Pick::Main { weight, .. } => {
                self.weight = weight;
                for (index, &column) in self.columns.iter().enumerate() {
                    main.push(column, self.ids[index * step.len() + place], &mut self.row);
                }
            }
            Pick::Written(index) => {
                self.weight = 1;
                let row = self.state.written_row(index);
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

impl State {
    pub(super) fn get(&self, key: &[Value<'_>]) -> Result<Option<Row>> {
        let mut encoder = Encoder::default();
        let key = encoder.key(self.generation.schema(), key).map_err(unfit)?;
        let number = self.generation.keys(&self.delta)?.get(key, self.versions());
        let main = &self.generation.main;
        Ok(number.and_then(|number| self.pick_of(number)).map(|pick| match pick {
            Pick::Main { row, .. } => {
                (0..main.types.len()).map(|column| main.value(row, column)).collect()
            }
            Pick::Written(index) => self.written_row(index).clone(),
        }))
    }

    pub(super) fn range(
        self,
        start: Bound<&[Value<'_>]>,
        end: Bound<&[Value<'_>]>,
    ) -> Result<Box<dyn Stage>> {
        let schema = self.generation.schema();
        let keys_with = |values: &[Value<'_>]| -> Result<key::KeyRange> {
            let mut encoder = Encoder::default();
            let key = encoder.key_prefix(schema, values).map_err(unfit)?;
            let is_whole = values.len() == schema.key().len();
            Ok(if is_whole { Cut::before(key)..Cut::after(key) } else { key::starting_with(key) })
        };
        let start = match start {
            Bound::Included(values) => keys_with(values)?.start,
            Bound::Excluded(values) => keys_with(values)?.end,
            Bound::Unbounded => keys_with(&[])?.start,
        };
        let end = match end {
            Bound::Included(values) => keys_with(values)?.end,
            Bound::Excluded(values) => keys_with(values)?.start,
            Bound::Unbounded => Cut::End,
        };
        self.generation.keys(&self.delta)?;
        let (columns, work) = (
            Vec::from_iter(0..schema.columns().len()),
            Work { route: Route::KeyIndex, lists: 0, rows_scanned: 0 },
        );
        let picked =
            Picked { keys_ahead: Some(start..end), ..Picked::new(self, Vec::new(), true, work) };
        Ok(picked.fetch(columns))
    }

    /// How many versions of rows this state knows.
    fn versions(&self) -> u32 {
        self.generation.main.trie.rows() + self.delta.len() as u32
    }

    /// A version by its number, unless it is a removal.
    fn pick_of(&self, number: u32) -> Option<Pick> {
        let trie = &self.generation.main.trie;
        match number.checked_sub(trie.rows()) {
            None => Some(Pick::Main { row: trie.row_of_arrival(number), weight: 1 }),
            Some(index) => {
                self.delta.entry(index as usize).row.as_ref().map(|_| Pick::Written(index))
            }
        }
    }

    fn written_row(&self, index: u32) -> &Row {
        self.delta.entry(index as usize).row.as_ref().expect("a removal is not picked")
    }
}
