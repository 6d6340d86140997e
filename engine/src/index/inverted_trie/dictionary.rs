//! A column's distinct values. Id 0 is null, and the other ids ascend with the values' bytes, so a
//! range of values is a range of ids.

use std::hash::{BuildHasher, RandomState};
use std::ops::Range;

use bytes::Bytes;
use notree_formats::key::head;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::index::image;
use crate::index::packed::{Packed, bisect, gallop};

pub(crate) const NULL: u32 = 0;

/// Byte strings end to end, numbered from 1.
#[derive(Debug)]
pub(crate) struct Dictionary {
    bytes: Bytes,
    /// Where the value with each id ends. Null's entry doubles as the start of the first value.
    ends: Packed,
    /// An id that sorts as the one before it does, or `NULL`.
    pub(super) tied: u32,
}

impl Dictionary {
    /// The ids of all values but null.
    #[inline]
    pub(crate) fn ids(&self) -> Range<u32> {
        1..self.ends.len() as u32
    }

    #[inline(always)]
    pub(crate) fn get(&self, id: u32) -> Option<&[u8]> {
        (id != NULL).then(|| self.value(id as usize))
    }

    /// The first id whose value is not less than `bound`.
    pub(crate) fn seek(&self, bound: &[u8]) -> u32 {
        bisect(1..self.ends.len(), |id| self.is_below(id, bound)) as u32
    }

    /// The same, if it is known not to lie before `from`, and likely to lie near it.
    pub(crate) fn seek_from(&self, from: u32, bound: &[u8]) -> u32 {
        gallop(from as usize..self.ends.len(), |id| self.is_below(id, bound)) as u32
    }

    /// Has two values that are neighbours in byte order sort as equals, if both are there.
    pub(crate) fn tie(&mut self, lesser: &[u8], greater: &[u8]) {
        let id = self.seek(greater);
        if id < self.ids().end && self.get(id) == Some(greater) && self.get(id - 1) == Some(lesser)
        {
            self.tied = id;
        }
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        self.bytes.len() + self.ends.memory_bytes()
    }

    pub(super) fn save(&self, image: &mut image::Writer) {
        image.bytes(&self.bytes);
        self.ends.save(image);
        image.number(self.tied as usize);
    }

    pub(super) fn load(image: &mut image::Reader) -> Option<Self> {
        Some(Self {
            bytes: image.bytes()?,
            ends: Packed::load(image)?,
            tied: image.number()? as u32,
        })
    }

    #[inline(always)]
    fn value(&self, id: usize) -> &[u8] {
        &self.bytes[self.ends.get(id - 1) as usize..self.ends.get(id) as usize]
    }

    #[inline(always)]
    fn is_below(&self, id: usize, bound: &[u8]) -> bool {
        let value = self.value(id);
        match (value.first_chunk::<8>(), bound.first_chunk::<8>()) {
            (Some(first), Some(other)) if first != other => head(first) < head(other),
            _ => value < bound,
        }
    }
}

/// Gives values provisional ids in order of first appearance.
#[derive(Debug)]
pub(super) struct Interner {
    bytes: Vec<u8>,
    ends: Vec<u32>,
    /// An open-addressed table, at most half full. A `HashMap` would allocate each value.
    slots: Vec<Slot>,
    seed: u64,
}

#[derive(Debug, Clone, Copy, Default)]
struct Slot {
    /// A value of up to eight bytes itself, or the hash of a longer one.
    word: u64,
    len: u32,
    id: u32,
}

impl Interner {
    pub(super) fn new() -> Self {
        let (slots, seed) = (vec![Slot::default(); 16], RandomState::new().hash_one(()));
        Self { bytes: Vec::new(), ends: vec![0], slots, seed }
    }

    /// `None` once the distinct values pass 4 GiB.
    #[inline(always)]
    pub(super) fn intern(&mut self, value: &[u8]) -> Option<u32> {
        let word = if value.len() <= 8 { head(value) } else { xxh3_64_with_seed(value, self.seed) };
        let index = self.find(word, |slot| {
            slot.word == word
                && slot.len as usize == value.len()
                && (value.len() <= 8 || self.value(slot.id) == value)
        });
        match self.slots[index].id {
            NULL => self.add(index, word, value),
            id => Some(id),
        }
    }

    /// Sorts the values. It also gives the final id for each provisional one.
    pub(super) fn finish(mut self) -> (Dictionary, Vec<u32>) {
        self.slots = Vec::new();
        let mut sorted: Vec<_> =
            (1..self.ends.len() as u32).map(|id| (head(self.value(id)), id)).collect();
        sorted.sort_unstable_by(|&(head, id), &(other_head, other_id)| {
            head.cmp(&other_head).then_with(|| self.value(id).cmp(self.value(other_id)))
        });
        let mut bytes = Vec::with_capacity(self.bytes.len());
        let (mut ends, mut final_ids) = (vec![0; self.ends.len()], vec![NULL; self.ends.len()]);
        for ((_, id), final_id) in sorted.into_iter().zip(1..) {
            bytes.extend_from_slice(self.value(id));
            ends[final_id as usize] = bytes.len() as u32;
            final_ids[id as usize] = final_id;
        }
        let ends = Packed::new(&ends, bytes.len() as u32);
        (Dictionary { ends, bytes: bytes.into(), tied: NULL }, final_ids)
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.bytes.capacity()
            + self.ends.capacity() * size_of::<u32>()
            + size_of_val(&self.slots[..])
    }

    #[inline(always)]
    fn value(&self, id: u32) -> &[u8] {
        &self.bytes[self.ends[id as usize - 1] as usize..self.ends[id as usize] as usize]
    }

    /// The first slot on the way of `word` that is empty or `is_wanted`.
    #[inline(always)]
    fn find(&self, word: u64, is_wanted: impl Fn(&Slot) -> bool) -> usize {
        let product = u128::from(word ^ self.seed) * 0x9E37_79B9_7F4A_7C15;
        let hash = (product as u64 ^ (product >> 64) as u64).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mask = self.slots.len() - 1;
        let mut index = (hash >> 32) as usize & mask;
        while self.slots[index].id != NULL && !is_wanted(&self.slots[index]) {
            index = (index + 1) & mask;
        }
        index
    }

    #[cold]
    fn add(&mut self, index: usize, word: u64, value: &[u8]) -> Option<u32> {
        let id = self.ends.len() as u32;
        self.ends.push(u32::try_from(self.bytes.len() + value.len()).ok()?);
        self.bytes.extend_from_slice(value);
        self.slots[index] = Slot { word, len: value.len() as u32, id };
        // A small table is kept emptier, since each collision is a branch that is hard to predict.
        let slots_per_value = if id < 1 << 10 { 8 } else { 2 };
        if id as usize * slots_per_value > self.slots.len() {
            let larger = vec![Slot::default(); 2 * self.slots.len()];
            for slot in std::mem::replace(&mut self.slots, larger) {
                if slot.id != NULL {
                    let index = self.find(slot.word, |_| false);
                    self.slots[index] = slot;
                }
            }
        }
        Some(id)
    }
}
