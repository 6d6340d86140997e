//! Counts equal rows, in any number of groups, within the memory budget.
//!
//! Groups are counted in a hash table, which is emptied into a spool whenever it is full. The
//! spool brings the parts of each group together again, and the groups into ascending order.

use std::collections::HashMap;

use notree_formats::typed::cell;

use super::Stage;
use super::sort::{append_key, read_row};
use crate::index::inverted_trie::SortColumn;
use crate::table::spool::{Sorted, Spool};
use crate::{Result, Row, Type, Value, Work};

/// What a group takes in the table beside its bytes, about.
const GROUP_BYTES: usize = 160;

/// Reads all of `input`, and gives each different row once, followed by its count.
pub fn group(
    mut input: Box<dyn Stage>,
    types: Vec<Type>,
    budget_bytes: usize,
) -> Result<Box<dyn Stage>> {
    let mut spool = Spool::new(u64::MAX, budget_bytes);
    let mut groups: HashMap<Vec<u8>, (u64, Vec<u8>)> = HashMap::new();
    let (mut key, mut bytes) = (Vec::new(), 0);
    loop {
        let has_row = input.advance()?;
        if !has_row || bytes > budget_bytes / 8 {
            bytes = 0;
            for (key, (count, row)) in groups.drain() {
                spool.push(&key, |value| value.extend(count.to_le_bytes().iter().chain(&row)))?;
            }
        }
        if !has_row {
            break;
        }
        key.clear();
        input.row().iter().for_each(|value| append_key(value, SortColumn::ascending(0), &mut key));
        if let Some((count, _)) = groups.get_mut(&key) {
            *count += input.weight();
        } else {
            let mut row = Vec::new();
            cell::write_all(input.row().iter().map(without_negative_zero), &mut row);
            bytes += GROUP_BYTES + key.len() + row.len();
            groups.insert(key.clone(), (input.weight(), row));
        }
    }
    let mut groups = Groups {
        work: input.work(),
        parts: spool.finish()?,
        types,
        row: Row::default(),
        next: None,
    };
    groups.advance()?;
    Ok(Box::new(groups))
}

/// Otherwise a group's zero would depend on which of its rows came first.
fn without_negative_zero(value: Value<'_>) -> Value<'_> {
    if let Value::Float(float) = value { Value::Float(float + 0.0) } else { value }
}

struct Groups {
    parts: Sorted,
    types: Vec<Type>,
    row: Row,
    /// The first part of the next group.
    next: Option<Part>,
    work: Work,
}

struct Part {
    key: Vec<u8>,
    count: u64,
    row: Vec<u8>,
}

impl Stage for Groups {
    fn advance(&mut self) -> Result<bool> {
        let mut current = self.next.take();
        while let Some((key, value)) = self.parts.next()? {
            let (count, row) = value.split_first_chunk().expect("a part starts with its count");
            let count = u64::from_le_bytes(*count);
            match &mut current {
                Some(group) if group.key == key => group.count += count,
                _ => {
                    self.next = Some(Part { key: key.to_vec(), count, row: row.to_vec() });
                    break;
                }
            }
        }
        let Some(group) = current else { return Ok(false) };
        read_row(&self.types, &group.row, &mut self.row)?;
        self.row.push(Value::Integer(group.count as i64));
        Ok(true)
    }

    fn row(&self) -> &Row {
        &self.row
    }

    fn work(&self) -> Work {
        self.work
    }
}
