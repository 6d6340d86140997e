//! Benchmarks of what works in memory: views beside SQLite and Roaring, and the ordered maps.
//!
//! Invariant: every answer is checked before it is timed.

mod columns;
pub mod maps;
pub mod queries;
mod sqlite;

use std::hint::black_box;
use std::time::{Duration, Instant};

use crate::results::table::{self, Table, number};

const BATCHES: usize = 3;
const MIN_BATCH_TIME: Duration = Duration::from_micros(500);

/// The microseconds that a call takes: the median of a few batches, each long enough to be timed.
fn microseconds<T>(mut call: impl FnMut() -> T) -> f64 {
    let (mut calls, mut times) = (1, Vec::new());
    while times.len() < BATCHES {
        let start = Instant::now();
        (0..calls).for_each(|_| drop(black_box(call())));
        match start.elapsed() {
            time if time < MIN_BATCH_TIME => calls *= 4,
            time => times.push(time.as_secs_f64() * 1e6 / f64::from(calls)),
        }
    }
    median(times)
}

fn seconds<T>(call: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (call(), start.elapsed().as_secs_f64())
}

fn median(mut figures: Vec<f64>) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

fn geometric_mean(figures: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) =
        figures.fold((0.0, 0.0), |(sum, count), figure| (sum + figure.ln(), count + 1.0));
    (count > 0.0).then(|| f64::exp(sum / count))
}

/// Prints a table of figures, each row under a name.
fn print<'a>(
    headings: impl IntoIterator<Item = &'a str>,
    rows: impl IntoIterator<Item = (&'a str, Vec<Option<f64>>)>,
) -> std::io::Result<()> {
    let mut cells: Table = vec![headings.into_iter().map(str::to_owned).collect()];
    cells.extend(rows.into_iter().map(|(name, figures)| {
        let figures = figures.into_iter().map(|figure| figure.map_or("-".to_owned(), number));
        [name.to_owned()].into_iter().chain(figures).collect()
    }));
    table::write_aligned(&mut std::io::stdout().lock(), &cells)
}
