//! Walking a range of keys from either end, without allocating.
//!
//! Invariant: both ends of an unfinished range are keys that are still to be returned, the front
//! not after the back. Bounds are therefore compared only once, at the start.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Bound;

use super::nodes::Direction::{self, Ascending, Descending};
use super::nodes::{ROOT, Slot};
use super::search::Place;
use super::{Entry, PrefixTree, Values};

/// Keys of a [`PrefixTree`] in byte order, each with its values.
pub struct Range<'tree, V> {
    tree: &'tree PrefixTree<V>,
    ends: Option<(Entry, Entry)>,
}

impl<'tree, V> Range<'tree, V> {
    pub(super) fn new(tree: &'tree PrefixTree<V>, bounds: (Bound<&[u8]>, Bound<&[u8]>)) -> Self {
        let ends = tree
            .seek(bounds.0, Ascending)
            .zip(tree.seek(bounds.1, Descending))
            .filter(|(front, back)| tree.leaves.key(front.leaf) <= tree.leaves.key(back.leaf));
        Self { tree, ends }
    }

    fn item(&self, entry: Entry) -> (&'tree [u8], Values<'tree, V>) {
        (self.tree.leaves.key(entry.leaf), self.tree.leaves.values(Some(entry.leaf)))
    }
}

impl<'tree, V> Iterator for Range<'tree, V> {
    type Item = (&'tree [u8], Values<'tree, V>);

    fn next(&mut self) -> Option<Self::Item> {
        let (front, back) = self.ends.take()?;
        if front != back {
            self.ends = self.tree.step(front, Ascending).map(|front| (front, back));
        }
        Some(self.item(front))
    }
}

impl<V> DoubleEndedIterator for Range<'_, V> {
    fn next_back(&mut self) -> Option<Self::Item> {
        let (front, back) = self.ends.take()?;
        if front != back {
            self.ends = self.tree.step(back, Descending).map(|back| (front, back));
        }
        Some(self.item(back))
    }
}

impl<V> FusedIterator for Range<'_, V> {}

impl<V> Clone for Range<'_, V> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<V: fmt::Debug> fmt::Debug for Range<'_, V> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.clone()).finish()
    }
}

impl<V> PrefixTree<V> {
    /// The first entry of a walk that starts at `bound`.
    fn seek(&self, bound: Bound<&[u8]>, direction: Direction) -> Option<Entry> {
        match bound {
            Bound::Unbounded => self.first_from(self.nodes.entrance(ROOT, direction), direction),
            Bound::Included(key) => self.find(key).or_else(|| self.first_past_key(key, direction)),
            Bound::Excluded(key) => self.first_past_key(key, direction),
        }
    }

    fn step(&self, entry: Entry, direction: Direction) -> Option<Entry> {
        self.first_past_twin(entry.slot, self.leaves.key(entry.leaf).len(), direction)
    }

    fn first_past_key(&self, key: &[u8], direction: Direction) -> Option<Entry> {
        match self.locate(key) {
            Place::Vacant { slot } => self.first_past_slot(slot, direction),
            Place::Twins { slot, .. } => self.first_past_twin(slot, key.len(), direction),
            Place::Beside { slot, position, resident_digit } => {
                let key_is_less = self.nodes.prefix_length().digit(key, position) < resident_digit;
                if key_is_less == (direction == Ascending) {
                    self.first_from(slot, direction)
                } else {
                    self.first_past_slot(slot, direction)
                }
            }
        }
    }

    /// The first entry past the twin of `length` bytes in `slot`, whether that exists or not.
    fn first_past_twin(&self, slot: Slot, length: usize, direction: Direction) -> Option<Entry> {
        let shortest = self.nodes.leaf(slot);
        let twin = match direction {
            Ascending => self.leaves.twins_around(shortest, length + 1).1,
            Descending => self.leaves.twins_around(shortest, length).0,
        };
        twin.map(|leaf| Entry { slot, leaf }).or_else(|| self.first_past_slot(slot, direction))
    }

    fn first_past_slot(&self, slot: Slot, direction: Direction) -> Option<Entry> {
        self.first_from(self.nodes.neighbour(slot, direction)?, direction)
    }

    fn first_from(&self, slot: Slot, direction: Direction) -> Option<Entry> {
        let slot = self.nodes.first_leaf_slot(slot, direction)?;
        let shortest = self.nodes.leaf(slot);
        let leaf = match direction {
            Ascending => shortest,
            Descending => self.leaves.twins(shortest).last()?,
        };
        Some(Entry { slot, leaf })
    }
}
