//! The leaves: one per key, with its values and a link to its next twin.
//!
//! A leaf holds its newest value, and a short key too, so that most lookups end in one cache line.
//!
//! Invariant: a leaf has at least one value, duplicates are linked from newest to oldest, and twins
//! from shortest to longest, which is their byte order.

use std::fmt;
use std::iter::{self, FusedIterator};
use std::mem;

use super::arena::{Arena, Reference};
use super::keys::{Keys, StoredKey};

#[derive(Clone)]
struct Leaf<V> {
    key: StoredKey,
    longer_twin: Option<Reference>,
    newest: V,
    older: Option<Reference>,
}

#[derive(Clone)]
struct Duplicate<V> {
    value: V,
    older: Option<Reference>,
}

#[derive(Clone)]
pub(super) struct Leaves<V> {
    leaves: Arena<Leaf<V>>,
    duplicates: Arena<Duplicate<V>>,
    keys: Keys,
}

impl<V> Leaves<V> {
    pub(super) fn new() -> Self {
        Self { leaves: Arena::new(), duplicates: Arena::new(), keys: Keys::default() }
    }

    pub(super) fn len(&self) -> usize {
        self.leaves.len()
    }

    pub(super) fn free(&mut self) {
        self.leaves.free();
        self.duplicates.free();
        self.keys.free();
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.leaves.memory_bytes() + self.duplicates.memory_bytes() + self.keys.memory_bytes()
    }

    pub(super) fn key(&self, leaf: Reference) -> &[u8] {
        self.keys.get(&self.leaves[leaf].key)
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, leaf: Reference) {
        self.leaves.prefetch(leaf);
    }

    #[inline(always)]
    pub(super) fn has_key(&self, leaf: Reference, key: &[u8]) -> bool {
        // Where the key's length is known at the call, so is the length of the comparison.
        let own = self.key(leaf);
        own.len() == key.len() && own[..key.len()] == *key
    }

    #[inline]
    pub(super) fn values(&self, leaf: Option<Reference>) -> Values<'_, V> {
        let leaf = leaf.map(|leaf| &self.leaves[leaf]);
        Values {
            newest: leaf.map(|leaf| &leaf.newest),
            older: leaf.and_then(|leaf| leaf.older),
            duplicates: &self.duplicates,
        }
    }

    /// `first` and its longer twins.
    pub(super) fn twins(&self, first: Reference) -> impl Iterator<Item = Reference> {
        iter::successors(Some(first), |&leaf| self.leaves[leaf].longer_twin)
    }

    /// The longest twin shorter than `length`, and the shortest that is not.
    ///
    /// Twins all differ in length, so this takes at most `length` steps.
    pub(super) fn twins_around(
        &self,
        shortest: Reference,
        length: usize,
    ) -> (Option<Reference>, Option<Reference>) {
        let mut shorter = None;
        for twin in self.twins(shortest) {
            if self.key(twin).len() >= length {
                return (shorter, Some(twin));
            }
            shorter = Some(twin);
        }
        (shorter, None)
    }

    #[inline(always)]
    pub(super) fn create(&mut self, key: &[u8], value: V) -> Reference {
        let key = self.keys.store(key);
        self.leaves.insert(Leaf { key, longer_twin: None, newest: value, older: None })
    }

    /// Adds a value under a key that is `shortest` or a twin of it. Returns the new shortest twin.
    pub(super) fn insert_among_twins(
        &mut self,
        shortest: Reference,
        key: &[u8],
        value: V,
    ) -> Reference {
        let (shorter, next) = self.twins_around(shortest, key.len());
        if let Some(same) = next.filter(|&twin| self.key(twin).len() == key.len()) {
            let leaf = &mut self.leaves[same];
            let value = mem::replace(&mut leaf.newest, value);
            leaf.older = Some(self.duplicates.insert(Duplicate { value, older: leaf.older }));
            return shortest;
        }
        let leaf = self.create(key, value);
        self.leaves[leaf].longer_twin = next;
        let Some(shorter) = shorter else { return leaf };
        self.leaves[shorter].longer_twin = Some(leaf);
        shortest
    }

    /// Removes `leaf` from among its twins. Returns its newest value and the shortest twin left.
    pub(super) fn remove(
        &mut self,
        shortest: Reference,
        leaf: Reference,
    ) -> (V, Option<Reference>) {
        let (shorter, _) = self.twins_around(shortest, self.key(leaf).len());
        let Leaf { key, longer_twin, newest, mut older } = self.leaves.remove(leaf);
        while let Some(duplicate) = older {
            older = self.duplicates.remove(duplicate).older;
        }
        self.keys.release(key);
        // Compacting walks all leaves, so the removals must have paid for that as well.
        if self.keys.is_worth_compacting(self.leaves.memory_bytes()) {
            self.keys.compact(self.leaves.iter_mut().map(|leaf| &mut leaf.key));
        }
        let Some(shorter) = shorter else { return (newest, longer_twin) };
        self.leaves[shorter].longer_twin = longer_twin;
        (newest, Some(shortest))
    }

    /// Removes the newest value that equals `value`, unless that would leave the leaf without one.
    pub(super) fn remove_duplicate(&mut self, leaf: Reference, value: &V) -> Option<V>
    where
        V: PartialEq,
    {
        let leaf = &mut self.leaves[leaf];
        let mut current = leaf.older?;
        if leaf.newest == *value {
            let successor = self.duplicates.remove(current);
            leaf.older = successor.older;
            return Some(mem::replace(&mut leaf.newest, successor.value));
        }
        let mut newer = None;
        while self.duplicates[current].value != *value {
            newer = Some(current);
            current = self.duplicates[current].older?;
        }
        let removed = self.duplicates.remove(current);
        match newer {
            Some(newer) => self.duplicates[newer].older = removed.older,
            None => leaf.older = removed.older,
        }
        Some(removed.value)
    }
}

/// The values of one key of a [`PrefixTree`](super::PrefixTree), newest first.
pub struct Values<'tree, V> {
    newest: Option<&'tree V>,
    older: Option<Reference>,
    duplicates: &'tree Arena<Duplicate<V>>,
}

impl<'tree, V> Iterator for Values<'tree, V> {
    type Item = &'tree V;

    fn next(&mut self) -> Option<&'tree V> {
        self.newest.take().or_else(|| {
            let duplicate = &self.duplicates[self.older?];
            self.older = duplicate.older;
            Some(&duplicate.value)
        })
    }
}

impl<V> FusedIterator for Values<'_, V> {}

impl<V> Clone for Values<'_, V> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<V: fmt::Debug> fmt::Debug for Values<'_, V> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.clone()).finish()
    }
}
