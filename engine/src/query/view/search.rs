//! Finds the rows of a view that meet a predicate. The main part is searched through its indexes,
//! and the few rows of the delta are tested one by one.

use super::generation::Generation;
use super::picked::Picked;
use super::state::{Pick, State};
use crate::index::inverted_trie::{
    Condition, Dictionary, IdSet, NULL, SortColumn, representatives,
};
use crate::index::sorted_lists::Finder;
use crate::query::predicate::{Predicate, Ranges};
use crate::query::work::{Route, Work};

impl State {
    pub(in crate::query) fn count(&self, predicate: &Predicate) -> (u64, Work) {
        let condition = self.condition(predicate);
        let mut finder = self.finder();
        let trie = &self.generation.main.trie;
        let dead = self.delta.dead_rows().iter().filter(|&&row| condition.holds(trie, row)).count();
        let count = finder.count(&condition) - dead + self.delta_matches(predicate).count();
        (count as u64, self.work(&finder))
    }

    /// The rows that meet a predicate, among them the first `wanted` in an order.
    pub(in crate::query) fn pick(
        self,
        predicate: &Predicate,
        order: &[SortColumn],
        wanted: u64,
    ) -> Picked {
        let trie = &self.generation.main.trie;
        let mut finder = self.finder();
        let wanted = usize::try_from(wanted).unwrap_or(usize::MAX);
        let is_live = |row| self.delta.is_live(row);
        let rows = finder.rows(&self.condition(predicate), Some(order), wanted, &is_live);
        let mut picks: Vec<_> = rows.into_iter().map(|row| Pick::Main { row, weight: 1 }).collect();
        let from_main = picks.len();
        picks.extend(self.delta_matches(predicate));

        // Ids cannot order the delta's rows, so then all go on in key order, to be sorted by value.
        let has_delta_rows = picks.len() > from_main;
        if has_delta_rows {
            // An entry comes before the row of the main part that its rank counts up to.
            picks.sort_by_cached_key(|pick| match *pick {
                Pick::Main { row, .. } => (trie.arrival(row), true, &[][..]),
                Pick::Delta(index) => {
                    let entry = self.delta.entry(index as usize);
                    (entry.rank, false, &entry.key[..])
                }
            });
        }
        let work = self.work(&finder);
        Picked::new(self, picks, !has_delta_rows || order.is_empty(), work)
    }

    /// Rows that stand for all that meet a predicate, as far as some columns tell them apart.
    pub(in crate::query) fn pick_groups(self, predicate: &Predicate, columns: &[usize]) -> Picked {
        let mut finder = self.finder();
        let is_live = |row| self.delta.is_live(row);
        let rows = finder.rows(&self.condition(predicate), None, usize::MAX, &is_live);
        let groups = representatives(&self.generation.main.trie, rows, columns).into_iter();
        let picks = groups
            .map(|(row, weight)| Pick::Main { row, weight })
            .chain(self.delta_matches(predicate));
        let (picks, work) = (picks.collect(), self.work(&finder));
        Picked::new(self, picks, false, work)
    }

    fn delta_matches(&self, predicate: &Predicate) -> impl Iterator<Item = Pick> {
        self.generation.note_tests(self.delta.len());
        let rows = self.delta.live_rows().filter(|(_, row)| predicate.matches(row));
        rows.map(|(index, _)| Pick::Delta(index as u32))
    }

    fn finder(&self) -> Finder<'_> {
        let Generation { main, sorted_lists, .. } = &*self.generation;
        Finder::new(&main.trie, sorted_lists, self.generation.room_bytes(&self.delta))
    }

    fn work(&self, finder: &Finder) -> Work {
        Work {
            route: if finder.used_list() { Route::SortedList } else { Route::Trie },
            lists: finder.inverted_lists_read() as u64,
            rows_scanned: self.delta.len() as u64,
        }
    }

    /// A predicate in the ids of the main part.
    fn condition<'a>(&'a self, predicate: &'a Predicate) -> Condition<'a> {
        let main = &self.generation.main;
        let conditions =
            |parts: &'a [Predicate]| parts.iter().map(|part| self.condition(part)).collect();
        match *predicate {
            Predicate::All(ref all) => Condition::All(conditions(all)),
            Predicate::Any(ref any) => Condition::Any(conditions(any)),
            Predicate::InRanges { column, ref ranges, takes_null } => {
                let mut ids = IdSet::of(column, takes_null.then_some(NULL).into_iter());
                add_ids_within(ranges, main.trie.dictionary(column), &mut ids);
                Condition::Among(ids)
            }
            Predicate::ListHas { column, ref ranges, negated }
                if let Some(elements) = self.generation.element_index(column, &self.delta) =>
            {
                let lists = elements.lists_with(ranges);
                let all_lists = main.trie.dictionary(column).ids();
                Condition::Among(if negated { lists.complement(all_lists) } else { lists })
            }
            Predicate::Like { column, .. } | Predicate::ListHas { column, .. } => {
                let test = move |bytes: &[u8]| predicate.admits(main.decode(column, bytes));
                Condition::Passing { column, test: Box::new(test) }
            }
            Predicate::Computed { .. } => unreachable!("a trie is given only plain predicates"),
        }
    }
}

#[inline]
fn add_ids_within(ranges: &Ranges, dictionary: &Dictionary, ids: &mut IdSet) {
    let after_last = dictionary.ids().end;
    for range in ranges.as_slice() {
        let start = range.start.bytes().map_or(after_last, |bound| dictionary.seek(bound));
        let end = range.end.bytes().map_or(after_last, |bound| dictionary.seek_from(start, bound));
        ids.push(start..end);
    }
}
