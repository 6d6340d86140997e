//! Gives each group once, in no order, when all rows have been taken in.

use notree_formats::columns::{Strings, Vector};

use super::keys::read_key;
use super::table::{GROUPS_PER_STEP, GroupTable};
use crate::Result;
use crate::query::vectors::Vectors;
use crate::table::external_sort::SortedRecords;

pub(super) struct Groups {
    table: GroupTable,
    /// The first group of the table that has not been given.
    next: usize,
    /// Fills the table again and again, if the groups have spilled.
    spilled: Option<Spilled>,
}

struct Spilled {
    records: SortedRecords,
    /// The key and the states of the first record that has not been taken.
    ahead: Option<(Vec<u8>, Vec<u8>)>,
}

impl Groups {
    /// There must be at least one table.
    pub fn of(mut tables: Vec<GroupTable>) -> Result<Self> {
        let mut table = tables.pop().expect("each thread has one");
        let has_spilled = |table: &GroupTable| table.layout.spilled.lock().is_some();
        for mut other in tables {
            if has_spilled(&table) { other.spill()? } else { table.absorb(&other)? }
        }
        if has_spilled(&table) {
            table.spill()?;
        }
        let sorter = table.layout.spilled.lock().take();
        let spilled = sorter.map(|sorter| {
            let mut records = sorter.finish()?;
            let ahead = records.next()?.map(|(key, states)| (key.to_vec(), states.to_vec()));
            Ok::<_, crate::Error>(Spilled { records, ahead })
        });
        Ok(Self { table, next: 0, spilled: spilled.transpose()? })
    }

    /// The keys and the aggregates of the next few.
    pub fn next(&mut self) -> Result<Option<Vectors>> {
        loop {
            let groups = self.table.step(&mut self.next);
            if !groups.is_empty() {
                return self.table.finish(&groups).map(Some);
            }
            let Some(spilled) = self.spilled.as_mut().filter(|spilled| spilled.ahead.is_some())
            else {
                return Ok(None);
            };
            (self.table, self.next) = (GroupTable::new(&self.table.layout), 0);
            spilled.fill(&mut self.table)?;
        }
    }
}

impl Spilled {
    /// Puts all records of the next few keys into a table.
    fn fill(&mut self, table: &mut GroupTable) -> Result<()> {
        let mut keys = Vec::from_iter(table.layout.key_types.iter().map(|&one| Vector::new(one)));
        let (mut states, mut bytes) = (Strings::default(), 0);
        while let Some((key, saved)) = &mut self.ahead {
            read_key(key, &mut keys);
            states.push(saved);
            bytes += key.len() + saved.len();
            let is_full = states.count() >= GROUPS_PER_STEP || bytes > table.layout.share_bytes / 4;
            let Some((next_key, next_saved)) = self.records.next()? else {
                self.ahead = None;
                break;
            };
            let is_new_key = next_key != key;
            next_key.clone_into(key);
            next_saved.clone_into(saved);
            if is_full && is_new_key {
                break;
            }
        }
        table.add_saved_in_memory(&Vec::from_iter(&keys), &states);
        Ok(())
    }
}
