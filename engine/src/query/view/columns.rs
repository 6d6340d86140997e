//! Gives the values of a scan their ids in the columns of a view, with each column on a thread.

use std::sync::Arc;

use notree_formats::columns::{Data, Vector};
use notree_formats::typed::ordered;

use crate::index::inverted_trie::{ColumnBuilder, NULL, Spread, useful_threads};
use crate::query::vectors::Vectors;
use crate::{Result, Store};

/// The ids of the latest numbers are remembered in so many slots, which spares most a search.
const RECENT_SLOTS: usize = 1 << 13;

impl Spread for Store {
    fn threads(&self) -> usize {
        self.workers()
    }

    fn map<J: Send + 'static, T: Send + 'static>(
        &self,
        threads: usize,
        jobs: Vec<J>,
        work: impl Fn(J) -> T + Send + Sync + 'static,
    ) -> Result<Vec<T>> {
        self.map_on_threads(threads, jobs, work)
    }
}

/// Adds some rows. They have a vector for each of the builders.
pub(super) fn add_rows(
    store: &Store,
    builders: Vec<ColumnBuilder>,
    rows: Vec<Vectors>,
) -> Result<Vec<ColumnBuilder>> {
    let row_count: usize = rows.iter().map(|vectors| vectors.rows).sum();
    let (threads, rows) = (useful_threads(row_count * builders.len()), Arc::new(rows));
    store.map(threads, builders.into_iter().enumerate().collect(), move |(index, mut builder)| {
        let mut recent = vec![(0, NULL); RECENT_SLOTS.min(row_count.next_power_of_two())];
        rows.iter()
            .for_each(|vectors| add_vector(&mut builder, &vectors.columns[index], &mut recent));
        builder
    })
}

/// `recent` has some numbers with their ids, each in the slot that it hashes to.
fn add_vector(builder: &mut ColumnBuilder, vector: &Vector, recent: &mut [(i64, u32)]) {
    let mut intern = |row: usize| match vector.data() {
        _ if vector.is_null(row) => NULL,
        Data::Narrow(_) | Data::Wide(_) => {
            ordered::with_bytes(vector.get(row), |bytes| builder.intern(bytes))
        }
        Data::Strings(_) | Data::Coded { .. } => builder.intern(vector.string(row)),
    };
    let mut ids: Vec<u32> = match vector.data() {
        Data::Coded { codes, dictionary } => {
            let mut known = vec![NULL; dictionary.count()];
            let id = |(row, &code): (usize, &u32)| {
                let known = &mut known[code as usize];
                if *known == NULL {
                    *known = intern(row);
                }
                *known
            };
            codes.iter().enumerate().map(id).collect()
        }
        Data::Narrow(numbers) => {
            let id = |(row, &number): (usize, &i64)| {
                let hash = (number as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15)
                    >> (64 - RECENT_SLOTS.ilog2());
                let slot = &mut recent[hash as usize & (recent.len() - 1)];
                if slot.0 != number || slot.1 == NULL {
                    *slot = (number, intern(row));
                }
                slot.1
            };
            numbers.iter().enumerate().map(id).collect()
        }
        Data::Wide(_) | Data::Strings(_) => (0..vector.rows()).map(intern).collect(),
    };
    // The place of a null may hold what another row has.
    vector.nulls().iter().flat_map(|nulls| nulls.iter()).for_each(|row| ids[row] = NULL);
    builder.extend(&ids);
}
