//! One thread's groups, with the states of their aggregates. It keeps to its share of the memory.

use std::ops::RangeInclusive;
use std::sync::Arc;

use notree_formats::columns::{Strings, Vector};

use super::accumulator::{Accumulator, Ids, accumulator};
use super::index::{GroupIndex, narrow_bounds};
use super::keys::write_keys;
use super::spill::Spill;
use crate::query::term::Aggregate;
use crate::query::vectors::Vectors;
use crate::{Result, Type};

/// So many groups are handed on at a time.
const GROUPS_PER_STEP: usize = 4096;

/// A dense index may have groups for so many numbers, and for so many more for each row.
const DENSE_GROUPS: u64 = 1024;
const DENSE_GROUPS_PER_ROW: u64 = 2;

/// What the tables of all threads share.
pub(super) struct Layout {
    /// Tells it from the others that have the same spill.
    pub number: u32,
    pub key_types: Vec<Type>,
    pub aggregates: Vec<Aggregate>,
    /// For each table.
    pub share_bytes: usize,
    /// About how many rows will come, at most.
    pub expected_rows: u64,
    pub spill: Arc<Spill>,
}

pub(super) struct GroupTable {
    pub layout: Arc<Layout>,
    index: GroupIndex,
    accumulators: Vec<Box<dyn Accumulator>>,
}

impl GroupTable {
    pub fn new(layout: &Arc<Layout>) -> Self {
        Self::with_index(
            layout,
            if layout.key_types.is_empty() { GroupIndex::Whole } else { GroupIndex::hashed() },
        )
    }

    fn with_index(layout: &Arc<Layout>, index: GroupIndex) -> Self {
        let mut accumulators = Vec::from_iter(layout.aggregates.iter().map(accumulator));
        accumulators.iter_mut().for_each(|one| one.grow_to(index.end()));
        Self { layout: layout.clone(), index, accumulators }
    }

    /// Finds the groups of some rows, and has `add` take the rows into their states.
    pub fn add(
        &mut self,
        keys: &[&Vector],
        rows: usize,
        add: impl FnOnce(&Ids, &mut [Box<dyn Accumulator>]),
    ) -> Result<()> {
        if let Some(index) = self.better_index(keys) {
            let old = std::mem::replace(self, Self::with_index(&self.layout, index));
            old.for_each_step(|keys, states| self.add_saved(keys, states))?;
        }
        self.add_in_memory(keys, rows, add);
        self.spill_if_full()
    }

    /// Takes in all groups of another.
    pub fn absorb(&mut self, other: &Self) -> Result<()> {
        other.for_each_step(|keys, states| self.add(keys, states.count(), add_states(states)))
    }

    /// Takes in the saved states of some rows, however full that makes it.
    pub fn add_saved_in_memory(&mut self, keys: &[&Vector], states: &Strings) {
        self.add_in_memory(keys, states.count(), add_states(states));
    }

    /// Empties it into its spill.
    pub fn spill(&mut self) -> Result<()> {
        let full = std::mem::replace(self, Self::new(&self.layout));
        full.for_each_step(|keys, states| {
            self.layout.spill.add(self.layout.number, &write_keys(keys, 0..states.count()), states)
        })
    }

    /// The next few groups from `next` on, which is moved past them.
    pub fn step(&self, next: &mut usize) -> Vec<u32> {
        let used = (*next..self.index.end()).filter(|&group| self.index.is_used(group));
        let groups = Vec::from_iter(used.take(GROUPS_PER_STEP).map(|group| group as u32));
        *next = groups.last().map_or(self.index.end(), |&last| last as usize + 1);
        groups
    }

    /// The keys and the aggregates of some groups.
    pub fn finish(&self, groups: &[u32]) -> Result<Vectors> {
        let mut columns = self.index.keys(groups, &self.layout.key_types);
        for accumulator in &self.accumulators {
            columns.push(accumulator.finish(groups)?);
        }
        Ok(Vectors { rows: groups.len(), columns })
    }

    fn add_saved(&mut self, keys: &[&Vector], states: &Strings) -> Result<()> {
        self.add_saved_in_memory(keys, states);
        if self.index.numbers().is_some() { Ok(()) } else { self.spill_if_full() }
    }

    fn add_in_memory(
        &mut self,
        keys: &[&Vector],
        rows: usize,
        add: impl FnOnce(&Ids, &mut [Box<dyn Accumulator>]),
    ) {
        let ids = self.index.ids(keys, rows);
        self.accumulators.iter_mut().for_each(|one| one.grow_to(self.index.end()));
        add(&ids, &mut self.accumulators);
    }

    fn spill_if_full(&mut self) -> Result<()> {
        let states_bytes: usize = self.accumulators.iter().map(|one| one.memory_bytes()).sum();
        let is_full = self.index.memory_bytes() + states_bytes > self.layout.share_bytes;
        if is_full && !self.layout.key_types.is_empty() { self.spill() } else { Ok(()) }
    }

    /// Passes `take` the keys and the saved states of all groups, a few at a time.
    fn for_each_step(
        &self,
        mut take: impl FnMut(&[&Vector], &Strings) -> Result<()>,
    ) -> Result<()> {
        let mut next = 0;
        loop {
            let (groups, mut states) = (self.step(&mut next), Strings::default());
            if groups.is_empty() {
                return Ok(());
            }
            for &group in &groups {
                states.push_with(|output| {
                    self.accumulators.iter().for_each(|one| one.save(group as usize, output))
                });
            }
            take(&Vec::from_iter(&self.index.keys(&groups, &self.layout.key_types)), &states)?;
        }
    }

    /// An index to take the place of the present one, if that is empty or has no room for some keys.
    fn better_index(&self, keys: &[&Vector]) -> Option<GroupIndex> {
        let known = self.index.numbers();
        let [key] = keys else { return None };
        if known.is_none() && self.index.end() > 0 {
            return None;
        }
        let needed = match (narrow_bounds(key), &known) {
            (Some(new), None) if new.is_empty() => return None,
            (Some(new), Some(known)) => {
                let both = *new.start().min(known.start())..=*new.end().max(known.end());
                Some(Some(both).filter(|both| both != known)?)
            }
            (new, _) => new,
        };
        // There is room beyond the numbers so far, and the more so if they have spread before.
        let widened = needed.map(|needed| widened(&needed, if known.is_some() { 2 } else { 16 }));
        match widened.filter(|numbers| self.has_room_for(numbers)) {
            Some(numbers) => Some(GroupIndex::dense(numbers)),
            None => known.map(|_| GroupIndex::hashed()),
        }
    }

    fn has_room_for(&self, numbers: &RangeInclusive<i64>) -> bool {
        let group_bytes =
            1 + self.accumulators.iter().map(|one| one.bytes_per_group()).sum::<usize>();
        let by_rows = DENSE_GROUPS + DENSE_GROUPS_PER_ROW * self.layout.expected_rows;
        let by_memory = (self.layout.share_bytes / group_bytes).min(u32::MAX as usize) as u64;
        numbers.end().abs_diff(*numbers.start()) < by_rows.min(by_memory.saturating_sub(2))
    }
}

/// A range with a share of its width added at either end.
fn widened(numbers: &RangeInclusive<i64>, share: u64) -> RangeInclusive<i64> {
    let margin = numbers.end().abs_diff(*numbers.start()) / share + 1;
    numbers.start().saturating_sub_unsigned(margin)..=numbers.end().saturating_add_unsigned(margin)
}

fn add_states(states: &Strings) -> impl FnOnce(&Ids, &mut [Box<dyn Accumulator>]) {
    move |ids, accumulators| {
        for (row, mut saved) in states.iter().enumerate() {
            accumulators.iter_mut().for_each(|one| one.add_saved(ids.get(row), &mut saved));
        }
    }
}
