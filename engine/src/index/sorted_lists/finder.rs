//! Answers one search from a sorted list or from the trie, whichever is less effort.

use std::sync::Arc;

use super::demand::Demand;
use super::list::SortedList;
use super::{Shelf, SortedLists};
use crate::index::inverted_trie::{Condition, InvertedTrie, Search, SortColumn};

/// The trie gets through so many rows before a list has been found and sought in.
const NEGLIGIBLE_ROWS: usize = 256;

/// What it takes to test a row from a list, or to put a row from the trie in order.
const ROW_EFFORT: usize = 8;

pub(crate) struct Finder<'a> {
    trie: &'a InvertedTrie,
    shelf: &'a Shelf,
    /// How much memory all lists together may take.
    room_bytes: usize,
    search: Search<'a>,
    used_list: bool,
}

impl<'a> Finder<'a> {
    pub(crate) fn new(trie: &'a InvertedTrie, shelf: &'a Shelf, room_bytes: usize) -> Self {
        Self { trie, shelf, room_bytes, search: Search::new(trie), used_list: false }
    }

    /// Whether a sorted list gave the answer.
    pub(crate) fn used_list(&self) -> bool {
        self.used_list
    }

    pub(crate) fn inverted_lists_read(&self) -> usize {
        self.search.lists
    }

    pub(crate) fn count(&mut self, condition: &Condition) -> usize {
        let is_known = matches!(condition.conjuncts(), [] | [Condition::Among(_)]);
        let demand = self
            .demand(condition, None, || if is_known { 0 } else { self.trie.most_rows(condition) });
        if let Some(demand) = &demand
            && let Some(list) = self.list_for(demand)
        {
            let count = match demand.rest.is_empty() {
                true => {
                    Some(demand.parts(self.trie, &list).iter().map(ExactSizeIterator::len).sum())
                }
                false => self
                    .walk(demand, &list, condition, usize::MAX, &|_| true)
                    .map(|rows| rows.len()),
            };
            self.used_list = count.is_some();
            return count.unwrap_or_else(|| self.search.count(condition));
        }
        let count = self.search.count(condition);
        if let Some(demand) = demand {
            let tested =
                if demand.rest.is_empty() { 0 } else { demand.expected_rows(self.trie).max(count) };
            self.credit(&demand, self.search.effort, tested);
        }
        count
    }

    /// The first `wanted` rows that meet a condition and are live, in an order with ties by
    /// arrival. With no order at all, they come in any.
    pub(crate) fn rows(
        &mut self,
        condition: &Condition,
        order: Option<&[SortColumn]>,
        wanted: usize,
        is_live: &dyn Fn(u32) -> bool,
    ) -> Vec<u32> {
        let trie = self.trie;
        if condition.conjuncts().is_empty() && order.is_none_or(<[_]>::is_empty) {
            let rows = (0..trie.rows()).map(|arrival| trie.row_of_arrival(arrival));
            return rows.filter(|&row| is_live(row)).take(wanted).collect();
        }
        // A list in the right order pays where it lets the search stop early.
        let most = trie.most_rows(condition);
        let list_order = order.filter(|order| wanted < most || !order.is_empty());
        let demand = self.demand(condition, list_order, || most);
        let list = demand.as_ref().and_then(|demand| self.list_for(demand));
        let stop = if list_order.is_some() { wanted } else { usize::MAX };
        let walked = demand.as_ref().zip(list.as_ref());
        let walked =
            walked.and_then(|(demand, list)| self.walk(demand, list, condition, stop, is_live));
        self.used_list = walked.is_some();

        let mut rows = match walked {
            Some(rows) if list_order.is_some() => return rows,
            Some(rows) => rows,
            None => self.search.rows(condition),
        };
        rows.retain(|&row| is_live(row));
        if let Some(demand) = demand.filter(|_| list.is_none()) {
            let expected = demand.expected_rows(trie).max(rows.len());
            let share = stop.min(rows.len()).max(1) as f64 / rows.len().max(1) as f64;
            let ordering = if list_order.is_some() { 2 * ROW_EFFORT * rows.len() } else { 0 };
            self.credit(&demand, self.search.effort + ordering, (expected as f64 * share) as usize);
        }
        match order {
            Some(order) => trie.first_in_order(rows, order, wanted),
            None => rows,
        }
    }

    fn demand<'c, 't>(
        &self,
        condition: &'c Condition<'t>,
        order: Option<&[SortColumn]>,
        most_rows: impl FnOnce() -> usize,
    ) -> Option<Demand<'c, 't>> {
        let is_wanted = match self.shelf.policy {
            SortedLists::Auto => most_rows() > NEGLIGIBLE_ROWS,
            SortedLists::Never => false,
            SortedLists::Always => true,
        };
        is_wanted.then(|| Demand::new(self.trie, condition, order))?
    }

    fn list_for(&self, demand: &Demand) -> Option<Arc<SortedList>> {
        self.shelf.find(|list| demand.is_served_by(list)).or_else(|| {
            (self.shelf.policy == SortedLists::Always).then_some(())?;
            self.shelf.build(self.trie, demand.columns(), self.room_bytes)
        })
    }

    /// Takes rows from a list, and gives up once it has refused more than the trie would look at.
    fn walk(
        &self,
        demand: &Demand,
        list: &SortedList,
        condition: &Condition,
        wanted: usize,
        is_live: &dyn Fn(u32) -> bool,
    ) -> Option<Vec<u32>> {
        let mut patience = match self.shelf.policy {
            SortedLists::Always => usize::MAX,
            _ => self.trie.most_rows(condition),
        };
        let mut rows = Vec::new();
        for row in
            demand.parts(self.trie, list).into_iter().flat_map(|part| list.rows().part(part).iter())
        {
            if rows.len() == wanted {
                break;
            }
            if is_live(row) && demand.rest.iter().all(|rest| self.trie.holds(rest, row)) {
                rows.push(row);
            } else {
                patience = patience.checked_sub(1)?;
            }
        }
        Some(rows)
    }

    /// A list must promise to be twice as quick, since both efforts are estimates.
    fn credit(&self, demand: &Demand, trie_effort: usize, tested_rows: usize) {
        let list_effort = demand.seeking_effort() + ROW_EFFORT * tested_rows;
        if trie_effort > 2 * list_effort {
            self.shelf.credit(
                self.trie,
                demand.columns(),
                trie_effort - list_effort,
                self.room_bytes,
            );
        }
    }
}
