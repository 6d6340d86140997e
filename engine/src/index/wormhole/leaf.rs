//! A leaf: the keys from its anchor up to the next leaf's, in order.
//!
//! A lookup compares no keys on its way. It looks for a 16-bit hash among those of all the leaf's
//! keys, a vector at a time.

use notree_formats::key::shared_len;

pub(super) type LeafId = u32;

const CAPACITY: usize = 128;
const TAGS_PER_VECTOR: usize = 16;

type Entry<V> = (Box<[u8]>, V);

pub(super) struct Leaf<V> {
    entries: Vec<Entry<V>>,
    tags: [u16; CAPACITY],
    /// `None` while the leaf is not in the list.
    anchor: Option<Box<[u8]>>,
    /// The next leaf, with a copy of its anchor.
    next: Option<(LeafId, Box<[u8]>)>,
}

/// Where a key belongs, as far as one leaf can tell.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Side {
    Within,
    /// In this leaf, or after it.
    After(LeafId),
    Elsewhere,
}

impl<V> Default for Leaf<V> {
    fn default() -> Self {
        Self { entries: Vec::new(), tags: [0; CAPACITY], anchor: None, next: None }
    }
}

impl<V> Leaf<V> {
    pub(super) const ENTRIES_BYTES: usize = CAPACITY * size_of::<Entry<V>>();

    pub(super) fn first() -> Self {
        Self { anchor: Some(Box::default()), ..Self::default() }
    }

    pub(super) fn anchor(&self) -> &[u8] {
        self.anchor.as_deref().expect("the leaf is in the list")
    }

    pub(super) fn next(&self) -> Option<LeafId> {
        self.next.as_ref().map(|(id, _)| *id)
    }

    /// The anchor of the next leaf.
    pub(super) fn end(&self) -> Option<&[u8]> {
        self.next.as_ref().map(|(_, anchor)| &**anchor)
    }

    pub(super) fn side_of(&self, key: &[u8]) -> Side {
        match (&self.anchor, &self.next) {
            (Some(_), Some((next, end))) if key >= &end[..] => Side::After(*next),
            (Some(anchor), _) if key >= &anchor[..] => Side::Within,
            _ => Side::Elsewhere,
        }
    }

    #[inline]
    pub(super) fn find(&self, key: &[u8], tag: u16) -> Option<usize> {
        let vectors = self.tags.as_chunks::<TAGS_PER_VECTOR>().0.iter();
        for (tags, first) in vectors.zip((0..self.entries.len()).step_by(TAGS_PER_VECTOR)) {
            if tags.iter().fold(false, |found, &other| found | (other == tag)) {
                let is_it = |&index: &usize| {
                    self.tags[index] == tag
                        && self.entries.get(index).is_some_and(|entry| *entry.0 == *key)
                };
                if let Some(index) = (first..first + TAGS_PER_VECTOR).find(is_it) {
                    return Some(index);
                }
            }
        }
        None
    }

    pub(super) fn value(&self, index: usize) -> &V {
        &self.entries[index].1
    }

    /// The entries whose keys are not less than `key`.
    pub(super) fn entries_from(&self, key: &[u8]) -> &[Entry<V>] {
        &self.entries[self.place_of(key)..]
    }

    pub(super) fn replace(&mut self, index: usize, value: V) -> V {
        std::mem::replace(&mut self.entries[index].1, value)
    }

    pub(super) fn is_full(&self) -> bool {
        self.entries.len() == CAPACITY
    }

    /// Whether it is time to see if the next leaf fits in. That is not tried at every removal.
    pub(super) fn is_sparse(&self) -> bool {
        self.entries.len() <= CAPACITY / 4 && self.entries.len().is_multiple_of(8)
    }

    /// A merged leaf should not have to be split again at once, but an empty one should go.
    pub(super) fn has_room_for(&self, next: &Self) -> bool {
        self.entries.is_empty() || self.entries.len() + next.entries.len() <= CAPACITY * 3 / 4
    }

    /// Adds a key that the leaf does not have, and has room for.
    pub(super) fn insert(&mut self, key: &[u8], tag: u16, value: V) {
        let index = self.place_of(key);
        self.tags.copy_within(index..self.entries.len(), index + 1);
        self.tags[index] = tag;
        self.entries.insert(index, (key.into(), value));
    }

    pub(super) fn remove(&mut self, index: usize) -> V {
        self.tags.copy_within(index + 1..self.entries.len(), index);
        self.entries.remove(index).1
    }

    /// Moves the later keys of a full leaf into a new one. It is cut where the anchor is shortest,
    /// anywhere in its middle half.
    pub(super) fn split(&mut self, id: LeafId) -> Self {
        let anchor_len =
            |index: usize| shared_len(&self.entries[index - 1].0, &self.entries[index].0) + 1;
        let cuts = CAPACITY / 4..=CAPACITY * 3 / 4;
        let cut = cuts.min_by_key(|&index| (anchor_len(index), index.abs_diff(CAPACITY / 2)));
        let cut = cut.expect("a leaf has a middle");
        let anchor: Box<[u8]> = self.entries[cut].0[..anchor_len(cut)].into();

        let (mut entries, mut tags) = (Vec::with_capacity(CAPACITY), self.tags);
        entries.extend(self.entries.drain(cut..));
        tags.copy_within(cut.., 0);
        let next = self.next.replace((id, anchor.clone()));
        Self { entries, tags, anchor: Some(anchor), next }
    }

    pub(super) fn absorb(&mut self, mut next: Self) {
        let (len, added) = (self.entries.len(), next.entries.len());
        self.tags[len..len + added].copy_from_slice(&next.tags[..added]);
        self.entries.append(&mut next.entries);
        self.next = next.next;
    }

    fn place_of(&self, key: &[u8]) -> usize {
        match self.entries.last() {
            Some((last, _)) if **last >= *key => {
                self.entries.partition_point(|(other, _)| **other < *key)
            }
            _ => self.entries.len(),
        }
    }
}
