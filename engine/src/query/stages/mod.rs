//! What happens to rows after the filter: projecting, grouping and ordering, on any route.

mod group;
mod sort;

pub(super) use self::group::group;
pub(super) use self::sort::sort;
use super::Work;
use crate::{Result, Row, Value};

/// Lends one row after another.
pub(super) trait Stage: Send {
    /// Moves to the next row, and tells whether there is one.
    fn advance(&mut self) -> Result<bool>;

    fn row(&self) -> &Row;

    /// How many equal rows the current one stands for. Only grouping is given any but 1.
    fn weight(&self) -> u64 {
        1
    }

    fn work(&self) -> Work;
}

/// Some columns of rows that have `width` of them.
pub(super) fn project(
    input: Box<dyn Stage>,
    positions: Vec<usize>,
    width: usize,
) -> Box<dyn Stage> {
    if positions.iter().copied().eq(0..width) {
        return input;
    }
    Box::new(Projection { input, positions, row: Row::default() })
}

struct Projection {
    input: Box<dyn Stage>,
    positions: Vec<usize>,
    row: Row,
}

impl Stage for Projection {
    fn advance(&mut self) -> Result<bool> {
        let has_row = self.input.advance()?;
        if has_row {
            let whole = self.input.row();
            self.row.clear();
            self.positions.iter().for_each(|&position| self.row.push(whole.get(position)));
        }
        Ok(has_row)
    }

    fn row(&self) -> &Row {
        &self.row
    }

    fn work(&self) -> Work {
        self.input.work()
    }
}

/// A row that holds just a count, if there is one.
pub(super) fn count(count: Option<u64>, work: Work) -> Box<dyn Stage> {
    let row = count.map(|count| Value::Integer(count as i64)).into_iter().collect();
    Box::new(Count { row, is_pending: count.is_some(), work })
}

struct Count {
    row: Row,
    is_pending: bool,
    work: Work,
}

impl Stage for Count {
    fn advance(&mut self) -> Result<bool> {
        Ok(std::mem::take(&mut self.is_pending))
    }

    fn row(&self) -> &Row {
        &self.row
    }

    fn work(&self) -> Work {
        self.work
    }
}
