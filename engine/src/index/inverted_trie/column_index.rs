//! One column's level of the trie, as an inverted index.
//!
//! Each value's list of nodes is kept in the form that suits it. Near the root nodes are long, and
//! a list holds their pre- and post-visit numbers. Further down nearly every row has a node of its
//! own, and a list holds just the rows: as numbers, or as a bitmap where they are dense.

use std::ops::Range;

use bytes::Bytes;

use super::bitmap::{self, Word};
use super::counting_sort::group_rows;
use super::spans::Span;
use crate::index::image;
use crate::index::packed::{Packed, Slice};

/// A value in at least one of so many rows is dense. Its bitmap takes about twice the memory of
/// its numbers at most, and is several times quicker.
const DENSE_SHARE: u64 = 40;

/// Nodes with fewer rows than this on average are listed by their rows.
const MIN_NODE_ROWS: u32 = 8;

#[derive(Debug)]
pub(super) struct ColumnIndex {
    /// The value id of each row. It takes the place of the parent pointers.
    values: Packed,
    /// For each id, and one more, how many rows have a lesser one.
    rows_before: Packed,
    /// Where each id's list starts in `lists`, and then where the last one ends. A list with as
    /// many entries as rows holds those, one with a single entry holds the number of its bitmap,
    /// and any other holds visit numbers.
    list_starts: Packed,
    lists: Packed,
    bitmaps: Bytes,
}

/// The nodes of one value, in walk order.
#[derive(Debug, Clone, Copy)]
pub(super) enum PostingList<'a> {
    /// Each node's pre-visit and post-visit number. Nodes that touch count as one.
    Visits(Slice<'a>),
    Rows(Slice<'a>),
    Bitmap(&'a [Word]),
}

impl ColumnIndex {
    /// `ids` has the value of each row. `grouped` is scratch space.
    pub(super) fn new(ids: &[u32], id_count: u32, grouped: &mut Vec<u32>) -> Self {
        let rows = ids.len() as u32;
        grouped.resize(ids.len(), 0);
        let rows_before = group_rows(ids, id_count, grouped);

        let words = bitmap::words_for(rows);
        // No list is longer than its rows, so each is written over those that have been passed.
        let (mut lists_len, mut bitmaps, mut visits) = (0, Vec::<Word>::new(), Vec::new());
        let mut list_starts = vec![0; rows_before.len()];
        for (id, &[start, end]) in rows_before.array_windows().enumerate() {
            let list = &grouped[start as usize..end as usize];
            let nodes = list.array_windows().filter(|&&[row, next]| row + 1 != next).count() + 1;
            let is_dense = list.len() > 1 && list.len() as u64 * DENSE_SHARE >= rows.into();
            let has_long_nodes = nodes * MIN_NODE_ROWS as usize <= list.len();
            let is_bitmap_quicker = is_dense && nodes > words / 8 + 1;
            if has_long_nodes && !is_bitmap_quicker {
                let nodes = list.chunk_by(|row, next| row + 1 == *next);
                visits.clear();
                visits.extend(nodes.flat_map(|node| [node[0], node[0] + node.len() as u32]));
                grouped[lists_len..][..visits.len()].copy_from_slice(&visits);
                lists_len += visits.len();
            } else if is_dense {
                let first = bitmaps.len();
                bitmaps.resize(first + words, bitmap::EMPTY_WORD);
                bitmap::fill(&mut bitmaps[first..], list);
                grouped[lists_len] = (first / words) as u32;
                lists_len += 1;
            } else {
                grouped.copy_within(start as usize..end as usize, lists_len);
                lists_len += (end - start) as usize;
            }
            list_starts[id + 1] = lists_len as u32;
        }
        let lists = &grouped[..lists_len];
        Self {
            values: Packed::new(ids, id_count - 1),
            rows_before: Packed::new(&rows_before, rows),
            list_starts: Packed::new(&list_starts, lists.len() as u32),
            lists: Packed::new(lists, rows),
            bitmaps: bitmaps.into_flattened().into_boxed_slice().into(),
        }
    }

    /// The most memory that [`Self::new`] takes, with its result.
    pub(super) fn building_bytes(rows: u32, id_count: u32) -> usize {
        (5 * rows as usize + 4 * id_count as usize + 128) * size_of::<u32>()
    }

    #[inline(always)]
    pub(super) fn values(&self) -> Slice<'_> {
        self.values.all()
    }

    /// How many rows have one of these ids.
    #[inline]
    pub(super) fn rows(&self, ids: &Range<u32>) -> usize {
        (self.rows_before.get(ids.end as usize) - self.rows_before.get(ids.start as usize)) as usize
    }

    /// Where the lists of these ids lie, one after another.
    #[inline]
    pub(super) fn entries(&self, ids: &Range<u32>) -> Range<usize> {
        let start = |id: u32| self.list_starts.get(id as usize) as usize;
        start(ids.start)..start(ids.end)
    }

    #[inline]
    pub(super) fn list(&self, id: u32) -> PostingList<'_> {
        let ids = id..id + 1;
        let entries = self.lists.all().part(self.entries(&ids));
        match entries.len() {
            len if len == self.rows(&ids) => PostingList::Rows(entries),
            1 => {
                let words = bitmap::words_for(self.values.len() as u32);
                let first_word = entries.get(0) as usize * words;
                let (all_words, _) = self.bitmaps.as_chunks();
                PostingList::Bitmap(&all_words[first_word..][..words])
            }
            _ => PostingList::Visits(entries),
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.arrays().map(Packed::memory_bytes).iter().sum::<usize>() + self.bitmaps.len()
    }

    pub(super) fn save(&self, image: &mut image::Writer) {
        self.arrays().iter().for_each(|array| array.save(image));
        image.bytes(&self.bitmaps);
    }

    pub(super) fn load(image: &mut image::Reader) -> Option<Self> {
        let mut array = || Packed::load(image);
        let [values, rows_before, list_starts, lists] = [array()?, array()?, array()?, array()?];
        Some(Self { values, rows_before, list_starts, lists, bitmaps: image.bytes()? })
    }

    fn arrays(&self) -> [&Packed; 4] {
        [&self.values, &self.rows_before, &self.list_starts, &self.lists]
    }
}

/// The spans of a list of visit numbers.
#[inline(always)]
pub(super) fn visited_spans(visits: Slice<'_>) -> impl Iterator<Item = Span> {
    (0..visits.len() / 2).map(move |node| visits.get(2 * node)..visits.get(2 * node + 1))
}
