//! Orders rows, of any number, within the memory budget. Rows that tie keep their order.

use notree_formats::typed::{cell, ordered};

use super::Stage;
use crate::index::inverted_trie::SortColumn;
use crate::table::spool::{Sorted, Spool};
use crate::{Error, Result, Row, Type, Value, Work};

/// Reads all of `input`, and gives at least the first `wanted` of its rows.
pub fn sort(
    mut input: Box<dyn Stage>,
    types: Vec<Type>,
    order: &[SortColumn],
    wanted: u64,
    budget_bytes: usize,
) -> Result<Box<dyn Stage>> {
    let (mut spool, mut key) = (Spool::new(wanted, budget_bytes), Vec::new());
    while input.advance()? {
        let row = input.row();
        key.clear();
        order.iter().for_each(|&sort| append_key(row.get(sort.column), sort, &mut key));
        spool.push(&key, |value| cell::write_all(row.iter(), value))?;
    }
    Ok(Box::new(Ordered {
        work: input.work(),
        records: spool.finish()?,
        types,
        row: Row::default(),
    }))
}

/// Appends bytes that sort as a value does in a column.
pub(super) fn append_key(value: Value<'_>, sort: SortColumn, key: &mut Vec<u8>) {
    if value.is_null() {
        return key.push(if sort.nulls_first { 0 } else { 2 });
    }
    key.push(1);
    let start = key.len();
    ordered::encode_key_part(value, false, key);
    if sort.descending {
        key[start..].iter_mut().for_each(|byte| *byte = !*byte);
    }
}

/// Replaces the values of a row by those that were spooled.
pub(super) fn read_row(types: &[Type], bytes: &[u8], row: &mut Row) -> Result<()> {
    row.clear();
    let mut values = cell::read_all(types.iter().copied(), bytes);
    let read = values.try_for_each(|value| value.map(|value| row.push(value)));
    read.map_err(|cause| Error::Internal { cause: format!("a spooled row is unreadable: {cause}") })
}

struct Ordered {
    records: Sorted,
    types: Vec<Type>,
    row: Row,
    work: Work,
}

impl Stage for Ordered {
    fn advance(&mut self) -> Result<bool> {
        let Some((_, value)) = self.records.next()? else { return Ok(false) };
        read_row(&self.types, value, &mut self.row).map(|()| true)
    }

    fn row(&self) -> &Row {
        &self.row
    }

    fn work(&self) -> Work {
        self.work
    }
}
