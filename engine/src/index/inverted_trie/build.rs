//! Builds a trie within a memory limit, which counts the work of building too.
//!
//! No pointer trie is ever made. Sorting the rows by their columns in level order puts them in the
//! order of the depth-first walk, and a node starts wherever a row differs from the one before it
//! on that level or above.

use super::dictionary::{Interner, NULL};
use super::{Dictionary, InvertedTrie, Level, group_starts, heap_bytes};

/// The trie would pass its memory limit, or the range of its 32-bit numbers.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Full;

#[derive(Debug)]
pub(crate) struct Builder {
    interners: Vec<Interner>,
    /// For each column, the value id of each row.
    ids: Vec<Vec<u32>>,
    rows: u32,
    limit_bytes: usize,
}

impl Builder {
    pub(crate) fn new(columns: usize, limit_bytes: usize) -> Self {
        let interners = (0..columns).map(|_| Interner::new()).collect();
        Self { interners, ids: vec![Vec::new(); columns], rows: 0, limit_bytes }
    }

    /// Gives the current row its value in `column`. Call it once per column, then `end_row`.
    pub(crate) fn push(&mut self, column: usize, value: Option<&[u8]>) -> Result<(), Full> {
        let id = match value {
            Some(value) => self.interners[column].intern(value).ok_or(Full)?,
            None => NULL,
        };
        self.ids[column].push(id);
        Ok(())
    }

    pub(crate) fn end_row(&mut self) -> Result<(), Full> {
        self.rows += 1;
        // Ids run to one past the number of rows, and ranges of them to one past that.
        if self.rows >= u32::MAX - 1 {
            return Err(Full);
        }
        // Sorting a dictionary copies it, so the largest needs room twice.
        let sizes = self.interners.iter().map(Interner::memory_bytes);
        let (total, largest) =
            sizes.fold((0, 0), |(total, largest), size| (total + size, size.max(largest)));
        within(total + largest + ids_bytes(&self.ids), self.limit_bytes)
    }

    /// The `leading` columns become the top levels. The others follow with the fewest distinct
    /// values first, which lets rows share the longest paths.
    pub(crate) fn finish(self, leading: &[usize]) -> Result<InvertedTrie, Full> {
        let Self { interners, mut ids, rows, limit_bytes } = self;
        let dictionaries: Vec<Dictionary> =
            interners.into_iter().zip(&mut ids).map(|(values, ids)| values.finish(ids)).collect();
        let id_count = |column: usize| dictionaries[column].ids().end;
        let mut order: Vec<usize> = (0..ids.len()).collect();
        order.sort_by_key(|&column| {
            let rank = leading.iter().position(|&other| other == column);
            (rank.unwrap_or(usize::MAX), id_count(column))
        });

        // Besides its result, the sort takes a second array of rows and one of counts.
        let row_array_bytes = (rows as usize + 2) * size_of::<u32>();
        let mut used_bytes = dictionaries.iter().map(Dictionary::memory_bytes).sum::<usize>();
        within(used_bytes + ids_bytes(&ids) + 3 * row_array_bytes, limit_bytes)?;
        let mut arrivals: Vec<u32> = (0..rows).collect();
        for &column in order.iter().rev() {
            arrivals = stably_sorted(&arrivals, &ids[column], id_count(column));
        }

        let mut starts_node = vec![false; rows as usize];
        used_bytes += row_array_bytes + heap_bytes(&starts_node);
        let mut levels: Vec<Level> = ids.iter().map(|_| Level::default()).collect();
        for column in order {
            let value_of_row = |row: u32| ids[column][arrivals[row as usize] as usize];
            let mut previous = None;
            for (row, starts) in (0..).zip(&mut starts_node) {
                let value = Some(value_of_row(row));
                *starts |= value != previous;
                previous = value;
            }
            let level_bytes = Level::building_bytes(&starts_node, id_count(column));
            within(used_bytes + ids_bytes(&ids) + level_bytes, limit_bytes)?;
            levels[column] = Level::new(&starts_node, value_of_row, id_count(column));
            used_bytes += levels[column].memory_bytes();
            ids[column] = Vec::new();
        }
        Ok(InvertedTrie { levels, dictionaries, arrivals })
    }
}

fn within(bytes: usize, limit_bytes: usize) -> Result<(), Full> {
    if bytes <= limit_bytes { Ok(()) } else { Err(Full) }
}

fn ids_bytes(ids: &[Vec<u32>]) -> usize {
    ids.iter().map(heap_bytes).sum()
}

/// One pass of a radix sort whose digits are the columns.
fn stably_sorted(rows: &[u32], ids: &[u32], id_count: u32) -> Vec<u32> {
    let mut next = group_starts(ids, id_count);
    let mut sorted = vec![0; rows.len()];
    for &row in rows {
        let place = &mut next[ids[row as usize] as usize];
        sorted[*place as usize] = row;
        *place += 1;
    }
    sorted
}
