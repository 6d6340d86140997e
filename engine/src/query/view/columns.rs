//! Gives the values of a scan their ids in the columns of a view, with each column on a thread.

use std::sync::Arc;

use notree_formats::columns::{Data, Vector};
use notree_formats::typed::ordered;

use crate::index::inverted_trie::{ColumnBuilder, NULL, Spread};
use crate::query::vectors::Vectors;
use crate::{Result, Store};

/// The ids of numbers are remembered within a window of so many.
const WINDOW: usize = 1 << 14;

impl Spread for Store {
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
    // A thread takes about as long to start as so many values do.
    let values: usize = rows.iter().map(|vectors| vectors.rows * builders.len()).sum();
    let (threads, rows) = (values.div_ceil(WINDOW), Arc::new(rows));
    store.map(threads, builders.into_iter().enumerate().collect(), move |(index, mut builder)| {
        let mut window = Window::default();
        rows.iter()
            .for_each(|vectors| add_vector(&mut builder, &vectors.columns[index], &mut window));
        builder
    })
}

/// The ids of the numbers from `least` on, as far as they have been met.
#[derive(Default)]
struct Window {
    least: i64,
    ids: Vec<u32>,
}

fn add_vector(builder: &mut ColumnBuilder, vector: &Vector, window: &mut Window) {
    let mut intern = |row: usize| match vector.data() {
        Data::Narrow(_) | Data::Wide(_) => {
            ordered::with_bytes(vector.get(row), |bytes| builder.intern(bytes))
        }
        Data::Strings(_) | Data::Coded { .. } => builder.intern(vector.string(row)),
    };
    let mut ids = vec![NULL; vector.rows()];
    let present = vector.null_rows(false);
    match vector.data() {
        Data::Coded { codes, dictionary } => {
            let mut known = vec![NULL; dictionary.count()];
            present.iter().for_each(|row| {
                ids[row] = remembered(&mut known[codes[row] as usize], || intern(row))
            });
        }
        Data::Narrow(numbers) => {
            if let Some(first) = present.iter().next().filter(|_| window.ids.is_empty()) {
                *window = Window {
                    least: numbers[first].wrapping_sub(WINDOW as i64 / 2),
                    ids: vec![NULL; WINDOW],
                };
            }
            // Beyond the window, only the number before is remembered.
            let mut last = (0, NULL);
            for row in present.iter() {
                let known =
                    window.ids.get_mut(numbers[row].wrapping_sub(window.least) as u64 as usize);
                let known = known.unwrap_or_else(|| {
                    last = if last.0 == numbers[row] { last } else { (numbers[row], NULL) };
                    &mut last.1
                });
                ids[row] = remembered(known, || intern(row));
            }
        }
        Data::Wide(_) | Data::Strings(_) => present.iter().for_each(|row| ids[row] = intern(row)),
    }
    builder.extend(&ids);
}

#[inline(always)]
fn remembered(known: &mut u32, find: impl FnOnce() -> u32) -> u32 {
    if *known == NULL {
        *known = find();
    }
    *known
}
