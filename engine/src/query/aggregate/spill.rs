//! Where full tables of groups are emptied, and how their groups are brought together again.
//!
//! A record is sorted by the number of its table's layout and a hash of its key, so a key may be of
//! any length. Keys with one hash come out side by side, and a table then tells them apart.

use notree_formats::columns::{Strings, Vector};
use xxhash_rust::xxh3::xxh3_64;

use super::keys::read_key;
use super::states::{save_string, take_string};
use crate::store::{Mutex, Rank};
use crate::table::external_sort::{ExternalSorter, SortedRecords};
use crate::{Result, Type};

/// The tables of all threads share one, and so may those of several layouts.
pub(super) struct Spill {
    sorter: Mutex<Option<ExternalSorter>>,
    budget_bytes: usize,
}

impl Spill {
    pub fn new(budget_bytes: usize) -> Self {
        Self { sorter: Mutex::new(Rank::SpilledGroups, None), budget_bytes }
    }

    pub fn is_used(&self) -> bool {
        self.sorter.lock().is_some()
    }

    /// Adds some groups, each with its key and its saved states.
    pub fn add(&self, layout: u32, keys: &Strings, states: &Strings) -> Result<()> {
        let mut sorter = self.sorter.lock();
        let sorter = sorter.get_or_insert_with(|| ExternalSorter::new(u64::MAX, self.budget_bytes));
        keys.iter().zip(states.iter()).try_for_each(|(key, states)| {
            let place = u128::from(layout) << 64 | u128::from(xxh3_64(key));
            sorter.push(&place.to_be_bytes()[4..], |value| {
                save_string(key, value);
                value.extend_from_slice(states);
            })
        })
    }

    /// All that has been added, if anything has.
    pub fn finish(&self) -> Result<Option<Spilled>> {
        let Some(sorter) = self.sorter.lock().take() else { return Ok(None) };
        let mut spilled =
            Spilled { records: sorter.finish()?, place: Vec::new(), value: Vec::new() };
        spilled.advance()?;
        Ok(Some(spilled))
    }
}

pub(super) struct Spilled {
    records: SortedRecords,
    /// Those of the first record that has not been taken. Empty after the last.
    place: Vec<u8>,
    value: Vec<u8>,
}

impl Spilled {
    /// The layout of the next record.
    pub fn layout(&self) -> Option<u32> {
        self.place.first_chunk().copied().map(u32::from_be_bytes)
    }

    /// The keys and the states of all records of the next few groups, which are of one layout.
    pub fn take(
        &mut self,
        key_types: &[Type],
        most_bytes: usize,
    ) -> Result<(Vec<Vector>, Strings)> {
        let mut keys = Vec::from_iter(key_types.iter().map(|&value_type| Vector::new(value_type)));
        let (layout, mut states, mut bytes) = (self.layout(), Strings::default(), 0);
        loop {
            let mut value = &self.value[..];
            read_key(take_string(&mut value), &mut keys);
            states.push(value);
            bytes += self.value.len();
            let is_new_hash = self.advance()?;
            if self.layout() != layout || (is_new_hash && bytes > most_bytes) {
                return Ok((keys, states));
            }
        }
    }

    /// Tells whether the next record has another place.
    fn advance(&mut self) -> Result<bool> {
        let (place, value) = self.records.next()?.unwrap_or_default();
        let is_new = place != self.place;
        place.clone_into(&mut self.place);
        value.clone_into(&mut self.value);
        Ok(is_new)
    }
}
