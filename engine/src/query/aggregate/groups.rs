//! Gives each group once, in no order, when all rows have been taken in.

use super::spill::Spilled;
use super::table::GroupTable;
use crate::Result;
use crate::query::vectors::Vectors;

/// Spilled groups are brought together so many bytes at a time.
const STEP_BYTES: usize = 64 << 10;

pub(super) struct Groups {
    /// One for each layout. If the groups have spilled, each is filled again and again.
    tables: Vec<GroupTable>,
    /// The table that is being given, and its first group that has not been.
    current: usize,
    next: usize,
    spilled: Option<Spilled>,
}

impl Groups {
    /// Takes the tables of each thread, at least one, by the numbers of their layouts. Those must share
    /// one spill.
    pub fn of(mut of_threads: Vec<Vec<GroupTable>>) -> Result<Self> {
        let mut tables = of_threads.pop().expect("there is a thread");
        for others in of_threads {
            for (table, mut other) in tables.iter_mut().zip(others) {
                if table.layout.spill.is_used() { other.spill()? } else { table.absorb(&other)? }
            }
        }
        let spill =
            tables.first().map(|table| table.layout.spill.clone()).filter(|spill| spill.is_used());
        if spill.is_some() {
            tables.iter_mut().try_for_each(GroupTable::spill)?;
        }
        let spilled = spill.map_or(Ok(None), |spill| spill.finish())?;
        Ok(Self { tables, current: 0, next: 0, spilled })
    }

    /// The keys and the aggregates of the next few, with the number of their layout.
    pub fn next(&mut self) -> Result<Option<(usize, Vectors)>> {
        while let Some(table) = self.tables.get_mut(self.current) {
            let groups = table.step(&mut self.next);
            if !groups.is_empty() {
                return Ok(Some((self.current, table.finish(&groups)?)));
            }
            (*table, self.next) = (GroupTable::new(&table.layout), 0);
            match self
                .spilled
                .as_mut()
                .filter(|spilled| spilled.layout() == Some(table.layout.number))
            {
                Some(spilled) => {
                    let (keys, states) = spilled.take(&table.layout.key_types, STEP_BYTES)?;
                    table.add_saved_in_memory(&Vec::from_iter(&keys), &states);
                }
                None => self.current += 1,
            }
        }
        Ok(None)
    }
}
