//! Orders and groups rows by their ids, without looking at a value. Rows that tie stay in the
//! order of their arrival.

use std::ops::RangeInclusive;

use super::{InvertedTrie, Lookup, NULL, group_starts};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct SortColumn {
    pub(crate) column: usize,
    pub(crate) descending: bool,
    pub(crate) nulls_first: bool,
}

impl SortColumn {
    pub(crate) fn ascending(column: usize) -> Self {
        Self { column, descending: false, nulls_first: false }
    }
}

impl InvertedTrie {
    /// A number that sorts as an id does. It is at most the number of ids.
    #[inline]
    pub(crate) fn rank(&self, sort: SortColumn, id: u32) -> u32 {
        let dictionary = self.dictionary(sort.column);
        let (end, place) =
            (dictionary.ids().end, id.saturating_sub((id == dictionary.tied).into()));
        match id {
            NULL if sort.nulls_first => 0,
            NULL => end,
            _ if sort.descending => end - place,
            _ => place,
        }
    }

    #[inline]
    pub(crate) fn rank_of_row(&self, sort: SortColumn, row: u32) -> u32 {
        self.rank(sort, self.id(row, sort.column))
    }

    /// The ranks of a lookup's ids, in order. It must want both of two tied ids, or neither.
    pub(crate) fn ranks(&self, sort: SortColumn, lookup: &Lookup) -> Vec<RangeInclusive<u32>> {
        let parts = lookup
            .ids
            .iter()
            .flat_map(|ids| [ids.start..ids.end.min(1), ids.start.max(1)..ids.end]);
        let mut ranks: Vec<_> = (parts.filter(|ids| !ids.is_empty()))
            .map(|ids| [ids.start, ids.end - 1].map(|id| self.rank(sort, id)))
            .map(|[first, last]| first.min(last)..=first.max(last))
            .collect();
        ranks.sort_unstable_by_key(|ranks| *ranks.start());
        ranks
    }

    /// The first `wanted` of some rows.
    pub(crate) fn first_in_order(
        &self,
        mut rows: Vec<u32>,
        order: &[SortColumn],
        wanted: usize,
    ) -> Vec<u32> {
        let Some((&first, others)) = order.split_first() else {
            rows.iter_mut().for_each(|row| *row = self.arrival(*row));
            keep_first(&mut rows, wanted, Ord::cmp);
            rows.iter_mut().for_each(|arrival| *arrival = self.row_of_arrival(*arrival));
            return rows;
        };
        let mut ranked: Vec<_> = rows
            .into_iter()
            .map(|row| (self.rank_of_row(first, row), self.arrival(row), row))
            .collect();
        keep_first(&mut ranked, wanted, |a, b| {
            let rest = |row| others.iter().map(move |&sort| self.rank_of_row(sort, row));
            a.0.cmp(&b.0).then_with(|| rest(a.2).cmp(rest(b.2))).then(a.1.cmp(&b.1))
        });
        ranked.into_iter().map(|(.., row)| row).collect()
    }

    /// All rows, by a radix sort whose digits are the columns.
    pub(crate) fn all_in_order(&self, order: &[SortColumn]) -> Vec<u32> {
        let mut rows: Vec<u32> = self.rows_by_arrival.all().iter().collect();
        let mut sorted = vec![0; rows.len()];
        for &sort in order.iter().rev() {
            let ranks: Vec<u32> = rows.iter().map(|&row| self.rank_of_row(sort, row)).collect();
            let mut next =
                group_starts(ranks.iter().copied(), self.dictionary(sort.column).ids().end + 1);
            for (&row, rank) in rows.iter().zip(ranks) {
                sorted[next[rank as usize] as usize] = row;
                next[rank as usize] += 1;
            }
            std::mem::swap(&mut rows, &mut sorted);
        }
        rows
    }

    /// Rows that each stand for a number of others with the same ids in `columns`. Where there may
    /// be about as many groups as rows, each stands only for itself.
    pub(crate) fn gather(&self, rows: Vec<u32>, columns: &[usize]) -> Vec<(u32, u32)> {
        let id_count = |column: usize| self.dictionary(column).ids().end as usize;
        let codes =
            columns.iter().try_fold(1_usize, |codes, &column| codes.checked_mul(id_count(column)));
        let Some(codes) = codes.filter(|&codes| codes <= rows.len()) else {
            return rows.into_iter().map(|row| (row, 1)).collect();
        };
        let mut groups = vec![(0, 0); codes];
        for row in rows {
            let digits = columns.iter().map(|&column| (id_count(column), self.id(row, column)));
            let group = &mut groups[digits.fold(0, |code, (base, id)| code * base + id as usize)];
            *group = (row, group.1 + 1);
        }
        groups.retain(|&(_, count)| count > 0);
        groups
    }
}

fn keep_first<T>(
    items: &mut Vec<T>,
    wanted: usize,
    compare: impl Fn(&T, &T) -> std::cmp::Ordering,
) {
    if wanted < items.len() {
        items.select_nth_unstable_by(wanted, &compare);
        items.truncate(wanted);
    }
    items.sort_unstable_by(compare);
}
