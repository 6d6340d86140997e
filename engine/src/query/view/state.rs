//! One committed state of a view. The main part is searched through its indexes, and the few rows
//! of the delta are tested one by one.

use std::sync::Arc;

use super::delta::Delta;
use super::generation::Generation;
use super::picked::{Pick, Picked};
use crate::index::inverted_trie::{Condition, Lookup, NULL, SortColumn};
use crate::index::sorted_lists::Finder;
use crate::query::Predicate;
use crate::query::predicate::Cut;
use crate::{Route, Work};

pub struct State {
    pub(super) generation: Arc<Generation>,
    pub(super) delta: Arc<Delta>,
}

impl State {
    pub(in crate::query) fn count(&self, predicate: &Predicate) -> (u64, Work) {
        let (condition, mut finder) = (self.condition(predicate), self.finder());
        let trie = &self.generation.main.trie;
        let dead =
            self.delta.dead_rows().iter().filter(|&&row| trie.holds(&condition, row)).count();
        let count = finder.count(&condition) - dead + self.written(predicate).count();
        (count as u64, self.work(&finder))
    }

    /// The rows that meet a predicate, among them the first `wanted` in an order.
    pub(in crate::query) fn pick(
        self,
        predicate: &Predicate,
        order: &[SortColumn],
        wanted: u64,
    ) -> Picked {
        let (trie, mut finder) = (&self.generation.main.trie, self.finder());
        let wanted = usize::try_from(wanted).unwrap_or(usize::MAX);
        let rows = finder
            .rows(&self.condition(predicate), Some(order), wanted, &|row| self.delta.is_live(row));
        let mut picks: Vec<_> = rows.into_iter().map(|row| Pick::Main { row, weight: 1 }).collect();
        let from_main = picks.len();
        picks.extend(self.written(predicate));

        // Ids cannot order the delta's rows, so then all go on in key order, to be sorted by value.
        let has_written = picks.len() > from_main;
        if has_written {
            picks.sort_by_cached_key(|pick| match *pick {
                Pick::Main { row, .. } => (trie.arrival(row), true, &[][..]),
                Pick::Written(index) => {
                    let entry = self.delta.entry(index as usize);
                    (entry.rank, false, &entry.key[..])
                }
            });
        }
        let work = self.work(&finder);
        Picked::new(self, picks, !has_written || order.is_empty(), work)
    }

    /// Rows that stand for all that meet a predicate, as far as some columns tell them apart.
    pub(in crate::query) fn gather(self, predicate: &Predicate, columns: &[usize]) -> Picked {
        let mut finder = self.finder();
        let rows = finder
            .rows(&self.condition(predicate), None, usize::MAX, &|row| self.delta.is_live(row));
        let groups = self.generation.main.trie.gather(rows, columns).into_iter();
        let picks =
            groups.map(|(row, weight)| Pick::Main { row, weight }).chain(self.written(predicate));
        let (picks, work) = (picks.collect(), self.work(&finder));
        Picked::new(self, picks, false, work)
    }

    fn written(&self, predicate: &Predicate) -> impl Iterator<Item = Pick> {
        self.generation.note_tests(self.delta.len());
        let rows = self.delta.live_rows().filter(|(_, row)| predicate.matches(row));
        rows.map(|(index, _)| Pick::Written(index as u32))
    }

    fn finder(&self) -> Finder<'_> {
        let Generation { main, shelf, .. } = &*self.generation;
        Finder::new(&main.trie, shelf, self.generation.room_bytes(&self.delta))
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
            Predicate::Within { column, ref ranges, takes_null } => {
                let dictionary = main.trie.dictionary(column);
                let mut lookup = Lookup::of(column, takes_null.then_some(NULL).into_iter());
                for range in ranges.as_slice() {
                    let id = |cut: &Cut, seek: &dyn Fn(&[u8]) -> u32| {
                        cut.bytes().map_or(dictionary.ids().end, seek)
                    };
                    let start = id(&range.start, &|bound| dictionary.seek(bound));
                    lookup.push(start..id(&range.end, &|bound| dictionary.seek_from(start, bound)));
                }
                Condition::Among(lookup)
            }
            Predicate::Holds { column, ref ranges, negated }
                if let Some(elements) = self.generation.elements(column, &self.delta) =>
            {
                let (lookup, lists) = (elements.lookup(ranges), main.trie.dictionary(column).ids());
                Condition::Among(if negated { lookup.complement(lists) } else { lookup })
            }
            Predicate::Like { column, .. } | Predicate::Holds { column, .. } => {
                let test = move |bytes: &[u8]| predicate.admits(main.decode(column, bytes));
                Condition::Passing { column, test: Box::new(test) }
            }
        }
    }
}
