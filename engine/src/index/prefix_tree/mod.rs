//! The generalized prefix tree: an ordered multimap from byte strings.
//!
//! A key is read as a string of digits, each one prefix length wide, and every node picks a child
//! by one digit. A key hangs at the first node where no other key shares its path (trie expansion),
//! and a search starts below the key's leading zeros (the bypass).
//!
//! Two additions let it take any keys. Keys are padded with zeros at the end, so those that differ
//! only in trailing zero bytes have the same path: these *twins* share a slot, shortest first. And
//! digits on which all keys of a subtree agree get no node, so a key never costs more than one.
//!
//! Invariant: the shape depends only on the set of keys, not on the order of inserts and removals,
//! and walking the slots from left to right visits the keys in byte order.

mod arena;
mod digits;
mod iter;
mod keys;
mod leaves;
mod nodes;
mod search;
#[cfg(test)]
mod tests;
mod walk;

use std::fmt;
use std::ops::Bound;

pub use digits::PrefixLength;
pub use iter::Range;
pub use leaves::Values;

use leaves::Leaves;
use nodes::{Child, Nodes};
use search::{Entry, Place};

/// An ordered map from byte strings to one or more values each.
///
/// A lookup compares one key, however many the tree holds, and an insert never rebalances.
///
/// ```
/// use notree::index::prefix_tree::PrefixTree;
///
/// let mut gates = PrefixTree::new();
/// gates.insert(b"MIA", 4);
/// gates.insert(b"JFK", 12);
/// gates.insert(b"MIA", 9);
///
/// assert!(gates.get(b"MIA").eq(&[9, 4]));
/// assert!(gates.iter().map(|(airport, _)| airport).eq([b"JFK", b"MIA"]));
/// ```
#[derive(Clone)]
pub struct PrefixTree<V> {
    nodes: Nodes,
    leaves: Leaves<V>,
}

impl<V> PrefixTree<V> {
    /// Creates an empty tree with the default prefix length of four bits.
    pub fn new() -> Self {
        Self::with_prefix_length(PrefixLength::default())
    }

    /// Creates an empty tree whose nodes each tell keys apart by `prefix_length` bits.
    pub fn with_prefix_length(prefix_length: PrefixLength) -> Self {
        Self { nodes: Nodes::new(prefix_length), leaves: Leaves::new() }
    }

    /// The number of distinct keys.
    pub fn len(&self) -> usize {
        self.leaves.len()
    }

    /// Whether the tree holds no key.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The bytes that the tree has allocated, without what the values themselves point to.
    ///
    /// Arenas grow by doubling, and keep the room of removed keys for later inserts.
    pub fn memory_bytes(&self) -> usize {
        self.nodes.memory_bytes() + self.leaves.memory_bytes()
    }

    /// Drops the tree so that its memory [really goes back](notree_formats::arrays). It is not a
    /// `Drop`, which would require borrowed values to outlive the tree.
    pub(crate) fn free(mut self) {
        self.nodes.free();
        self.leaves.free();
    }

    /// Adds `value` as the newest value of `key`, and keeps the older ones.
    ///
    /// # Panics
    ///
    /// If the tree outgrows its 32-bit references. That takes a key of 512 MiB, or 4 GiB of keys in
    /// all, or 16 GiB of nodes, or 2³⁰ keys or duplicates.
    #[inline]
    pub fn insert(&mut self, key: &[u8], value: V) {
        match search::locate(&self.nodes, &self.leaves, key) {
            Place::Vacant { slot } => {
                let leaf = self.leaves.create(key, value);
                self.nodes.set(slot, Child::Leaf(leaf));
            }
            Place::Twins { slot, shortest } => {
                let new_shortest = self.leaves.insert_among_twins(shortest, key, value);
                self.nodes.set(slot, Child::Leaf(new_shortest));
            }
            Place::Beside { slot, position, resident_digit } => {
                let leaf = self.leaves.create(key, value);
                let node = self.nodes.expand(slot, position, resident_digit);
                self.nodes.set(self.nodes.slot_for(node, key, position), Child::Leaf(leaf));
            }
        }
    }

    /// The values of `key`, newest first. There are none if the key is absent.
    #[inline]
    pub fn get(&self, key: &[u8]) -> Values<'_, V> {
        self.leaves.values(self.find(key).map(|entry| entry.leaf))
    }

    /// Removes `key` with all its values, and tells whether it was there.
    pub fn remove(&mut self, key: &[u8]) -> bool {
        let Some(entry) = self.find(key) else { return false };
        self.remove_entry(entry);
        true
    }

    /// Removes the newest value of `key` that equals `value`. A key goes with its last value.
    pub fn remove_value(&mut self, key: &[u8], value: &V) -> Option<V>
    where
        V: PartialEq,
    {
        let entry = self.find(key)?;
        if self.leaves.values(Some(entry.leaf)).eq([value]) {
            return Some(self.remove_entry(entry));
        }
        self.leaves.remove_duplicate(entry.leaf, value)
    }

    /// Every key with its values, in byte order.
    pub fn iter(&self) -> Range<'_, V> {
        self.range((Bound::Unbounded, Bound::Unbounded))
    }

    /// The keys within `bounds` with their values, in byte order. Inverted bounds hold nothing.
    pub fn range(&self, bounds: (Bound<&[u8]>, Bound<&[u8]>)) -> Range<'_, V> {
        Range::new(&self.nodes, &self.leaves, bounds)
    }

    /// What [`get`](Self::get) gives for a key that is absent.
    #[inline]
    pub(crate) fn no_values(&self) -> Values<'_, V> {
        self.leaves.values(None)
    }

    /// Prepares for inserts of a few dozen keys, which then need not each wait for memory.
    pub(crate) fn prefetch<'k>(&self, keys: impl Iterator<Item = &'k [u8]>) {
        search::prefetch(&self.nodes, &self.leaves, keys);
    }

    #[inline(always)]
    fn find(&self, key: &[u8]) -> Option<Entry> {
        search::find(&self.nodes, &self.leaves, key)
    }

    /// Returns the entry's newest value.
    fn remove_entry(&mut self, entry: Entry) -> V {
        let (value, shortest) = self.leaves.remove(self.nodes.leaf(entry.slot), entry.leaf);
        match shortest {
            Some(leaf) => self.nodes.set(entry.slot, Child::Leaf(leaf)),
            None => self.nodes.vacate(entry.slot),
        }
        value
    }
}

impl<V> Default for PrefixTree<V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<V: fmt::Debug> fmt::Debug for PrefixTree<V> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_map().entries(self).finish()
    }
}

impl<'tree, V> IntoIterator for &'tree PrefixTree<V> {
    type Item = (&'tree [u8], Values<'tree, V>);
    type IntoIter = Range<'tree, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
