//! What a search looks for, in value ids, and what can be told of it without reading a list.

use std::ops::Range;

use smallvec::SmallVec;

use super::{InvertedTrie, NULL};

/// Ranges of ids, in order, neither empty nor overlapping.
pub(crate) type Ids = SmallVec<[Range<u32>; 2]>;

/// A test of a value's bytes.
type Test<'a> = Box<dyn Fn(&[u8]) -> bool + 'a>;

pub(crate) enum Condition<'a> {
    All(Vec<Self>),
    Any(Vec<Self>),
    Among(Lookup),
    /// The value is not null and passes a test. It is run on the rows that are left or on the
    /// dictionary, whichever are fewer.
    Passing {
        column: usize,
        test: Test<'a>,
    },
}

/// A demand that a column's value be one of some ids.
#[derive(Debug, Clone)]
pub(crate) struct Lookup {
    pub(crate) column: usize,
    pub(crate) ids: Ids,
}

impl Lookup {
    /// The lookup of some ids, which come in ascending order.
    pub(crate) fn of(column: usize, ids: impl Iterator<Item = u32>) -> Self {
        let mut lookup = Self { column, ids: Ids::new() };
        ids.for_each(|id| lookup.push(id..id + 1));
        lookup
    }

    /// Adds ids that do not start before those that are there.
    #[inline]
    pub(crate) fn push(&mut self, ids: Range<u32>) {
        match self.ids.last_mut() {
            _ if ids.is_empty() => {}
            Some(last) if last.end >= ids.start => last.end = last.end.max(ids.end),
            _ => self.ids.push(ids),
        }
    }

    /// The one id that is wanted, if there is just one.
    #[inline]
    pub(crate) fn single(&self) -> Option<u32> {
        matches!(&self.ids[..], [only] if only.len() == 1).then(|| self.ids[0].start)
    }

    /// The lookup of the other ids in `all`.
    pub(crate) fn complement(&self, all: Range<u32>) -> Self {
        let starts = [all.start].into_iter().chain(self.ids.iter().map(|ids| ids.end));
        let ends = self.ids.iter().map(|ids| ids.start).chain([all.end]);
        let ids = starts.zip(ends).map(|(start, end)| start..end).filter(|ids| !ids.is_empty());
        Self { column: self.column, ids: ids.collect() }
    }

    pub(super) fn id_count(&self) -> usize {
        self.ids.iter().map(ExactSizeIterator::len).sum()
    }

    #[inline]
    pub(super) fn wants(&self, id: u32) -> bool {
        let index = self.ids.partition_point(|ids| ids.end <= id);
        self.ids.get(index).is_some_and(|ids| ids.start <= id)
    }
}

impl Condition<'_> {
    /// The conditions that must all hold.
    pub(crate) fn conjuncts(&self) -> &[Self] {
        if let Self::All(all) = self { all } else { std::slice::from_ref(self) }
    }
}

impl InvertedTrie {
    pub(crate) fn holds(&self, condition: &Condition, row: u32) -> bool {
        match condition {
            Condition::All(all) => all.iter().all(|one| self.holds(one, row)),
            Condition::Any(any) => any.iter().any(|one| self.holds(one, row)),
            Condition::Among(lookup) => lookup.wants(self.id(row, lookup.column)),
            Condition::Passing { column, test } => self.value(row, *column).is_some_and(test),
        }
    }

    /// How many rows meet a lookup, read off the numbering.
    #[inline]
    pub(crate) fn rows_among(&self, lookup: &Lookup) -> usize {
        lookup.ids.iter().map(|ids| self.levels[lookup.column].rows(ids)).sum()
    }

    /// No more rows than this meet a condition.
    pub(crate) fn most_rows(&self, condition: &Condition) -> usize {
        let rows = self.rows() as usize;
        match condition {
            Condition::All(all) => all.iter().map(|one| self.most_rows(one)).fold(rows, usize::min),
            Condition::Any(any) => rows.min(any.iter().map(|one| self.most_rows(one)).sum()),
            Condition::Among(lookup) => self.rows_among(lookup),
            Condition::Passing { column, .. } => {
                rows - self.levels[*column].rows(&(NULL..NULL + 1))
            }
        }
    }
}
