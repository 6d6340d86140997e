//! One level of the trie and its inverted index. The nodes of a level tile the rows, so one node's
//! post-visit number is the next one's pre-visit number, and every list is in walk order.

use std::ops::Range;

use super::{Span, group_starts, heap_bytes};

#[derive(Debug, Default)]
pub(super) struct Level {
    /// The value id of each node.
    values: Vec<u32>,
    /// The pre-visit number of each node, and then the post-visit number of the last.
    visits: Vec<u32>,
    /// Where each value's list starts in `lists`, and then where the last one ends.
    list_starts: Vec<u32>,
    /// The nodes, grouped by value.
    lists: Vec<u32>,
}

impl Level {
    /// `starts_node` and `value_of_row` describe the rows in walk order.
    pub(super) fn new(
        starts_node: &[bool],
        value_of_row: impl Fn(u32) -> u32,
        id_count: u32,
    ) -> Self {
        let rows = starts_node.len() as u32;
        let mut visits = Vec::with_capacity(count_nodes(starts_node) + 1);
        visits.extend((0..rows).filter(|&row| starts_node[row as usize]));
        let values: Vec<u32> = visits.iter().map(|&row| value_of_row(row)).collect();
        visits.push(rows);

        let list_starts = group_starts(&values, id_count);
        let mut next = list_starts.clone();
        let mut lists = vec![0; values.len()];
        for (node, &value) in (0..).zip(&values) {
            lists[next[value as usize] as usize] = node;
            next[value as usize] += 1;
        }
        Self { values, visits, list_starts, lists }
    }

    /// The most memory that [`Self::new`] takes for these arguments.
    pub(super) fn building_bytes(starts_node: &[bool], id_count: u32) -> usize {
        (3 * count_nodes(starts_node) + 2 * id_count as usize + 3) * size_of::<u32>()
    }

    pub(super) fn value(&self, node: u32) -> u32 {
        self.values[node as usize]
    }

    pub(super) fn span(&self, node: u32) -> Span {
        self.visits[node as usize]..self.visits[node as usize + 1]
    }

    /// The lists of the values in `ids`, one after another.
    pub(super) fn lists(&self, ids: &Range<u32>) -> &[u32] {
        let start = |id: u32| self.list_starts[id as usize] as usize;
        &self.lists[start(ids.start)..start(ids.end)]
    }

    /// The node on this level that `row` lies under. It takes the place of a parent pointer.
    pub(super) fn node_over(&self, row: u32) -> u32 {
        // Every node has a row, which bounds the search. On the lower levels, where nearly every
        // row has a node of its own, next to nothing is left of it.
        let (row, nodes) = (row as usize, self.values.len());
        let first = row.saturating_sub(self.visits[nodes] as usize - nodes);
        let candidates = &self.visits[first..nodes.min(row + 1)];
        (first + candidates.partition_point(|&visit| visit as usize <= row) - 1) as u32
    }

    pub(super) fn memory_bytes(&self) -> usize {
        [&self.values, &self.visits, &self.list_starts, &self.lists].map(heap_bytes).iter().sum()
    }
}

fn count_nodes(starts_node: &[bool]) -> usize {
    starts_node.iter().filter(|&&starts| starts).count()
}
