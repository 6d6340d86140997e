//! What a search would like of a list: its equalities first, in the order of their columns so that
//! like searches name the same list, and then one range or the ordering.

use std::ops::Range;

use smallvec::SmallVec;

use super::list::SortedList;
use crate::index::inverted_trie::{Condition, InvertedTrie, Lookup, SortColumn};

pub(super) struct Demand<'a, 't> {
    /// Each column with the one id that it must have.
    equal: SmallVec<[(usize, u32); 8]>,
    /// A lookup on the column that follows those.
    range: Option<&'a Lookup>,
    /// The order that rows must come in, with ties in the order of arrival. `None` takes any.
    order: Option<Vec<SortColumn>>,
    /// What the rows from the list must still be tested for.
    pub(super) rest: SmallVec<[&'a Condition<'t>; 4]>,
}

impl<'a, 't> Demand<'a, 't> {
    /// `None` if no list could be of any use.
    pub(super) fn new(
        trie: &InvertedTrie,
        condition: &'a Condition<'t>,
        order: Option<&[SortColumn]>,
    ) -> Option<Self> {
        let mut demand =
            Self { equal: SmallVec::new(), range: None, order: None, rest: SmallVec::new() };
        for conjunct in condition.conjuncts() {
            match conjunct {
                Condition::Among(lookup)
                    if let Some(id) = lookup.single()
                        && !demand.fixes(lookup.column) =>
                {
                    demand.equal.push((lookup.column, id));
                }
                _ => demand.rest.push(conjunct),
            }
        }
        demand.equal.sort_unstable();
        demand.order = order.map(|order| {
            // No list has a column twice, or it could pass for one with two equalities.
            let is_first = |index: usize| {
                order[..index].iter().all(|earlier| earlier.column != order[index].column)
            };
            let deciding = (0..order.len())
                .filter(|&index| is_first(index) && !demand.fixes(order[index].column));
            deciding.map(|index| order[index]).collect()
        });

        let may_follow = |column: usize| match &demand.order {
            Some(order) => order.first().is_some_and(|sort| sort.column == column),
            None => !demand.fixes(column),
        };
        let ranges =
            demand.rest.iter().enumerate().filter_map(|(index, &conjunct)| match conjunct {
                Condition::Among(lookup) if may_follow(lookup.column) => Some((index, lookup)),
                _ => None,
            });
        if let Some((index, lookup)) = ranges.min_by_key(|(_, lookup)| trie.rows_among(lookup)) {
            demand.range = Some(lookup);
            demand.rest.remove(index);
        }
        (demand.depth() > 0).then_some(demand)
    }

    /// The columns of the list that is made for it.
    pub(super) fn columns(&self) -> Vec<SortColumn> {
        let mut columns: Vec<_> =
            self.equal.iter().map(|&(column, _)| SortColumn::ascending(column)).collect();
        match &self.order {
            Some(order) => columns.extend(order),
            None => columns.extend(self.range.map(|range| SortColumn::ascending(range.column))),
        }
        columns
    }

    /// A list with further columns serves too, unless they would disturb the order of ties.
    pub(super) fn is_served_by(&self, list: &SortedList) -> bool {
        let Some((leading, following)) = list.columns.split_at_checked(self.equal.len()) else {
            return false;
        };
        let follows =
            |range: &Lookup| following.first().is_some_and(|sort| sort.column == range.column);
        leading.iter().all(|sort| self.fixes(sort.column))
            && self
                .order
                .as_ref()
                .map_or(self.range.is_none_or(follows), |order| order == following)
    }

    /// About how many nanoseconds [`Self::parts`] takes.
    pub(super) fn seeking_effort(&self) -> usize {
        150 * (self.equal.len() + self.range.map_or(0, |range| range.ids.len()))
    }

    /// About how many rows its parts hold, if the columns have nothing to do with each other.
    pub(super) fn expected_rows(&self, trie: &InvertedTrie) -> usize {
        let equal = self.equal.iter().map(|&(column, id)| Lookup::of(column, [id].into_iter()));
        let counts = equal.chain(self.range.cloned()).map(|lookup| trie.rows_among(&lookup));
        let rows = f64::from(trie.rows().max(1));
        counts.fold(rows, |expected, count| expected * count as f64 / rows) as usize
    }

    /// Where in a list that serves it the rows are that meet all but the rest.
    pub(super) fn parts(
        &self,
        trie: &InvertedTrie,
        list: &SortedList,
    ) -> SmallVec<[Range<usize>; 2]> {
        let mut part = 0..list.rows().len();
        for (depth, &sort) in list.columns[..self.equal.len()].iter().enumerate() {
            let (_, id) =
                self.equal.iter().find(|(column, _)| *column == sort.column).expect("it serves");
            let rank = trie.rank(sort, *id);
            part = list.seek(trie, part, depth, &(rank..=rank));
        }
        let depth = self.equal.len();
        let Some(range) = self.range else { return [part].into_iter().collect() };
        let ranks = trie.ranks(list.columns[depth], range);
        ranks.iter().map(|ranks| list.seek(trie, part.clone(), depth, ranks)).collect()
    }

    fn depth(&self) -> usize {
        self.equal.len() + self.order.as_ref().map_or(self.range.is_some().into(), Vec::len)
    }

    fn fixes(&self, column: usize) -> bool {
        self.equal.iter().any(|(other, _)| *other == column)
    }
}
