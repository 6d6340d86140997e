//! One committed state of a view, which no later write changes.

use std::cmp::Ordering;
use std::sync::Arc;

use super::delta::Delta;
use super::generation::Generation;
use super::key_index::KeyIndex;
use crate::{Result, Row, Value};

/// The column by which rows expire, and its least value that has not. A view goes on holding a row
/// that expires, until it is built again.
pub(super) type LeastLive = Option<(usize, Value<'static>)>;

pub(in crate::query) struct State {
    pub(super) generation: Arc<Generation>,
    pub(super) delta: Arc<Delta>,
}

/// Where a row of a result is.
#[derive(Clone, Copy)]
pub(super) enum Pick {
    /// A row of the trie, which stands for `weight` rows.
    Main { row: u32, weight: u32 },
    /// An entry of the delta that has a row.
    Delta(u32),
}

impl State {
    pub(super) fn key_index(&self) -> Result<&KeyIndex> {
        self.generation.key_index(&self.delta)
    }

    /// How many versions of rows this state knows.
    pub(super) fn version_count(&self) -> u32 {
        self.generation.main.trie.rows() + self.delta.len() as u32
    }

    /// A version by its number, unless it is a removal.
    pub(super) fn pick_of(&self, number: u32) -> Option<Pick> {
        let trie = &self.generation.main.trie;
        match number.checked_sub(trie.rows()) {
            None => Some(Pick::Main { row: trie.row_of_arrival(number), weight: 1 }),
            Some(index) => {
                self.delta.entry(index as usize).row.as_ref().map(|_| Pick::Delta(index))
            }
        }
    }

    /// Whether a row has expired, given the least value of a column that has not.
    pub(super) fn has_expired(&self, pick: Pick, least_live: LeastLive) -> bool {
        least_live.is_some_and(|(column, least)| {
            let time = match pick {
                Pick::Main { row, .. } => self.generation.main.value(row, column),
                Pick::Delta(index) => self.delta_row(index).get(column),
            };
            time.compare(&least).is_some_and(Ordering::is_lt)
        })
    }

    pub(super) fn delta_row(&self, index: u32) -> &Row {
        self.delta.entry(index as usize).row.as_ref().expect("a removal is not picked")
    }
}
