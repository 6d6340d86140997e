//! Blocks: a few kilobytes of records in key order, the unit of reading and merging.
//!
//! A block stores its records column by column: lengths, ages, all keys, all values. Like bytes
//! then lie together for the compressor, and a column whose entries are all equal is stored once.

mod builder;
mod layout;
mod packer;
mod split;

use std::ops::Range;

pub use builder::{BlockBuilder, BlockSize};
use layout::{INLINE, LARGE, MAX_RECORDS, REMOVED, Slot};
pub(crate) use packer::BlockPacker;
pub use split::{Lone, find as find_in_split};

use crate::codec::{Codec, Dictionary, decompress_onto};
use crate::error::{Malformed, require};
use crate::frame::{Frame, Kind};
use crate::key::{Cut, KeyRange, head};
use crate::limits::{MAX_INLINE_BYTES, MAX_KEY_BYTES, MAX_UNPACKED_BYTES};
use crate::record::{Age, LargeValue, Value};
use crate::vector::{CACHE_LINE_BYTES, prefetch};
use crate::wire::Reader;

/// Among more records than this, a search first compares with a few that are evenly spaced.
const NEAR_RECORDS: usize = 128;
const PIVOTS: usize = 15;

/// A decoded block of at least one record. It is reused from one block to the next.
#[derive(Debug, Clone, Default)]
pub struct Block {
    bytes: Vec<u8>,
    slots: Vec<Slot>,
    /// One age for each record, or one for all of them.
    ages: Vec<Age>,
}

impl Block {
    /// Like [`load`](Self::load), with the dictionary of its run for a block that needs that.
    pub fn load_with(
        &mut self,
        frame: &Frame,
        kind: Kind,
        dictionary: Option<&Dictionary>,
    ) -> Result<(), Malformed> {
        if dictionary.is_none() || kind != Kind::Block || !frame.needs_dictionary() {
            return self.load(frame, kind);
        }
        self.bytes.clear();
        let prepared = dictionary.map(|dictionary| &dictionary.prepared);
        let unpacked = decompress_onto(frame.payload, prepared, &mut self.bytes);
        let loaded = unpacked.and_then(|()| self.find_slots(MAX_INLINE_BYTES as u32 + INLINE));
        loaded.inspect_err(|_| self.slots.clear())
    }

    /// Decodes a frame of the given kind in place of what the block held.
    pub fn load(&mut self, frame: &Frame, kind: Kind) -> Result<(), Malformed> {
        let loaded = match (frame.header.codec, frame.header.kind, kind) {
            (Codec::Split, Kind::Block, Kind::Block) => self.load_split(frame.payload),
            _ => frame.unpack(kind, &mut self.bytes).and_then(|()| {
                require(self.bytes.len() <= MAX_UNPACKED_BYTES, "a block is too large")?;
                self.find_slots(MAX_INLINE_BYTES as u32 + INLINE)
            }),
        };
        loaded.inspect_err(|_| self.slots.clear())
    }

    /// Takes the records of a builder that is not empty, in place of what the block held.
    pub fn take_from(&mut self, builder: &mut BlockBuilder) {
        self.bytes.clear();
        builder.drain_into(&mut self.bytes);
        // A block that is never written may hold a value of any length.
        self.find_slots(u32::MAX).expect("a builder's output is well-formed");
    }

    /// Empties the block, for [`push`](Self::push).
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.slots.clear();
        self.ages.clear();
    }

    /// Adds a record to a block that is only passed from one thread to another, in any order.
    #[inline(always)]
    pub fn push(&mut self, key: &[u8], value: Value, age: Age) {
        let (key_at, key_len) = (self.bytes.len() as u32, key.len() as u32);
        self.bytes.extend_from_slice(key);
        let tag = builder::put_value(&mut self.bytes, value);
        self.slots.push(Slot { key_at, key_len, value_at: key_at + key_len, tag });
        self.ages.push(age);
    }

    /// Turns the order of such records round.
    pub fn reverse(&mut self) {
        self.slots.reverse();
        self.ages.reverse();
    }

    /// The number of records.
    #[inline]
    pub fn count(&self) -> usize {
        self.slots.len()
    }

    /// The key of a record.
    #[inline]
    pub fn key(&self, index: usize) -> &[u8] {
        self.key_in(&self.slots[index])
    }

    /// The value of a record.
    #[inline(always)]
    pub fn value(&self, index: usize) -> Value<'_> {
        let Slot { value_at, tag, .. } = self.slots[index];
        let rest = &self.bytes[value_at as usize..];
        match tag {
            REMOVED => Value::Removed,
            LARGE => Value::Large(LargeValue::decode(rest.as_chunks().0[0])),
            _ => Value::Inline(&rest[..(tag - INLINE) as usize]),
        }
    }

    /// Brings the value of a record and the key of the next into the cache. In a deep merge the
    /// blocks do not all fit there, and a record waits long enough for its turn.
    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        let Slot { key_at, key_len, value_at, tag } = self.slots[index];
        prefetch(&self.slots, index + 1);
        // An inline value's tag is about its length. A head is eight bytes.
        let value_end = value_at + tag.min(CACHE_LINE_BYTES as u32);
        let next_head_end = key_at + key_len + 7;
        for at in [value_at, value_end, next_head_end] {
            prefetch(&self.bytes, at as usize);
        }
    }

    /// The age of a record, counted from the oldest age of its run.
    #[inline]
    pub fn age(&self, index: usize) -> Age {
        self.ages[index.min(self.ages.len() - 1)]
    }

    /// The number of records whose keys are less than `key`.
    pub fn count_below(&self, key: &[u8]) -> usize {
        let wanted = head(key);
        let is_below = |slot: &Slot| {
            let other = self.key_in(slot);
            if head(other) == wanted { other < key } else { head(other) < wanted }
        };
        // A search in a block that has left the processor's cache would wait for memory twice at
        // every step. So what the next few steps may need is touched all at once.
        let (mut passed, mut rest) = (0, &self.slots[..]);
        while rest.len() > NEAR_RECORDS {
            let step = rest.len() / (PIVOTS + 1);
            let pivots: [&Slot; PIVOTS] = std::array::from_fn(|part| &rest[(part + 1) * step]);
            touch(pivots.iter().filter_map(|slot| self.key_in(slot).first().copied()));
            let part = pivots.partition_point(|slot| is_below(slot));
            let end = if part == PIVOTS { rest.len() } else { (part + 1) * step };
            (passed, rest) = (passed + part * step, &rest[part * step..end]);
        }
        // The first keys are near the start, and so need not wait for their slot.
        self.touch_keys(rest, if passed == 0 { 0 } else { rest[0].key_at as usize });
        passed + rest.partition_point(is_below)
    }

    /// The number of records before a cut.
    pub fn count_before(&self, cut: &Cut) -> usize {
        match cut.key() {
            Some(key) if key <= self.key(0) => 0,
            Some(key) if key <= self.key(self.count() - 1) => self.count_below(key),
            _ => self.count(),
        }
    }

    /// The records that lie in a range.
    pub fn clip(&self, range: &KeyRange) -> Range<usize> {
        self.count_before(&range.start)..self.count_before(&range.end)
    }

    /// The memory that the block holds.
    pub fn memory_bytes(&self) -> usize {
        size_of::<Self>()
            + self.bytes.capacity()
            + self.slots.capacity() * size_of::<Slot>()
            + self.ages.capacity() * size_of::<Age>()
    }

    /// How much of that its present records need.
    #[inline]
    pub fn used_bytes(&self) -> usize {
        self.bytes.len() + size_of_val(&self.slots[..])
    }

    /// Touches the first of these slots, and of the bytes from `start` on.
    #[inline]
    fn touch_keys(&self, slots: &[Slot], start: usize) {
        const SLOT_LINES: usize = 16;
        const KEY_LINES: usize = 10;
        let lines = slots.iter().step_by(CACHE_LINE_BYTES / size_of::<Slot>());
        touch(lines.take(SLOT_LINES).map(|slot| slot.tag as u8));
        touch(self.bytes[start..].iter().step_by(CACHE_LINE_BYTES).take(KEY_LINES).copied());
    }

    #[inline]
    fn key_in(&self, slot: &Slot) -> &[u8] {
        &self.bytes[slot.key_at as usize..][..slot.key_len as usize]
    }

    fn load_split(&mut self, payload: &[u8]) -> Result<(), Malformed> {
        split::load(payload, &mut self.bytes, &mut self.slots, &mut self.ages)
    }

    fn find_slots(&mut self, max_tag: u32) -> Result<(), Malformed> {
        let mut reader = Reader::new(&self.bytes);
        let count = reader.varint()?;
        require((1..=MAX_RECORDS).contains(&count), "a block has an impossible record count")?;
        let slots = &mut self.slots;
        slots.resize(count as usize, Slot::default());

        read_column(&mut reader, slots, MAX_KEY_BYTES as u32, |slot, len| slot.key_len = len)?;
        read_column(&mut reader, slots, max_tag, |slot, tag| slot.tag = tag)?;
        self.ages.clear();
        let ages_vary = reader.flag()?;
        let age_count = if ages_vary { count } else { 1 };
        for _ in 0..age_count {
            self.ages.push(reader.number()?);
        }

        // The limits on the count and on each length keep these sums within 32 bits.
        let mut at = (self.bytes.len() - reader.remaining()) as u32;
        for slot in slots.iter_mut() {
            slot.key_at = at;
            at += slot.key_len;
        }
        for slot in slots.iter_mut() {
            slot.value_at = at;
            at += match slot.tag {
                LARGE => LargeValue::ENCODED_BYTES as u32,
                tag => tag.saturating_sub(INLINE),
            };
        }
        require(at as usize == self.bytes.len(), "a block's lengths do not add up")
    }
}

/// Loads bytes that do not depend on each other, so that memory serves them side by side.
#[inline(always)]
fn touch(bytes: impl Iterator<Item = u8>) {
    std::hint::black_box(bytes.fold(0, |touched, byte| touched ^ byte));
}

/// Reads a column: a flag, and then a number for each record or one for all.
fn read_column(
    reader: &mut Reader,
    slots: &mut [Slot],
    limit: u32,
    set: impl Fn(&mut Slot, u32),
) -> Result<(), Malformed> {
    let varies = reader.flag()?;
    let mut next = || {
        let number = reader.varint()?;
        require(number <= limit.into(), "a key or value in a block is too long")?;
        Ok(number as u32)
    };
    if varies {
        slots.iter_mut().try_for_each(|slot| next().map(|number| set(slot, number)))
    } else {
        next().map(|number| slots.iter_mut().for_each(|slot| set(slot, number)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_come_back_whether_their_columns_vary_or_not() {
        let large = Value::Large(LargeValue::new(5, 1 << 20, 0));
        let values = [Value::Inline(b"value"), Value::Inline(b""), Value::Removed, large];
        let mut random = fastrand::Rng::with_seed(3);
        let (mut builder, mut block) = (BlockBuilder::default(), Block::default());
        let (mut splitter, mut from_split) = (split::Splitter::default(), Block::default());
        for _ in 0..300 {
            let [keys, kinds, ages] = [(); 3].map(|()| random.usize(1..=4));
            let records: Vec<_> = (0..random.u8(1..40))
                .map(|index| {
                    let key = vec![index; 1 + random.usize(..keys)];
                    (key, values[random.usize(..kinds)], 200 * random.usize(..ages) as Age)
                })
                .collect();
            records.iter().for_each(|(key, value, age)| builder.push(key, *value, *age));
            let payload = splitter.split(&mut builder, random.bool());
            from_split.load_split(payload).unwrap();
            block.take_from(&mut builder);

            for block in [&block, &from_split] {
                assert_eq!(block.count(), records.len());
                for (index, (key, value, age)) in records.iter().enumerate() {
                    assert_eq!(block.key(index), key);
                    assert_eq!((block.value(index), block.age(index)), (*value, *age));
                    assert_eq!(block.clip(&(Cut::before(key)..Cut::after(key))), index..index + 1);
                }
            }
            for (key, value, age) in &records {
                let (found, found_age) = find_in_split(payload, key).unwrap().unwrap();
                assert_eq!((found.as_value(), found_age), (*value, *age));
                assert_eq!(find_in_split(payload, &[key, &[0xff][..]].concat()), Ok(None));
            }
        }
    }

    #[test]
    fn a_search_finds_every_key_and_every_gap_in_blocks_of_any_size() {
        let (mut builder, mut block) = (BlockBuilder::default(), Block::default());
        for count in [1, 128, 129, 143, 144, 700, 2100, MAX_RECORDS as usize] {
            let key = |number: usize| (number as u32).to_be_bytes();
            (0..count).for_each(|index| builder.push(&key(2 * index + 1), Value::Removed, 0));
            block.take_from(&mut builder);
            for number in 0..=2 * count {
                assert_eq!(block.count_below(&key(number)), number / 2, "among {count}");
            }
        }
    }
}
