//! Fetches the values of rows that a search or the key index has picked from a view.

use std::ops::Bound;
use std::vec;

use notree_formats::key::{self, Cut};
use notree_formats::typed::record::Encoder;

use super::State;
use crate::query::stages::Stage;
use crate::table::unfit;
use crate::{Result, Route, Row, Value, Work};

/// A range of keys is looked up so many at a time.
const KEYS_PER_STEP: usize = 64;

#[derive(Clone, Copy)]
pub(super) enum Pick {
    /// A row of the trie, which stands for `weight` rows.
    Main { row: u32, weight: u32 },
    /// An entry of the delta that has a row.
    Written(u32),
}

pub struct Picked {
    state: State,
    picks: vec::IntoIter<Pick>,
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
        let (keys_ahead, columns, row) = Default::default();
        Self {
            state,
            picks: picks.into_iter(),
            keys_ahead,
            is_in_order,
            columns,
            row,
            weight: 1,
            work,
        }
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
        self.picks = Vec::from_iter(picks).into_iter();
        Ok(())
    }
}

impl Stage for Picked {
    fn advance(&mut self) -> Result<bool> {
        loop {
            if let Some(pick) = self.picks.next() {
                self.weight = if let Pick::Main { weight, .. } = pick { weight } else { 1 };
                self.state.fetch(pick, &self.columns, &mut self.row);
                return Ok(true);
            }
            let Some(keys) = self.keys_ahead.take() else { return Ok(false) };
            self.pick_next_keys(keys)?;
        }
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
        Ok(number.and_then(|number| self.pick_of(number)).map(|pick| {
            let mut row = Row::default();
            self.fetch(pick, &self.all_columns(), &mut row);
            row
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
        let (columns, work) =
            (self.all_columns(), Work { route: Route::KeyIndex, lists: 0, rows_scanned: 0 });
        let picked =
            Picked { keys_ahead: Some(start..end), ..Picked::new(self, Vec::new(), true, work) };
        Ok(picked.fetch(columns))
    }

    fn all_columns(&self) -> Vec<usize> {
        (0..self.generation.main.types.len()).collect()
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

    /// Replaces the values of `output` by some columns of a row.
    #[inline]
    fn fetch(&self, pick: Pick, columns: &[usize], output: &mut Row) {
        output.clear();
        match pick {
            Pick::Main { row, .. } => self.generation.main.fetch(row, columns, output),
            Pick::Written(index) => {
                let row =
                    self.delta.entry(index as usize).row.as_ref().expect("a removal is not picked");
                columns.iter().for_each(|&column| output.push(row.get(column)));
            }
        }
    }
}
