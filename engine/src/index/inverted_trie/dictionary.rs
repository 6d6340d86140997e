//! A column's distinct values. Id 0 is null, and the other ids ascend with the values' bytes, so a
//! range of values is a range of ids.

use std::hash::{BuildHasher, RandomState};
use std::ops::Range;

use super::heap_bytes;

pub(super) const NULL: u32 = 0;

/// Byte strings end to end, numbered from 1.
#[derive(Debug)]
pub(crate) struct Dictionary {
    bytes: Vec<u8>,
    /// Where the value with each id ends. Null's entry doubles as the start of the first value.
    ends: Vec<u32>,
}

impl Dictionary {
    fn with_capacity(ids: usize, bytes: usize) -> Self {
        let mut ends = Vec::with_capacity(ids);
        ends.push(0);
        Self { bytes: Vec::with_capacity(bytes), ends }
    }

    /// The ids of all values but null.
    pub(crate) fn ids(&self) -> Range<u32> {
        1..self.ends.len() as u32
    }

    pub(crate) fn get(&self, id: u32) -> Option<&[u8]> {
        (id != NULL).then(|| self.value(id))
    }

    /// The first id whose value is not `before`, which must hold for a prefix of the values.
    pub(crate) fn partition_point(&self, mut before: impl FnMut(&[u8]) -> bool) -> u32 {
        let Range { mut start, mut end } = self.ids();
        while start < end {
            let middle = start.midpoint(end);
            if before(self.value(middle)) {
                start = middle + 1;
            } else {
                end = middle;
            }
        }
        start
    }

    pub(super) fn memory_bytes(&self) -> usize {
        heap_bytes(&self.bytes) + heap_bytes(&self.ends)
    }

    fn value(&self, id: u32) -> &[u8] {
        &self.bytes[self.ends[id as usize - 1] as usize..self.ends[id as usize] as usize]
    }

    fn push(&mut self, value: &[u8]) -> Option<u32> {
        self.ends.push(u32::try_from(self.bytes.len() + value.len()).ok()?);
        self.bytes.extend_from_slice(value);
        Some(self.ids().end - 1)
    }
}

/// Gives values provisional ids in order of first appearance.
#[derive(Debug)]
pub(super) struct Interner {
    values: Dictionary,
    /// An open-addressed table of ids, at most half full. A `HashMap` would allocate each value.
    slots: Vec<u32>,
    hasher: RandomState,
}

impl Interner {
    pub(super) fn new() -> Self {
        let values = Dictionary::with_capacity(1, 0);
        Self { values, slots: vec![NULL; 16], hasher: RandomState::new() }
    }

    /// `None` once the distinct values pass 4 GiB.
    pub(super) fn intern(&mut self, value: &[u8]) -> Option<u32> {
        let slot = self.slot_of(value);
        if self.slots[slot] != NULL {
            return Some(self.slots[slot]);
        }
        let id = self.values.push(value)?;
        self.slots[slot] = id;
        if id as usize * 2 > self.slots.len() {
            self.slots = vec![NULL; self.slots.len() * 2];
            for id in self.values.ids() {
                let slot = self.slot_of(self.values.value(id));
                self.slots[slot] = id;
            }
        }
        Some(id)
    }

    /// Sorts the values, and replaces the provisional `ids` with final ones.
    pub(super) fn finish(self, ids: &mut [u32]) -> Dictionary {
        let Self { values, slots, .. } = self;
        drop(slots);
        let mut sorted: Vec<u32> = values.ids().collect();
        sorted.sort_unstable_by_key(|&id| values.value(id));
        let mut dictionary = Dictionary::with_capacity(values.ends.len(), values.bytes.len());
        let mut final_ids = vec![NULL; values.ends.len()];
        for id in sorted {
            final_ids[id as usize] =
                dictionary.push(values.value(id)).expect("the same values fitted before");
        }
        for id in ids {
            *id = final_ids[*id as usize];
        }
        dictionary
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.values.memory_bytes() + heap_bytes(&self.slots)
    }

    /// The slot that holds `value`, or the empty one where it belongs.
    fn slot_of(&self, value: &[u8]) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = self.hasher.hash_one(value) as usize & mask;
        while self.values.get(self.slots[slot]).is_some_and(|other| other != value) {
            slot = (slot + 1) & mask;
        }
        slot
    }
}
