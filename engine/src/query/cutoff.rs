//! Leaves out rows that cannot be among the first few of an order, before their other columns are read.
//!
//! It knows only the first column of the order, and of a string only the first bytes. So it keeps all
//! rows that tie in that, and the sort still decides.

use std::collections::BinaryHeap;

use notree_formats::columns::{Bitmap, Vector, number};

use super::term::Term;
use super::vectors::Selection;
use crate::index::inverted_trie::SortColumn;
use crate::store::{Mutex, Rank};
use crate::{Result, Type};

/// Of more rows than this, too few are left out to pay for ranking them.
const MAX_WANTED: u64 = 1 << 16;

/// Threads may share one.
#[derive(Debug)]
pub(super) struct Cutoff {
    term: Term,
    sort: SortColumn,
    wanted: usize,
    /// The least ranks so far. The lesser a row's rank, the sooner it comes.
    best: Mutex<BinaryHeap<i128>>,
}

impl Cutoff {
    /// `None` where it would not help.
    pub fn new(outputs: &[Term], order: &[SortColumn], wanted: u64) -> Option<Self> {
        let (sort, best) = (*order.first()?, Mutex::new(Rank::Cutoff, BinaryHeap::new()));
        let term = outputs[sort.column].clone();
        let has_order = !matches!(term.value_type, Type::List(_));
        let helps = has_order && (1..=MAX_WANTED).contains(&wanted);
        helps.then_some(Self { term, sort, wanted: wanted as usize, best })
    }

    pub fn keep(&self, Selection { columns, rows }: &mut Selection<'_>) -> Result<()> {
        let mut last = self.last_rank(&self.best.lock());
        if let Some(column) =
            self.term.as_input().filter(|_| number::is_number(self.term.value_type))
            && last < i128::MAX
        {
            columns.keep_within(
                column,
                &[self.numbers_up_to(last)],
                self.sort.nulls_first,
                rows,
            )?;
        }
        if rows.is_none() {
            return Ok(());
        }
        let values = self.term.evaluate(*columns, rows)?;
        let ranks = Vec::from_iter((0..values.rows()).map(|row| self.rank(&values, row)));
        let mut best = self.best.lock();
        for &rank in &ranks {
            if rank < last {
                best.push(rank);
                if best.len() > self.wanted {
                    best.pop();
                }
                last = self.last_rank(&best);
            }
        }
        drop(best);
        rows.narrow(&Bitmap::of_passing(&ranks, |&rank| rank <= last));
        Ok(())
    }

    /// No row with a greater rank than this is wanted.
    fn last_rank(&self, best: &BinaryHeap<i128>) -> i128 {
        best.peek().copied().filter(|_| best.len() == self.wanted).unwrap_or(i128::MAX)
    }

    #[inline]
    fn rank(&self, values: &Vector, row: usize) -> i128 {
        let ascending = match self.term.value_type {
            _ if values.is_null(row) => {
                return if self.sort.nulls_first { i128::MIN } else { i128::MAX };
            }
            Type::Float => number::canonical_float(values.number(row) as i64).into(),
            value_type if number::is_number(value_type) => values.number(row),
            _ => (number::padded_bits(values.string(row), 16) >> 2) as i128,
        };
        if self.sort.descending { !ascending } else { ascending }
    }

    /// A range that holds all numbers whose rank is at most `last`.
    fn numbers_up_to(&self, last: i128) -> std::ops::RangeInclusive<i128> {
        let (first, last) =
            if self.sort.descending { (!last, i128::MAX) } else { (i128::MIN, last) };
        let first_nan = i128::from(*number::NANS.start());
        match self.term.value_type {
            // The two zeros have one rank, and so do all NaNs.
            Type::Float if last >= first_nan => first.saturating_sub(1).min(first_nan)..=i128::MAX,
            _ => first..=last,
        }
    }
}
