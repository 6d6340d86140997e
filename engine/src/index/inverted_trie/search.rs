//! Finds the rows that meet a condition.
//!
//! A conjunction starts with the list that is quickest to read, and each further condition narrows
//! what is left: by reducing it with that condition's lists, or by testing its rows one by one,
//! whichever is less work.

use smallvec::SmallVec;

use super::found::{Found, kept_if, parts_within, unpack_into};
use super::level::{self, List};
use super::{Condition, InvertedTrie, Lookup, NULL, bitmap};

/// What testing one row against any condition takes, in the nanoseconds that effort is counted in.
const TEST_EFFORT: usize = 10;

/// One search, and what it has cost.
#[derive(Debug)]
pub(crate) struct Search<'a> {
    trie: &'a InvertedTrie,
    /// How many inverted lists were read.
    pub(crate) lists: usize,
    /// About how many nanoseconds that took. It is counted and not timed, so it repeats exactly.
    pub(crate) effort: usize,
}

/// The rows that are still in question.
#[derive(Clone)]
struct Left<'a> {
    /// `None` stands for all.
    found: Option<Found<'a>>,
    /// They are no more than this.
    most: usize,
}

impl<'a> Search<'a> {
    pub(crate) fn new(trie: &'a InvertedTrie) -> Self {
        Self { trie, lists: 0, effort: 0 }
    }

    /// The rows that meet a condition, in walk order.
    pub(crate) fn rows(&mut self, condition: &Condition) -> Vec<u32> {
        let found = self.narrow(self.everything(), condition);
        self.rows_of(Some(found))
    }

    /// How many they are. The last reduction only counts.
    pub(crate) fn count(&mut self, condition: &Condition) -> usize {
        let mut conjuncts = self.by_effort(condition.conjuncts());
        let Some((_, last)) = conjuncts.pop() else { return self.trie.rows() as usize };
        let left = self.narrow_by_all(self.everything(), &conjuncts);
        let Condition::Among(lookup) = last else { return self.narrow(left, last).count() };
        let list = lookup.single().map(|id| self.trie.levels[lookup.column].list(id));
        match (left.found, list) {
            (None, _) => self.trie.rows_among(lookup),
            (Some(Found::Spans(spans)), Some(List::Rows(rows))) => {
                self.note_list(TEST_EFFORT * spans.len());
                parts_within(&spans, rows.len(), |index| rows.get(index))
                    .map(|part| part.len())
                    .sum()
            }
            (Some(found @ (Found::Spans(_) | Found::Bitmap(_))), Some(list)) => {
                found.count_shared(self.read(list))
            }
            (found, _) => self.narrow(Left { found, ..left }, last).count(),
        }
    }

    fn everything(&self) -> Left<'a> {
        Left { found: None, most: self.trie.rows() as usize }
    }

    fn effort_to_read(&self, condition: &Condition) -> usize {
        if let Condition::Among(lookup) = condition
            && let Some(id) = lookup.single()
        {
            let level = &self.trie.levels[lookup.column];
            let (entries, rows) = (level.entries(&(id..id + 1)).len(), level.rows(&(id..id + 1)));
            // A bitmap is quick to read, but leaves many rows.
            return if entries == 1 { rows } else { rows.min(8 * entries) };
        }
        // Uniting lists costs more than reading one.
        4 * self.trie.most_rows(condition)
    }

    fn by_effort<'c, 't>(
        &self,
        all: &'c [Condition<'t>],
    ) -> SmallVec<[(usize, &'c Condition<'t>); 8]> {
        let mut sorted: SmallVec<_> =
            all.iter().map(|one| (self.effort_to_read(one), one)).collect();
        sorted.sort_by_key(|(effort, _)| *effort);
        sorted
    }

    fn narrow_by_all(&mut self, mut left: Left<'a>, all: &[(usize, &Condition)]) -> Left<'a> {
        for (_, condition) in all {
            let bound = left.most;
            let found = self.narrow(left, condition);
            let most = match found {
                Found::Bitmap(_) => bound.min(self.trie.most_rows(condition)),
                _ => found.count(),
            };
            left = Left { found: Some(found), most };
        }
        left
    }

    fn narrow(&mut self, left: Left<'a>, condition: &Condition) -> Found<'a> {
        match condition {
            _ if left.most == 0 => Found::Rows(Vec::new()),
            Condition::All(all) => {
                let found = self.narrow_by_all(left, &self.by_effort(all)).found;
                found.unwrap_or_else(|| Found::Spans(Vec::from_iter(Some(0..self.trie.rows()))))
            }
            Condition::Among(lookup) => match lookup.single() {
                Some(id) => self.narrow_to_one(left, lookup, id),
                None => self.narrow_to_many(left, lookup),
            },
            Condition::Any(any) if left.most * TEST_EFFORT > self.words() => {
                self.narrow_to_any(left, any)
            }
            Condition::Passing { column, test }
                if left.most > self.trie.dictionary(*column).ids().len() =>
            {
                let dictionary = self.trie.dictionary(*column);
                self.effort += TEST_EFFORT * dictionary.ids().len();
                let passing = dictionary.ids().filter(|&id| dictionary.get(id).is_some_and(test));
                self.narrow(left, &Condition::Among(Lookup::of(*column, passing)))
            }
            _ => {
                let rows = self.rows_of(left.found);
                self.effort += TEST_EFFORT * rows.len();
                Found::Rows(kept_if(rows, |row| self.trie.holds(condition, row)))
            }
        }
    }

    fn narrow_to_one(&mut self, left: Left<'a>, lookup: &Lookup, id: u32) -> Found<'a> {
        match (left.found, self.trie.levels[lookup.column].list(id)) {
            (None, list) => self.read(list),
            (Some(Found::Rows(rows)), List::Rows(_)) => self.probe(rows, lookup),
            (Some(Found::Rows(rows)), List::Visits(visits)) if 8 * visits.len() > rows.len() => {
                self.probe(rows, lookup)
            }
            (Some(Found::Spans(spans)), List::Rows(rows)) => {
                let mut shared = Vec::new();
                for part in parts_within(&spans, rows.len(), |index| rows.get(index)) {
                    shared.extend(rows.part(part).iter());
                }
                self.note_list(TEST_EFFORT * spans.len() + shared.len());
                Found::Rows(shared)
            }
            (Some(found), list) => {
                self.effort += found.effort();
                found.reduce(self.read(list))
            }
        }
    }

    fn narrow_to_many(&mut self, left: Left<'a>, lookup: &Lookup) -> Found<'a> {
        let (level, rows) = (&self.trie.levels[lookup.column], self.trie.rows());
        let effort_to_unite = |lookup: &Lookup| {
            let entries: usize = lookup.ids.iter().map(|ids| level.entries(ids).len()).sum();
            2 * entries + TEST_EFFORT * lookup.id_count() + self.trie.rows_among(lookup) / 16
        };
        let others = lookup.complement(NULL..self.trie.dictionary(lookup.column).ids().end);
        let efforts = [lookup, &others].map(effort_to_unite);
        let least = efforts[0].min(efforts[1]) + self.words() / 2;
        if left.found.is_some() && 2 * left.most <= least {
            let rows = self.rows_of(left.found);
            return self.probe(rows, lookup);
        }
        let lists =
            |lookup: &Lookup| lookup.ids.clone().into_iter().flatten().map(|id| level.list(id));
        let united = if efforts[0] <= efforts[1] {
            self.effort += efforts[0];
            self.unite(lists(lookup), self.trie.rows_among(lookup))
        } else {
            self.effort += efforts[1];
            let mut words = vec![[0; 8]; self.words()];
            bitmap::insert_span(&mut words, &(0..rows));
            let unwanted = self.unite_in_bitmap(lists(&others));
            bitmap::combine(&mut words, &unwanted, |word, unwanted| word & !unwanted);
            Found::Bitmap(words.into())
        };
        left.found.into_iter().fold(united, Found::reduce)
    }

    fn narrow_to_any(&mut self, left: Left<'a>, any: &[Condition]) -> Found<'a> {
        let mut words = vec![[0; 8]; self.words()];
        for condition in any {
            let found = self.narrow(left.clone(), condition);
            self.effort += found.effort();
            found.add_to(&mut words);
        }
        Found::Bitmap(words.into())
    }

    /// Unites lists that hold so many rows.
    fn unite(&mut self, lists: impl Iterator<Item = List<'a>>, rows: usize) -> Found<'a> {
        if rows * TEST_EFFORT > self.words() {
            return Found::Bitmap(self.unite_in_bitmap(lists).into());
        }
        let mut united = Vec::with_capacity(rows);
        for list in lists {
            self.lists += 1;
            match list {
                List::Rows(rows) => unpack_into(&mut united, rows),
                list => united.extend(Found::from(list).into_rows()),
            }
        }
        united.sort_unstable();
        Found::Rows(united)
    }

    fn unite_in_bitmap(&mut self, lists: impl Iterator<Item = List<'a>>) -> Vec<bitmap::Word> {
        let mut words = vec![[0; 8]; self.words()];
        self.effort += words.len() / 2;
        for list in lists {
            self.lists += 1;
            match list {
                List::Rows(rows) => rows.iter().for_each(|row| bitmap::insert(&mut words, row)),
                List::Visits(visits) => {
                    level::spans(visits).for_each(|span| bitmap::insert_span(&mut words, &span));
                }
                List::Bitmap(_) => Found::from(list).add_to(&mut words),
            }
        }
        words
    }

    /// Tests the value of each row, which reads no list.
    fn probe(&mut self, rows: Vec<u32>, lookup: &Lookup) -> Found<'a> {
        self.effort += 2 * rows.len();
        let values = self.trie.levels[lookup.column].values();
        let is_in =
            |id: u32, ids: &std::ops::Range<u32>| id.wrapping_sub(ids.start) < ids.end - ids.start;
        Found::Rows(match &lookup.ids[..] {
            [ids] => {
                let ids = ids.clone();
                kept_if(rows, move |row| is_in(values.get(row as usize), &ids))
            }
            few if few.len() <= 4 => kept_if(rows, move |row| {
                let id = values.get(row as usize);
                few.iter().fold(false, |found, ids| found | is_in(id, ids))
            }),
            _ => kept_if(rows, move |row| lookup.wants(values.get(row as usize))),
        })
    }

    fn read(&mut self, list: List<'a>) -> Found<'a> {
        let found = Found::from(list);
        self.note_list(found.effort());
        found
    }

    fn rows_of(&mut self, found: Option<Found>) -> Vec<u32> {
        if let Some(Found::Rows(rows)) = found {
            return rows;
        }
        let rows = found.map_or_else(|| (0..self.trie.rows()).collect(), Found::into_rows);
        self.effort += rows.len();
        rows
    }

    fn note_list(&mut self, effort: usize) {
        self.lists += 1;
        self.effort += effort;
    }

    fn words(&self) -> usize {
        bitmap::words_for(self.trie.rows())
    }
}
